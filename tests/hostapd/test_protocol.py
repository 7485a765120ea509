import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.core.events import Phase
from dfsd.hostapd.protocol import (
    StatusError,
    arm_command,
    parse_radar,
    parse_status,
    start_commands,
    switch_command,
)
from dfsd.rules.channels import BLOCKS, EVERY_CHANNEL, parse_channels

FIELDS = {
    "state": "DFS",
    "freq": 5520,
    "cac_time_left_seconds": 41,
    "channel": 104,
    "secondary_channel": -1,
    "ieee80211n": 1,
    "ieee80211ac": 1,
    "ieee80211ax": 1,
    "ieee80211be": 1,
    "beacon_int": 200,
    "eht_oper_chwidth": 1,
    "vht_caps_info": "00000020",
    "bss[0]": "wlan0",
    "ssid[0]": "state=ENABLED",
    "num_sta[0]": 2,
    "bss[1]": "guest",
    "num_sta[1]": 1,
}


def status(**changes):
    return parse_status("".join(f"{k}={v}\n" for k, v in (FIELDS | changes).items()), "one")


def test_status():
    hostapd = status().hostapd
    assert (hostapd.phase, hostapd.block, hostapd.cac_left_s) == (
        Phase.LISTENING,
        BLOCKS[104, 80],
        41,
    )
    assert (hostapd.bss_count, hostapd.stations, hostapd.beacon_s) == pytest.approx((2, 3, 0.2048))


@pytest.mark.parametrize(
    "changes", [{"channel": 6}, {"channel": 149, "freq": 6695}, {"num_links": 2}, {"beacon_int": 0}]
)
def test_an_ap_that_dfsd_cannot_steer_is_left_alone(changes):
    with pytest.raises(StatusError):
        status(**changes)


@given(st.dictionaries(st.sampled_from(list(FIELDS)), st.text() | st.integers()), st.text())
def test_any_status_gives_sane_facts_or_a_clear_error(changes, text):
    for parse in (lambda: status(**changes), lambda: parse_status(text, "one")):
        try:
            hostapd = parse().hostapd
        except StatusError as error:
            assert "hostapd" in str(error)
        else:
            assert hostapd.beacon_s > 0 and hostapd.bss_count >= 1 and hostapd.stations >= 0


@given(st.permutations(["freq=5180", "ht_enabled=0", "chan_width=5", "cf1=5250", "cf2=0"]))
def test_radar_fields_come_in_any_order(fields):
    assert parse_radar("DFS-RADAR-DETECTED " + " ".join(fields)) == parse_channels("36-64")


@given(st.text(alphabet="freqchan_width12=-0359 ,"))
def test_any_radar_line_gives_channels_or_nothing(text):
    mask = parse_radar("DFS-RADAR-DETECTED " + text)
    assert mask is None or 0 < mask <= EVERY_CHANNEL


def test_radar_quirks():
    assert parse_radar("DFS-RADAR-DETECTED freq=5520 chan_width=3 cf1=0") == BLOCKS[100, 80].mask
    assert parse_radar("DFS-RADAR-DETECTED Ignoring since freq=5500 is in a CAC") is None


def test_commands_carry_every_mode_in_use():
    commands = start_commands(BLOCKS[40, 160], status())
    assert commands[:2] == ["SET channel 40", "SET ht_capab [HT40-]"] and commands[-1] == "ENABLE"
    for mode in "vht", "he", "eht":
        assert f"SET {mode}_oper_chwidth 2" in commands
        assert f"SET {mode}_oper_centr_freq_seg0_idx 50" in commands
    assert "SET vht_capab [VHT160]" in commands
    assert switch_command(BLOCKS[36, 80], 3, status()).endswith(
        "bandwidth=80 blocktx ht vht he eht"
    )
    assert arm_command(()) != "SET chanlist "


def test_a_start_clears_the_operating_class_and_adds_no_flag_that_the_radio_lacks():
    commands = start_commands(BLOCKS[100, 160], status(), radio_has_vht_160=False)
    assert "SET op_class 0" in commands and not any("vht_capab" in line for line in commands)


def test_status_tells_of_outdoors_of_the_busiest_bss_and_of_any_multi_link_ap():
    found = status(country3="0x4F", **{"num_sta[1]": 5})
    assert (found.outdoor, found.bsss, found.hostapd.bsss_with_stations) == (
        True,
        ("guest", "wlan0"),
        2,
    )
    with pytest.raises(StatusError, match="multi-link"):
        status(num_links=1, channel=6)
