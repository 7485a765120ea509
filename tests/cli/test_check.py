"""dfsd check. tests/kernel/test_operator.py runs it on a real kernel."""

import json
import socket
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.core.events import Hardware, Hostapd, Phase
from dfsd.core.settings import RadioSettings
from dfsd.hostapd.conf import find_hostapd_confs
from dfsd.rules.channels import channels_in
from dfsd.rules.rulebook import RuleBook
from dfsd.setup.check_site import Facts, check_scout, check_site

HOSTAPD_CONF = """interface=nosuch0
ctrl_interface={folder}
country_code=DE
ieee80211d=1
ieee80211h=1
channel=100
ieee80211n=1
ieee80211ac=1
"""
RULES = RuleBook("DE").in_force()
HARDWARE = Hardware(
    "DE",
    "etsi",
    RULES.permitted,
    RULES.dfs,
    dict.fromkeys(channels_in(RULES.dfs), 60.0),
    frozenset({20, 40, 80}),
)


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory(prefix="dfsd") as name:
        yield Path(name)


@pytest.fixture
def check(folder, capsys):
    """Returns the exit status, and each problem with its remedy."""

    def run(radio="", top="", conf=HOSTAPD_CONF):
        (folder / "hostapd.conf").write_text(conf.format(folder=folder))
        (folder / "c.yaml").write_text(
            f"country: DE\nstate_dir: state\ncontrol_socket: control\n{top}\n"
            f"radios: [{{interface: nosuch0, hostapd_socket: nosuch0, {radio}}}]"
        )
        before = sorted(folder.iterdir())
        files = "--config", f"{folder}/c.yaml", "--hostapd-conf", f"{folder}/hostapd.conf"
        status = main(["check", "--json", *files])
        assert sorted(folder.iterdir()) == before
        result = json.loads(capsys.readouterr().out)
        assert result["ok"] == (status == 0)
        problems = [finding for finding in result["findings"] if finding["level"] != "ok"]
        assert all(finding["remedy"] for finding in problems)
        return status, "\n".join("{level}: {message}; {remedy}".format(**f) for f in problems)

    return run


def test_a_simulated_radio_needs_only_its_file(check):
    assert check("backend: simulated", "hook: absent") == (0, "")


@pytest.mark.parametrize(
    ("radio", "phrase"),
    [
        ("allowed: [36-48]", "at least 60%; add channels"),
        ("preferred: [124/80]", "set 'weather_channels: chained'"),
        ("preferred: [132/80]", "'dfsd rules DE' lists"),
        ("cac_ahead: [149/80]", "name those channels in 'allowed'"),
        ("preferred: [36/80], allowed: [44-140]", "add those channels to 'allowed'"),
        ("allowed: [52-140]", "set 'cac_ahead: auto'"),
    ],
)
def test_the_files_warnings_show_with_or_without_an_interface(check, radio, phrase):
    status, said = check(f"backend: simulated, {radio}")
    assert status == 0
    assert phrase in said
    status, said = check(radio)
    assert status == 1
    assert phrase in said
    assert "error: there is no Wi-Fi interface nosuch0" in said


def test_a_channel_on_which_hostapd_alone_would_break_the_rules(check):
    assert "without dfsd" not in check()[1]
    weather = HOSTAPD_CONF.replace("channel=100", "channel=124")
    assert "without dfsd, hostapd would start on 124/20" in check(conf=weather)[1]
    indoor = HOSTAPD_CONF.replace("channel=100", "channel=36")
    assert "36/20: 36 for indoor use only" in check(top="environment: outdoor", conf=indoor)[1]


def test_a_site_that_would_stay_silent_fails(check):
    status, said = check("backend: simulated, allowed: [36-64]", "environment: outdoor")
    assert status == 1
    assert "error: no channel is both lawful and allowed" in said


def test_a_bad_config_is_bad_input(folder, capsys):
    (folder / "c.yaml").write_text("country: DE\nradio: []")
    assert main(["check", "--config", f"{folder}/c.yaml"]) == 2
    assert "c.yaml:2: radio: unknown key" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ("ieee80211h=1", "", "set ieee80211h=1"),
        ("ieee80211d=1", "ieee80211d=0", "set ieee80211d=1"),
        ("=DE", "=US", "has country_code=US"),
        ("channel=100", "channel=6", "not set up for 5 GHz"),
        ("channel=100", "channel=x", "hostapd.conf:6: channel"),
        ("channel=100", "channel=100\nbeacon_int=4000", "set beacon_int=100"),
        ("{folder}", "{folder}/sub", "set 'hostapd_socket: "),
        ("nosuch0", "other0", "--hostapd-conf"),
    ],
)
def test_hostapd_conf(check, old, new, phrase):
    assert phrase not in check()[1]
    assert phrase in check(conf=HOSTAPD_CONF.replace(old, new))[1]


def test_of_a_multi_link_aps_files_that_of_5_ghz_counts(tmp_path):
    (tmp_path / "var/run").mkdir(parents=True)
    for n, lines in enumerate(["hw_mode=g\nchannel=1", "channel=36", "channel=37\nop_class=133"]):
        path = tmp_path / f"var/run/hostapd-phy0.{n}.conf"
        path.write_text(f"{lines}\ninterface=ap-mld0\nmld_ap=1\n")
    assert [conf.channel for conf in find_hostapd_confs(tmp_path)] == [36]


def test_a_running_hostapd_is_only_asked_for_its_status(check, folder):
    asked = []

    def answer():
        request, sender = hostapd.recvfrom(4096)
        asked.append(request)
        hostapd.sendto(b"state=ENABLED\nchannel=100\nbeacon_int=4000\nbss[0]=a\nbss[1]=b\n", sender)

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as hostapd:
        hostapd.bind(str(folder / "nosuch0"))
        threading.Thread(target=answer, daemon=True).start()
        assert "4096 ms and 2 BSS" in check()[1]
        with pytest.raises(BlockingIOError):
            hostapd.recv(4096, socket.MSG_DONTWAIT)
    assert asked == [b"STATUS"]


def test_files_and_folders(check, folder):
    for name in "state", "control", "hook":
        (folder / name).touch(0o644)
    _, said = check("pulse_feed: absent", "hook: hook\nmetrics_file: absent/dfsd.prom")
    for phrase in "is not a folder", "is no socket", "chmod +x", "there is no folder", "will wait":
        assert phrase in said


@pytest.mark.parametrize(
    ("change", "level", "phrase"),
    [
        ({}, "ok", "dfsd leaves out 120-128"),
        ({"country": "US", "region": "fcc"}, "error", "country is US"),
        ({"country": "00", "region": None}, "error", "country is 00"),
        ({"region": None}, "error", "no DFS region"),
        ({"region": "fcc"}, "warning", "wrong radars"),
        ({"radar_widths_mhz": frozenset()}, "error", "cannot detect radar"),
        ({"radar_widths_mhz": frozenset({20, 40})}, "warning", "80 MHz is asked for"),
        ({"offloaded": True}, "warning", "DFS offload"),
        ({"can_announce": False}, "warning", "cannot announce"),
    ],
)
def test_kernel_and_driver(change, level, phrase):
    settings = RadioSettings("wlan0", RuleBook("DE"))
    findings = check_site(settings, Facts(replace(HARDWARE, **change)))
    assert [finding.level for finding in findings if phrase in finding.message] == [level]


@pytest.mark.parametrize(
    ("change", "level"),
    [
        ({}, "ok"),
        ({"radar_widths_mhz": frozenset({20})}, "warning"),
        ({"offloaded": True}, "error"),
        ({"country": "US"}, "error"),
    ],
)
def test_scout(change, level):
    assert check_scout("wlan1", replace(HARDWARE, **change), HARDWARE).level == level


@pytest.mark.parametrize(
    ("in_use", "has_command", "phrase"),
    [
        (False, True, "with 'background_cac: true' it returns without an outage"),
        (True, False, "since hostapd lacks the RADAR command"),
        (True, None, "start hostapd to see which"),
    ],
)
def test_a_background_chain_is_suggested_with_what_it_would_bring(in_use, has_command, phrase):
    settings = RadioSettings("wlan0", RuleBook("DE"), background_cac=in_use)
    facts = Facts(replace(HARDWARE, background_chain=True), has_radar_command=has_command)
    assert [each.level for each in check_site(settings, facts) if phrase in each.message] == ["ok"]


def test_an_observer_is_not_told_to_start_a_hostapd_that_answers():
    hostapd = Hostapd("1", Phase.ENABLED, None, widest_mhz=80)
    facts = Facts(replace(HARDWARE, background_chain=True), hostapd)
    said = " ".join(f.message for f in check_site(RadioSettings("wlan0", RuleBook("DE")), facts))
    assert "let dfsd steer to see which" in said and "start hostapd" not in said
