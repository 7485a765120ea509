"""A multi-link AP, from what hostapd 2.13-devel and Linux 7.3 said of one in four states.

Link 0 is in 2.4 GHz, and link 1 on 100/80. Debian's hostapd cannot run this in the kernel lab.
"""

import asyncio
import contextlib
import json
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest

from dfsd.core import commands
from dfsd.core.events import Phase
from dfsd.core.radio import RadioError
from dfsd.hostapd.control_socket import takes_radar_command
from dfsd.hostapd.files import bss_settings, runs_dfs
from dfsd.hostapd.link import HostapdLink
from dfsd.linux.air import Air
from dfsd.linux.attributes import pack
from dfsd.linux.nl80211 import Attr, Cmd, parse_interfaces
from dfsd.linux.platform import Chip
from dfsd.linux.wiphy import Wiphy
from dfsd.rules.channels import parse_block as B

RECORDED = json.loads((Path(__file__).parent / "recorded/multi-link.json").read_text())
ON_BOTH, IN_2_GHZ_ONLY = "02:00:00:00:01:00", "02:00:00:00:02:00"


def air_in(state):
    air = Air("wlan0", lambda _: None)
    air.unchecked, air.link_id = B("100/80").mask * (state == "cac"), 1
    air.see(parse_interfaces(map(bytes.fromhex, RECORDED[state]["GET_INTERFACE"])))
    return air


class Ap:
    """`orders` is all that would change something, with the socket or the link that got it."""

    def __init__(self, folder, state):
        self.folder, self.replies = folder, dict(RECORDED[state]["STATUS"])
        self.orders, self.heard, self.sockets, self.frozen = [], [], {}, False
        for name in self.replies:
            self.open(name)
        family = SimpleNamespace(request=self.order_kernel, dump=self.list_stations)
        kernel = SimpleNamespace(chip=Chip(), air=air_in(state), available=0)
        kernel.wiphy = Wiphy(family, "wlan0", kernel.air.own.index, 0, "")
        kernel.expect_change = kernel.reread = lambda: None
        self.link = HostapdLink("wlan0", folder / "wlan0", self.heard.append, kernel, id)

    def open(self, name):
        self.sockets[name] = line = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        line.bind(str(self.folder / name))
        asyncio.get_running_loop().add_reader(line, self.answer, name)

    def close(self, *names):
        """As a kill does, this leaves the files."""
        for name in names:
            asyncio.get_running_loop().remove_reader(self.sockets[name])
            self.sockets.pop(name).close()

    def answer(self, name):
        request, client = self.sockets[name].recvfrom(999)
        text = request.decode()
        if not text.startswith(("STATUS", "PING", "ATTACH", "RADAR none", "POLL_STA")):
            self.orders.append((name, text))
        reply = self.replies[name] if text == "STATUS" else "OK\n"
        if not self.frozen:
            self.sockets[name].sendto(
                b"FAIL\n" if IN_2_GHZ_ONLY in text else reply.encode(), client
            )

    def order_kernel(self, command, values):
        self.orders.append((values[Attr.MLO_LINK_ID][0], command))

    def list_stations(self, *_):
        addresses = (bytes.fromhex(each.replace(":", "")) for each in (ON_BOTH, IN_2_GHZ_ONLY))
        return [pack({Attr.MAC: address}) for address in addresses]

    async def disable(self):
        with contextlib.suppress(RadioError):  # the recording goes on saying what it said
            await self.link.execute(commands.Disable("wlan0"))


@pytest.fixture
async def ap_in(tmp_path_factory, monkeypatch):
    monkeypatch.setattr("dfsd.process.priority.favour", lambda *_: True)  # it would be pytest's own
    made = []

    async def make(state):
        made.append(ap := Ap(tmp_path_factory.mktemp("m"), state))
        await ap.link.refresh()
        return ap

    yield make
    for ap in made:
        ap.link.close()
        ap.close(*ap.sockets)


@pytest.mark.parametrize(
    ("state", "phase", "on_air"),
    [
        ("cac", Phase.LISTENING, False),
        ("serving", Phase.ENABLED, True),
        ("stopped", Phase.ENABLED, False),
        ("disabled", Phase.DISABLED, False),
    ],
)
async def test_the_link_in_5_ghz_is_the_one_followed(ap_in, state, phase, on_air):
    hostapd = (await ap_in(state)).heard[-1].hostapd
    assert (hostapd.phase, hostapd.block) == (phase, B("100/80"))
    assert bool(air_in(state).own.beaconing) == on_air and air_in(state).own.has_other_links


async def test_the_escape_and_a_switch_go_to_that_link(ap_in):
    ap = await ap_in("serving")
    await ap.link.execute(commands.Arm("wlan0", (36,)))
    await ap.link.execute(commands.Switch("wlan0", B("36/80"), 3))
    assert {name for name, _ in ap.orders} == {"wlan0_link1"}
    assert ap.orders[0][1] == "SET chanlist 36" and ap.orders[-1][1].endswith(" he eht")


async def test_a_link_that_has_changed_its_number_is_found_again(ap_in):
    ap = await ap_in("serving")
    ap.replies |= {f"wlan0_link{n}": ap.replies[f"wlan0_link{1 - n}"] for n in (0, 1)}
    for _ in range(2):
        await ap.link.refresh()
    assert ap.link.path.name == "wlan0_link0" and ap.heard[-1].hostapd


async def test_without_a_socket_for_the_link_hostapd_is_not_steered(ap_in):
    ap = await ap_in("serving")
    ap.close("wlan0_link1")
    for _ in range(3):
        await ap.link.refresh()
    assert ap.heard[-1].hostapd is None and "no socket for the 5 GHz link" in ap.heard[-1].problem


async def test_before_a_stop_each_station_of_the_link_is_told_by_name(ap_in):
    ap = await ap_in("serving")
    await ap.disable()
    assert ap.orders == [("wlan0_link1", f"DEAUTHENTICATE {ON_BOTH}"), ("wlan0_link1", "DISABLE")]


@pytest.mark.parametrize("state", ["cac", "stopped"])
async def test_a_link_that_is_off_air_is_removed_before_hostapd_can_send_on_it(ap_in, state):
    ap = await ap_in(state)
    await ap.disable()
    assert ap.orders == [(1, Cmd.REMOVE_LINK), ("wlan0_link1", "DISABLE")]


@pytest.mark.parametrize("trouble", ["scanning", "frozen"])
async def test_no_disable_can_meet_a_scan(ap_in, trouble):
    ap = await ap_in("cac")
    ap.frozen = trouble == "frozen"
    ap.replies["wlan0_link1"] = ap.replies["wlan0_link1"].replace("state=DFS", "state=HT_SCAN")
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(ap.link.execute(commands.Disable("wlan0")), 0.1)
    assert ap.orders == []


def test_only_link_0_can_be_told_of_a_background_cac():
    names = "wlan0", "wlan0_link0", "wlan0_link1"
    assert [takes_radar_command(Path(name), "FAIL\n") for name in names] == [True, True, False]


def test_of_its_files_the_one_with_dfs_counts(tmp_path):
    (folder := tmp_path / "etc/hostapd").mkdir(parents=True)
    for name, lines in ("a", ""), ("b", "ieee80211h=1\n"), ("c", ""):
        (folder / f"{name}.conf").write_text(f"interface=wlan0\nmld_ap=1\n{lines}")
    assert runs_dfs(bss_settings(tmp_path), "wlan0")
