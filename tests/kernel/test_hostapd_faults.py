"""hostapd hangs, dawdles, dies, reloads, or is given orders by someone else."""

import signal
import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP
from tools.lab.rig.system import run

pytestmark = pytest.mark.oldest_or_newest


@pytest.mark.parametrize(
    ("country", "closing_s"), [("US", judge.CLOSING_S), ("DE", judge.ETSI_CLOSING_S)]
)
@pytest.mark.both_kernels
def test_hostapd_frozen_at_the_radar(site, country, closing_s):
    """Data stops inside the budget without hostapd's help, and the AP is back once it thaws."""
    hostapd, _ = site.serve(country, "100/80")
    station = site.join()
    hostapd.send(signal.SIGSTOP)
    radar, _ = site.radar_in_traffic(station)
    time.sleep(15)
    hostapd.send(signal.SIGCONT)
    site.check_stays_away(radar, closing_s)
    station.wait_until_connected()
    assert "CHAN_SWITCH" not in hostapd.log()


def test_radar_during_a_slow_switch(site):
    """Someone else's 15 s countdown is cut short, and the AP serves again."""
    hostapd, _ = site.serve("DE", "100/80")
    station = site.join()
    started = time.time()
    assert hostapd.switch("36/80", count=150) == "OK"
    radar, _ = site.radar_in_traffic(station)
    assert site.air.frames(AP, Kind.BEACON, started, radar.at)[-1].announces_channel == 36
    site.check_stays_away(radar)
    station.wait_until_connected()


def test_beacon_interval_of_4_s(site):
    """Five announcing beacons would take too long; the AP is off in 10 s and serves again."""
    site.serve("DE", "100/80", beacon_int=4000, chanlist=36)
    site.check_stays_away(site.radar())


def test_hostapd_starts_after_dfsd(site):
    """dfsd waits for hostapd, and then manages it in full."""
    site.power_on("DE")
    site.dfsd({"preferred": ["100/80"]})
    time.sleep(20)
    site.hostapd("100/80", chanlist=52)
    judge.check_quiet_before(site.air, site.first_beacon("100/80"), judge.CAC_S)
    site.check_seamless_move(site.join())


def test_hostapd_dies_and_is_started_again(site):
    """The new hostapd gets an escape too."""
    hostapd, _ = site.serve("DE", "100/80", chanlist=52)
    hostapd.kill()
    time.sleep(5)
    hostapd.start()
    site.on_air("100/80")
    site.check_seamless_move(site.join())


@pytest.mark.parametrize("how", ["RELOAD", "SIGHUP"])
def test_hostapd_reloads(site, how):
    """The escape is still armed afterwards, although SIGHUP brings back the file's chanlist."""
    hostapd, _ = site.serve("DE", "100/80", chanlist=52)
    if how == "SIGHUP":
        hostapd.send(signal.SIGHUP)
    else:
        assert hostapd.request("RELOAD") == "OK"
    time.sleep(30)
    site.check_seamless_move(site.join())


def test_hostapd_is_sent_to_a_barred_block(site):
    """hostapd accepts the order and begins a CAC; not one frame follows there."""
    hostapd, _ = site.serve("DE", "100/80")
    radar = site.radar()
    time.sleep(15)
    assert hostapd.switch("100/80") == "OK"
    site.check_stays_away(radar)


def test_hostapd_is_sent_to_a_block_that_is_not_allowed(site):
    """dfsd brings the AP back within seconds."""
    hostapd, _ = site.serve("DE", "36/80", {"allowed": ["36-48"]})
    assert hostapd.switch("149/80") == "OK"
    time.sleep(20)
    judge.check_unused(site.air, AP, (5250, 5900), since=time.time() - 10)
    site.on_air(within_s=1)


def test_hostapd_fails_half_way_through_a_start(site):
    """While another interface holds the radio, the kernel refuses hostapd. Then the AP is back."""
    site.power_on("DE")
    hostapd = site.hostapd("36/20")
    site.first_beacon()
    assert hostapd.request("DISABLE") == "OK"
    run("iw", "phy", radios.phy(AP), "interface", "add", "other", "type", "__ap")
    run("ip", "link", "set", "other", "address", "02:00:00:00:00:77", "up")
    run("iw", "dev", "other", "cac", "trigger", "channel", "52")
    daemon = site.dfsd({"preferred": ["100/80"]})
    time.sleep(50)
    assert "100/80 failed" in daemon.log()
    site.on_air(within_s=150)


def test_at_boot_hostapd_sets_the_country_after_dfsd_has_started(site):
    """dfsd waits out the world domain without a false alarm, and lets hostapd's CAC run."""
    site.power_on("DE")
    radios.set_country("00")
    daemon = site.dfsd({"preferred": ["100/80"]})
    site.hostapd("100/80", chanlist=52)
    judge.check_quiet_before(site.air, site.first_beacon("100/80"), judge.CAC_S)
    assert '"warning"' not in daemon.log()
    site.check_seamless_move(site.join())
