"""The drill's figures and verdicts, against the simulator's record of the air."""

import random

import pytest

from dfsd.core import events
from dfsd.core.commands import Turn
from dfsd.core.drill import Drill, Trigger
from dfsd.core.events import Hardware, Hostapd, Phase
from dfsd.core.ledger import Ledger
from dfsd.core.observer import Observer
from dfsd.rules.channels import parse_block
from dfsd.rules.regdb import domain_of

HOME = {"preferred": ["100/80"]}
STATIONS = ("0s", "stations", 2)
DRILL = ("5m", "drill", "driver")
ALL_STEPS = [
    "report",
    "announcement",
    "data_stopped",
    "left_channel",
    "first_beacon",
    "stations_followed",
]


def drilled(run):
    (note,) = run.notes("drill")
    return note, {step.step: step for step in note.steps}


def test_each_step_has_the_time_that_the_air_shows(play):
    device = {"reaction": "30ms", "escape": "20ms", "retune": "150ms"}
    run = play(HOME, [STATIONS, DRILL], "10m", country="US", device=device)
    (result, steps), (before, after) = drilled(run), run.sent
    assert list(steps) == ALL_STEPS and all(step.ok for step in steps.values())
    assert steps["report"].at_s == 0.03 and steps["data_stopped"].budget_s == 0.2
    assert steps["data_stopped"].at_s == pytest.approx(before.quiet_s - 300, abs=0.002)
    assert steps["first_beacon"].at_s == pytest.approx(after.start_s - 300, abs=0.002)
    assert result.outage_s == pytest.approx(after.start_s - before.quiet_s, abs=0.002)
    assert (result.passed, result.stations_dropped, result.retune_s) == (True, 0, 0.15)
    assert run.notes("radar")  # it counts as real


def test_dfsd_reports_one_itself_and_says_so(play):
    result, steps = drilled(play(HOME, [("5m", "drill", "dfsd")], "10m"))
    assert (result.passed, result.trigger) == (True, "dfsd")
    assert list(steps) == ALL_STEPS[:-1]  # there is no station


def test_a_frozen_hostapd_is_named_with_what_dfsd_did_about_it(play):
    result, steps = drilled(
        play(HOME, [STATIONS, ("299s", "fault", "hostapd-frozen"), DRILL], "10m")
    )
    for words in "not answering", "STOP_AP", "has not come back", "2 of 2 station(s) dropped":
        assert words in result.message
    assert (result.passed, result.outage_s, result.stations_dropped) == (False, None, 2)
    assert [name for name, step in steps.items() if step.ok] == [
        "report",
        "data_stopped",
        "left_channel",
    ]


def test_an_escape_through_a_cac_is_waited_for_and_fails(play):
    result, _ = drilled(play(HOME | {"allowed": "100-140"}, [STATIONS, DRILL], "10m"))
    assert not result.passed and 60 < result.outage_s < 63 and "restarted" in result.message


def test_stations_that_are_lost_after_the_switch_fail_it(play):
    result, steps = drilled(play(HOME, [STATIONS, DRILL, ("301s", "stations", 1)], "10m"))
    assert (result.passed, steps["stations_followed"].detail) == (False, "1 of 2")


def test_an_offloading_driver_that_shows_no_announcement_has_no_such_step(play):
    device = {"offloaded": True}
    run = play(HOME, [("299s", "fault", "switch-refused"), DRILL], "10m", device=device)
    assert list(drilled(run)[1]) == ["report", "left_channel", "first_beacon"]


@pytest.mark.parametrize(
    ("radio", "events", "more", "why"),
    [
        ({"preferred": ["36/80"]}, [DRILL], {}, "36/80 is no DFS channel"),
        (HOME, [("30s", "drill", "driver")], {}, "not on air (listening for radar"),
        (HOME, [("4m", "fault", "interface-gone"), DRILL], {}, "there is no interface"),
        ({}, [DRILL], {"device": {"driver": "brcmfmac"}}, "firmware handles radar"),
        (HOME, [("299.9s", "radar", "100"), DRILL], {}, "should be leaving 100/80"),
        (HOME, [("4m", "restart", "dfsd", {"for": "1h"}), DRILL], {}, "dfsd is not running"),
    ],
)
def test_it_refuses_where_no_radar_could_be_heard(play, radio, events, more, why):
    run = play(radio, events, "10m", **more)
    assert run.said(why)[-1] in (30, 300) and not run.notes("drill")


class Bench:
    """A drill on an AP with one station, whose command sits outside the daemon."""

    def __init__(self, config):
        self.core, self.now_s = Observer(config.settings, Ledger(), random.Random(1), {}), 0.0
        block, self.drill = parse_block("100/80"), None
        self.send(events.KernelSeen, Hardware.under(domain_of("DE"), lambda _: 60.0), {}, {})
        self.send(events.HostapdSeen, Hostapd("", Phase.ENABLED, block, 160, stations=1))
        self.send(events.AirSeen, block)
        self.drill = Drill(self.core.aps["wlan0"], True, self.now_s)

    def send(self, kind, *args):
        turn = self.core.handle(kind("wlan0", *args), self.now_s)
        if self.drill:
            self.drill.review(turn)

    def at(self, now_s):
        self.now_s = now_s
        self.drill.review(Turn(now_s))
        return self.drill

    def move(self, took_s=0.45):
        self.send(events.RadarDetected, None)
        self.send(events.SwitchAnnounced, parse_block("36/80"), 5, True)
        self.at(self.now_s + took_s)
        self.send(events.AirSeen, parse_block("36/80"))


@pytest.fixture
def bench(scenario_of):
    return Bench(scenario_of(HOME).config)


def test_a_trigger_without_effect_fails_and_no_trigger_leaves_no_record(bench, scenario_of):
    bench.drill.fired(Trigger.DEBUGFS, 1.0)
    assert bench.at(10.9).steps == []
    assert "no radar was reported" in bench.at(11).result.message
    abandoned = Bench(scenario_of(HOME).config).at(10)
    assert abandoned.over and abandoned.result is None


def test_times_count_from_the_trigger_that_worked_though_it_is_told_late(bench):
    bench.drill.fired(Trigger.DEBUGFS, 0.0)
    bench.at(5.01)
    bench.move()
    bench.drill.fired(Trigger.HOSTAPD, 5.0, roll_call=True)
    bench.drill.fired(Trigger.DFSD, 5.5)
    assert [step.at_s for step in bench.at(9).steps] == [0.01, 0.01, 0.01, 0.46, 0.46]
    bench.drill.answered(lost=1, at_s=9)
    result = bench.at(9).result
    assert (result.trigger, result.stations_dropped, result.passed) == ("hostapd", 1, False)


def test_the_first_beacon_comes_one_interval_after_mac80211s_word_of_the_switch(bench):
    bench.drill.fired(Trigger.DEBUGFS, 0.0)
    bench.move(took_s=0.353)
    result = bench.at(9).result
    assert (result.outage_s, result.retune_s) == (0.455, 0.046)  # as captured in the lab


def test_no_roll_call_can_undo_a_restart(bench):
    bench.drill.fired(Trigger.DEBUGFS, 0.0, roll_call=True)
    bench.send(events.RadarDetected, None)
    bench.send(events.AirSeen, None)
    bench.drill.answered(lost=0, at_s=1)
    assert bench.at(20).result.stations_dropped == 1
