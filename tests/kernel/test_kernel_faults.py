"""The interface or the country changes under dfsd."""

import signal
import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.site import AP, SPARE, START_S
from tools.lab.rig.system import run

pytestmark = pytest.mark.oldest_or_newest


def test_interface_vanishes_and_returns(site):
    """dfsd outlives the interface, and holds its successor to the radar heard before."""
    hostapd, daemon = site.serve("DE", "100/80", {"return": "immediately"})
    radar = site.radar()
    time.sleep(3)
    phy = radios.phy(AP)
    run("iw", "dev", "wlan0", "del")
    daemon.wait_for_state("absent")
    hostapd.kill()
    time.sleep(5)
    run("iw", "phy", phy, "interface", "add", "wlan0", "type", "managed")
    hostapd.start()
    site.check_stays_away(radar)


def test_country_changes_to_one_without_the_channel(site):
    """Japan has no channel 149: the AP leaves long before the kernel's 60 s, and recovers."""
    site.serve("US", "149/80")
    radios.set_country("JP")
    changed = time.time()
    time.sleep(20)
    # Unless hostapd, restarted by dfsd, has meanwhile put its own country back.
    if "country JP" in run("iw", "reg", "get"):
        judge.check_unused(site.air, AP, (5735, 5835), since=changed + judge.MOVE_S)
    radios.set_country("US")
    site.on_air()


def test_country_differs_from_the_config(site):
    """The kernel's US rules would allow channel 124 after 60 s; the site's German ones do not."""
    site.power_on("US")
    site.hostapd("124/80")
    daemon = site.dfsd({"preferred": ["124/80"]}, country="DE")
    time.sleep(2 * START_S)
    judge.check_unused(site.air, AP, judge.WEATHER_BAND_MHZ, since=0)
    assert daemon.running


def test_regulatory_reset_under_a_serving_ap(site):
    """60 s after it forgets the CAC, the kernel stops the AP behind hostapd's back. It recovers."""
    site.serve("DE", "100/80")
    radios.set_country("FR")
    radios.set_country("DE")
    time.sleep(judge.CAC_S + START_S + 10)
    site.on_air(within_s=1)


def test_unmodified_kernel_moves_a_station_whose_joining_reset_it(site):
    """With cfg80211 as Debian ships it, "usable" under the AP changes nothing about the move."""
    site.power_on("DE", remote_stations=False)
    site.hostapd("100/80", chanlist=52)
    site.dfsd({"preferred": ["100/80"]})
    judge.check_quiet_before(site.air, site.first_beacon("100/80"), judge.CAC_S)
    station = site.join()
    time.sleep(10)
    assert radios.dfs_states(AP)[100] == "usable"
    assert str(site.check_seamless_move(station).block) == "100/80"


def test_stations_are_moved_before_the_kernel_stops_the_ap(site):
    """After a regulatory reset, an announced switch comes just ahead of the kernel's 60 s."""
    site.serve("DE", "100/80")
    station = site.join()
    radios.set_country("FR")
    radios.set_country("DE")
    reset = time.time()
    time.sleep(45)
    site.on_air("100/80", within_s=1)
    time.sleep(45)
    judge.check_beacons_unbroken(site.air, AP, reset, time.time())
    assert station.drops == 0


def test_netlink_overflow_hides_a_radar(site):
    """Events flood a paused dfsd until the kernel drops them, the radar's too; it learns anyway."""
    site.power_on("DE", radio_count=3)
    hostapd = site.hostapd("100/80", chanlist=52)
    daemon = site.dfsd({"preferred": ["100/80"], "return": "immediately"})
    site.first_beacon("100/80")
    daemon.wait_for_state("serving")
    site.hostapd("36/20", radio=SPARE)
    site.on_air(radio=SPARE)
    daemon.send(signal.SIGSTOP)
    for _ in range(1500):
        radios.radar(SPARE)  # on a channel without DFS, so these bar nothing
        time.sleep(0.002)
    hostapd.send(signal.SIGSTOP)  # or it would tell dfsd of the radar itself
    radar = site.radar()
    daemon.send(signal.SIGCONT)
    time.sleep(15)
    assert "events were lost" in daemon.log()
    assert judge.last_frame_s(site.air, radar) < judge.MOVE_S
    hostapd.send(signal.SIGCONT)
    site.check_stays_away(radar)
