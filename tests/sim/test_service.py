"""The judge's second question, on one radar in each kind of set-up, and on made-up records."""

from dataclasses import replace
from itertools import product

import pytest

from dfsd.rules.channels import parse_block as B
from dfsd.sim.air import Air, Check, Drop, Transmission
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.habits import Device
from dfsd.sim.service import judge_service

RADAR_S = 1500
PLACES = [("DE", "indoor"), ("DE", "outdoor"), ("AU", "outdoor"), ("US", "outdoor")]
PLACES += [("JP", "indoor"), ("JP", "outdoor")]
WAYS = [{}, {"cac_ahead": "auto"}, {"scout": "spare"}, {"background_cac": "yes"}]
WAYS += [
    {"scout": "spare", "radar_command": "no"},
    {"background_cac": "yes", "radar_command": "no"},
]
STEERED = [name for name, each in DRIVERS.items() if each.radar_widths_mhz and each.reports_dfs]


@pytest.mark.parametrize("driver", STEERED)
def test_a_radar_costs_no_more_than_it_must_and_a_drop_is_foretold(play, driver):
    wrong, judged = [], 0
    for (country, environment), width_mhz, way in product(PLACES, (20, 40, 80, 160), WAYS):
        radio = {"preferred": [f"100/{width_mhz}"], **way}
        run = play(
            radio,
            [(RADAR_S - 60, "stations", 3), (RADAR_S, "radar", "operating")],
            f"{RADAR_S + 100}s",
            country=country,
            site={"environment": environment},
            device={"driver": driver, "radar_command": radio.pop("radar_command", "yes")},
        )
        foretold = any("drop" in note.message for note in run.notes("setup"))
        if run.outcome.needless or (run.dropped and not foretold):
            wrong.append((country, environment, width_mhz, way, run.outcome.needless))
        judged += run.outcome.radars_judged
    assert wrong == [] and judged > 100


@pytest.mark.parametrize("driver", ["hwsim", "mt7915", "ath11k", "ath10k"])
def test_a_countdown_that_is_too_long_for_many_bsss_is_foretold(play, driver):
    seen = set()
    for country, bsss in product(("US", "JP"), (8, 12, 16, 32, 64)):
        events = [(100, "stations", 3), (200, "radar", "operating")]
        device = {"driver": driver, "bss": bsss}
        run = play({"preferred": ["100/80"]}, events, "300s", country=country, device=device)
        seen.add((bool(run.dropped), bool(run.said("does not fit"))))
    assert seen == {(True, True), (False, False)}


def record(dropped_s, back_s, radar=True, time_of_day_s=12 * 3600):
    air = Air()
    air.transmissions.append(Transmission("wlan0", B("100/80"), 60, 0.1, 1, end_s=dropped_s))
    air.transmissions.append(Transmission("wlan0", B("132/40"), back_s, 0.1, 1, end_s=9000))
    air.drops.append(Drop("wlan0", dropped_s, time_of_day_s))
    if radar:
        air.hear(B("100/80").mask, dropped_s)
    return air


@pytest.fixture
def kinds(scenario_of):
    def judge(air, radio=None, environment="outdoor", **device):
        config = scenario_of(radio, site={"environment": environment}).config
        rules, device = config.rulebook.in_force(), replace(Device(), **device)
        return [each.kind for each in judge_service(air, rules, device, config.settings)[0]]

    return judge


def test_a_drop_is_needless_only_where_a_block_could_have_been_ready(kinds):
    air = record(5000, 5005)
    assert kinds(air, environment="indoor") == kinds(air, {"scout": "spare"}) == ["drop"]
    assert kinds(air, {"cac_ahead": "auto"}) == ["drop"]
    assert kinds(air) == kinds(air, environment="indoor", can_announce=False) == []
    assert kinds(air, environment="indoor", beacon_s=4.096) == []
    assert kinds(air, {"scout": "spare"}, shared_144=True, radar_command=False) == []


def test_a_drop_is_owed_to_a_second_radar_only_on_the_announced_block(kinds):
    air = record(5000, 5005)
    air.hear(B("52/80").mask, 5000)
    air.transmissions[0].announced = B("36/80")
    assert kinds(air, environment="indoor") == ["drop"]
    air.transmissions[0].announced = B("60/40")
    assert kinds(air, environment="indoor") == []


def test_no_escape_is_owed_while_the_kernel_sits_on_an_expired_cac(scenario_of):
    site = {"environment": "outdoor", "edition": "v1.4.1"}
    config = scenario_of({"scout": "spare"}, site=site).config
    found = []
    for age_s in 80000, 87000, 90000:
        air = record(95000, 95005)
        air.checks.append(Check("spare", B("132/40"), 0, end_s=95000 - age_s, result="clear"))
        found.append(
            len(judge_service(air, config.rulebook.in_force(), Device(), config.settings)[0])
        )
    assert found == [1, 0, 1]


def test_a_wait_is_needless_beyond_the_shortest_cac(kinds):
    assert kinds(record(5000, 5602)) == ["wait"] and kinds(record(5000, 5062)) == []
    assert kinds(record(5000, 5602), {"allowed": "100-112, 120-128"}) == []


def test_a_planned_drop_is_needless_outside_what_return_permits(kinds):
    by_day, at_night = record(5000, 5062, False), record(5000, 5062, False, 4 * 3600)
    assert kinds(by_day) == kinds(at_night, {"return": "never"}) == ["return"]
    assert kinds(at_night) == kinds(by_day, {"return": "immediately"}) == []


def test_what_follows_a_fault_is_passed_over_for_an_hour(kinds):
    air = record(5000, 5602)
    air.disturbances.append((100, 1300))
    assert kinds(air) == ["wait"]
    air.disturbances.append((100, 1500))
    assert kinds(air) == []
