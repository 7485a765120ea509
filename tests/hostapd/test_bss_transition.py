"""What dfsd reads for 802.11v. tests/kernel/test_planned_outage.py moves a real station."""

import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.hostapd.bss_transition import BssTransition
from dfsd.hostapd.files import bsss_with_transition
from dfsd.hostapd.protocol import Bss, parse_bsss, parse_station, transition_command

STATUS = """state=ENABLED
freq=2437
channel=6
bss[0]=wlan1
bssid[0]=02:00:00:00:02:00
ssid[0]=a=b
num_sta[0]=2
bss[1]=../wlan1
bssid[1]=02:00:00:00:02:01
"""
LOW = Bss("wlan1", "02:00:00:00:02:00", "a=b", 2437, 6, 2)


def test_only_an_enabled_bss_with_a_plain_name_is_a_target():
    assert parse_bsss(STATUS) == [LOW]
    assert parse_bsss(STATUS.replace("ENABLED", "DFS")) == []


@pytest.mark.parametrize(
    ("line", "takes"), [("ext_capab=04000a02", True), ("ext_capab=04000202", False), ("", False)]
)
def test_a_station_says_whether_it_can_be_asked(line, takes):
    station = parse_station(f"02:00:00:00:01:00\nflags=[AUTH][AUTHORIZED]\n{line}\n")
    assert station.authorized and station.takes_transitions == takes


@given(st.text())
def test_other_replies_name_no_station_and_no_bss(reply):
    assert parse_station(f"FAIL{reply}") is None
    assert parse_bsss(f"{reply}\nstate=DISABLED") == []


@pytest.mark.parametrize(
    ("mhz", "channel", "operating_class"),
    [(2437, 6, 81), (5240, 48, 115), (5260, 52, 118), (5720, 144, 121), (5745, 149, 125)],
)
def test_a_target_is_named_with_its_operating_class(mhz, channel, operating_class):
    target = Bss("wlan1", LOW.address, "", mhz, channel, 0)
    request = transition_command("02:00:00:00:01:00", [target], urgent=False)
    assert f"neighbor={LOW.address},0x0000,{operating_class},{channel}," in request


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_the_setting_counts_for_its_own_bss(tmp_path, end):
    lines = ["bss_transition=1", "interface=wlan0", "bss=guest", "#bss_transition=1"]
    lines += ["bss=staff", "bss_transition=1", "bss=old", "bss_transition=1", "bss_transition=0"]
    (tmp_path / "var/run").mkdir(parents=True)
    (tmp_path / "var/run/hostapd-phy0.conf").write_bytes(end.join(lines).encode() + b"\n\xff")
    assert bsss_with_transition(tmp_path) == {"wlan0", "staff"}


async def test_sockets_that_dead_hostapds_left_behind_move_nobody(tmp_path_factory):
    folder = tmp_path_factory.mktemp("h")
    for name in "wlan0", "wlan1":
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as left:
            left.bind(str(folder / name))
    outcome = await BssTransition("wlan0", folder / "wlan0").send_away(may_drop=True, forced=True)
    assert (outcome.moved, outcome.problem) == (0, "no station could be asked")
