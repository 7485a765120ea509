"""Several machines in the simulator."""

import json
import os
import random
from collections import Counter

import pytest

from dfsd.cli.main import main
from dfsd.daemon import report
from dfsd.errors import InputError
from dfsd.inputs.document import parse_document
from dfsd.sim.broker import LATENCY_S, SimulatedBroker
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.fleet import FleetOutcome, parse_fleet, run_fleet
from tests.conftest import Run

BROKER = "mqtt://broker.example/site"


def machine(name, radio=None, *, country="US", device=None, count=None, **peers):
    config = {"country": country, "peers": {"broker": BROKER, **peers}}
    config |= {} if radio is None else {"radios": [{"interface": "wlan0", **radio}]}
    optional = {"device": device, "count": count}
    return {"name": name, "config": config} | {k: v for k, v in optional.items() if v}


def fleet_of(machines, events=(), duration="10m", **rest):
    events = [{"at": at, key: value, **dict(*more)} for at, key, value, *more in events]
    document = {"machines": machines, "events": events, "duration": duration, **rest}
    return parse_fleet(parse_document(json.dumps(document), "scenario"))


def play(*scenario, latency_s=LATENCY_S, **rest):
    """Each run also has `listing`: what `dfsd peers --json` says at the end."""

    async def run():
        worlds = await run_fleet(fleet_of(*scenario, **rest), SimulatedBroker(latency_s))
        listings = {name: w.daemon and report.peers(w.daemon) for name, w in worlds.items()}
        return FleetOutcome({name: world.finish() for name, world in worlds.items()}), listings

    outcome, listings = run_in_virtual_time(run())
    print(*list(outcome.timeline())[-150:], *outcome.summary(), sep="\n")
    assert not outcome.violations
    runs = {name: Run(each) for name, each in outcome.machines.items()}
    for name, each in runs.items():
        each.listing = listings[name]
    return runs


def load_at(runs, at_s):
    on_air = (s for run in runs.values() for s in run.sent if s.start_s <= at_s <= s.end_s)
    return Counter(sent.block.channels[0] for sent in on_air)


def link(country="US"):
    return [
        machine("near", {"preferred": "100/80"}, country=country, linked="far"),
        machine("far", country=country, linked="near", listener={"interface": "wlan1"}),
    ]


FAR = {"machine": "far"}


@pytest.mark.parametrize("country", ["US", "DE", "JP"])
def test_a_radar_at_the_far_end_moves_the_link_and_it_comes_back(country):
    events = [("2m", "stations", 1), ("20m", "radar", "operating", FAR), ("40m", "stations", 0)]
    runs = play(link(country), events, "1h")
    near = runs["near"]
    assert near.on_air_at(1199) == "100/80" != near.on_air_at(1201)
    assert (near.dropped, near.on_air_at(3590)) == (0, "100/80")
    assert [note.fields["peer"] for note in near.notes("radar")] == ["far"]
    assert not runs["far"].sent
    assert len(runs["far"].checks) < 3600 / 50  # each restart of its CAC is a gap
    assert runs["far"].checks[-1].end_s == 3600  # it listens there again


@pytest.mark.parametrize("who", ["near", "far"])
def test_a_radar_missed_while_apart_is_learnt_for_the_time_that_remains(who):
    events = [
        ("4m", "fault", "broker-down", {"for": "21m", "machine": who}),
        ("5m", "radar", "operating", FAR),
        ("6m", "clock", "-3h", FAR),
    ]
    near = play(link(), events, "40m")["near"]
    assert near.on_air_at(1499) == "100/80" != near.on_air_at(1502)
    [radar] = near.notes("radar")
    assert radar.fields["nop_s"] == pytest.approx(600, abs=0.1)
    assert near.on_air_at(2099) != "100/80" == near.on_air_at(2300)


def test_neither_a_restart_nor_the_peers_own_radar_echoes():
    both = [
        machine("east", {"preferred": "100/80"}, linked="west"),
        machine("west", {"preferred": "100/80"}, linked=["east", "third"]),
        machine("third", {"preferred": "100/80"}, linked="west"),
    ]
    events = [
        ("5m", "radar", "100/80", {"machine": "east"}),
        ("10m", "restart", "dfsd", {"machine": "west"}),
    ]
    runs = play(both, events, "40m")
    assert [len(run.notes("radar")) for run in runs.values()] == [1, 1, 0]
    assert {run.on_air_at(2300) for run in runs.values()} == {"100/80"}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("device", [None, {"channel": "36/80"}, {"channel": "100/80"}])
def test_six_us_aps_are_on_six_blocks_within_three_minutes_and_stay(device, seed):
    runs = play([machine("ap", {"width": 80}, count=6, device=device)], duration="20m", seed=seed)
    assert len(load_at(runs, 180)) == 6
    assert max(sent.start_s for run in runs.values() for sent in run.sent) < 180


def test_escapes_are_spread_too():
    runs = play([machine("ap", {"preferred": "100/80"}, count=8)], [("5m", "radar", "100/80")])
    assert load_at(runs, 301) == {36: 4, 149: 4}


def test_after_a_radar_the_load_evens_out_again():
    runs = play([machine("ap", {"width": 80}, count=18)], [("5m", "radar", "100-128")], "40m")
    assert sorted(load_at(runs, 299).values()) == [3] * 6
    assert sorted(load_at(runs, 2390).values()) == [3] * 6


def test_with_scouts_german_aps_escape_to_several_blocks_without_a_drop():
    aps = machine("ap", {"preferred": "100/80", "scout": "s0"}, country="DE", count=6)
    runs = play([aps], [("4m", "stations", 2), ("8m", "radar", "100/80")])
    assert load_at(runs, 481) == {36: 3, 52: 3}
    assert not any(run.dropped for run in runs.values())


@pytest.mark.parametrize(("policy", "moves_at"), [("auto", 3600), ("never", None)])
def test_an_outage_is_spent_only_as_return_allows(policy, moves_at):
    """They start apart, all on 36, and meet when stations have joined."""
    radio = {"width": 80, "return": policy, "allowed": "36-64"}
    events = [(0, "fault", "broker-down", {"for": "2m"}), ("1m", "stations", 1)]
    aps = [machine("ap", radio, count=4, device={"channel": "36/80"})]
    runs = play(aps, events, "70m", start="02:00")
    assert load_at(runs, 3590) == {36: 4}
    assert load_at(runs, 4100) == ({36: 2, 52: 2} if moves_at else {36: 4})


def test_the_idle_one_gives_way():
    aps = [machine(name, {"width": 80}, device={"channel": "36/80"}) for name in "az"]
    events = [(0, "fault", "broker-down", {"for": "2m"}), ("1m", "stations", 1, {"machine": "a"})]
    runs = play(aps, events)
    assert runs["a"].blocks() == ["36/80"] != [runs["z"].on_air_at(590)]


@pytest.mark.parametrize(("allowed", "goes_to"), [("36-64, 100-112", 52), ("36-48, 100-112", 100)])
def test_a_neighbours_radar_makes_a_block_less_attractive_and_bars_nothing(allowed, goes_to):
    machines = [
        machine("heard", {"preferred": ["100/80", "36/80"]}),
        machine("fixed", {"preferred": "36/80"}),
        machine("late", {"width": 80, "allowed": allowed}, device={"channel": "36/80"}),
    ]
    late = {"machine": "late"}
    events = [
        (0, "fault", "broker-down", {"for": "5m", **late}),
        ("3m", "radar", "100/80", {"machine": "heard"}),
    ]
    run = play(machines, events)["late"]
    assert run.sent[-1].block.channels[0] == goes_to
    assert not run.notes("radar")


def test_a_dead_peers_claim_lapses():
    radio = {"width": 80, "allowed": "36-48, 149-161"}
    machines = [
        machine("dies", {"preferred": "149/80"}),
        machine("ap", radio, count=2, device={"channel": "36/80"}),
    ]
    runs = play(machines, [("5m", "restart", "machine", {"for": "1h", "machine": "dies"})])
    assert (load_at(runs, 299), load_at(runs, 340)) == ({36: 2, 149: 1}, {36: 1, 149: 1})


@pytest.mark.parametrize(
    "events",
    [
        [("5m", "restart", "dfsd", {"for": "20s", "machine": "alone"})],
        [
            ("5m", "fault", "broker-down", {"for": "60s", "machine": "ap"}),
            ("5m", "fault", "broker-down", {"for": "67s", "machine": "alone"}),
        ],
    ],
)
def test_a_restart_of_a_neighbour_or_of_the_broker_moves_nobody(events):
    radio = {"width": 80, "allowed": "36-48, 149-161"}
    machines = [
        machine("alone", {"preferred": "149/80"}),
        machine("ap", radio, count=2, device={"channel": "36/80"}),
    ]
    assert [len(run.sent) for run in play(machines, events).values()] == [1, 1, 1]


@pytest.mark.parametrize(
    "events",
    [
        [],
        [("5m", "restart", "dfsd", {"machine": "third"})],
        [("5m", "restart", "dfsd", {"for": "20s", "machine": "a"})],
        [("310s", "fault", "broker-down", {"for": "10s", "machine": "third"})],
    ],
)
def test_two_machines_with_one_name_both_count(events):
    """The third shares a block with one, and the other's never looks empty."""
    machines = [
        machine("a", {"preferred": "36/80"}),
        machine("b", {"preferred": "149/80"}),
        machine("third", {"width": 80, "allowed": "36-48, 149-161"}, device={"channel": "36/80"}),
    ]
    for namesake in machines[:2]:
        namesake["config"]["peers"]["name"] = "OpenWrt"
    apart = [(0, "fault", "broker-down", {"for": "7s", "machine": "b"})]
    third = play(machines, apart + events, "20m")["third"]
    assert third.blocks() == ["36/80"]
    assert [radio["block"] for radio in third.listing["peers"][0]["radios"]].count("149/80") == 1
    [problem] = third.listing["problems"]
    assert problem.startswith("several machines are called OpenWrt")


def test_without_the_broker_it_works_alone_and_says_so():
    events = [("3m", "stations", 1), ("5m", "radar", "operating"), ("40m", "stations", 0)]
    run = play(
        [machine("ap", {"preferred": "100/80"})], [(0, "fault", "broker-down"), *events], "1h"
    )["ap"]
    assert [block[-3:] for block in run.blocks()] == ["/80"] * 3
    assert (run.dropped, run.on_air_at(3590)) == (0, "100/80")
    assert len(run.said("working alone")) == 1


@pytest.mark.parametrize(
    ("machines", "events", "cause"),
    [
        ([machine("a", {}), machine("a", {})], [], "name: is taken"),
        ([machine("a", {})], [("1m", "radar", "100", {"machine": "b"})], "expected one of: a"),
        (link(), [("1m", "stations", 1, FAR)], "has no access point"),
        ([machine("a", {}, broker="https://x")], [], "write it like mqtts://"),
        ([machine("a", {}, broker="mqtt://me:hunter2@x")], [], "use 'password_file'"),
        ([machine("a", {}, broker="mqtt://x/a/#")], [], "cannot begin a topic"),
        ([machine("a", {}, linked="b", neighbours="b c")], [], "b is linked too"),
        ([machine("a", {}, linked="b/c")], [], "not a peer's name"),
        ([machine("a", {}, ca_file="ca.pem")], [], "mqtts://"),
        ([machine("a", listener={"interface": "wlan1"})], [], "needs 'linked'"),
        ([machine("a", linked="b", listener={"backend": "simulated"})], [], "or a 'pulse_feed'"),
        ([machine("a", {}, linked="b", listener={"interface": "wlan0"})], [], "listed twice"),
        ([machine("a")], [], "'radios' is missing"),
    ],
)
def test_bad_input(machines, events, cause):
    with pytest.raises(InputError, match=cause) as raised:
        play(machines, events)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    "address",
    [
        "me:99887@x",
        "mqtt:/me:99887@x",
        "mqtt://me:a/99887@x",
        "mqtt://me:12/99887@x",
        "mqtt://me:99887",
        "mqtt://x:1883:me:99887",
        "mqtt://x me 99887",
        "mqtt://x/site?password=99887",
        "mqtt://x/site#99887",
    ],
)
def test_no_malformed_address_gives_its_password_away(address):
    with pytest.raises(InputError, match="scenario:1: broker: ") as raised:
        fleet_of([machine("a", {}, broker=address)])
    assert "99887" not in str(raised.value)


@pytest.mark.parametrize(
    ("example", "names"), [("link", ["roof-west"]), ("campus", ["ap1", "ap6"])]
)
def test_the_page_draws_every_machine(example, names, tmp_path, capsys):
    page, picture = tmp_path / "page.html", tmp_path / "picture.svg"
    assert main(["simulate", example, "--json", "--html", str(page), "--svg", str(picture)]) == 0
    assert set(names) <= json.loads(capsys.readouterr().out)["machines"].keys()
    assert all(f">{name}</text>" in path.read_text() for name in names for path in (page, picture))


def random_radio(chance):
    options = {
        "width": [20, 40, 80, 80],
        "preferred": [None, None, None, "100/40", "36/40"],
        "allowed": [None, None, "36-64, 100-112"],
        "return": ["auto", "auto", "never", "immediately"],
        "scout": [None, None, "s0"],
    }
    return {key: chance.choice(values) for key, values in options.items()}


@pytest.mark.parametrize("seed", range(int(os.environ.get("DFSD_FLEETS", "6"))))
def test_any_site_comes_to_rest_and_stays_lawful(seed):
    """Mixed widths and wishes, neighbours that are not mutual, breaks, radars and restarts."""
    chance = random.Random(seed)
    names, country = [f"ap{n}" for n in range(chance.randint(2, 9))], chance.choice(["US", "DE"])
    machines = []
    for name in names:
        others = chance.sample(names, len(names))
        linked = others[: chance.random() < 0.3]
        seen = {"neighbours": others[1 : chance.randint(1, 9)]} if chance.random() < 0.5 else {}
        machines.append(machine(name, random_radio(chance), country=country, linked=linked, **seen))
    kinds = [
        ("radar", "operating", {}),
        ("stations", 1, {}),
        ("stations", 0, {}),
        ("fault", "broker-down", {"for": "3m"}),
        ("restart", "dfsd", {"orderly": True}),
        ("restart", "machine", {}),
    ]
    events = [
        (300 + 40 * n, kind, value, more | {"machine": chance.choice(names)})
        for n, (kind, value, more) in enumerate(chance.choices(kinds, k=12))
    ]
    runs = play(machines, events, "3h", seed=seed)
    # The second radar on a channel keeps an AP away for an hour.
    assert max(sent.start_s for run in runs.values() for sent in run.sent) < 95 * 60
    assert all(run.on_air_at(3 * 3600) for run in runs.values())


def test_a_crowd_parts_in_a_few_rounds():
    radio = {"width": 80, "allowed": "36-48, 149-161"}
    runs = play([machine("ap", radio, count=60, device={"channel": "36/80"})], duration="15s")
    assert load_at(runs, 15) == {36: 30, 149: 30}


def test_those_with_more_choices_make_room_for_those_that_a_radar_has_left_with_few():
    aps = machine("ap", {"width": 80}, country="DE", count=30)
    runs = play([aps], [("4m", "radar", "100/80")], duration="6m")
    assert sorted(load_at(runs, 360).values()) in ([10, 10, 10], [9, 10, 11])
