"""How fast the simulator runs, and whether the daemon stays bounded over very many radars."""

import argparse
import asyncio
import gc
import json
import random
import resource
import time

from dfsd.inputs.document import parse_document
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.scenario import Happening, RadarBurst, Scenario, parse_scenario
from dfsd.sim.world import World, simulate

MONTH_S = 30 * 86400
# Without the back-off the AP returns after every NOP, so nearly every radar is heard.
SETUPS = {
    "DE indoors, 100/80": ("DE", "indoor", {"preferred": ["100/80"], "radar_backoff": "no"}),
    "DE outdoors": ("DE", "outdoor", {}),
    "DE outdoors, scout": ("DE", "outdoor", {"preferred": ["100/80"], "scout": "wlan2"}),
    "US, 100/160": ("US", "indoor", {"preferred": ["100/160"], "radar_backoff": "no"}),
}


def scenario(setup: str, radars: int) -> Scenario:
    country, environment, radio = SETUPS[setup]
    config = {"country": country, "environment": environment}
    config |= {"radios": [{"interface": "wlan0", **radio}]}
    step_s = MONTH_S / (radars + 1)
    events = [{"at": step_s * (n + 1), "radar": "operating"} for n in range(radars)]
    text = json.dumps({"config": config, "duration": MONTH_S, "events": events})
    return parse_scenario(parse_document(text, setup))


def speed() -> None:
    for setup in SETUPS:
        began_s = time.process_time()
        outcome = simulate(scenario(setup, 1000))
        took_s = time.process_time() - began_s
        heard, violations = len(outcome.air.radars), len(outcome.violations)
        print(f"{setup:20} 30 days, {heard} radars heard, {violations} violations: {took_s:.2f} s")


async def growth(radars: int) -> None:
    world, chance = World(scenario("DE outdoors", 0)), random.Random(1)
    await world.boot()
    masks = [1 << bit for bit in range(4, 19)]
    for count in range(1, radars + 1):
        world.act(Happening(0, RadarBurst(chance.choice(masks), always_heard=True)))
        await world.pass_time(chance.expovariate(1 / 300))
        # The simulator's own record is not the daemon's memory.
        for record in world.notes, world.air.radars, world.air.checks, world.air.transmissions:
            record.clear()
        if count in (radars // 100, radars // 10, radars):
            gc.collect()
            sizes = ", ".join(f"{name} {len(data)} B" for name, data in world.machine.files.items())
            days = asyncio.get_running_loop().time() / 86400
            peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{count:7} radars, {days:3.0f} days: peak {peak_mib:.1f} MiB, {sizes}")
    world.finish()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--growth", type=int, metavar="RADARS", help="measure memory instead")
    args = parser.parse_args()
    if args.growth:
        run_in_virtual_time(growth(args.growth))
    else:
        speed()


if __name__ == "__main__":
    main()
