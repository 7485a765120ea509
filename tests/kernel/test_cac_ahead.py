"""Clearing blocks before they are needed: at start, or with a scout."""

import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP, SPARE, START_S
from tools.lab.rig.system import sleep_until

pytestmark = pytest.mark.either_kernel


def start_with_scout(site, country, **top):
    site.power_on(country, radio_count=3)
    site.hostapd("100/80")
    site.dfsd({"preferred": ["100/80"], "scout": f"wlan{SPARE}"}, **top)


def test_cac_ahead_makes_a_dfs_block_the_escape(site):
    """Two CACs at start, and radar then moves the AP to a DFS block with no third."""
    site.power_on("DE")
    site.hostapd("100/80")
    site.dfsd({"preferred": ["100/80"], "allowed": ["52-64", "100-112"], "cac_ahead": ["52/80"]})
    beacon = site.first_beacon("100/80", within_s=2 * START_S)
    judge.check_quiet_before(site.air, beacon, 2 * judge.CAC_S)
    site.check_seamless_move(site.join())
    site.on_air("52/80", within_s=1)


@pytest.mark.parametrize("country", ["DE", "US"])
def test_scout_clears_the_preferred_block_while_the_ap_serves(site, country):
    """The AP is up at once, and later takes its station to the DFS block. The scout is mute."""
    start_with_scout(site, country)
    first = site.first_beacon(within_s=10)
    station = site.join()
    arrival = site.on_air("100/80")
    time.sleep(10)
    assert arrival.at - site.air.opened_at >= judge.CAC_S
    assert 100 in {beacon.announces_channel for beacon in site.air.frames(AP, Kind.BEACON)}
    judge.check_beacons_unbroken(site.air, AP, first.at, time.time())
    assert station.drops == 0
    judge.check_silent(site.air, SPARE, since=0)


def test_scout_outdoors_escapes_and_returns_unnoticed(site):
    """With only DFS channels, the AP leaves and is back within 35 minutes, never silent."""
    start_with_scout(site, "DE", environment="outdoor")
    site.first_beacon("100/80", within_s=2 * START_S)
    station = site.join()
    time.sleep(2 * START_S)
    radar = site.check_seamless_move(station)
    sleep_until(radar.at + judge.NOP_S)
    back = site.on_air("100/80", within_s=judge.RETURN_S - judge.NOP_S)
    time.sleep(10)
    assert back.at - radar.at >= judge.NOP_S + judge.CAC_S
    judge.check_vacated(site.air, radar)
    judge.check_beacons_unbroken(site.air, AP, radar.at, time.time())
    assert station.drops == 0
    judge.check_unused(site.air, AP, (5150, 5350), since=0)
    judge.check_silent(site.air, SPARE, since=0)


def test_off_channel_looks_by_the_scout(site):
    """Looks of 30 s, 10 s apart, reach six minutes after about eight; then comes the switch."""
    site.power_on("DE", radio_count=3)
    site.hostapd("36/80")
    site.dfsd({"preferred": ["100/80"], "scout": f"wlan{SPARE}", "off_channel_cac": True})
    tuned = []
    for _ in range(45):
        time.sleep(9.1)
        tuned.append(radios.tuned_block(SPARE) is not None)
    assert 0.6 < sum(tuned) / len(tuned) < 0.9
    assert site.on_air("100/80", within_s=120).at - site.air.opened_at >= 360 + 100
    judge.check_silent(site.air, SPARE, since=0)


@pytest.mark.both_kernels
def test_an_escape_beside_channel_144_is_not_widened_over_it(site):
    """The lab's radio has 144 only under GB's rules. Real ones have it in the EU too."""
    site.power_on("GB")
    site.hostapd("100/80")
    settings = {"preferred": ["100/80"], "cac_ahead": "auto"}
    daemon = site.dfsd(settings, country="DE", environment="outdoor")
    site.first_beacon("100/80", within_s=2 * START_S)
    site.check_seamless_move(site.join())
    assert str(site.on_air().block) == "132/40" and len(daemon.events("radar")) == 1
