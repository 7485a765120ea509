"""Everything in config/."""

import json
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.daemon.config import load_config
from dfsd.rules.countries import countries_with_own_profile
from dfsd.setup.check import check_file
from dfsd.sim.scenario import Scenario
from dfsd.sim.world import simulate

FOLDER = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("country", sorted({*countries_with_own_profile()} - {"EU"}))
def test_each_country_has_a_site_file_that_serves_without_warnings(country):
    path = FOLDER / f"{country.lower()}.yaml"
    config = load_config(path)
    assert config.rulebook.country == country
    assert [finding for finding in check_file(config) if finding.remedy] == []
    record = simulate(Scenario(load_config(path, simulation=True), 120)).as_json()
    first = config.settings[0].preferred[0].channel
    assert (record["transmissions"][0]["channel"], record["violations"]) == (first, [])


@pytest.mark.parametrize("path", sorted(FOLDER.glob("scenarios/*")), ids=lambda path: path.stem)
def test_each_scenario_is_lawful_and_its_radars_are_heard(path, capsys):
    assert main(["simulate", str(path), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    machines = record.get("machines", {"": record}).values()
    assert any(each["transmissions"] for each in machines)
    assert max(len(each["radars"]) for each in machines) == path.read_text().count(", radar: ")
