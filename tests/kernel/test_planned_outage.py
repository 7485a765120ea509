"""A return that needs a CAC: stations wait in 2.4 GHz, or it waits for a lull."""

import time

import pytest

from tools.lab.rig import judge
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP, SPARE, START_S
from tools.lab.rig.system import sleep_until, wait_for

pytestmark = pytest.mark.either_kernel


def served_away_from_home(site, lines, **hostapd_options):
    site.power_on("US", radio_count=3)
    hostapd = site.dual_band("36/80", **hostapd_options)
    site.first_beacon("36/80")
    station = site.join(**lines)
    assert hostapd.status()["num_sta[0]"] == "1"
    return station


@pytest.mark.both_kernels
def test_on_a_dual_band_ap_radar_and_the_return_cost_no_drop(site):
    site.power_on("US", radio_count=3)
    hostapd = site.dual_band("100/80")
    daemon = site.dfsd({"preferred": ["100/80"]})
    site.first_beacon("100/80")
    station = site.join()
    radar = site.check_seamless_move(station)
    assert "can wait on wlan2" in " ".join(daemon.command("check").stdout.split())
    sleep_until(radar.at + judge.NOP_S - 3)
    with station.traffic(0.2):
        since = time.time()
        beacon = site.on_air("100/80", within_s=judge.RETURN_S - judge.NOP_S)
        time.sleep(20)
        gap_s = station.reply_gap_s(since, time.time())
    site.note(f"gap in data at the return {gap_s:.3f} s")
    judge.check_vacated(site.air, radar)
    judge.check_quiet_before(site.air, beacon, judge.CAC_S)
    assert gap_s < 1.5 and station.drops == 0
    assert site.air.frames(SPARE, Kind.DATA, since)
    assert str(site.air.frames(station.radio, Kind.DATA, since)[-1].block) == "100/20"
    assert hostapd.status()["num_sta[0]"] == "1"
    (restart,) = daemon.events("restart")
    assert (restart["stations_dropped"], restart["stations_moved"]) == (0, 1)


@pytest.mark.parametrize(
    ("lines", "hostapd_options", "settings", "why"),
    [
        ({"top": "disable_btm=1"}, {}, {}, "cannot be asked to move"),
        ({"network": "bssid=02:00:00:00:00:00"}, {}, {}, "would not move"),
        ({}, {"bss_transition": 0}, {}, "no hostapd.conf has bss_transition=1"),
        ({}, {}, {"bss_transition": False}, "would drop 1 station"),
    ],
    ids=["unable", "unwilling", "off-in-hostapd", "off-in-dfsd"],
)
def test_a_station_that_stays_holds_up_the_return(site, lines, hostapd_options, settings, why):
    station = served_away_from_home(site, lines, **hostapd_options)
    since = time.time()
    daemon = site.dfsd({"preferred": ["100/80"], **settings})
    time.sleep(START_S)
    assert why in str(daemon.status())
    judge.check_beacons_unbroken(site.air, AP, since, time.time())
    assert station.drops == 0 and not site.air.frames(station.radio, Kind.JOIN, since)


def test_in_the_window_a_transfer_is_not_cut(site):
    site.power_on("US")
    site.hostapd("36/80")
    site.first_beacon("36/80")
    station = site.join()
    with station.traffic(0.25, size=1400):
        since = time.time()
        daemon = site.dfsd({"preferred": ["100/80"], "return_window": "11:00-13:00"})
        time.sleep(START_S)
        assert "waiting for a lull" in str(daemon.status())
        judge.check_beacons_unbroken(site.air, AP, since, time.time())
    ended = time.time()
    beacon = site.on_air("100/80", within_s=2 * START_S)
    assert beacon.at - ended > judge.CAC_S + 20
    (restart,) = wait_for(lambda: daemon.events("restart"), "the restart's record", 5)
    assert (restart["stations_dropped"], restart["planned"]) == (1, True)
    assert judge.CAC_S < restart["outage_s"] < START_S
