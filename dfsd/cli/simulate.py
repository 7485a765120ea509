"""dfsd simulate SCENARIO"""

import argparse
import json
from pathlib import Path

from dfsd.errors import InputError
from dfsd.html.page import write_page
from dfsd.html.simulation import first_timeline, simulation_page
from dfsd.inputs.document import suggest
from dfsd.sim.outcome import Outcome
from dfsd.sim.scenario import load_scenario
from dfsd.sim.world import simulate

EXAMPLES = Path(__file__).parent.parent / "examples"


def _examples() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help=f"a scenario file, or a bundled example: {', '.join(_examples())}",
    )
    parser.add_argument("--json", action="store_true", help="print the record as JSON")
    parser.add_argument("--html", metavar="FILE", help="also write a page with pictures")
    parser.add_argument("--svg", metavar="FILE", help="also write the first radio's timeline")


def _scenario_path(name: str) -> Path:
    if Path(name).exists() or "/" in name or "." in name or name == "-":
        return Path(name)
    if name not in _examples():
        raise InputError(f"{name}: no such file or bundled example; {suggest(name, _examples())}")
    return EXAMPLES / f"{name}.yaml"


def show(outcome: Outcome, as_json: bool) -> None:
    if as_json:
        print(json.dumps(outcome.as_json()))
    else:
        print(*outcome.timeline(), "", *outcome.summary(), sep="\n")


def run(args: argparse.Namespace) -> int:
    outcome = simulate(load_scenario(_scenario_path(args.scenario)))
    if args.html:
        write_page(args.html, simulation_page(outcome, Path(args.scenario).name))
    if args.svg:
        write_page(args.svg, first_timeline(outcome))
    show(outcome, args.json)
    return 1 if outcome.violations else 0
