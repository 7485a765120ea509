"""The main job: check the channel, serve, and leave it on radar.

`chanlist=52` in hostapd.conf makes hostapd's own escape one that needs a CAC. Otherwise its random
choice would pass some of these tests by luck.
"""

import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP, SPARE

pytestmark = pytest.mark.either_kernel

HE_OPERATION = 256 + 36


@pytest.mark.parametrize("country", ["DE", "US", "JP"])
@pytest.mark.every_kernel
def test_cac_then_seamless_move(site, country):
    """Nothing is sent during the CAC; radar costs under 0.6 s of traffic and no station."""
    site.serve(country, "100/80", chanlist=52)
    judge.check_quiet_before(site.air, site.first_beacon(), judge.CAC_S)
    site.check_seamless_move(site.join())


def test_radar_during_the_cac(site):
    """The AP comes up on the next block after a whole new CAC, and never on the first."""
    site.power_on("DE")
    site.hostapd("100/80", chanlist=116)
    site.dfsd({"preferred": ["100/80", "52/80"], "allowed": ["52-64", "100-112"]})
    time.sleep(30)
    radar = site.radar()
    assert str(radar.block) == "100/80"
    site.first_beacon("52/80")
    time.sleep(10)
    judge.check_silent(site.air, AP, since=0, until=radar.at + judge.CAC_S)
    judge.check_unused(site.air, AP, radar.barred_mhz, since=0)


def test_several_bsss_move_together(site):
    """A station of the last of three BSSs follows, and all three beacon on the new block."""
    site.serve("DE", "100/80", bss_count=3, chanlist=52)
    site.check_seamless_move(site.join(ap_bss=2))
    beacons = site.air.frames(AP, Kind.BEACON, since=time.time() - 1)
    assert {beacon.bss for beacon in beacons} == {0, 1, 2}


def test_he_survives_the_move(site):
    """An 802.11ax AP is still one, and still 80 MHz wide, after the move."""
    site.serve("DE", "100/80", standard="he", chanlist=52)
    site.check_seamless_move(site.join())
    assert site.on_air().block.width_mhz == 80
    assert HE_OPERATION in site.air.last_beacon_elements(AP)


def test_ht40_minus(site):
    """An 802.11n AP with its secondary channel below moves, and keeps its 40 MHz."""
    site.serve("DE", "104/40", standard="ht", chanlist=52)
    site.check_seamless_move(site.join())
    assert site.on_air().block.width_mhz == 40


@pytest.mark.parametrize(
    ("country", "block", "allowed"),
    [
        ("US", "100/160", "36-165"),
        ("US", "100/160", "36-128"),
        ("DE", "36/160", "36-64"),
    ],
)
def test_escape_from_160_mhz(site, country, block, allowed):
    """No other 160 MHz block is ready, so the escape is narrower, and the station follows."""
    site.serve(country, block, {"allowed": [allowed]})
    site.check_seamless_move(site.join())


def test_preferred_block_overrides_hostapd_conf(site):
    """dfsd takes hostapd from the block in its file to the preferred one, with a full CAC."""
    site.power_on("DE")
    site.hostapd("100/80")
    site.dfsd({"preferred": ["60/40"], "allowed": ["36-64"]})
    beacon = site.first_beacon("60/40")
    judge.check_quiet_before(site.air, beacon, judge.CAC_S)
    judge.check_unused(site.air, AP, (5490, 5570), since=0)


def test_two_radios_in_one_daemon(site):
    """Radar moves only the radio that heard it; the other later avoids that block too."""
    site.power_on("DE", radio_count=3)
    site.hostapd("100/80", chanlist=116)
    site.hostapd("52/80", radio=SPARE, chanlist=100)
    daemon = site.dfsd(
        {"preferred": ["100/80"]},
        {"interface": f"wlan{SPARE}", "preferred": ["52/80", "100/80"]},
    )
    site.first_beacon("100/80")
    site.on_air("52/80", radio=SPARE)
    daemon.wait_for_state("serving", SPARE)
    first = site.check_seamless_move(site.join())
    judge.check_beacons_unbroken(site.air, SPARE, first.at, time.time())
    assert str(radios.tuned_block(SPARE)) == "52/80"
    site.check_stays_away(site.radar(SPARE))
    judge.check_unused(site.air, SPARE, first.barred_mhz, since=0)


def test_a_lawful_ap_is_adopted_undisturbed(site):
    """Starting dfsd costs no beacon and no station, and the next radar is handled."""
    site.power_on("DE")
    site.hostapd("100/80", chanlist=52)
    site.first_beacon("100/80")
    station = site.join()
    started = time.time()
    site.dfsd({"preferred": ["100/80"]})
    time.sleep(20)
    judge.check_beacons_unbroken(site.air, AP, started, time.time())
    assert {str(frame.block) for frame in site.air.frames(AP, since=started)} == {"100/80"}
    assert station.drops == 0
    site.check_seamless_move(station)
