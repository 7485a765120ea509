import json
import re
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.daemon.config import load_config
from dfsd.rules.channels import format_channels

CONF = """# channel=6
interface=wlan0
ctrl_interface=/var/run/hostapd
country_code=NO
ieee80211d=1
ieee80211h=1
hw_mode=a
channel=104
ieee80211n=1
wpa_passphrase=hunter2hunter2
hunter2 on a broken line
"""


@pytest.fixture
def init(tmp_path, capsys):
    def run(more="", *options, status=0, notes=True):
        (tmp_path / "hostapd.conf").write_text(CONF + more.replace(";", "\n"))
        assert main(["init", str(tmp_path / "hostapd.conf"), *map(str, options)]) == status
        printed = capsys.readouterr()
        assert "hunter2" not in printed.out + printed.err
        if status or options or (printed.err and notes):
            return printed.out + printed.err
        (tmp_path / "printed.yaml").write_text(printed.out)
        return load_config(tmp_path / "printed.yaml")

    return run


@pytest.mark.parametrize(
    ("more", "block"),
    [
        ("", "104/20"),
        ("ht_capab=[HT40-][SHORT-GI-40]", "104/40"),
        ("vht_oper_chwidth=1", "104/20"),
        ("ieee80211ac=1;vht_oper_chwidth=1", "104/80"),
        ("ieee80211ax=1;he_oper_chwidth=2", "104/160"),
        ("ieee80211ax=1;op_class=128", "104/80"),
        ("ieee80211ac=1;vht_oper_chwidth=1;op_class=121", "104/20"),
        ("ieee80211ac=1;vht_oper_chwidth=1;ieee80211ax=1;ht_capab=[HT40-]", "104/40"),
        ("channel=108 # was 104;country_code=NO # Norway", "108/20"),
        ("ieee80211ac=1;vht_oper_chwidth=2;channel=132", "132/80"),
    ],
)
def test_hostapds_channel_becomes_the_preferred_block(init, more, block):
    config = init(more, notes=False)
    assert config.rulebook.country == "NO"
    assert list(map(str, config.settings[0].preferred)) == [block]


def test_automatic_channels_a_chanlist_and_outdoor_use(init):
    [settings] = init(
        "channel=0;ht_capab=[HT40+];chanlist=100 132-136;country3=0x4F", notes=False
    ).settings
    assert (settings.preferred, settings.width_mhz, settings.outdoor) == ((), 40, True)
    assert format_channels(settings.allowed) == "100-104, 132-136"


def test_the_socket_is_that_of_the_first_bss(init):
    config = init("ctrl_interface=/run/a: b;bss=wlan0_1;ctrl_interface=/run/guest")
    assert str(config.radios[0].hostapd_socket) == "/run/a: b/wlan0"


def test_what_hostapd_lacks_is_said(init):
    assert "set ieee80211h=1" in init("ieee80211h=0")
    assert "country: JP" in init("", "--country", "jp")


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("hw_mode=g;channel=6", "not set up for 5 GHz"),
        ("op_class=133;channel=149", "not set up for 5 GHz"),
        ("country_code=UK", "hostapd.conf:12: country_code"),
        ("chanlist=37", "hostapd.conf:12: chanlist"),
    ],
)
def test_bad_input(init, more, cause):
    assert cause in init(more, status=2)


def test_a_file_is_replaced_only_by_force_and_then_kept(init, tmp_path):
    output = tmp_path / "dfsd.yaml"
    output.write_text("mine")
    assert "--force" in init("", "--output", output, status=2)
    assert output.read_text() == "mine"
    init("", "--output", output, "--force")
    assert load_config(output).rulebook.country == "NO"
    assert (tmp_path / "dfsd.yaml.old").read_text() == "mine"


@pytest.mark.parametrize(
    ("case", "block", "allowed", "note"),
    [
        ("chanlist-is-channel", "52/80", None, "chanlist=52 only repeats the channel"),
        ("openwrt-hostapd", "100/80", None, "chanlist=100 only repeats the channel"),
        ("freqlist", None, "36-48", None),
        ("trailing-comment", "100/80", None, None),
        ("country3-comment", "100/80", None, "every usable channel needs a CAC"),
        ("mlo", "100/80", None, "drops the stations on all their links"),
        ("bare-ht40", "100/20", None, None),
        ("kr-149", "149/80", None, None),
        ("de-149", "149/20", None, None),
        ("de-160", "100/160", None, "100/160 is left out: weather band"),
    ],
)
def test_files_as_people_have_them(case, block, allowed, note, capsys, tmp_path):
    conf, output = Path(__file__).with_name("cases") / f"{case}.conf", tmp_path / "dfsd.yaml"
    assert main(["init", str(conf), "-o", str(output), "--json"]) == 0
    notes, [settings] = json.loads(capsys.readouterr().out)["notes"], load_config(output).settings
    assert list(map(str, settings.preferred)) == ([block] if block else [])
    assert (settings.allowed and format_channels(settings.allowed)) == allowed
    assert settings.outdoor == (case == "country3-comment")
    assert note in " ".join(notes) if note else not notes


@pytest.mark.parametrize(
    ("more", "allowed"),
    [
        ("channel=0;chanlist=1-11 36-48 # indoors", "36-48"),
        ("channel=0;chanlist=36,40 # not 149", "36-40, 149"),  # hostapd reads on
        ("channel=0;chanlist=36-64;freqlist=5200-5280,5500", "40-56"),
        ("channel=acs_survey;acs_exclude_dfs=1", "36-48"),
        ("channel=0;min_tx_power=24", "100-140"),
        ("chanlist=36;chanlist=", None),
    ],
)
def test_every_key_that_limits_the_choice(init, more, allowed):
    line = re.search(r"allowed: \[(.*)\]", init(more, "-o", "-"))
    assert (line and line[1]) == allowed


@pytest.mark.parametrize(
    ("more", "note"),
    [
        ("freqlist=5180", "ignores freqlist on a fixed channel"),
        ("ht_capab=[HT40-];chanlist=100-104", "each radar means half an hour of silence"),
        ("ieee80211ac=1;vht_oper_chwidth=3", "cannot keep 80+80 MHz"),
        ("channel=0;acs_chan_bias=36:0.8", "acs_chan_bias"),
    ],
)
def test_nothing_changes_in_silence(init, more, note):
    assert note in init(more)


def test_the_file_of_another_band_is_left_out(tmp_path, capsys):
    low, high = tmp_path / "low.conf", Path(__file__).parent / "cases/de-160.conf"
    low.write_text("interface=wlan1\ncountry_code=FR\nhw_mode=g\nchannel=6\n")
    assert main(["init", str(low), str(high)]) == 0
    out, err = capsys.readouterr()
    assert "wlan0" in out and "wlan1" not in out and f"{low} is left out" in err
    assert max(re.sub("'.*?'", "", line).count(": ") for line in err.splitlines()) <= 2
