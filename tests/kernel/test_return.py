"""The 30 minutes of non-occupancy, and what comes after."""

import re
import time

import pytest

from tools.lab.rig import judge
from tools.lab.rig.hostapd import SSID
from tools.lab.rig.site import AP, SPARE, START_S
from tools.lab.rig.system import run, sleep_until

pytestmark = pytest.mark.either_kernel


def check_returns_after_nop_and_cac(site, radar):
    sleep_until(radar.at + judge.NOP_S)
    beacon = site.on_air(str(radar.block), within_s=judge.RETURN_S - judge.NOP_S)
    judge.check_vacated(site.air, radar)
    assert beacon.at - radar.at >= judge.NOP_S + judge.CAC_S
    judge.check_quiet_before(site.air, beacon, judge.CAC_S)


def test_return_to_full_width_when_no_station_is_there(site):
    """No frame on the block for 30 minutes; by 35 the AP is back at 160 MHz, after a new CAC."""
    site.serve("US", "100/160")
    check_returns_after_nop_and_cac(site, site.radar())


@pytest.mark.both_kernels
@pytest.mark.parametrize(
    ("country", "home", "settings", "escape"),
    [
        ("US", "100/20", {"allowed": ["100", "149"]}, "149/20"),
        ("DE", "104/40", {"allowed": ["36-40", "100-104"]}, "36/40"),
        ("DE", "100/80", {"allowed": ["36-48", "100-112"]}, "36/80"),
        ("US", "100/160", {"allowed": ["100-128", "149-161"]}, "149/80"),
        ("DE", "36/160", {"allowed": ["36-64"]}, "36/80"),
        ("US", "100/160", {"allowed": ["36-40", "100-128"]}, "36/40"),
        ("US", "100/80", {"allowed": ["100-112", "165"]}, "165/20"),
        ("DE", "100/80", {"allowed": ["52-64", "100-112"], "cac_ahead": ["52/80"]}, "52/80"),
        ("JP", "100/80", {"allowed": ["100-112", "132-136"]}, "132/40"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_return_from_every_kind_of_escape(site, country, home, settings, escape):
    """At each width: by one switch, by two, by a restart, and by a restart with a CAC."""
    site.power_on(country)
    site.hostapd(home)
    site.dfsd({"preferred": [home], **settings})
    site.first_beacon(home, within_s=2 * START_S)
    time.sleep(2)
    radar = site.radar()
    time.sleep(START_S + 10)
    assert str(site.on_air(within_s=1).block) == escape
    check_returns_after_nop_and_cac(site, radar)


def test_return_immediately_although_a_station_is_there(site):
    """`return: immediately` accepts the outage, and the station comes back."""
    site.serve("DE", "100/80", {"return": "immediately"})
    station = site.join()
    check_returns_after_nop_and_cac(site, site.radar())
    station.wait_until_connected()


def test_return_waits_while_it_would_drop_a_station(site):
    """By day, the AP returns only once its last station has left."""
    site.serve("DE", "100/80")
    station = site.join()
    radar = site.radar()
    sleep_until(radar.at + judge.RETURN_S)
    judge.check_beacons_unbroken(site.air, AP, radar.at, time.time())
    assert station.drops == 0
    station.stop()
    site.on_air("100/80", within_s=200)


def test_return_never(site):
    """`return: never` stays on the escape although nobody would notice a return."""
    site.serve("DE", "100/80", {"return": "never"})
    radar = site.radar()
    sleep_until(radar.at + judge.RETURN_S)
    judge.check_unused(site.air, AP, radar.barred_mhz, since=radar.at + judge.MOVE_S)
    judge.check_beacons_unbroken(site.air, AP, radar.at, time.time())


@pytest.mark.both_kernels
def test_silent_while_every_allowed_channel_is_barred(site):
    """With nowhere to go the radio sends nothing, and it comes back by itself."""
    _, daemon = site.serve("DE", "100/80", {"allowed": ["100-112"]})
    radar = site.radar()
    daemon.wait_for_state("waiting", timeout_s=15)
    check_returns_after_nop_and_cac(site, radar)
    judge.check_silent(site.air, AP, radar.at + judge.MOVE_S, radar.at + judge.NOP_S)
    judge.check_unused(site.air, AP, (5150, 5490), since=0)
    judge.check_unused(site.air, AP, (5570, 5900), since=0)


def dual_band_away_from_home(site, high, low):
    """Returns the hostapds of 5 and 2.4 GHz, and a station of the former."""
    site.power_on("US", radio_count=3)
    run("ip", "link", "add", "br0", "up", "type", "bridge", "forward_delay", "0")
    site.cleanup.callback(run, "ip", "link", "delete", "br0")
    both = {"bridge": "br0", "bss_transition": 1}
    five = site.hostapd("36/80", **both, **high)
    site.first_beacon("36/80")
    station = site.join()
    return five, site.hostapd_in_2_ghz(f"wlan{SPARE}", f"{SSID}{AP}.0", **both, **low), station


def reports_in_requests(site):
    """The first neighbor report of each BSS transition request on the air, less the preference."""
    site.air.frames(AP, since=0)  # writes what waits to the file
    capture = (site.directory / "frames.pcap").read_bytes()
    requests = re.finditer(rb"\xd0\x00.{22}\x0a\x07.{5}\x34(.)", capture, re.DOTALL)
    reports = (capture[each.end() : each.end() + each[1][0]] for each in requests)
    return [(report[:13] + report[16:]).hex() for report in reports]


def own_report(hostapd):
    return re.search(r"nr=(\w+)", hostapd.request("SHOW_NEIGHBOR"))[1]


def test_a_request_describes_its_target_as_hostapd_does(site):
    """2.4 GHz has no report of its own, so dfsd works that out; that of 5 GHz is hostapd's."""
    five, _, station = dual_band_away_from_home(site, {"rrm_neighbor_report": 1}, {"ieee80211n": 1})
    site.dfsd({"preferred": ["100/80"]})
    site.on_air("100/80", within_s=START_S + judge.CAC_S)
    time.sleep(20)
    away, back = reports_in_requests(site)[:2]
    # Reachable, the same security and key scope, QoS and HT; class 81, channel 6, HT; 20 MHz.
    assert away == "020000000200" + "2f080000" + "510607" + "0603000600"
    assert back == own_report(five)
    assert station.drops == 0 and five.status()["num_sta[0]"] == "1"


def test_no_station_is_sent_to_a_bss_that_it_could_not_join(site):
    _, _, station = dual_band_away_from_home(site, {}, {"ieee80211w": 2})
    daemon = site.dfsd({"preferred": ["100/80"]})
    time.sleep(START_S)
    assert "wlan2 has another setting of 802.11w" in str(daemon.status())
    assert not reports_in_requests(site) and station.drops == 0
