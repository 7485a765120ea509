"""Set-ups that hostapd alone handles lawfully, and that an impatient dfsd would spoil."""

import os
import signal
import time

import pytest

from tools.lab.rig import judge, load
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP, SPARE

# Makes every reading of the interfaces take 5 s, as ath11k's can. Orders are not slowed.
SLOW_READINGS = """
import time
from dfsd.cli.main import main
from dfsd.linux.wiphy import Wiphy
read = Wiphy.read_interfaces
Wiphy.read_interfaces = lambda self: (read(self), time.sleep(5))[0]
raise SystemExit(main())
"""


@pytest.mark.router
def test_three_bsss_on_a_slow_and_busy_processor(site):
    """hostapd announces on one BSS after another, and is left to finish."""
    hostapd, daemon = site.serve("DE", "100/80", chanlist="36 100", bss_count=3)
    site.check_seamless_move(site.join(), max_outage_s=1.0, busy=6)
    assert [os.getpriority(os.PRIO_PROCESS, each.pid) for each in (hostapd, daemon)] == [-15, -10]


@pytest.mark.router
def test_eight_bsss_on_a_slow_and_busy_processor_under_fcc_rules(site):
    """The last BSS to be announced has the station, and 200 ms must do for all."""
    site.serve("US", "100/80", bss_count=8)
    site.check_seamless_move(site.join(ap_bss=7), max_outage_s=1.0, busy=6)


@pytest.mark.router
def test_a_frozen_hostapd_on_a_slow_and_busy_processor(site):
    """Eight BSSs are stopped one by one, and the data still ends within 200 ms."""
    hostapd, _ = site.serve("US", "100/80", bss_count=8)
    station = site.join(ap_bss=7)
    time.sleep(1)
    hostapd.send(signal.SIGSTOP)
    radar, _ = site.radar_in_traffic(station, busy=6)
    time.sleep(judge.MOVE_S + 2)
    site.note(f"last data {judge.last_frame_s(site.air, radar, Kind.DATA):.3f} s")
    site.note(f"last frame {judge.last_frame_s(site.air, radar):.3f} s")
    judge.check_vacated(site.air, radar)


def test_eight_bsss_under_fcc_rules(site):
    """Their beacons fit the 60 ms for control frames, so the switch is not cut short."""
    _, daemon = site.serve("US", "100/80", bss_count=8)
    site.check_seamless_move(site.join(), max_outage_s=1.0)
    assert daemon.status()["warnings"] == []


def test_dfsd_is_paused_just_after_the_radar(site):
    """It wakes past its deadline, and finds hostapd's announcement waiting in its socket."""
    hostapd, daemon = site.serve("US", "100/80")

    def radar_then_pause():
        hostapd.send(signal.SIGSTOP)  # so that dfsd reads of the radar, and of nothing more
        radar = site.radar()
        time.sleep(0.02)
        daemon.send(signal.SIGSTOP)
        hostapd.send(signal.SIGCONT)
        time.sleep(0.15)
        daemon.send(signal.SIGCONT)
        return radar

    site.check_seamless_move(site.join(), max_outage_s=1.0, fire=radar_then_pause)
    assert '"escalation":[]' in daemon.log().replace(" ", "")


def test_an_uplink_on_the_same_radio_keeps_the_channel(site):
    """dfsd would prefer another block, says why it stays, and costs not one beacon."""
    site.power_on("DE", radio_count=3)
    site.hostapd("36/20", radio=SPARE)
    uplink = site.uplink()
    site.hostapd("36/20")
    started = site.first_beacon("36/20").at
    daemon = site.dfsd({"preferred": ["100/20"]})
    time.sleep(100)
    station = site.join()
    time.sleep(50)
    judge.check_beacons_unbroken(site.air, AP, started, time.time())
    assert station.drops == 0 and "DISCONNECTED" not in uplink.log()
    status = daemon.status()
    assert (status["state"], status["steered"]) == ("serving", False)
    assert "uplink shares the radio" in status["reason"]
    assert "uplink shares the radio" in " ".join(daemon.command("check").stdout.split())


@pytest.mark.either_kernel
def test_a_hostapd_that_is_half_a_second_late_is_waited_for_under_etsi_rules(site):
    hostapd, _ = site.serve("DE", "100/80")
    station = site.join()

    def radar_while_frozen():
        hostapd.send(signal.SIGSTOP)
        radar = site.radar()
        time.sleep(0.5)
        hostapd.send(signal.SIGCONT)
        return radar

    radar, outage_s = site.radar_in_traffic(station, traffic_s=2.5, fire=radar_while_frozen)
    time.sleep(judge.MOVE_S + 2)
    judge.check_vacated(site.air, radar, judge.ETSI_CLOSING_S)
    assert station.drops == 0 and outage_s < judge.MAX_OUTAGE_S


@pytest.mark.either_kernel
def test_dfsd_answers_while_nl80211_is_blocked(site):
    """A request that hangs in the kernel for 5 s holds up neither the daemon nor the AP."""
    _, daemon = site.serve("DE", "100/80")
    station = site.join()
    slowest_s, started = 0.0, time.time()
    with load.nl80211_blocked():
        assert daemon.command("radar", "52/80").returncode == 0  # which dfsd passes to the kernel
        until = time.time() + 5
        while time.time() < until:
            asked = time.time()
            assert daemon.status()["state"] == "serving"
            slowest_s = max(slowest_s, time.time() - asked)
            time.sleep(0.25)
    time.sleep(5)
    assert slowest_s < 1
    judge.check_beacons_unbroken(site.air, AP, started, time.time())
    site.check_seamless_move(station)


@pytest.mark.either_kernel
@pytest.mark.parametrize("frozen", [False, True])
def test_readings_that_take_5_s(site, frozen):
    """The start survives the FCC's 2 s, and a radar in mid-reading is handled as any other."""
    site.power_on("US")
    daemon = site.dfsd({"preferred": ["100/80"]}, start=False)
    daemon.program = ["-c", SLOW_READINGS]
    daemon.start()
    hostapd = site.hostapd("100/80")
    first = site.first_beacon("100/80")
    station = site.join()
    daemon.wait_for_state("serving", timeout_s=30)
    time.sleep(20)
    judge.check_beacons_unbroken(site.air, AP, first.at, time.time())
    site.add_interface("idle")  # sets a reading off
    if frozen:
        hostapd.send(signal.SIGSTOP)
        radar, _ = site.radar_in_traffic(station)
        time.sleep(judge.MOVE_S + 2)
        judge.check_vacated(site.air, radar)
    else:
        site.check_seamless_move(station)
