"""A change of channel through a CAC leaves the machine as it was, whatever comes between."""

import signal
import time

import pytest

from tools.lab.random_run import RandomRun
from tools.lab.rig import judge
from tools.lab.rig.frames import Kind
from tools.lab.rig.hostapd import PSK
from tools.lab.rig.household import Household
from tools.lab.rig.site import AP, SPARE, START_S
from tools.lab.rig.system import run, sleep_until

pytestmark = pytest.mark.oldest_or_newest

ALL_AS_VOICE = ",".join(["255,255"] * 6 + ["0,63", "255,255"])
HE_OPERATION, VENDOR = 256 + 36, 221


class Scene:
    """The household serves on `block`, and dfsd wants it there."""

    def __init__(self, site, country="US", block="36/80", settings=None, **shape):
        self.site, self.house = site, Household(site, country, block, **shape)
        self.daemon = site.dfsd({"preferred": [block], **(settings or {})})
        self.house.start()
        self.stations = self.house.join()
        self.before, self.since = self.house.settings(), time.time()

    def into_the_cac(self, block="100/80"):
        self.daemon.ask("switch", block=block)
        self.daemon.wait_for_state("cac")
        time.sleep(10)
        return self

    def check_unharmed(self, block, within_s=START_S, cac_lasts=False):
        beacon = self.site.on_air(block, within_s)
        self.house.check_reachable(self.stations)
        assert self.house.settings() == self.before
        assert "AP-DISABLED" not in self.house.hostapd.log()
        assert {frame.bss for frame in self.site.air.frames(AP, Kind.BEACON, beacon.at)} == {
            0,
            1,
            2,
        }
        judge.check_beacons_unbroken(self.site.air, SPARE, self.since, time.time())
        judge.check_each_use_was_listened_for(self.site.air, AP, self.site.radars, cac_lasts)
        for radar in self.site.radars:
            judge.check_vacated(self.site.air, radar)
        return beacon


@pytest.mark.both_kernels
def test_a_return_keeps_every_setting_and_the_next_radar_is_handled(site):
    shape = {"hostapds_bridge": True, "route_on_main": True}
    scene = Scene(site, "US", "100/80", {"return": "immediately"}, **shape)
    time.sleep(5)
    radar = site.radar()
    sleep_until(radar.at + judge.NOP_S)
    scene.check_unharmed("100/80", judge.RETURN_S - judge.NOP_S)
    (restart,) = scene.daemon.events("restart")
    site.note(f"without service for {restart['outage_s']} s")
    assert restart["paused"] and restart["outage_s"] < 64
    assert "VLAN 20 on wlan0_1" in scene.daemon.status()["at_stake"]
    site.check_seamless_move(scene.stations[0])


@pytest.mark.both_kernels
def test_each_change_of_width_and_a_start_from_a_dfs_block(site):
    scene = Scene(site)
    for block in "36/160", "132/40", "108/20", "52/80":
        scene.into_the_cac(block).check_unharmed(block)


@pytest.mark.both_kernels
def test_radar_in_the_cac_brings_the_ap_back_where_it_was(site):
    scene = Scene(site).into_the_cac()
    radar = site.radar()
    assert scene.check_unharmed("36/80").at - radar.at < 2


def test_reloads_in_the_cac_start_no_beacon(site):
    scene = Scene(site, "DE", "36/80").into_the_cac()
    scene.house.hostapd.send(signal.SIGHUP)
    time.sleep(5)
    assert scene.house.hostapd.request("RELOAD") == "OK"
    scene.check_unharmed("100/80", cac_lasts=True)


@pytest.mark.parametrize("route_on_main", [False, True], ids=["at-once", "after-the-cac"])
def test_a_dfsd_that_is_stopped_brings_the_ap_back_first(site, route_on_main):
    """Ending the CAC takes a link down, which would cost the first BSS its routes."""
    scene = Scene(site, route_on_main=route_on_main).into_the_cac()
    asked = time.time()
    assert scene.daemon.stop(timeout_s=START_S) == 0
    assert time.time() - asked < (60 if route_on_main else 3)
    scene.check_unharmed(None, within_s=1)


@pytest.mark.both_kernels
@pytest.mark.parametrize("down_s", [1, 100], ids=["in-the-cac", "after-it"])
def test_the_next_dfsd_ends_the_pause_of_one_that_was_killed(site, down_s):
    scene = Scene(site).into_the_cac()
    scene.daemon.kill()
    time.sleep(down_s)
    scene.daemon.start()
    scene.check_unharmed("36/80", within_s=60)


@pytest.mark.both_kernels
def test_an_ap_that_the_kernel_has_stopped_resumes_after_a_new_cac(site):
    """It then resumes without a switch, and hostapd must still hear the next radar."""
    scene = Scene(site, "US", "100/80", {"allowed": ["100-112"]})
    site.forget()
    scene.daemon.wait_for_state("cac", timeout_s=START_S)
    scene.check_unharmed("100/80")
    site.radar()
    time.sleep(1)
    assert "DFS-RADAR-DETECTED freq=5500" in scene.house.hostapd.log()


def test_a_chained_cac_runs_in_a_pause(site):
    scene = Scene(site, "DE", "36/80", {"weather_channels": "chained"})
    scene.daemon.ask("switch", block="116/80")
    scene.check_unharmed("116/80", judge.WEATHER_CAC_S + START_S, cac_lasts=True)
    assert max(end - start for start, end in judge.silences(site.air, AP, 1)) > judge.WEATHER_CAC_S


@pytest.mark.both_kernels
def test_what_hostapd_keeps_itself_comes_through_too(site):
    """HE, the primary channel, a setting made through the socket, and the QoS map."""
    site.power_on("US")
    hostapd = site.hostapd("36/80", standard="he", qos_map_set=ALL_AS_VOICE)
    site.first_beacon()
    assert hostapd.request("SET vendor_elements dd04001122ff") == "OK"
    site.dfsd({"preferred": ["108/80"]})
    site.on_air("108/80")
    with site.join().traffic():
        assert site.air.last_data_priority(AP) == 6
    elements = site.air.last_beacon_elements(AP)
    assert HE_OPERATION in elements and elements[VENDOR] == bytes.fromhex("001122ff")
    assert "AP-DISABLED" not in hostapd.log()


@pytest.mark.parametrize(
    ("line", "pauses"), [("* wlan0.#", True), ("7 wlan0.7", False)], ids=["dynamic", "fixed"]
)
def test_a_station_in_a_vlan_of_hostapds_gets_broadcasts_afterwards(site, line, pauses):
    """A pause would leave a fixed VLAN without its group key, so there dfsd restarts the AP."""
    site.power_on("US")
    vlans, macs = site.directory / "vlans", site.directory / "macs"
    vlans.write_text(line + "\n")
    macs.write_text("02:00:00:00:01:00 7\n")
    site.hostapd("36/80", dynamic_vlan=1, vlan_file=vlans, accept_mac_file=macs)
    daemon = site.dfsd({"preferred": ["36/80"]})
    station = site.join()
    time.sleep(2)
    daemon.ask("switch", block="100/80")
    site.on_air("100/80")
    station.wait_until_connected()
    run("ip", "address", "add", "192.168.1.1/24", "dev", "brvlan7")
    site.cleanup.callback(run, "ip", "link", "delete", "brvlan7")
    Household.check_reachable([station])
    time.sleep(3)
    assert daemon.status()["at_stake"] == ["address 192.168.1.1/24 on brvlan7"]
    assert daemon.events("restart")[0]["paused"] == pauses


def test_a_wds_station_is_bridged_again(site):
    site.power_on("US")
    run("ip", "link", "add", "br0", "up", "type", "bridge", "forward_delay", "0")
    site.cleanup.callback(run, "ip", "link", "delete", "br0")
    run("ip", "address", "add", "192.168.1.1/24", "dev", "br0")
    run("iw", "dev", "wlan1", "set", "4addr", "on")
    site.hostapd("36/80", bridge="br0", wds_sta=1)
    daemon = site.dfsd({"preferred": ["36/80"]})
    station = site.join()
    Household.check_reachable([station])
    assert "wlan0.sta1" in run("ip", "link")
    daemon.ask("switch", block="100/80")
    site.on_air("100/80")
    Household.check_reachable([station])
    assert daemon.events("restart")[0]["paused"]


@pytest.mark.router
def test_eight_passphrases_on_a_slow_processor_do_not_make_the_switch_late(site):
    site.power_on("US")
    hostapd = site.hostapd("36/80", bss_count=8, start=False)
    config = hostapd.config_path.read_text()
    hostapd.config_path.write_text(config.replace(f"wpa_psk={PSK}", "wpa_passphrase=12345678"))
    hostapd.start()
    site.first_beacon()
    daemon = site.dfsd({"preferred": ["100/80"]})
    site.on_air("100/80")
    time.sleep(5)
    judge.check_each_use_was_listened_for(site.air, AP, [], cac_lasts=False)
    assert daemon.events("restart")[0]["paused"] and "AP-DISABLED" not in hostapd.log()


@pytest.mark.both_kernels
def test_a_short_random_run(site):
    site.note(RandomRun(site, seed=100).play(events=8))
