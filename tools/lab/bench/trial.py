"""Runs in the machine: trials of one radar each, on fresh radios, as JSON lines."""

import json
import sys
import time
from contextlib import nullcontext
from typing import Any

from tools.lab.bench import shared
from tools.lab.bench.setups import SETUPS, TRIALS_FILE, Help, Setup
from tools.lab.paths import GUEST_OUT
from tools.lab.rig import judge
from tools.lab.rig.frames import Kind
from tools.lab.rig.judge import Radar
from tools.lab.rig.site import AP, SPARE, START_S, STATION, Site
from tools.lab.rig.station import Station
from tools.lab.rig.system import sleep_until

# An outage that has not ended by then counts as this long.
OUTAGE_WATCH_S = 180.0
RETURN_WATCH_S = 40 * 60.0
_TRAFFIC_S = 1.5
_SLOW_PING_S = 0.1


_WAYS_BACK: dict[Help, dict[str, Any]] = {
    # Where a return drops stations, the default would wait for the night.
    Help.NONE: {"return": "immediately"},
    Help.CHAIN_WITHOUT_COMMAND: {"return": "immediately", "background_cac": True},
    Help.SCOUT: {"scout": f"wlan{SPARE}"},
    Help.DUAL_BAND: {},
    Help.CHAIN: {"background_cac": True},
}


def start_hostapd(site: Site, setup: Setup) -> None:
    options: dict[str, Any] = {"chanlist": setup.chanlist} if setup.chanlist else {}
    if setup.help is Help.DUAL_BAND:
        site.dual_band(setup.block, **options)
        return
    hostapd = site.hostapd(setup.block, start=False, bss_count=setup.bss_count, **options)
    if setup.help is Help.CHAIN_WITHOUT_COMMAND:
        hostapd.remove_radar_command()
    hostapd.start()


def start(site: Site, setup: Setup, contender: str) -> Station:
    site.power_on(setup.country, 3 if setup.help in (Help.SCOUT, Help.DUAL_BAND) else 2)
    start_hostapd(site, setup)
    if contender == "dfsd":
        site.dfsd(
            {"preferred": [setup.block], **_WAYS_BACK[setup.help]},
            environment="outdoor" if setup.outdoors else "indoor",
        )
    site.first_beacon(setup.block, within_s=3 * START_S)
    station = site.join()
    if setup.outdoors:
        time.sleep(2 * START_S)  # for the second receiver to clear an escape
    return station


def outage_of_dropped_station_s(site: Site, radar: Radar) -> float:
    """Up to the key handshake, which spares the emulator a minute of unanswered pings."""
    while time.time() < radar.at + OUTAGE_WATCH_S:
        joins = site.air.frames(STATION, Kind.JOIN, radar.at)
        if joins and (data := site.air.frames(STATION, Kind.DATA, joins[-1].at)):
            return judge.outage_s(site.air, AP, STATION, radar.at, data[0].at)
        time.sleep(5)
    return OUTAGE_WATCH_S


def watch_return(site: Site, radar: Radar, station: Station, alone: bool) -> dict[str, Any]:
    """Pings are dear to emulate, so hostapd alone gets none: its beacons would show a return."""
    drops, back_s = station.drops, None
    sleep_until(radar.at + judge.NOP_S - 5)
    with nullcontext() if alone else station.traffic(_SLOW_PING_S):
        since = time.time()
        while back_s is None and time.time() < radar.at + RETURN_WATCH_S:
            time.sleep(10)
            beacons = site.air.frames(AP, Kind.BEACON, time.time() - 11)
            back_s = next((b.at - radar.at for b in beacons if b.block == radar.block), None)
        station.wait_until_connected()
        time.sleep(15)
        until = time.time()
    pause_s = judge.longest_gap_s(site.air.frames(AP, Kind.BEACON, since), since, until)
    return {
        "back_s": back_s,
        "return_silence_s": pause_s,
        "return_outage_s": pause_s if alone else station.reply_gap_s(since, until),
        "return_dropped": station.drops > drops,
    }


def measure(site: Site, setup: Setup, contender: str, with_return: bool) -> dict[str, Any]:
    station = start(site, setup, contender)
    radar, outage_s = site.radar_in_traffic(station, _TRAFFIC_S, setup.busy)
    time.sleep(2 * judge.MOVE_S)
    dropped = station.drops > 0
    if dropped:
        outage_s = outage_of_dropped_station_s(site, radar)
    return {
        "outage_s": outage_s,
        "dropped": dropped,
        **(watch_return(site, radar, station, contender != "dfsd") if with_return else {}),
        "move_s": judge.last_frame_s(site.air, radar),
        "last_data_s": judge.last_frame_s(site.air, radar, Kind.DATA),
    }


def main(plan: list[tuple[str, str, int, bool]]) -> None:
    for setup, contender, number, with_return in plan:
        name = f"{setup}-{contender}-{number}"
        with Site(name) as site:
            if trial := shared.TRIALS.get(SETUPS[setup].shared):
                result = trial(site, SETUPS[setup], contender != "dfsd", number, OUTAGE_WATCH_S)
            else:
                result = measure(site, SETUPS[setup], contender, with_return)
        with (GUEST_OUT / TRIALS_FILE).open("a") as trials:
            print(json.dumps({"setup": setup, "contender": contender, **result}), file=trials)
        print(f"{name}: outage {result['outage_s']:.2f} s")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
