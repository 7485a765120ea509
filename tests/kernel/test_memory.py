"""A non-occupancy period outlives whatever forgets it. dfsd is set to return as soon as it may."""

import signal
import sys
import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.site import AP, START_S
from tools.lab.rig.system import Process, run, wait_for

pytestmark = pytest.mark.oldest_or_newest

EAGER = {"return": "immediately"}


def move_off(site):
    radar = site.radar()
    time.sleep(3)
    return radar


def restart(hostapd):
    """The kernel forgets the radar, and hostapd goes for the block in its file."""
    hostapd.stop()
    hostapd.start()


def test_nop_survives_kill_of_dfsd(site):
    """A new dfsd knows of the radar from its state file alone."""
    hostapd, daemon = site.serve("DE", "100/80", EAGER)
    radar = move_off(site)
    daemon.kill()
    restart(hostapd)
    assert radios.dfs_states(AP)[100] == "usable"
    daemon.start()
    site.check_stays_away(radar)


def test_nop_survives_restart_of_hostapd(site):
    """dfsd stops the new hostapd's CAC on the barred block."""
    hostapd, _ = site.serve("DE", "100/80", EAGER)
    radar = move_off(site)
    restart(hostapd)
    site.check_stays_away(radar)


def set_country_again(site, hostapd):
    radios.set_country("FR")
    radios.set_country("DE")


def join_a_station_on_this_machine(site, hostapd):
    site.join()


def stop_the_last_interface(site, hostapd):
    assert hostapd.request("DISABLE") == "OK"
    assert hostapd.request("ENABLE") == "OK"


@pytest.mark.parametrize(
    "forget", [set_country_again, join_a_station_on_this_machine, stop_the_last_interface]
)
def test_nop_survives_the_kernel_forgetting(site, forget):
    """The kernel calls the block usable again, and dfsd neither goes there nor lets hostapd."""
    site.power_on("DE", remote_stations=False)
    hostapd = site.hostapd("100/80", chanlist=36)
    daemon = site.dfsd({"preferred": ["100/80"], **EAGER})
    site.first_beacon("100/80")
    radar = move_off(site)
    # Paused, so that it cannot remind the kernel before the test has seen it forget.
    daemon.send(signal.SIGSTOP)
    assert radios.dfs_states(AP)[100] == "unavailable"
    forget(site, hostapd)
    time.sleep(1)
    assert radios.dfs_states(AP)[100] == "usable"
    daemon.send(signal.SIGCONT)
    site.check_stays_away(radar)
    assert hostapd.switch("100/80") == "OK"
    site.check_stays_away(radar)


def test_radar_while_dfsd_was_down_is_picked_up(site):
    """dfsd learns of the radar from the kernel at start, and remembers when the kernel does not."""
    hostapd, daemon = site.serve("DE", "100/80", EAGER)
    daemon.kill()
    radar = move_off(site)
    daemon.start()
    time.sleep(3)
    restart(hostapd)
    site.check_stays_away(radar)


def test_a_reported_radar_reaches_the_kernel_while_hostapd_is_disabled(site):
    """dfsd raises the idle interface to tell the kernel, and that sends no frame."""
    _, daemon = site.serve("DE", "100/80", {"allowed": ["100-112"]})
    radar = site.radar()
    daemon.wait_for_state("waiting", timeout_s=15)
    time.sleep(5)
    run(sys.executable, "-m", "dfsd", "radar", "52/80", "--config", daemon.config_path)
    time.sleep(5)
    assert {radios.dfs_states(AP)[channel] for channel in (52, 56, 60, 64)} == {"unavailable"}
    judge.check_silent(site.air, AP, since=radar.at + 1)


@pytest.mark.parametrize(("mesh", "state"), [(False, "usable"), (True, "available")])
def test_the_kernel_forgets_nothing_while_a_mesh_is_up(site, mesh, state):
    """As the simulator has it. dfsd takes no part."""
    site.power_on("US")
    site.hostapd("100/80")
    site.on_air("100/80", START_S)
    if mesh:
        run("iw", "dev", "wlan0", "interface", "add", "mesh", "type", "mp")
        run("ip", "link", "set", "mesh", "address", "02:00:00:00:00:77", "up")
        config = site.directory / "mesh.conf"
        network = 'ssid="mesh"\nmode=5\nfrequency=5500\nbeacon_int=100\nkey_mgmt=NONE'
        network += "\nvht=1\nmax_oper_chwidth=1"
        config.write_text(f"p2p_disabled=1\nap_scan=2\ncountry=US\nnetwork={{\n{network}\n}}\n")
        supplicant = Process(site.directory / "mesh.log")
        site.cleanup.callback(supplicant.kill)
        supplicant.spawn("stdbuf", "-oL", "wpa_supplicant", "-i", "mesh", "-c", config)
        wait_for(lambda: "MESH-GROUP-STARTED" in supplicant.log(), "the mesh", 20)
    run("iw", "dev", "wlan0", "ap", "stop")
    time.sleep(10)
    assert radios.dfs_states(0)[100] == state
