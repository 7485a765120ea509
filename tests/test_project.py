"""The docs say what the code does, and imports point one way."""

import ast
import re
from pathlib import Path

import pytest

from dfsd.peers import config as peers
from dfsd.sim import scenario
from dfsd.sim.habits import Fault
from tools.state_diagram import diagram

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [
    {"errors", "lean", "inputs"},
    {"rules"},
    {"core"},
    {"linux", "radar", "peers"},
    {"daemon"},
    {"sim"},
    {"setup", "replay", "certify"},
    {"html"},
    {"cli"},
]


def imports_of(package):
    for path in (ROOT / "dfsd" / package).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("level", range(len(LAYERS)))
def test_imports_point_one_way(level):
    below = set().union(*LAYERS[:level], {"errors"})
    for package in LAYERS[level]:
        used = {name.split(".")[1] for name in imports_of(package) if name.startswith("dfsd.")}
        assert used <= below | {package}


def test_the_core_has_no_io_and_no_clock():
    assert not {"asyncio", "time", "datetime", "os", "socket", "pathlib"} & set(imports_of("core"))


def test_the_state_diagram_is_current():
    assert diagram() in (ROOT / "docs/development.md").read_text()


def test_each_guarantee_names_a_test_that_exists_and_runs_where_it_says():
    def names(paths):
        return {name for path in paths for name in re.findall(r"def (test_\w+)", path.read_text())}

    on_kernel = names((ROOT / "tests/kernel").glob("*.py"))
    elsewhere = names((ROOT / "tests").rglob("*.py")) - on_kernel
    cells = re.findall(r"[|;] (K )?(`test_[^|;]+)", (ROOT / "docs/guarantees.md").read_text())
    assert len(cells) > 30
    for mark, cell in cells:
        assert set(re.findall(r"test_\w+", cell)) <= (on_kernel if mark else elsewhere)


def test_every_scenario_key_is_documented():
    text = (ROOT / "docs/simulator.md").read_text()
    keys = [*scenario._EVENT_KEYS, *scenario._DEVICE_KEYS, *Fault]
    assert [key for key in keys if f"`{key}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_key_of_peers_is_documented_and_every_alert_names_a_metric():
    text = (ROOT / "docs/peers.md").read_text()
    assert [key for key in peers.KEYS if f"`{key}`" not in text] == []
    manual = (ROOT / "docs/configuration.md").read_text()
    named = re.findall(r"dfsd_\w+", (ROOT / "config/prometheus/alerts.yml").read_text())
    assert named and all(f"`{metric}`" in manual for metric in named)
