"""dfsd's config from OpenWrt's.

recorded/ holds what `ubus call network.wireless status` printed on the userspace of OpenWrt
24.10.0, with only the key replaced. A stand-in for ubus prints it again.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.daemon.config import NothingToSteerError
from dfsd.errors import DfsdError, InputError
from dfsd.rules.channels import format_channels
from dfsd.setup.openwrt import Wireless, follows_uci
from tests.daemon.live import live_site, wait_for

RECORDED = Path(__file__).with_name("recorded")


class Router:
    def __init__(self, folder):
        self.folder, self.yaml = folder, folder / "dfsd.yaml"
        (folder / "run/hostapd").mkdir(parents=True)
        (folder / "release").touch()
        (folder / "ubus").write_text(f"#!/bin/sh\nexec cat {folder}/status.json\n")
        (folder / "ubus").chmod(0o755)
        self.wireless = Wireless(self.yaml)

    def apply(self, recording="fixed", change=None, **options):
        status = json.loads((RECORDED / f"{recording}.json").read_text())
        status["radio0"]["config"] |= options
        if change:
            change(status)
        (self.folder / "draft").write_text(json.dumps(status))
        (self.folder / "draft").replace(self.folder / "status.json")
        with (self.folder / "run/hostapd-phy0.conf").open("a") as conf:
            conf.write("\n")

    def read(self, *args, **options):
        self.apply(*args, **options)
        return self.wireless.read()


@pytest.fixture
def router(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr("dfsd.daemon.paths.OPENWRT_RELEASE", tmp_path / "release")
    monkeypatch.setattr("dfsd.setup.openwrt.HOSTAPD_DIR", tmp_path / "run/hostapd")
    return Router(tmp_path)


def summary(config):
    [radio] = config.settings
    allowed = radio.allowed and format_channels(radio.allowed)
    return radio.interface, [*map(str, radio.preferred)], radio.width_mhz, allowed


@pytest.mark.parametrize(
    ("recording", "options", "expected"),
    [
        ("fixed", {}, ("phy0-ap0", ["100/80"], 80, None)),
        ("renamed", {}, ("roof", ["52/80"], 80, None)),
        ("auto", {}, ("roof", [], 40, "36-48")),
        ("fixed", {"htmode": "NOHT"}, ("phy0-ap0", ["100/20"], 20, None)),
        ("fixed", {"htmode": "HT40-", "channel": 104}, ("phy0-ap0", ["104/40"], 40, None)),
        ("fixed", {"htmode": "EHT320", "channel": "36"}, ("phy0-ap0", ["36/160"], 160, None)),
        ("fixed", {"band": "", "hwmode": "11a"}, ("phy0-ap0", ["100/80"], 80, None)),
        ("fixed", {"channels": ["36", "52"]}, ("phy0-ap0", ["100/80"], 80, "36-64, 100-112")),
        ("auto", {"channels": [], "acs_exclude_dfs": True}, ("roof", [], 40, "36-48")),
        ("auto", {"hostapd_options": ["freqlist=5180"]}, ("roof", [], 40, "36-40")),
    ],
)
def test_what_luci_shows(router, recording, options, expected):
    config = router.read(recording, **options)
    assert summary(config) == expected
    assert (config.rulebook.country, str(config.state_dir)) == ("DE", "/etc/dfsd/state")
    assert not config.settings[0].outdoor and not config.notices


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"country": ""}, "radio0 is left to hostapd: it has no country"),
        ({"country": "00"}, "it has no country"),
        ({"country": "XY"}, "radio0: country_code: 'XY' is not a country"),
        ({"doth": False}, "with 'doth 0'"),
        ({"country_ie": "0"}, "with 'country_ie 0'"),
        ({"channel": "37"}, "37 is no 5 GHz channel"),
    ],
)
def test_a_radio_that_cannot_do_dfs_is_left_alone_with_the_reason(router, options, words):
    with pytest.raises(NothingToSteerError, match=words):
        router.read(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"background_radar": True}, "background_radar"), ({"channels": ["100"]}, "half an hour")],
)
def test_warnings(router, options, words):
    [notice] = router.read(**options).notices
    assert words in notice


def test_yaml_adds_what_uci_cannot_say(router):
    router.yaml.write_text(
        "hook: /root/tell\nradios:\n- {radio: radio0, preferred: 132/40, antenna_gain_dbi: 16}"
    )
    config = router.read(country3="0x4f", txpower=10)
    assert summary(config)[1] == ["100/80", "132/40"]
    assert (config.hook, config.settings[0].outdoor) == (Path("/root/tell"), True)
    assert config.settings[0].transmitter.eirp_dbm == 26


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("radios: [{radio: radio7}]", "dfsd.yaml:1: radio: .* has no radio7, only radio0"),
        ("radios:\n- radio: radio0\n  width: 40", "dfsd.yaml:3: width: .*LuCI"),
        ("radios: [{interface: phy0-ap0}]", "radio: radio1"),
        ("radios: [{radio: radio0, return: soon}]", "dfsd.yaml:1: return: unknown value"),
        ("hook: [", "not valid YAML"),
    ],
)
def test_a_fault_in_the_yaml_names_its_place(router, text, words):
    router.yaml.write_text(text)
    assert follows_uci(router.yaml)
    with pytest.raises(InputError, match=words):
        router.read()


def test_a_whole_config_stays_a_whole_config(router, capsys):
    router.yaml.write_text("# nothing yet\n")
    assert follows_uci(router.yaml)
    router.yaml.write_text("country: DE\nradios: [{interface: phy0-ap0}]")
    assert not follows_uci(router.yaml)


def test_a_far_end_needs_no_access_point(router):
    router.yaml.write_text("peers: {broker: 'mqtt://b', linked: a, listener: {interface: spare}}")
    config = router.read("disabled")
    assert (config.radios, config.listener.interface, config.rulebook.country) == (
        (),
        "spare",
        "DE",
    )


def test_it_reads_again_until_netifd_has_finished_and_keeps_the_name_meanwhile(router):
    def setting_up(status):
        status["radio0"]["pending"] = True
        del status["radio0"]["interfaces"][0]["ifname"]

    with pytest.raises(NothingToSteerError, match="waiting for netifd"):
        router.wireless.read()
    router.read()
    assert not router.wireless.is_stale()
    assert summary(router.read(change=setting_up, channel="52"))[:2] == ("phy0-ap0", ["52/80"])
    assert router.wireless.is_stale()
    router.read()
    (router.folder / "run/hostapd/phy0-ap0").touch()
    assert router.wireless.is_stale()
    (router.folder / "status.json").unlink()
    with pytest.raises(DfsdError, match="netifd does not report"):
        router.wireless.read()


def test_check_says_when_there_is_nothing_to_steer(router, capsys):
    router.apply("disabled")
    assert main(["check", "--config", str(router.yaml)]) == 1
    assert "no 5 GHz access point is up" in capsys.readouterr().out


# The daemon as on OpenWrt, with simulated radios in place of the real ones.
ON_THE_ROUTER = """
import pathlib, sys
from dfsd.daemon import paths
folder, paths.CONTROL_SOCKET = map(pathlib.Path, sys.argv[1:])
paths.OPENWRT_RELEASE, paths.HOSTAPD_DIR = folder / "release", folder / "run/hostapd"
paths.OPENWRT_STATE_DIR = folder / "state"
from dfsd.cli import main, serve
serve._take_up_real_radios = lambda log: None
serve._linux_radios = lambda config, crash, learn_settings: serve._simulated_radios(config, crash)
main.main(["run", "--json", "--config", str(folder / "dfsd.yaml")])
"""


def test_the_daemon_follows_each_change_and_luci_can_read_it(router):
    with live_site() as live:
        live.command = lambda *_: [sys.executable, "-c", ON_THE_ROUTER, router.folder, live.socket]
        live.launch()
        assert live.ask("status")["problems"] == ["waiting for netifd to start"]

        def wait_until(name, channel):
            def now():
                return [(r["interface"], r["channel"]) for r in live.ask("status")["radios"]]

            wait_for(lambda: now() == [(name, channel)])

        router.apply()
        wait_until("phy0-ap0", 100)
        router.apply(channel="52")  # it does not sit the CAC on 100 out
        wait_until("phy0-ap0", 52)
        live.ask("radar", block="52/80")
        router.apply("disabled")
        wait_for(lambda: live.ask("status")["problems"] == ["no 5 GHz access point is up"])
        router.apply("renamed")
        wait_for(lambda: live.ask("status")["radios"])
        assert live.radio()["interface"] == "roof"
        assert live.radio()["channel"] != 52

        plugin = Path(__file__).parents[2] / "tools/packages/openwrt/files/usr/libexec/rpcd/dfsd"
        code = plugin.read_text().replace("/run/dfsd/control", str(live.socket))
        call = [sys.executable, "-IS", "-c", code, "call", "report"]
        report = json.loads(subprocess.check_output(call))
        assert report["radars"]["entries"][0]["channels"] == [52, 56, 60, 64]
        assert report["channels"]["radios"][0]["interface"] == "roof"
        assert live.stop() == 0
        assert json.loads(subprocess.check_output(call))["status"] == {}
