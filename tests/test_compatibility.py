"""A program or config written against a release keeps working.

tests/releases has a record of each release. No other test uses an earlier name.
"""

import json
import pkgutil
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from random import Random

import pytest
import yaml

from dfsd.cli.main import main
from dfsd.core import machine, states, steering
from dfsd.core.ledger import Ledger
from dfsd.core.master import Master
from dfsd.earlier.names import MEMBERS, MODULES, NAMES
from tests.releases import interface

ROOT = Path(__file__).parent.parent
RECORDS = sorted((ROOT / "tests/releases").glob("*.yaml"))


@cache
def promised(section):
    """Each release, subject and thing."""
    return [
        (path.stem, subject, thing)
        for path in RECORDS
        for subject, things in record(path)[section].items()
        for thing in things
    ]


@cache
def record(path):
    return yaml.safe_load(path.read_text())


def exists(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


@pytest.mark.parametrize("finder", interface.FINDERS, ids=lambda finder: finder.__name__)
def test_all_that_a_release_had_is_still_there(finder):
    today, had = interface.find(finder), promised(finder.__name__)
    assert had
    assert [
        (r, subject, thing) for r, subject, thing in had if thing not in today.get(subject, ())
    ] == []


def test_the_names_that_a_releases_docs_tests_and_tools_use_can_be_imported():
    """After a rename, add a line to dfsd/earlier/names.py."""
    names = sorted({f"{owner}.{name}" for _, owner, name in promised("names")})
    assert len(names) > 600
    assert [name for name in names if not exists(name)] == []


def test_every_earlier_name_leads_to_todays():
    for earlier, today in (MODULES | NAMES).items():
        assert pkgutil.resolve_name(earlier) is pkgutil.resolve_name(today), earlier
    assert [name for name in MEMBERS if not exists(name)] == []
    assert not exists("dfsd.core.states.NEVER") and not exists("dfsd.linux.never")


def test_a_moved_module_is_one_object_also_when_its_earlier_name_is_imported_first():
    program = """
import sys
import dfsd.linux.priority
from dfsd.process import priority
assert dfsd.linux.priority is priority and priority.__spec__.name == "dfsd.process.priority"
assert "dfsd.core" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_the_cores_members_answer_to_their_earlier_names(scenario_of):
    master = Master(scenario_of({"scout": "spare"}).config.settings, Ledger(), Random(1), {})
    ap, scout = master.pilots["wlan0"], master.scouts["spare"]
    assert ap is master.aps["wlan0"] and scout.surveys is scout.cacs
    assert (ap.course, ap.setbacks, ap.upkeep) == (ap.plan, ap.failures, ap.safeguards)
    assert ap.view.resurvey == ap.view.rebuild_site and steering.errand is steering.cac_request


def test_transitions_has_the_steps_of_todays_table_under_the_earlier_triggers():
    steps = {
        (s, target): trigger for trigger, sources, target in states.TRANSITIONS for s in sources
    }
    rows = (*machine.FORCED, *machine.CHOSEN)
    assert steps.keys() == {(source, row.target) for row in rows for source in row.sources}
    assert (steps["absent", "waiting"], steps["moving", "waiting"]) == ("appear", "fall_silent")
    assert (steps["waiting", "starting"], steps["cac", "starting"]) == ("start", "clear")
    assert steps["serving", "moving"] is states.Trigger.VACATE


@pytest.mark.parametrize("name", ["commands", "daemon", "detector", "kernel", "peers", "simulator"])
def test_a_benchmark_answers_to_its_earlier_name(name):
    assert import_module(f"tools.bench_{name}") is import_module(f"tools.bench.{name}")


@pytest.mark.parametrize("words", ["-m tools.bench_kernel", "tools/bench_detector.py"])
def test_a_benchmark_runs_by_its_earlier_command(words):
    command = [sys.executable, *words.split(), "--help"]
    assert subprocess.check_output(command, cwd=ROOT, text=True).startswith("usage:")


@pytest.mark.parametrize(
    ("country", "lender", "signal"),
    [("KR", "jp", "w53-1"), ("KR", "jp", "W56-chirp"), ("CN", "fcc", "1a")],
)
def test_korea_and_china_still_have_the_signals_that_they_borrowed(capsys, country, lender, signal):
    assert main(["waveform", signal, "--set", lender, "--json"]) == 0
    lent = json.loads(capsys.readouterr().out)
    assert main(["waveform", signal, "--country", country, "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out) == lent and f"borrowed from {lender}" in err


@pytest.mark.parametrize(("country", "signal"), [("KR", "w56-2"), ("CN", "0")])
def test_a_scenario_can_play_a_borrowed_signal(play, country, signal):
    run = play({"preferred": ["52/20"]}, [(100, "waveform", signal)], 120, country=country)
    assert len(run.notes("move")) == 1


def test_a_countrys_own_signal_comes_before_a_borrowed_one(capsys):
    assert main(["waveform", "1", "--country", "CN", "--json"]) == 0
    out, err = capsys.readouterr()
    assert (len(json.loads(out)["pulses"]), err) == (12, "")
