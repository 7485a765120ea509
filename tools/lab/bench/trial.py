"""Runs in the machine: trials of one radar each, on fresh radios, as JSON lines."""

import json
import sys
import time
from typing import Any

from tools.lab.bench.setups import SETUPS, TRIALS_FILE, Setup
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


def start(site: Site, setup: Setup, contender: str) -> Station:
    outdoors = setup.outdoors_with_scout
    site.power_on(setup.country, radio_count=3 if outdoors else 2)
    options: dict[str, Any] = {"chanlist": setup.chanlist} if setup.chanlist else {}
    site.hostapd(setup.block, bss_count=setup.bss_count, **options)
    if contender == "dfsd":
        # With a scout a return costs nothing; without, the default would wait for the night.
        way_back = {"scout": f"wlan{SPARE}"} if outdoors else {"return": "immediately"}
        site.dfsd(
            {"preferred": [setup.block], **way_back},
            environment="outdoor" if outdoors else "indoor",
        )
    site.first_beacon(setup.block, within_s=2 * START_S)
    station = site.join()
    if outdoors:
        time.sleep(2 * START_S)  # for the scout to clear an escape
    return station


def outage_of_dropped_station_s(site: Site, radar: Radar) -> float:
    """Up to the key handshake, which spares the emulator a minute of unanswered pings."""
    while time.time() < radar.at + OUTAGE_WATCH_S:
        joins = site.air.frames(STATION, Kind.JOIN, radar.at)
        if joins and (data := site.air.frames(STATION, Kind.DATA, joins[-1].at)):
            return judge.outage_s(site.air, AP, STATION, radar.at, data[0].at)
        time.sleep(5)
    return OUTAGE_WATCH_S


def watch_return(site: Site, radar: Radar, station: Station) -> dict[str, Any]:
    settled_at, drops = time.time(), station.drops
    sleep_until(radar.at + judge.NOP_S)
    back_s = None
    while back_s is None and time.time() < radar.at + RETURN_WATCH_S:
        time.sleep(20)
        beacons = site.air.frames(AP, Kind.BEACON, time.time() - 21)
        back_s = next((b.at - radar.at for b in beacons if b.block == radar.block), None)
    time.sleep(10)
    beacons = site.air.frames(AP, Kind.BEACON, settled_at)
    return {
        "back_s": back_s,
        "return_silence_s": judge.longest_gap_s(beacons, settled_at, time.time()),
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
        **(watch_return(site, radar, station) if with_return else {}),
        "move_s": judge.last_frame_s(site.air, radar),
        "last_data_s": judge.last_frame_s(site.air, radar, Kind.DATA),
    }


def main(plan: list[tuple[str, str, int, bool]]) -> None:
    for setup, contender, number, with_return in plan:
        name = f"{setup}-{contender}-{number}"
        with Site(name) as site:
            result = measure(site, SETUPS[setup], contender, with_return)
        with (GUEST_OUT / TRIALS_FILE).open("a") as trials:
            print(json.dumps({"setup": setup, "contender": contender, **result}), file=trials)
        print(f"{name}: outage {result['outage_s']:.2f} s")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
