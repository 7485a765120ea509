"""dfsd simulate SCENARIO"""

import argparse
import json
from functools import partial
from pathlib import Path

from dfsd.errors import InputError
from dfsd.html.fleet import fleet_page, overview_picture
from dfsd.html.simulation import first_timeline, simulation_page
from dfsd.inputs.document import parse_document, suggest
from dfsd.inputs.overwrite import write_output
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.sim.alone import hostapd_alone
from dfsd.sim.fleet import FleetOutcome, parse_fleet, simulate_fleet
from dfsd.sim.outcome import Outcome
from dfsd.sim.reported import is_report
from dfsd.sim.scenario import Scenario, parse_scenario, scenario_of_report
from dfsd.sim.world import simulate

EXAMPLES = Path(__file__).parent.parent / "examples"


def _examples() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help=f"a scenario file, a report, or a bundled example: {', '.join(_examples())}",
    )
    parser.add_argument("--json", action="store_true", help="print the record as JSON")
    parser.add_argument("--html", metavar="FILE", help="also write a page with pictures")
    parser.add_argument("--svg", metavar="FILE", help="also write its first picture")


def _scenario_path(name: str) -> Path:
    if Path(name).exists() or "/" in name or "." in name or name == "-":
        return Path(name)
    if name not in _examples():
        raise InputError(f"{name}: no such file or bundled example; {suggest(name, _examples())}")
    return EXAMPLES / f"{name}.yaml"


def show(outcome: Outcome | FleetOutcome, as_json: bool, scenario: Scenario | None = None) -> None:
    if as_json:
        print(json.dumps(outcome.as_json()))
    elif scenario and isinstance(outcome, Outcome):
        print(*outcome.timeline(), "", *outcome.summary(hostapd_alone(scenario, outcome)), sep="\n")
    else:
        print(*outcome.timeline(), "", *outcome.summary(), sep="\n")


def run(args: argparse.Namespace) -> int:
    path, name = _scenario_path(args.scenario), Path(args.scenario).name
    text = read_text(path, MAX_DOCUMENT_CHARS)
    document = None if is_report(text) else parse_document(text, str(path))
    outcome: Outcome | FleetOutcome
    scenario = None
    if document and isinstance(document.value, dict) and "machines" in document.value:
        outcome = fleet = simulate_fleet(parse_fleet(document))
        page, picture = partial(fleet_page, fleet), partial(overview_picture, fleet)
    else:
        scenario = parse_scenario(document) if document else scenario_of_report(text, str(path))
        outcome = alone = simulate(scenario)
        page, picture = partial(simulation_page, alone), partial(first_timeline, alone)
    if args.html:
        write_output(args.html, page(name))
    if args.svg:
        write_output(args.svg, picture())
    show(outcome, args.json, scenario)
    return 1 if outcome.violations else 0
