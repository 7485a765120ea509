"""The same scenario with hostapd alone, to show what dfsd changes."""

from collections.abc import Iterator
from dataclasses import replace

from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.outcome import Outcome
from dfsd.sim.scenario import RadarBurst, Scenario, Stations, Traffic
from dfsd.sim.world import World

RUNS = 20  # hostapd picks its escape at random
_MOST_EVENTS = 100


class _Alone(World):
    async def boot(self) -> None:
        for hostapd in self.machine.hostapds.values():
            hostapd.launch()


def _run(scenario: Scenario) -> Outcome:
    async def main() -> Outcome:
        return await _Alone(scenario).run()

    return run_in_virtual_time(main())


def _ends_at_home(outcome: Outcome) -> bool:
    first = {sent.radio: sent.block.mask for sent in reversed(outcome.air.transmissions)}
    last = (sent for sent in outcome.air.transmissions if sent.end_s == outcome.duration_s)
    return first == {sent.radio: sent.block.mask for sent in last}


def hostapd_alone(scenario: Scenario, with_dfsd: Outcome) -> Iterator[str]:
    """Nothing, unless the scenario has only radars and stations, and a radar meets service."""
    kinds = {type(event.action) for event in scenario.events}
    plain = kinds <= {RadarBurst, Stations, Traffic} and len(scenario.events) <= _MOST_EVENTS
    if not (plain and with_dfsd.costs_s()["radar"]):
        return
    runs = [_run(replace(scenario, seed=scenario.seed + n)) for n in range(RUNS)]
    cost_s = sum(run.costs_s()["radar"] for run in runs) / RUNS
    yield f"hostapd alone, in {RUNS} runs: radar cost {cost_s:.1f} s on average."
    fates = {
        "dropped stations": sum(run.stations_dropped > 0 for run in runs),
        "ended on its first block": sum(map(_ends_at_home, runs)),
        "broke a rule": sum(any(v.rule != "allowed" for v in run.violations) for run in runs),
    }
    yield f"It {', '.join(f'{fate} in {count}' for fate, count in fates.items())}."
