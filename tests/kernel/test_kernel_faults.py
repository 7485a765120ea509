"""The interface or the country changes under dfsd."""

import time

from tools.lab.rig import judge, radios
from tools.lab.rig.site import AP, START_S
from tools.lab.rig.system import run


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
