"""`background_cac`: a second receiver in the AP's own radio clears blocks while it serves."""

import signal
import time
from pathlib import Path

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.block import Block
from tools.lab.rig.frames import Kind
from tools.lab.rig.judge import Radar
from tools.lab.rig.site import AP, START_S
from tools.lab.rig.system import sleep_until, wait_for

pytestmark = [pytest.mark.linux_7, pytest.mark.both_hostapds]
CHAIN = {"background_cac": True}


def chains():
    return [path.name for path in Path("/sys/class/net").glob("dfsd-*")]


def wait_for_chain(daemon, count=1, within_s=START_S):
    """Returns when the chain began its `count`th CAC, to within a second."""
    wait_for(lambda: len(daemon.events("scouting")) >= count and chains(), "the chain", within_s)
    time.sleep(0.5)
    return time.time()


def wait_until_cleared(daemon, block, within_s):
    def passed():
        return [event for event in daemon.events("cac_passed") if event.get("block") == block]

    (event,) = wait_for(passed, f"{block} to be cleared", within_s)
    time.sleep(2)
    return event


def on_the_way_home(site, served="36/80", radar_command=True, **settings):
    """A station is served elsewhere, and the chain has just begun on 100/80."""
    site.power_on("US")
    hostapd = site.hostapd(served, start=False)
    if not radar_command:
        hostapd.remove_radar_command()
    hostapd.start()
    site.first_beacon(served)
    station = site.join()
    daemon = site.dfsd({"preferred": ["100/80"], **CHAIN, **settings})
    return hostapd, daemon, station, wait_for_chain(daemon)


def check_home_without_a_pause(site, station, since, cac_began, within_s=4 * START_S):
    beacon = site.air.wait_for_beacon(AP, "100/80", cac_began, within_s)
    time.sleep(5)
    assert beacon.at - cac_began > judge.CAC_S - 2
    judge.check_beacons_unbroken(site.air, AP, since, time.time())
    assert station.drops == 0 and not site.air.frames(station.radio, Kind.JOIN, since)


def test_radar_and_the_return_cost_no_drop(site):
    _, daemon = site.serve("US", "100/80", CHAIN)
    station = site.join()
    radar = site.check_seamless_move(station)
    sleep_until(radar.at + judge.NOP_S + 50)
    with station.traffic(0.2):
        since = time.time()
        check_home_without_a_pause(site, station, radar.at, radar.at + judge.NOP_S)
        gap_s = station.reply_gap_s(since, time.time())
    site.note(f"gap in data at the return {gap_s:.3f} s")
    assert gap_s < 1
    judge.check_vacated(site.air, radar)
    assert chains() == [] and daemon.events("restart") == []
    assert "returns without an outage" in " ".join(daemon.command("check").stdout.split())


def test_outdoors_one_radio_escapes_to_a_block_that_the_chain_has_cleared(site):
    site.power_on("DE")
    site.hostapd("100/80", chanlist="100-140")
    daemon = site.dfsd({"preferred": ["100/80"], **CHAIN}, environment="outdoor")
    site.first_beacon("100/80")
    station = site.join()
    wait_until_cleared(daemon, "132/40", START_S)
    site.check_seamless_move(station)
    assert site.on_air(within_s=1).block == Block(132, 40)
    judge.check_unused(site.air, AP, (5150, 5350), since=0)


def test_the_chain_clears_an_escape_of_full_width(site):
    """Outdoors the only other 80 MHz lie in the weather band, which takes eleven looks."""
    site.power_on("DE")
    site.hostapd("100/80", chanlist="100-140")
    settings = {"preferred": ["100/80"], "weather_channels": "chained", **CHAIN}
    daemon = site.dfsd(settings, environment="outdoor")
    first = site.first_beacon("100/80")
    station = site.join()
    passed = wait_until_cleared(daemon, "116/80", 900)
    site.note(f"longest gap between looks {passed['longest_gap_s']} s")
    assert passed["listened_s"] >= judge.WEATHER_CAC_S < time.time() - first.at
    judge.check_beacons_unbroken(site.air, AP, first.at, time.time())
    site.check_seamless_move(station)
    assert site.on_air(within_s=1).block == Block(116, 80)


def test_radar_on_the_chain_bars_its_block_and_leaves_the_service_alone(site):
    _, daemon, station, began = on_the_way_home(site)
    time.sleep(20)
    radar = Radar(radios.disturb_chain(AP, "radar"), AP, Block(100, 80))
    time.sleep(2 * START_S)
    assert [event["channels"] for event in daemon.events("radar")] == [[100, 104, 108, 112]]
    assert radios.dfs_states(AP)[100] == "unavailable"
    judge.check_unused(site.air, AP, radar.barred_mhz, since=0)
    judge.check_beacons_unbroken(site.air, AP, began, time.time())
    assert station.drops == 0


def test_radar_on_the_served_block_while_the_chain_listens(site):
    _, daemon, station, began = on_the_way_home(site, served="52/80")
    time.sleep(20)
    radar = site.check_seamless_move(station)
    assert [event["channels"] for event in daemon.events("radar")] == [[52, 56, 60, 64]]
    check_home_without_a_pause(site, station, began, began)
    judge.check_vacated(site.air, radar)


def test_a_cancelled_cac_counts_for_nothing(site):
    _, _, station, began = on_the_way_home(site)
    time.sleep(40)
    cancelled = radios.disturb_chain(AP, "cancel")
    check_home_without_a_pause(site, station, began, cancelled)


@pytest.mark.parametrize("after_s", [20, 59])
def test_hostapd_is_restarted_while_the_chain_listens(site, after_s):
    hostapd, _, station, began = on_the_way_home(site)
    sleep_until(began + after_s)
    hostapd.stop()
    hostapd.start()
    beacon = site.air.wait_for_beacon(AP, "100/80", began, 3 * START_S)
    assert beacon.at - began > judge.CAC_S - 2
    time.sleep(10)
    station.wait_until_connected()
    site.check_seamless_move(station)


def test_the_chains_interface_goes_with_a_killed_dfsd(site):
    _, daemon, station, began = on_the_way_home(site)
    time.sleep(30)
    daemon.stop(signal.SIGKILL)
    wait_for(lambda: not chains(), "the interface to go", 2)
    time.sleep(START_S)
    assert radios.dfs_states(AP)[100] == "usable"
    restarted = time.time()
    daemon.start()
    check_home_without_a_pause(site, station, began, restarted)


def test_without_the_radar_command_the_return_is_a_short_restart(site):
    _, daemon, station, began = on_the_way_home(
        site, radar_command=False, **{"return": "immediately"}
    )
    assert "lacks the RADAR command" in " ".join(daemon.command("check").stdout.split())
    beacon = site.air.wait_for_beacon(AP, "100/80", began, 2 * START_S)
    assert beacon.at - began > judge.CAC_S - 2
    time.sleep(10)
    beacons = site.air.frames(AP, Kind.BEACON, began)
    pause_s = judge.longest_gap_s(beacons, began, time.time())
    site.note(f"pause in beacons {pause_s:.2f} s")
    (restart,) = daemon.events("restart")
    assert pause_s < 4 and restart["outage_s"] == pytest.approx(pause_s, abs=0.5)
    assert (restart["stations_dropped"], restart["planned"]) == (1, True)
    station.wait_until_connected()
    site.check_seamless_move(station)
