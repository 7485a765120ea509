"""Controls: without dfsd, the rig must see what hostapd does wrong, and pass what it does right."""

import signal
import time

import pytest

from tools.lab.rig import judge
from tools.lab.rig.judge import Violation
from tools.lab.rig.site import AP

pytestmark = pytest.mark.either_kernel


def start_alone(site, block, **options):
    site.power_on("DE")
    hostapd = site.hostapd(block, **options)
    site.first_beacon(block)
    return hostapd


def test_control_a_good_move_passes_and_a_restart_breaks_the_nop(site):
    """An armed hostapd moves lawfully; restarted, it is caught back on the radar's block."""
    hostapd = start_alone(site, "100/80", chanlist=36)
    judge.check_quiet_before(site.air, site.first_beacon(), judge.CAC_S)
    station = site.join()
    # Past the minute after which the kernel would stop the AP, had the join reset its DFS states.
    time.sleep(70)
    radar = site.check_seamless_move(station)
    hostapd.stop()
    hostapd.start()
    site.on_air("100/80")
    with pytest.raises(Violation, match="on 100/80"):
        judge.check_vacated(site.air, radar)


def test_control_frozen_hostapd_is_caught_sending_data(site):
    """Data after the closing time is seen."""
    hostapd = start_alone(site, "100/80")
    station = site.join()
    hostapd.send(signal.SIGSTOP)
    with pytest.raises(Violation, match="data on 100/80"):
        site.check_seamless_move(station)


def test_control_an_escape_that_needs_a_cac_is_caught_dropping_the_station(site):
    """A drop is seen."""
    start_alone(site, "100/80", chanlist=52)
    with pytest.raises(Violation, match="dropped"):
        site.check_seamless_move(site.join())


def test_control_a_short_weather_cac_is_caught(site):
    """hostapd listens for 60 s where the rule is 600 s."""
    start_alone(site, "124/80")
    with pytest.raises(Violation, match="after power-on"):
        judge.check_quiet_before(site.air, site.first_beacon(), judge.WEATHER_CAC_S)
    with pytest.raises(Violation, match="5600-5650"):
        judge.check_unused(site.air, AP, judge.WEATHER_BAND_MHZ, since=0)
