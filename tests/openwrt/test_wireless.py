"""dfsd's config from OpenWrt's.

recorded/ holds what `ubus call network.wireless status` printed on the userspace of OpenWrt
24.10.0, with only the key replaced, and recorded/25.12/ the same of that release. cases/ are
composed after public reports. A stand-in for ubus prints them again.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.daemon.config import NothingToSteerError
from dfsd.errors import DfsdError, InputError
from dfsd.hostapd.conf import read_hostapd_conf
from dfsd.openwrt.device import devices_in
from dfsd.openwrt.netifd import Wireless, follows_uci
from dfsd.rules.channels import format_channels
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
        next(iter(status.values()))["config"] |= options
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
    monkeypatch.setattr("dfsd.paths.OPENWRT_RELEASE", tmp_path / "release")
    monkeypatch.setattr("dfsd.openwrt.netifd.HOSTAPD_DIR", tmp_path / "run/hostapd")
    monkeypatch.setattr("dfsd.paths.OPENWRT_WIFI_SCRIPT", tmp_path / "mac80211.sh")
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
        ("25.12/fixed", {}, ("phy0-ap0", ["100/80"], 80, None)),
        ("25.12/auto", {}, ("phy0-ap0", [], 80, "36-48, 100-112")),
        ("25.12/mlo", {}, ("ap-mld0", ["36/80"], 80, None)),
        ("25.12/multi-radio", {}, ("phy0.1-ap0", ["36/80"], 80, None)),
        ("25.12/plain-plus-mlo", {}, ("phy0.1-ap0", ["36/80"], 80, None)),
        ("../cases/country-on-other-radio", {}, ("phy1-ap0", ["100/80"], 80, None)),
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
        ({"ieee80211h": False}, "with 'ieee80211h 0'"),
        ({"ieee80211d": False}, "with 'ieee80211d 0'"),
        ({"hostapd_options": ["ieee80211h=0"]}, "with 'ieee80211h=0'"),
        ({"country": "", "hostapd_options": ["country_code=DE"]}, "without the option 'country'"),
        ({"channel": "37"}, "37 is no 5 GHz channel"),
    ],
)
def test_a_radio_that_cannot_do_dfs_is_left_alone_with_the_reason(router, options, words):
    with pytest.raises(NothingToSteerError, match=words):
        router.read(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"background_radar": True}, "'background_radar 1'"),
        ({"enable_background_radar": True}, "'enable_background_radar 1'"),
        ({"hostapd_options": ["enable_background_radar=1"]}, "'enable_background_radar=1'"),
        ({"channels": ["100"]}, "half an hour of silence; add to the list 'channels'"),
        ({"acs_exclude_dfs": True}, "ignores acs_exclude_dfs on a fixed channel"),
        ({"hostapd_options": ["freqlist=5180"]}, "ignores freqlist on a fixed channel"),
        ({"htmode": "VHT80", "hostapd_options": ["vht_oper_chwidth=3"]}, "cannot keep 80+80"),
        ({"htmode": "EHT80", "hostapd_options": ["punct_acs_threshold=75"]}, "punctured"),
        ({"chanbw": 10}, "no channels of 10 MHz"),
    ],
)
def test_warnings(router, options, words):
    [notice] = router.read(**options).notices
    assert words in notice


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"country": "", "country_code": "DE"}, (["100/80"], 80, None)),
        ({"chanlist": ["36"]}, (["100/80"], 80, "36-48, 100-112")),
        ({"channel_list": ["52"], "chanlist": ["36"]}, (["100/80"], 80, "52-64, 100-112")),
        ({"ieee80211h": False, "doth": True}, (["100/80"], 80, None)),
        ({"channel": "auto", "acs_exclude_dfs": None, "doth": None}, ([], 80, None)),
        ({"doth": False, "hostapd_options": ["ieee80211h=1"]}, (["100/80"], 80, None)),
        ({"hostapd_options": ["channel=52"]}, (["52/80"], 80, None)),
        ({"hostapd_options": ["he_oper_chwidth=0"]}, (["100/40"], 40, None)),
        ({"hostapd_options": ["vht_oper_chwidth=0"]}, (["100/80"], 80, None)),
        (
            {"channels": ["52"], "hostapd_options": ["chanlist=36"]},
            (["100/80"], 80, "36-48, 100-112"),
        ),
    ],
)
def test_aliases_override_hostapds_names_and_raw_lines_override_both(router, options, expected):
    config = router.read("25.12/fixed", **options)
    assert summary(config)[1:] == expected
    assert config.rulebook.country == "DE" and not config.notices


def test_a_raw_line_of_a_network_counts_for_its_radio(router):
    def add(status):
        status["radio0"]["interfaces"][0]["config"]["hostapd_bss_options"] = ["channel=52"]

    assert summary(router.read("25.12/fixed", add))[1] == ["52/80"]


def test_the_settings_come_out_as_in_the_file_that_openwrt_generated():
    status = json.loads((RECORDED / "25.12/fixed.json").read_text())
    [device] = devices_in(status, {})
    ours, theirs = device.as_hostapd_conf(), read_hostapd_conf(RECORDED / "25.12/hostapd-phy0.conf")
    keys = ours.fields.present.keys() - {"interface", "ht_capab"}
    assert {key: ours.text(key) for key in keys} == {key: theirs.text(key) for key in keys}
    assert ours.block == theirs.block and {"ieee80211h", "he_oper_chwidth"} <= keys


def test_from_25_12_the_last_country_counts_for_every_radio(router):
    def last_has(country):
        return lambda status: status["radio2"]["config"].update(country=country)

    config = router.read("25.12/multi-radio", last_has("US"))
    assert config.rulebook.country == "US"
    assert config.notices == (
        "radio1: its country DE has no effect, since US of radio2 counts for every radio;"
        " set one country",
    )
    with pytest.raises(NothingToSteerError, match="the country 00 of radio2 counts"):
        router.read("25.12/multi-radio", last_has("00"))


def test_with_the_shell_scripts_of_24_10_each_radio_needs_its_own_country(router):
    (router.folder / "mac80211.sh").write_text("#!/bin/sh\n")
    with pytest.raises(NothingToSteerError, match="radio1 is left to hostapd: it has no country"):
        router.read("../cases/country-on-other-radio")


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({}, "149-165"),
        ({"htmode": "HE160", "channels": ["149"]}, "149-165"),
        ({"channels": [], "acs_exclude_dfs": True}, "149-165"),
        ({"channels": ["165", "169"], "acs_exclude_dfs": True}, "165-169"),
    ],
)
def test_a_channel_that_few_clients_can_use_is_allowed_only_by_name(router, options, allowed):
    assert summary(router.read("../cases/list-gains-169", **options))[3] == allowed


def test_a_bias_is_named_as_not_followed(router):
    [notice] = router.read("../cases/chan-bias").notices
    assert notice.startswith("radio1: dfsd does not weigh channels by acs_chan_bias; list the")


def test_check_words_its_remedies_for_where_the_settings_are(router, capsys):
    def remedies():
        generated = str(RECORDED / "25.12/hostapd-phy0.conf")
        main(["check", "--json", "--config", str(router.yaml), "--hostapd-conf", generated])
        findings = json.loads(capsys.readouterr().out)["findings"]
        return "\n".join(each["remedy"] or "" for each in findings)

    router.apply("25.12/fixed", country="FR", channels=["100"])
    said = remedies()
    assert "set 'country' to FR in /etc/config/wireless" in said
    assert "add to the list 'channels'" in said
    assert not re.search(r"\.conf\b|'allowed'", said)
    router.yaml.write_text("country: FR\nradios: [{interface: phy0-ap0, allowed: [100-112]}]")
    said = remedies()
    assert "set 'country' to FR" in said and "add channels to 'allowed'" in said


@pytest.mark.parametrize("name", ["phy0-ap0", "phy0-mesh0"])
def test_a_mesh_joins_on_lucis_channel_and_prefers_the_dfs_blocks_that_are_added(router, name):
    def without_ap(status):
        del status["radio0"]["interfaces"][1]

    router.yaml.write_text("radios: [{radio: radio0, preferred: [149/80, 100/80]}]")
    config = router.read("25.12/mesh", None if "ap" in name else without_ap)
    assert summary(config)[:2] == (name, ["100/80", "36/80", "149/80"]) and not config.notices


def test_a_mesh_that_would_join_beside_its_escape_is_told_so(router):
    assert not router.read("25.12/mesh", channel="44").notices
    router.yaml.write_text("radios: [{radio: radio0, preferred: 100/80}]")
    (notice,) = router.read("25.12/mesh", channel="44").notices
    assert "meets on 36, but a node that restarts joins on 44" in notice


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
from dfsd import paths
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
