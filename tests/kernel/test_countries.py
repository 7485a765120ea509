"""Countries whose bands and power dfsd takes from the kernel."""

import time

import pytest

from tools.lab.rig import radios
from tools.lab.rig.block import Block
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP

pytestmark = pytest.mark.either_kernel


@pytest.mark.parametrize("country", ["KR", "BD", "IN"])
def test_a_lawful_ap_stays_on_149(site, country):
    """From before dfsd starts, its beacons go on without a pause, and on 149/80 alone."""
    site.power_on(country)
    site.hostapd("149/80")
    first = site.first_beacon("149/80")
    site.dfsd({}).wait_for_state("serving")
    time.sleep(45)  # longer than dfsd waits before it moves an idle AP
    site.on_air("149/80", within_s=1)
    beacons = site.air.frames(AP, Kind.BEACON, first.at)
    assert {beacon.block for beacon in beacons} == {Block.parse("149/80")}
    assert len(beacons) > 0.98 * (beacons[-1].at - first.at) / 0.1024


def test_the_kernels_limit_counts_the_antenna(site):
    """Ukraine allows 20 dBm, so a 16 dBi antenna leaves 4 dBm at the port."""
    site.serve("UA", "100/80", {"antenna_gain_dbi": 16})
    time.sleep(1)
    assert radios.transmit_power_dbm(AP) == 4
