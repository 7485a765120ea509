"""The docs say what the code does."""

import re
from pathlib import Path

import pytest
import yaml

from dfsd.peers import config as peers
from dfsd.sim import scenario
from dfsd.sim.habits import Fault
from tools.state_diagram import diagram

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_state_diagram_is_current():
    assert diagram() in (ROOT / "docs/dev/development.md").read_text()


def test_each_guarantee_has_a_test_that_exists_and_runs_where_it_says():
    def names(paths):
        return {name for path in paths for name in re.findall(r"def (test_\w+)", path.read_text())}

    on_kernel = names((ROOT / "tests/kernel").glob("*.py"))
    elsewhere = names((ROOT / "tests").rglob("*.py")) - on_kernel
    page = (ROOT / "docs/guarantees.md").read_text()
    rows = re.findall(r"^\| (?!fault \|)(.+?)(†?) \|", page, re.MULTILINE)
    tests = yaml.safe_load((ROOT / "tests/guarantees.yaml").read_text())
    assert len(rows) > 30
    assert sorted(fault for fault, _ in rows) == sorted(tests)
    for fault, without_a_kernel in rows:
        assert tests[fault] and set(tests[fault]) <= on_kernel | elsewhere, fault
        assert on_kernel.isdisjoint(tests[fault]) == bool(without_a_kernel), fault


def test_every_scenario_key_is_documented():
    text = (ROOT / "docs/labs/simulator.md").read_text()
    keys = [*scenario._EVENT_KEYS, *scenario._DEVICE_KEYS, *Fault]
    assert [key for key in keys if f"`{key}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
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
