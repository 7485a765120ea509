"""Where stations can wait. tests/kernel/test_return.py judges the request by its frame."""

import asyncio
import socket
import tempfile
from pathlib import Path

import pytest

from dfsd.core.remedies import PLAIN
from dfsd.hostapd.bss_transition import BssTransition
from dfsd.hostapd.partners import Hostapds
from dfsd.hostapd.protocol import parse_bsss

PSK = "wpa=2\nkey_mgmt=WPA-PSK \nrsn_pairwise_cipher=CCMP\n"
SAE = PSK.replace("WPA-PSK", "SAE")
MIXED = PSK.replace("WPA-PSK", "WPA-PSK WPA-PSK-SHA256 SAE FT-SAE")
KEY = "wpa_passphrase=open sesame\n"


@pytest.fixture
async def pair(monkeypatch):
    """Two hostapds with one SSID, each given as its answer to GET_CONFIG and its file's lines."""
    loop, sockets = asyncio.get_running_loop(), []
    scratch = tempfile.TemporaryDirectory(prefix="dfsd")
    folder = Path(scratch.name)
    monkeypatch.setattr("dfsd.hostapd.partners._bridge_of", lambda name: "br0")
    monkeypatch.setattr("dfsd.hostapd.files.conf_paths", lambda root: folder.glob("*.conf"))

    def serve(name, answers, otherwise):
        def answer():
            request, sender = line.recvfrom(999)
            start.requests.append(request.decode())
            line.sendto(answers.get(request.decode(), otherwise).encode(), sender)

        start.answers[name] = answers
        sockets.append(line := socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        line.bind(str(folder / name))
        loop.add_reader(line, answer)

    def start(ours=(PSK, KEY), theirs=(PSK, KEY), otherwise="FAIL\n"):
        for n, (security, lines) in enumerate([ours, theirs]):
            name, address = f"nosuch{n}", f"02:00:00:00:0{n}:00"
            status = f"state=ENABLED\nfreq={[5180, 2437][n]}\nchannel={[36, 6][n]}\n"
            status += f"bss[0]={name}\nbssid[0]={address}\nssid[0]=a\nnum_sta[0]=1\n"
            serve(name, {"STATUS": status, "GET_CONFIG": f"bssid={address}\n{security}"}, otherwise)
            lines = lines.format(folder=folder)
            (folder / f"{name}.conf").write_text(f"interface={name}\nbss_transition=1\n{lines}")
        (folder / "some.psk").write_text("# guests\n00:00:00:00:00:00 another key\n")
        (folder / "none.psk").write_text("# nobody\n")
        return folder / "nosuch0"

    start.answers, start.requests = {}, []
    yield start
    for each in sockets:
        loop.remove_reader(each)
        each.close()
    scratch.cleanup()


@pytest.mark.parametrize(
    ("ours", "theirs", "unlike"),
    [
        ((PSK, KEY), (PSK, KEY), None),
        (("", ""), ("", KEY), None),
        ((SAE, KEY + "ieee80211w=2"), (MIXED, KEY + "ieee80211w=1"), None),
        ((SAE, "sae_password=open sesame"), (SAE, KEY), None),
        ((PSK.replace("CCMP", "CCMP GCMP-256"), KEY), (PSK, KEY), None),
        ((PSK, KEY), (PSK, "wpa_psk=" + "5a" * 32), None),
        ((PSK, KEY + "wpa_psk_file={folder}/none.psk"), (PSK, KEY), None),
        ((PSK, KEY), ("", ""), "other security (none in place of PSK)"),
        (("", ""), (PSK, KEY), "other security (PSK in place of none)"),
        ((MIXED, KEY), (PSK, KEY), "other security (PSK in place of PSK and SAE)"),
        ((PSK, KEY), (PSK.replace("CCMP", "TKIP"), KEY), "other ciphers"),
        ((PSK, KEY), (PSK, KEY + "ieee80211w=2"), "another setting of 802.11w"),
        ((PSK, KEY + "ieee80211w=2"), (PSK, KEY), "another setting of 802.11w"),
        ((PSK, KEY), (PSK, "wpa_passphrase=open barley"), "another key"),
        ((PSK, "wpa_psk=" + "5b" * 32), (PSK, "wpa_psk=" + "5a" * 32), "another key"),
        ((PSK, KEY + "wpa_psk_file={folder}/some.psk"), (PSK, KEY), "another key"),
    ],
)
async def test_a_target_must_take_every_station_with_what_it_has(pair, ours, theirs, unlike):
    found = await Hostapds("nosuch0", pair(ours, theirs)).partners(forced=True, say=PLAIN)
    [([target], hindrance)] = found.values()
    assert target.interface == "nosuch1"
    assert (hindrance and hindrance.reason) == (unlike and f"nosuch1 has {unlike}")


async def test_a_hostapd_without_802_11v_is_blamed_and_not_the_station(pair):
    transition = BssTransition("nosuch0", pair(otherwise="UNKNOWN COMMAND\n"))
    outcome = await transition.send_away(may_drop=True, forced=True)
    assert outcome.problem == (
        "the hostapd of nosuch0 is built without 802.11v;"
        " use a hostapd that is built with CONFIG_WNM=y"
    )


async def test_an_invitation_waits_for_hostapd_to_read_of_the_end_of_its_switch(pair):
    transition = BssTransition("nosuch0", pair())
    [low] = parse_bsss(pair.answers["nosuch1"]["STATUS"])
    transition._away = {"02:00:00:00:09:00": ("nosuch0", low)}
    five, report = pair.answers["nosuch0"], "02:00:00:00:00:00 nr=020000000000bf190000{}09\n"
    five["SHOW_NEIGHBOR"] = report.format("8064")
    asyncio.get_running_loop().call_later(
        0.1, five.update, {"SHOW_NEIGHBOR": report.format("8024")}
    )
    await transition.invite()
    first = next(request for request in pair.requests if request.startswith("BSS_TM_REQ"))
    assert "neighbor=02:00:00:00:00:00,0x19bf,128,36," in first
