"""Transmit power, as the kernel reports it, follows the limit of each block."""

import time

import pytest

from tools.lab.rig import radios
from tools.lab.rig.site import AP

pytestmark = pytest.mark.either_kernel


@pytest.mark.parametrize(
    ("block", "settings", "before_dbm", "after_dbm"),
    [
        pytest.param("100/80", {"eirp_dbm": 17, "antenna_gain_dbi": 3}, 14, 14, id="site-limit"),
        pytest.param("100/80", {"antenna_gain_dbi": 6, "tpc": True}, 20, 17, id="antenna-gain"),
        pytest.param("52/80", {"antenna_gain_dbi": 3, "tpc": False}, 17, 20, id="no-tpc"),
    ],
)
def test_power_is_capped_before_and_after_a_move(site, block, settings, before_dbm, after_dbm):
    """Power plus antenna gain stays within the EIRP of the first block, and of the escape."""
    site.serve("DE", block, {"allowed": ["36-64", "100-112"], **settings})
    time.sleep(1)
    assert 0 < radios.transmit_power_dbm(AP) <= before_dbm
    site.radar()
    time.sleep(1.5)
    assert radios.tuned_block(AP).high_mhz <= 5250
    assert 0 < radios.transmit_power_dbm(AP) <= after_dbm
