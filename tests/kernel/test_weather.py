"""5600-5650 MHz needs 600 s of listening in Europe, and this kernel's CAC lasts 60 s."""

import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.site import AP
from tools.lab.rig.system import wait_for

pytestmark = pytest.mark.either_kernel


def start_on_channel_124(site, **settings):
    site.power_on("DE")
    site.hostapd("124/80")
    site.dfsd({"preferred": ["124/80"], **settings})


def wait_until_listening():
    """A chained CAC has short gaps, in which the radio is not tuned."""
    wait_for(lambda: str(radios.tuned_block(AP)) == "124/80", "the radio to listen on 124/80", 1)


def test_weather_band_is_left_out(site):
    """With channel 124 in both files, the AP serves elsewhere and never in the band."""
    start_on_channel_124(site)
    site.first_beacon()
    time.sleep(200)
    judge.check_unused(site.air, AP, judge.WEATHER_BAND_MHZ, since=0)
    site.on_air(within_s=1)


def test_chained_cac_listens_for_600_s(site):
    """The radio stays tuned to the block and silent for 600 s, and then serves there."""
    start_on_channel_124(site, weather_channels="chained")
    for _ in range(29):
        time.sleep(20)
        wait_until_listening()
    beacon = site.first_beacon("124/80", within_s=150)
    judge.check_quiet_before(site.air, beacon, judge.WEATHER_CAC_S)


def test_radar_late_in_a_chained_cac(site):
    """Radar after nine minutes of listening still bars the block."""
    start_on_channel_124(site, weather_channels="chained")
    time.sleep(540)
    wait_until_listening()
    site.check_stays_away(site.radar())
    judge.check_unused(site.air, AP, judge.WEATHER_BAND_MHZ, since=0)
