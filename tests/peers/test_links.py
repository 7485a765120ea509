"""What the ends of a link tell each other, in the simulator."""

import pytest

from dfsd.sim.broker import SimulatedBroker
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.fleet import run_fleet
from tests.conftest import Run
from tests.peers.test_fleet import FAR, fleet_of, link, machine, play

ON_100 = {"preferred": "100/80"}


def two_aps():
    return [machine("east", ON_100, linked="west"), machine("west", ON_100, linked="east")]


def nop_ends_s(run):
    return run.said("non-occupancy is over")


@pytest.mark.parametrize("latency_s", [0.002, 0.2, 3])
@pytest.mark.parametrize("ends", [two_aps(), link()], ids=["two APs", "a listener"])
def test_a_radar_that_both_ends_hear_is_told_once_and_runs_out(ends, latency_s):
    for run in play(ends, [("5m", "radar", "100/80")], "40m", latency_s=latency_s).values():
        assert nop_ends_s(run) == [pytest.approx(2100 + latency_s, abs=0.01)]
        assert run.listing["messages"]["sent"] < 40 + 20  # one a minute, and the changes


@pytest.mark.parametrize(
    ("device", "peers"),
    [({"driver": "ath10k"}, {}), (None, {"listener": {"interface": "wlan1"}})],
    ids=["slow firmware", "a second radio"],
)
@pytest.mark.parametrize("who", [{}, {"machine": "east"}], ids=["both hear it", "one hears it"])
def test_the_kernels_echo_of_a_peers_radar_does_not_keep_it_going(device, peers, who):
    ends = [
        machine("east", ON_100, device=device, linked="west", **peers),
        machine("west", ON_100, device=device, linked="east", **peers),
    ]
    for run in play(ends, [("5m", "radar", "100/80", who)], "40m").values():
        assert nop_ends_s(run) == [pytest.approx(2105, abs=5.1)]


@pytest.mark.parametrize(
    ("before", "left_s"),
    [
        ([("3m", "report", "100/80")], [pytest.approx(181, abs=1.1)]),
        ([("3m", "damage", "state"), ("3m", "restart", "dfsd")], []),
    ],
    ids=["its own radar", "a damaged ledger"],
)
@pytest.mark.parametrize("restarts", [[], [("25m", "restart", "dfsd")]])
def test_a_peers_radar_is_not_passed_on_for_a_channel_that_was_barred(before, left_s, restarts):
    machines = [
        machine("east", ON_100, linked="west"),
        machine("west", ON_100, linked=["east", "third"]),
        machine("third", ON_100, linked="west"),
    ]
    events = [(*event, {"machine": "west"}) for event in (*before, *restarts)]
    events.append(("20m", "report", "100/80", {"machine": "east"}))
    [west] = play(machines, events, "30m")["third"].listing["peers"][:1]
    assert [radar["left_s"] for radar in west["radars"]] == left_s


@pytest.mark.parametrize("restarts", [[], [("122m", "restart", "dfsd", FAR)]])
def test_a_radar_from_before_a_boot_does_not_move_the_other_end(restarts):
    events = [("5m", "radar", "100/80", FAR), ("6m", "restart", "machine", {"for": "114m", **FAR})]
    near = play(link(), events + restarts, "130m")["near"]
    assert len(near.notes("radar")) == 1
    assert near.sent[-1].start_s < 2300 and near.on_air_at(7790) == "100/80"


def test_a_radar_that_was_not_yet_told_outlives_a_restart_of_dfsd():
    events = [
        ("4m", "fault", "broker-down", {"for": "6m"}),
        ("5m", "radar", "100/80", FAR),
        ("6m", "restart", "dfsd", FAR),
    ]
    assert nop_ends_s(play(link(), events, "40m")["near"]) == [pytest.approx(2101, abs=1.1)]


@pytest.mark.parametrize("ends", [two_aps(), link()], ids=["two APs", "a listener"])
@pytest.mark.parametrize(
    "then",
    [[], [("8m", "restart", "dfsd")], [("8m", "restart", "machine")], [("8m", "clock", "-3h")]],
    ids=["nothing", "a restart", "another boot", "a wrong clock"],
)
def test_a_radar_that_was_not_yet_told_outlives_a_boot(ends, then):
    one, other = (end["name"] for end in ends)
    events = [("5m", "radar", "100/80"), *then]
    events = [(*event, {"machine": other}) for event in events] + [
        ("4m", "fault", "broker-down", {"for": "6m"}),
        ("6m", "restart", "machine", {"for": "90s", "machine": other}),
    ]
    run = play(ends, events, "45m")[one]
    assert run.on_air_at(599) == "100/80" != run.on_air_at(602)
    assert nop_ends_s(run) == [pytest.approx(2102, abs=0.01)]  # it is saved 2 s too long
    assert run.listing["messages"]["sent"] < 45 + 20


def test_a_radar_that_was_never_told_and_is_over_moves_nobody():
    events = [
        ("4m", "fault", "broker-down", {"for": "6m"}),
        ("5m", "radar", "100/80", FAR),
        ("6m", "restart", "machine", {"for": "30m", **FAR}),
    ]
    near = play(link(), events, "40m")["near"]
    assert not near.notes("radar") and len(near.sent) == 1


def test_a_listener_beside_an_access_point_does_not_pass_a_peers_radar_on():
    machines = [
        machine("east", ON_100, linked="west"),
        machine("west", ON_100, linked=["east", "third"], listener={"interface": "wlan1"}),
        machine("third", ON_100, linked="west"),
    ]
    runs = play(machines, [("5m", "radar", "100/80", {"machine": "east"})])
    assert [len(run.notes("radar")) for run in runs.values()] == [1, 1, 0]


@pytest.mark.parametrize(
    ("latency_s", "radar", "judged"),
    [(0.002, "100/80", 1), (3, "100/80", 0), (0.002, "100", 0)],
    ids=["at once", "late", "in a part of the hearer's block"],
)
def test_the_judge_does_not_take_a_move_for_a_peers_radar_for_a_choice(latency_s, radar, judged):
    west = machine("west", {"preferred": "108/40", "allowed": "100-112, 132-136"}, linked="east")
    events = [(100, "stations", 2), (4000, "radar", radar, {"machine": "east"})]
    fleet = fleet_of([two_aps()[0], west], events, "70m")

    async def run():
        return (await run_fleet(fleet, SimulatedBroker(latency_s)))["west"].finish()

    outcome = run_in_virtual_time(run())
    assert (outcome.stations_dropped, outcome.needless, outcome.radars_judged) == (2, [], judged)


def test_a_busy_linked_peer_does_not_delay_the_radar_of_another():
    busy = machine("busy", {"preferred": "36/80"}, linked="near")
    near = machine("near", ON_100, linked=["busy", "far"])
    elsewhere = [*range(52, 65, 4), *range(116, 145, 4)]
    events = [
        (300 + number / 100, "report", str(elsewhere[number % 12]), {"machine": "busy"})
        for number in range(500)
    ]
    runs = play([busy, near, link()[1]], [*events, (304, "radar", "100/80", FAR)])
    assert runs["near"].said("(peer far)") == [pytest.approx(304, abs=0.01)]


def told(run):
    """The problems at the end. Each must be in the log, once."""
    assert all(len(run.said(problem)) == 1 for problem in run.listing["problems"])
    return run.listing["problems"]


@pytest.mark.parametrize("fault", ["interface-gone", "cac-refused"])
def test_both_ends_are_told_while_the_listener_cannot_listen(fault):
    events = [("3m", "fault", fault, {"for": "5m", **FAR})]
    runs = play(link(), events, "5m")
    [cause] = told(runs["far"])
    assert cause.startswith("cannot listen with wlan1: ")
    assert told(runs["near"]) == [f"far may miss a radar on 100/80: {cause}"]
    assert [told(run) for run in play(link(), events, "490s").values()] == [[], []]


def test_the_access_point_that_a_listener_does_not_follow_is_told():
    machines = [
        machine("one", ON_100, linked="far"),
        machine("two", {"preferred": "52/80"}, linked="far"),
        machine("far", linked="one two", listener={"interface": "wlan1"}),
    ]
    missed = "far may miss a radar on 52/80: it listens on 100/80"
    assert [told(run) for run in play(machines).values()] == [[], [missed], []]


@pytest.mark.parametrize("neighbours", [None, []])
def test_a_link_that_only_one_end_lists_is_told(neighbours):
    runs = play([two_aps()[0], machine("west", ON_100, neighbours=neighbours)])
    assert told(runs["east"]) == [
        "west does not list east under 'linked', so it ignores radars here"
    ]
    unheeded = "east lists west under 'linked', but its own radars are ignored here"
    assert told(runs["west"]) == ([unheeded] if neighbours is None else [])


@pytest.mark.parametrize("latency_s", [0.002, 2])
def test_a_sound_link_has_nothing_to_tell_through_a_move_and_back(latency_s):
    events = [("5m", "radar", "operating", FAR), ("36m", "switch", "52/80", {"machine": "near"})]
    near, far = link()
    far["device"] = {"late_timers": False}  # or its kernel may bar the block for a minute more
    for run in play([near, far], events, "1h", latency_s=latency_s).values():
        assert [note for note in run.notes("peers") if note.level != "info"] == []


@pytest.mark.parametrize(("lossy_s", "told_after_s"), [(0.5, 1), (2, 3)])
def test_a_radar_whose_message_is_lost_is_told_again_in_seconds(lossy_s, told_after_s):
    async def run():
        broker = SimulatedBroker()
        broker.loop.call_at(309, setattr, broker, "loss", 1.0)
        broker.loop.call_at(310 + lossy_s, setattr, broker, "loss", 0.0)
        worlds = await run_fleet(fleet_of(link(), [(310, "radar", "100/80", FAR)]), broker)
        return Run(worlds["near"].finish())

    near = run_in_virtual_time(run())
    assert near.said("(peer far)") == [pytest.approx(310 + told_after_s, abs=0.01)]


def test_repeats_and_a_radars_end_do_not_hold_up_the_next_radar():
    ends = two_aps()
    for end in ends:
        end["config"]["rules"] = {"nop": "1s"}
    channels = [*range(52, 65, 4), *range(116, 145, 4)] * 2
    times_s = [300 + 0.7 * number for number in range(len(channels))]
    west = {"machine": "west"}
    events = [(at_s, "report", str(c), west) for at_s, c in zip(times_s, channels, strict=True)]
    assert play(ends, events)["east"].said("(peer west)") == pytest.approx(times_s, abs=0.01)
