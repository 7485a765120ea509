"""An observing dfsd on the simulator, whose judge knows what was really sent."""

import asyncio
import random
import re

import pytest

from dfsd.core.commands import Arm
from dfsd.core.radio import RadioError
from dfsd.daemon.gate import Gate
from dfsd.html.history import history_page
from dfsd.sim.radio import SimulatedRadio
from dfsd.sim.world import simulate

HOME = {"preferred": ["100/80"]}
STATION = ("0s", "stations", 1)
RADAR = ("5m", "radar", "operating")


@pytest.fixture
def observe(play, monkeypatch):
    """Fails if any order reaches a radio, or is even given."""

    async def execute(_, command):
        raise AssertionError(f"{command} was carried out")

    def run(radio=HOME, events=(), duration="20m", site=None, **rest):
        result = play(radio, events, duration, site={"observe": True, **(site or {})}, **rest)
        assert not result.notes("refused")
        return result

    monkeypatch.setattr(SimulatedRadio, "execute", execute)
    return run


def rules(run):
    return [note.rule for note in run.notes("violation")]


def test_the_gate_passes_no_order():
    class Radio:
        open = catch_up = close = None

    with pytest.raises(RadioError, match="only observing"):
        asyncio.run(Gate(Radio()).execute(Arm("wlan0", (36,))))


def test_a_lawful_switch_is_reported_with_its_outage_and_no_violation(observe):
    run = observe(events=[STATION, RADAR], device={"chanlist": 36})
    (seen,), (move,) = run.notes("observed"), run.notes("move")
    assert (seen.origin, seen.block, seen.stations_dropped) == ("100/80", "36/80", 0)
    assert seen.outage_s == pytest.approx(run.sent[1].start_s - 300, abs=0.01)
    assert (seen.dfsd_block, seen.dfsd_outage_s) == ("36/80", pytest.approx(0.41))
    assert move.spent.within_budget and not rules(run)


def test_an_escape_through_a_cac_is_lawful_and_dfsd_would_have_kept_the_station(observe):
    run = observe(events=[STATION, RADAR], device={"chanlist": 52})
    (seen,), (restart,) = run.notes("observed"), run.notes("restart")
    assert (seen.block, seen.stations_dropped, seen.level) == ("52/80", 1, "warning")
    assert seen.outage_s == restart.outage_s == pytest.approx(run.sent[1].start_s - 300, abs=0.01)
    assert "dfsd would have switched to 36/80" in seen.message and not rules(run)
    states = [note.state for note in run.notes("state")]
    assert states == ["cac", "serving", "moving", "waiting", "cac", "serving"]


def test_the_historys_page_counts_a_drop_once_and_does_not_praise_a_violation(observe):
    events = [STATION, ("5m", "drill", "driver")]
    run = observe(events=events, device={"chanlist": 116}, lawful=False)
    entries = [
        {"time": at_s, "kind": note.kind, "radio": note.radio, "message": ""} | note.fields
        for at_s, note in run.outcome.notes
        if note.to_history
    ]
    text = " ".join(re.sub("<[^>]*>", " ", history_page({"entries": entries})).split())
    assert "1 station dropped" in text and "broke a rule 1 time" in text


def test_where_dfsd_would_have_needed_a_cac_or_had_no_escape_it_says_so(observe):
    run = observe(HOME | {"allowed": "100-140"}, [RADAR], device={"chanlist": 132})
    assert "after a CAC of 60 s" in run.notes("observed")[0].message
    run = observe(HOME | {"allowed": "100-112"}, [RADAR], device={"chanlist": 100})
    (seen,) = run.notes("observed")
    assert "has not come back" in seen.message and "no escape" in seen.message
    assert seen.outage_s is None


def test_a_short_weather_cac_is_a_violation_once_for_each_start(observe):
    run = observe({"preferred": ["124/80"]}, lawful=False)
    (violation,) = run.notes("violation")
    assert (violation.rule, violation.block) == ("cac", "124/80")
    assert "lasted 60 s, and on 120-128 the rules ask for 600 s" in violation.message


def test_a_driver_that_listens_for_ten_minutes_is_lawful(observe):
    run = observe({"preferred": ["124/80"]}, device={"driver": "ath11k"})
    assert run.blocks() == ["124/80"] and not rules(run)


@pytest.mark.parametrize("dfsd", [[], [("8m", "restart", "dfsd")]], ids=["runs on", "restarted"])
def test_a_return_inside_the_nop_is_a_violation(observe, dfsd):
    events = [RADAR, *dfsd, ("10m", "restart", "hostapd")]
    assert rules(observe(events=events, device={"chanlist": 36}, lawful=False)) == ["nop"]


def test_a_cac_that_began_inside_the_nop_is_a_violation_and_a_later_one_is_none(observe):
    def run(restart, lawful):
        events = [RADAR, (restart, "restart", "hostapd")]
        return observe(HOME, events, "40m", device={"chanlist": 36}, lawful=lawful)

    assert rules(run("34m30s", lawful=False)) == ["cac"]
    assert rules(run("35m", lawful=True)) == []


def test_after_a_boot_the_time_of_a_radar_is_unknown_so_nobody_is_accused(observe):
    events = [RADAR, ("6m", "restart", "machine", {"for": "1h"})]
    run = observe(HOME, events, "2h", device={"chanlist": 36})
    assert run.on_air_at(7000) == "100/80" and not rules(run)
    assert run.said("cannot prove")


def test_a_frozen_hostapd_breaks_closing_and_move(observe):
    frozen = ("4m", "fault", "hostapd-frozen", {"for": "3m"})
    run = observe(events=[STATION, frozen, RADAR], device={"chanlist": 36}, lawful=False)
    assert rules(run) == ["closing", "move"]
    assert run.said("after the radar")[-1] == pytest.approx(310.1)
    assert "has stayed on 100/80" in run.notes("observed")[0].message
    assert run.notes("move")[0].spent.move_s == pytest.approx(120, abs=1)


def test_a_second_radar_inside_the_nop_starts_the_move_and_the_nop_afresh(observe):
    back, frozen = ("10m", "restart", "hostapd"), ("14m", "fault", "hostapd-frozen", {"for": "2m"})
    events = [RADAR, back, frozen, ("15m", "radar", "100"), ("40m", "restart", "hostapd")]
    run = observe(HOME, events, "45m", device={"chanlist": 36}, lawful=False)
    assert rules(run) == ["nop", "move", "nop"]


def test_a_slow_countdown_breaks_the_move_alone(observe):
    run = observe(
        events=[STATION, RADAR], device={"chanlist": 36, "beacon_int": 4000}, lawful=False
    )
    assert rules(run) == ["move"] and run.notes("observed")[0].block == "36/80"


@pytest.mark.parametrize("other", ["uplink", "mesh"])
def test_an_uplink_or_a_mesh_that_stays_breaks_the_move(observe, other):
    events = [STATION, ("200s", other, "100/80"), RADAR]
    run = observe(events=events, device={"chanlist": 36}, lawful=False)
    (violation,), (seen,) = run.notes("violation"), run.notes("observed")
    assert violation.rule == "move" and violation.message.startswith(f"{other} is still on air")
    assert f"{other} has stayed on 100/80" in seen.message and seen.dfsd_block == "36/80"
    assert seen.dfsd_outage_s == {"uplink": None, "mesh": 0.41}[other]
    assert not run.said("inside the budgets")


@pytest.mark.parametrize("other", ["uplink", "mesh"])
def test_one_that_goes_along_is_lawful(observe, other):
    events = [STATION, ("200s", other, "100/80"), RADAR, ("300.1s", other, "36/80", {"count": 4})]
    run = observe(events=events, device={"chanlist": 36})
    (move,) = run.notes("move")
    assert move.spent.within_budget and move.spent.data_s == pytest.approx(0.1)
    assert run.notes("observed")[0].block == "36/80" and not rules(run)


def test_an_uplink_that_joins_inside_the_nop_is_a_violation(observe):
    events = [RADAR, ("6m", "fault", "interface-gone", {"for": "1s"}), ("7m", "uplink", "100/80")]
    run = observe(events=events, device={"chanlist": 36}, lawful=False)
    assert rules(run) == ["nop"]


def test_a_radar_that_only_dfsd_knows_of_moves_nothing(observe):
    run = observe(events=[("5m", "report", "100/80"), ("6m", "switch", "36/80")], lawful=False)
    assert run.blocks() == ["100/80"] and rules(run) == ["move"]
    assert run.said("is refused: dfsd is only observing")


@pytest.mark.parametrize(
    ("rule", "country", "block", "site", "device"),
    [
        ("indoor", "DE", "36/80", {"environment": "outdoor"}, {}),
        ("band", "JP", "149/80", {}, {"kernel_country": "US"}),
        ("tdwr", "US", "124/80", {"location": {"latitude": 39.7, "longitude": -104.6}}, {}),
    ],
)
def test_a_forbidden_place_is_a_violation(observe, rule, country, block, site, device):
    device = device | {"channel": block}
    run = observe({}, site=site, country=country, device=device, lawful=False)
    assert rules(run) == [rule] and rule in {each.rule for each in run.violations}


@pytest.mark.parametrize(
    "events",
    [
        [("30s", "restart", "dfsd")],
        [("2m", "restart", "dfsd")],
        [("299s", "restart", "dfsd", {"for": "1.2s"}), RADAR],
        [("2m", "fault", "overflow", {"for": "10m"}), RADAR],
        [("2m", "fault", "overflow", {"for": "1m"}), ("150s", "regulatory", "reset")],
        [("2m", "fault", "radar-twice"), RADAR],
        [("2m", "fault", "interface-gone", {"for": "1m"}), ("4m", "restart", "hostapd")],
        [("30s", "radar", "operating")],
        [("2m", "damage", "state"), ("3m", "restart", "dfsd")],
        [("2m", "chan_switch", "36/80"), ("5m", "chan_switch", "100/80"), ("6m", "radar", "100")],
        [("2m", "restart", "dfsd", {"orderly": True}), RADAR],
    ],
    ids=lambda events: "-".join(f"{e[1]}-{e[2]}" for e in events),
)
@pytest.mark.parametrize("country", ["DE", "US"])
def test_a_lawful_ap_gets_no_violation(observe, events, country):
    assert not rules(observe(HOME, [STATION, *events], country=country, device={"chanlist": 36}))


@pytest.mark.parametrize("driver", ["ath10k", "ath11k", "mt7915", "mwifiex", "brcmfmac"])
def test_nor_does_it_with_any_driver(observe, driver):
    run = observe(HOME, [STATION, RADAR], device={"driver": driver, "chanlist": 36})
    assert not rules(run)


def test_an_offloading_driver_is_not_accused_of_what_it_does_not_show(observe):
    assert not rules(observe(HOME, [STATION, RADAR], device={"offloaded": True}, country="US"))


def test_scouts_power_caps_and_peers_lie_idle(observe):
    first = HOME | {"scout": "spare", "cac_ahead": "auto", "eirp_dbm": 17}
    peers = {"peers": {"broker": "mqtt://broker", "name": "a", "linked": ["b"]}}
    run = observe(
        [first, {"preferred": ["52/80"]}],
        [RADAR],
        site=peers,
        device={"chanlist": 52},
        lawful=False,
    )
    assert {each.rule for each in run.violations} == {"power"}  # the cap is dfsd's work
    assert run.blocks() == ["100/80", "52/80"] and len(run.checks) == 2  # the other radio's CAC
    assert not (rules(run) or run.notes("peers"))


@pytest.mark.parametrize(
    ("events", "device", "lawful", "words"),
    [
        ([], {"chanlist": 36}, True, "passed: from 100/80 to 36/80"),
        ([], {"chanlist": 52}, True, "1 of 1 station(s) dropped"),
        ([("4m", "fault", "hostapd-frozen")], {}, False, "still on air on 100/80"),
        ([("4m", "mesh", "100/80")], {"chanlist": 36}, False, "mesh is still on air on 100/80"),
        ([], {"chanlist": 36, "beacon_int": 4000}, False, "over the rules' budgets"),
        ([], {"chanlist": 116}, False, "on 116/80: the CAC lasted 60 s"),
        ([("4m", "report", "52/80")], {"chanlist": 52}, False, "52/80, which is barred"),
    ],
)
def test_a_drill_times_hostapd_alone(observe, events, device, lawful, words):
    run = observe(HOME, [STATION, *events, ("5m", "drill", "driver")], device=device, lawful=lawful)
    (result,) = run.notes("drill")
    assert words in result.message and result.observing


@pytest.mark.parametrize("seed", range(25))
def test_it_accuses_only_where_the_judge_does(scenario_of, seed):
    chance = random.Random(seed)
    kinds = [
        *[("radar", "operating")] * 4,
        *(("restart", what) for what in ("dfsd", "hostapd", "hostapd", "machine")),
        *(("fault", f, {"for": "40s"}) for f in ("hostapd-frozen", "overflow", "radar-twice")),
        *(("chan_switch", block) for block in ("36/80", "100/80", "52/40")),
        ("regulatory", "reset"),
        *((other, block) for other in ("uplink", "mesh") for block in ("36/80", "100/80")),
    ]
    at_s, events = 0.0, [STATION]
    for _ in range(12):
        at_s += chance.choice((0.1, 2, 30, 90, 400))
        events.append((f"{at_s:.1f}s", *chance.choice(kinds)))
    country = chance.choice(("DE", "US"))
    outcome = simulate(
        scenario_of(HOME, events, "2h", country=country, site={"observe": True}, seed=seed)
    )
    for at_s, note in outcome.notes:
        if note.kind == "violation":
            # Of an AP that it has not seen arrive, dfsd cannot tell whether it stayed or came back.
            like = {"nop": ("nop", "move")}.get(note.rule, (note.rule,))
            proof = [v for v in outcome.violations if v.rule in like and v.at_s <= at_s]
            assert proof, "\n".join([*outcome.timeline(), *outcome.summary()])
