"""What dfsd asks of the platform, and APs that are dead although all seems well."""

import signal
import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.block import Block
from tools.lab.rig.frames import Kind
from tools.lab.rig.hotspot import Hotspot
from tools.lab.rig.site import AP, SPARE, START_S
from tools.lab.rig.system import run, wait_for

pytestmark = pytest.mark.either_kernel

BEACON_FIXED_BYTES = 24 + 12 + 4  # header, time stamp to capabilities, checksum


@pytest.mark.parametrize("standard", ["ht", "vht", "he"])
def test_the_beacon_size_is_not_underestimated(site, standard):
    """By at least the 100 bytes that are set aside for elements that hostapd does not report."""
    hostapd, daemon = site.serve("US", "36/40", standard=standard)
    assert hostapd.switch("44/40", 20, {"ht": "", "vht": "vht", "he": "vht he"}[standard]) == "OK"
    time.sleep(1)
    elements = site.air.last_beacon_elements(AP)
    sent_bytes = BEACON_FIXED_BYTES + sum(2 + len(value) for value in elements.values())
    assumed_bytes = daemon.status()["beacon_bytes"]
    site.note(f"{sent_bytes} bytes sent, {assumed_bytes} assumed")
    assert 100 <= assumed_bytes - sent_bytes <= 250


@pytest.mark.both_kernels
def test_min_tx_power_does_not_bar_the_escape(site):
    """hostapd would pass over channel 36 for its 23 dBm, and find nothing else in the list."""
    site.serve("DE", "100/80", min_tx_power=24)
    site.check_seamless_move(site.join())


def test_an_ap_that_is_dead_after_its_switch_is_restarted(site):
    """The kernel and hostapd report success, but no station is heard any more."""
    site.power_on("DE", radio_count=3)
    site.hostapd("100/80")
    daemon = site.dfsd({"preferred": ["100/80"]})
    site.first_beacon("100/80")
    station, _ = site.join(), site.join(SPARE)
    site.radar()
    time.sleep(0.35)
    radios.deafen(AP)
    wait_for(lambda: "no station has answered" in daemon.log(), "dfsd to notice", 40)
    noticed = time.time()
    radios.deafen(AP, False)
    time.sleep(2)
    assert site.air.frames(AP, Kind.LEAVE, noticed - 2)
    site.on_air("36/80", within_s=5)
    station.wait_until_connected()


def test_an_idle_station_is_no_sign_of_a_dead_ap(site):
    _, daemon = site.serve("DE", "100/80")
    station = site.join()
    radar = site.radar()
    time.sleep(60)
    judge.check_beacons_unbroken(site.air, AP, radar.at, time.time())
    assert station.drops == 0 and "is dead" not in daemon.log()


@pytest.mark.linux_7
def test_a_hostapd_that_is_disabled_behind_its_beacons_is_restarted(site):
    """It takes a background CAC on its interface for its own, and gives up when that ends."""
    hostapd, daemon = site.serve("DE", "36/80")
    radios.start_background_cac("wlan0", 100)
    wait_for(lambda: "hostapd is disabled" in daemon.log(), "dfsd to notice", START_S)
    time.sleep(5)
    assert hostapd.status()["state"] == "ENABLED"
    site.join()


def test_a_refused_cac_names_the_other_interface(site):
    site.power_on("DE")
    hostapd = site.hostapd("36/20")
    site.first_beacon()
    assert hostapd.request("DISABLE") == "OK"
    site.add_interface("other", up=True)
    run("iw", "dev", "other", "cac", "trigger", "channel", "52")
    daemon = site.dfsd({"preferred": ["100/80"]})
    wait_for(lambda: "likely cause: other is up" in daemon.log(), "the cause", 20)
    assert "other is up on the same radio" in " ".join(daemon.command("check").stdout.split())


def test_an_ap_that_is_set_to_another_channel_than_its_uplink_joins_it(site):
    """hostapd is disabled, and dfsd starts it where the radio is, not where it would like."""
    site.power_on("DE", radio_count=3)
    site.hostapd("44/20", radio=SPARE)
    hostapd = site.hostapd("36/20")
    site.first_beacon()
    assert hostapd.request("DISABLE") == "OK"
    uplink = site.uplink()
    site.dfsd({"preferred": ["100/20"]})
    site.on_air("44/20", within_s=30)
    assert "DISCONNECTED" not in uplink.log()


def test_an_ap_of_wpa_supplicants_is_named_and_silenced_only_if_it_breaks_the_rules(site):
    site.power_on("DE")
    hotspot = Hotspot(AP, "DE", Block.parse("100/20"), site.directory)
    site.cleanup.callback(hotspot.kill)
    daemon = site.dfsd({})
    site.first_beacon("100/20")
    station = site.join()
    assert daemon.status()["reason"].startswith("wpa_supplicant has wlan0")
    assert "silences whatever has not left in time" in daemon.command("status").stdout
    assert "run the AP with hostapd" in daemon.command("check").stdout and station.drops == 0
    hotspot.send(signal.SIGSTOP)
    radar, _ = site.radar_in_traffic(station)
    time.sleep(judge.MOVE_S + 1)
    judge.check_vacated(site.air, radar, judge.ETSI_CLOSING_S)


@pytest.mark.linux_7
@pytest.mark.parametrize("hwsim", ["mlo=1", "multi_radio=1"])
def test_a_radio_that_could_be_multi_link_or_is_one_of_several(site, hwsim):
    """Such an hwsim radio takes no radar, so dfsd shows its hand by a switch and a refusal."""
    site.power_on("DE", hwsim=hwsim)
    hostapd = site.hostapd("36/80")
    daemon = site.dfsd({"preferred": ["36/80"], "allowed": ["36-48", "149-161"]})
    started = site.first_beacon("36/80").at
    station = site.join()
    assert daemon.command("switch", "149/80").returncode == 0
    site.on_air("149/80", within_s=5)
    assert hostapd.switch("165/20") == "OK"  # not allowed
    time.sleep(5)
    site.on_air("149/80", within_s=1)
    judge.check_beacons_unbroken(site.air, AP, started, time.time())
    assert station.drops == 0


@pytest.mark.linux_7
def test_other_bands_of_one_wiphy_are_left_alone(site):
    """A 2.4 GHz AP there is no reason to stop steering, and keeps its power and its beacons."""
    site.power_on("DE", hwsim="multi_radio=1")
    site.add_interface("low")
    site.hostapd_in_2_ghz("low")
    site.hostapd("36/80", bss_count=2)
    settings = {"preferred": ["36/80"], "allowed": ["36-48"], "antenna_gain_dbi": 13}
    daemon = site.dfsd(settings)
    daemon.wait_for_state("serving")
    started = time.time()
    assert daemon.status()["steered"]
    assert daemon.command("switch", "44/40").returncode == 0
    site.on_air("44/40", within_s=5)
    powers_dbm = [radios.transmit_power_dbm(AP, name) for name in ("wlan0", "wlan0_1", "low")]
    assert powers_dbm == [10, 10, 20]
    low = [frame for frame in site.air.frames(AP, Kind.BEACON, started) if frame.bss == 0x77]
    assert judge.longest_gap_s(low, started, time.time()) < judge.MAX_OUTAGE_S
