"""Records the simulator's output, to show that a change keeps behaviour.

python -m tools.record_runs before    # and, with the change, after
diff -r before/air after/air          # what was sent and listened to; log/ has the logs
"""

import argparse
import json
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dfsd.inputs.document import parse_document
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.habits import Fault
from dfsd.sim.scenario import Scenario, load_scenario, parse_scenario
from dfsd.sim.world import simulate

_ROOT = Path(__file__).parent.parent
_BLOCKS = ["100/80", "52/80", "36/160", "100/160", "124/80", "60/40", "112/20", "36/80", "149/80"]
_PAUSES_S = [0.01, 0.06, 0.2, 0.45, 1, 2, 9, 29, 59, 61, 120, 300, 1790, 1830]
_SETTINGS: dict[str, list[Any]] = {
    "preferred": [*_BLOCKS, ["100/80", "52/80"], ["124/80", "100/80"]],
    "allowed": ["36-64, 100-140", "100-112", "52-64, 100-140"],
    "weather_channels": ["chained", "never"],
    "return": ["immediately", "never"],
    "cac_ahead": ["auto", "52/80"],
    "antenna_gain_dbi": [6],
}
_HELPS = [
    *({}, {}, {"background_cac": True}),
    *({"scout": "spare"}, {"scout": "spare", "off_channel_cac": True}),
]


def _event(chance: random.Random) -> dict[str, Any]:
    block = chance.choice(_BLOCKS)
    fault = {"fault": chance.choice(list(Fault)), "for": chance.choice(_PAUSES_S)}
    restart = {"restart": chance.choice(["dfsd", "hostapd", "machine"])}
    return chance.choice(
        [
            *[{"radar": "operating"}, fault, {"stations": chance.choice([0, 3])}] * 4,
            *({"radar": block}, {"report": block}, {"switch": block}),
            *(restart, restart | {"orderly": True}),
            {"chan_switch": block, "count": chance.choice([5, 150])},
            {"uplink": chance.choice(["searching", "36/20", "down", "down", "down"])},
            chance.choice([{"regulatory": "reset"}, {"reload": "hostapd"}, {"damage": "state"}]),
        ]
    )


def fault_mix(seed: int) -> Scenario:
    chance = random.Random(seed)
    helped = chance.choice(_HELPS)
    radios = [
        {"interface": f"wlan{number}", **helped}
        | {key: chance.choice(values) for key, values in _SETTINGS.items() if chance.random() < 0.4}
        for number in range(chance.choice([1, 1, 2]))
    ]
    config = {
        "country": chance.choice(["DE", "DE", "US", "JP", "CA", "AU"]),
        "environment": chance.choice(["indoor", "indoor", "outdoor"]),
        "radios": radios,
    }
    at_s, events = 0.0, []
    for _ in range(40):
        at_s += chance.choice(_PAUSES_S)
        events.append({"at": round(at_s, 2), **_event(chance)})
    device = {"driver": chance.choice([*DRIVERS, *["hwsim"] * len(DRIVERS)])}
    document = {"config": config, "duration": round(at_s) + 4000, "events": events}
    text = json.dumps(document | {"seed": seed, "device": device})
    return parse_scenario(parse_document(text, f"mix {seed}"))


def scenarios(mixes: int) -> Iterator[tuple[str, Scenario]]:
    for path in _ROOT.glob("dfsd/examples/*.yaml"):
        if "\nmachines:" not in path.read_text():
            yield path.stem, load_scenario(path)
    for seed in range(mixes):
        yield f"mix-{seed}", fault_mix(seed)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.record_runs")
    parser.add_argument("out", type=Path)
    parser.add_argument("--mixes", type=int, default=200)
    arguments = parser.parse_args()
    for part in "air", "log":
        (arguments.out / part).mkdir(parents=True, exist_ok=True)
    for name, scenario in scenarios(arguments.mixes):
        outcome = simulate(scenario)
        result = outcome.as_json()
        spans = (json.dumps(span) for span in result["transmissions"] + result["checks"])
        (arguments.out / "air" / name).write_text("".join(f"{line}\n" for line in spans))
        (arguments.out / "log" / name).write_text("".join(f"{s}\n" for s in outcome.timeline()))


if __name__ == "__main__":
    main()
