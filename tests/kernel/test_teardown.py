"""Where no pause will do: what dfsd forgoes, what it reports, and that hostapd lives through it."""

import shutil
import time
from pathlib import Path

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.household import BRIDGE, GUEST, LOW, OFFICE, Household
from tools.lab.rig.site import AP, START_S
from tools.lab.rig.system import Process, run, wait_for

pytestmark = pytest.mark.either_kernel


def without_the_last_socket(hostapd):
    head, _, tail = hostapd.config_path.read_text().rpartition("ctrl_interface=")
    hostapd.config_path.write_text(f"{head}#{tail}")


def test_dfsd_stays_and_says_why_until_nothing_is_at_stake(site):
    site.power_on("US")
    hostapd = site.hostapd("36/80", bss_count=2, start=False)
    without_the_last_socket(hostapd)
    hostapd.start()
    site.first_beacon()
    run("ip", "address", "add", "10.0.0.1/24", "dev", GUEST)
    daemon, since = site.dfsd({"preferred": ["100/80"]}), time.time()
    time.sleep(START_S)
    judge.check_beacons_unbroken(site.air, AP, since, time.time())
    checked = daemon.command("check", "--hostapd-conf", str(hostapd.config_path)).stdout
    for said in daemon.status()["reason"], " ".join(checked.split()):
        assert "would lose address 10.0.0.1/24 on wlan0_1" in said and "ctrl_interface" in said
    run("ip", "address", "flush", "dev", GUEST)
    site.on_air("100/80")
    assert not daemon.events("settings_lost")


@pytest.mark.both_kernels
def test_what_a_forced_teardown_has_lost_is_told_until_it_is_back(site):
    """hostapd restarts on the barred block, and takes the bridge that it made down with it."""
    house, hook = Household(site, "US", "100/80", hostapds_bridge=True), site.directory / "hook"
    hook.write_text(f'#!/bin/sh\necho "$DFSD_LOST" >{site.directory}/$DFSD_EVENT\n')
    hook.chmod(0o755)
    daemon = site.dfsd({"preferred": ["100/80"]}, hook=str(hook))
    house.start()
    time.sleep(5)
    radar = site.radar()
    time.sleep(5)
    daemon.stop()
    house.hostapd.stop()
    time.sleep(1)
    house.hostapd.start()
    house.set_up_network()
    daemon.start()
    site.check_stays_away(radar)
    told = [*daemon.status()["warnings"][-1:], (site.directory / "settings_lost").read_text()]
    for said in (*told, daemon.events("settings_lost")[0]["message"]):
        for setting in f"192.168.1.1/24 on {BRIDGE}", f"{LOW} as a port", "VLAN 30 on wlan0":
            assert setting in said
    house.set_up_network()
    wait_for(lambda: not daemon.status()["lost"], "the loss to be withdrawn", 10)


def test_what_systemd_networkd_puts_back_is_not_at_stake(site):
    site.power_on("US")
    hostapd = site.hostapd("36/80", bss_count=3, start=False)
    without_the_last_socket(hostapd)
    Path("/run/systemd/network").mkdir(parents=True, exist_ok=True)
    site.cleanup.callback(shutil.rmtree, "/run/systemd/netif", ignore_errors=True)
    site.cleanup.callback(shutil.rmtree, "/run/systemd/network")
    Path("/run/systemd/network/office.network").write_text(
        f"[Match]\nName={OFFICE}\n[Network]\nAddress=10.0.0.1/24\nLinkLocalAddressing=no\n"
    )
    hostapd.start()
    site.first_beacon()
    time.sleep(2)
    networkd = Process(site.directory / "networkd.log")
    # With /sys read-only it does not wait for udev.
    script = "mount -o remount,bind,ro /sys && exec /lib/systemd/systemd-networkd"
    networkd.spawn("unshare", "--mount", "sh", "-c", script)
    site.cleanup.callback(networkd.kill)
    wait_for(lambda: "10.0.0.1" in run("ip", "address"), "systemd-networkd", 120)
    daemon = site.dfsd({"preferred": ["100/80"]})
    site.on_air("100/80")
    time.sleep(10)
    assert "AP-DISABLED" in hostapd.log()
    # Should it miss the new interface's carrier, as it can while it starts, the loss must be told.
    put_back = "10.0.0.1" in run("ip", "address")
    site.note(f"put back: {put_back}")
    assert daemon.status()["lost"] == ([] if put_back else [f"address 10.0.0.1/24 on {OFFICE}"])


@pytest.mark.both_kernels
def test_hostapd_lives_through_a_take_over_in_its_first_scan(site):
    site.power_on("DE")
    hostapd = site.hostapd("36/80", start=False)
    daemon = site.dfsd({"preferred": ["52/80"], "allowed": ["52-64"]})
    for _ in range(10):
        hostapd.start()
        time.sleep(1.5)
        daemon.wait_for_state("cac", timeout_s=20)
        assert hostapd.running
        hostapd.kill()  # the link stays up, so the next one's scan outlasts a DISABLE
        daemon.wait_for_state("absent")
    assert "HT_SCAN->DISABLED" in hostapd.log()


@pytest.mark.parametrize("block", ["100/80", "36/80"])
def test_hostapd_lives_through_a_start_that_the_kernel_refuses(site, block):
    """Another interface holds the radio for a minute, before hostapd has ever been on air."""
    site.power_on("DE")
    hostapd = site.hostapd("100/80")
    wait_for(lambda: hostapd.status()["state"] == "DFS", "hostapd's CAC", 10)
    assert hostapd.request("DISABLE") == "OK"
    site.add_interface("other", up=True)
    run("iw", "dev", "other", "cac", "trigger", "channel", "52")
    daemon = site.dfsd({"preferred": [block]})
    site.on_air(within_s=3 * START_S)
    assert hostapd.running and f"{block} failed" in daemon.log()


def test_a_hostapd_without_dfs_neither_exits_nor_is_led_to_a_dfs_block(site):
    """It would follow a switch there, and then ignore radar."""
    site.power_on("DE")
    hostapd = site.hostapd("149/20", start=False, ieee80211h=0)
    site.dfsd({"preferred": ["100/20"], "allowed": ["36", "100"]})
    hostapd.start()
    time.sleep(2 * START_S)
    judge.check_unused(site.air, AP, (5250, 5730), since=0)
    assert hostapd.running and radios.tuned_block(AP).channel == 36
