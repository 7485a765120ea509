"""dfsd as a service: stopping, a second daemon, and the shipped unit under a real systemd."""

import time

import pytest

from tools.lab.rig import judge
from tools.lab.rig.site import AP
from tools.lab.rig.system import run, wait_for
from tools.lab.rig.systemd import Systemd

pytestmark = pytest.mark.either_kernel


def test_stopping_dfsd_leaves_an_ap_that_can_escape(site):
    """The AP stays up, and hostapd still takes the escape that dfsd left armed."""
    _, daemon = site.serve("DE", "100/80", chanlist=52)
    station = site.join()
    stopped = time.time()
    assert daemon.stop() == 0
    time.sleep(5)
    judge.check_beacons_unbroken(site.air, AP, stopped, time.time())
    site.check_seamless_move(station)


def test_a_second_daemon_cannot_take_the_radio(site):
    """With its own state, socket and wishes, it exits with an error and changes nothing."""
    _, first = site.serve("DE", "36/80")
    started = time.time()
    second = site.dfsd({"preferred": ["149/80"], "allowed": ["149-161"]}, name="other", start=False)
    second.launch()
    wait_for(lambda: not second.running, "the second daemon to give up", 20)
    assert second.stop() != 0
    assert "wlan0" in second.log()
    assert first.running
    judge.check_beacons_unbroken(site.air, AP, started, time.time())
    judge.check_unused(site.air, AP, (5250, 5900), since=0)


def boot_systemd(site, block):
    site.power_on("DE")
    hostapd = site.hostapd(block, start=False, chanlist=52)
    daemon = site.dfsd(
        {"preferred": [block]},
        start=False,
        state_dir="/var/lib/dfsd",
        control_socket="/run/dfsd/control",
    )
    systemd = Systemd(site.directory)
    systemd.install_files(hostapd.config_path, daemon.config_path)
    site.cleanup.callback(systemd.kill)
    systemd.start()
    systemd.systemctl("start", "hostapd", "dfsd")
    site.first_beacon(block)
    daemon.wait_for_state("serving")
    return systemd, hostapd, daemon


def wait_for_restart(systemd, count, timeout_s):
    def restarted():
        return systemd.show("NRestarts") == str(count) and systemd.show("ActiveState") == "active"

    wait_for(restarted, f"restart {count} of dfsd.service", timeout_s)


def test_unit_handles_radar_and_recovers_from_a_kill_and_a_hang(site):
    """In its sandbox dfsd moves the AP and keeps its memory; the watchdog bites only on a hang."""
    systemd, _, _ = boot_systemd(site, "100/80")
    assert systemd.show("Type").startswith("notify")
    assert "100" in systemd.show("StatusText")
    assert "hostapd.service" in systemd.show("Before").split()
    systemd.inside("systemd-analyze", "security", "--threshold=25", "dfsd")
    radar = site.check_seamless_move(site.join())
    time.sleep(120)
    assert systemd.show("NRestarts") == "0"

    systemd.systemctl("kill", "--signal=KILL", "dfsd")
    wait_for_restart(systemd, 1, timeout_s=30)
    systemd.systemctl("kill", "--signal=STOP", "dfsd")
    wait_for_restart(systemd, 2, timeout_s=300)
    judge.check_beacons_unbroken(site.air, AP, radar.at, time.time())

    systemd.systemctl("restart", "hostapd")
    site.check_stays_away(radar)


def test_unit_reloads_and_stops(site):
    """A bad file changes nothing, a good one moves the AP, and stopping leaves it on air."""
    systemd, hostapd, daemon = boot_systemd(site, "36/80")
    pid, started = systemd.show("MainPID"), time.time()

    daemon.config_path.write_text("radios: [")
    systemd.install_files(hostapd.config_path, daemon.config_path)
    systemd.systemctl("kill", "--kill-whom=main", "--signal=HUP", "dfsd")
    time.sleep(5)
    site.on_air("36/80", within_s=1)

    daemon.config["radios"][0] |= {"preferred": ["44/40"], "allowed": ["44-48"]}
    daemon.write_config()
    systemd.install_files(hostapd.config_path, daemon.config_path)
    systemd.systemctl("reload", "dfsd")
    site.on_air("44/40", within_s=10)
    assert systemd.show("MainPID") == pid

    systemd.systemctl("stop", "dfsd")
    assert systemd.show("Result") == "success"
    time.sleep(5)
    judge.check_beacons_unbroken(site.air, AP, started, time.time())


def test_systemd_lets_a_dfsd_that_is_stopped_wait_for_the_cac_of_a_pause(site):
    """That takes longer than the unit's TimeoutStopSec."""
    systemd, _, daemon = boot_systemd(site, "36/80")
    run("ip", "route", "add", "10.1.0.0/16", "dev", "wlan0")
    # Both start at once, so dfsd may see the beacons before hostapd has answered, and refuse.
    for _ in range(20):
        if "error" not in (reply := daemon.ask("switch", block="100/80")):
            break
        site.note(f"refused: {reply['error']}")
        time.sleep(0.1)
    assert "error" not in reply
    daemon.wait_for_state("cac")
    time.sleep(2)
    systemd.systemctl("stop", "dfsd")
    site.on_air(within_s=1)
    assert systemd.show("Result") == "success" and "10.1.0.0/16" in run("ip", "route")
