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
    def run(more="", *options, status=0):
        (tmp_path / "hostapd.conf").write_text(CONF + more.replace(";", "\n"))
        assert main(["init", str(tmp_path / "hostapd.conf"), *map(str, options)]) == status
        printed = capsys.readouterr()
        assert "hunter2" not in printed.out + printed.err
        if status or options or printed.err:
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
        ("ieee80211ac=1;vht_oper_chwidth=2;channel=132", "132/80"),
    ],
)
def test_hostapds_channel_becomes_the_preferred_block(init, more, block):
    config = init(more)
    assert config.rulebook.country == "NO"
    assert list(map(str, config.settings[0].preferred)) == [block]


def test_automatic_channels_a_chanlist_and_outdoor_use(init):
    [settings] = init("channel=0;ht_capab=[HT40+];chanlist=100 132-136;country3=0x4F").settings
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
