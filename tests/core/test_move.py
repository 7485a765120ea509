"""Leaving a block inside the budgets, and the escalation when hostapd does not."""

import pytest

from dfsd.core import commands, events
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")
FROZEN = (299, "fault", "hostapd-frozen", {"for": 30})


@pytest.mark.parametrize(("country", "closing_s"), [("DE", 1.0), ("US", 0.2), ("JP", 0.26)])
@pytest.mark.parametrize(
    ("faults", "last_step"), [([], "STOP_AP"), ([(299, "fault", "stop-ap-fails")], "link down")]
)
def test_hostapd_frozen_at_the_radar(play, country, closing_s, faults, last_step):
    run = play(HOME, [JOIN, FROZEN, *faults, RADAR], "10m", country=country)
    assert 0.69 * closing_s < run.sent[0].end_s - 300 < closing_s and run.on_air_at(335)
    steps = run.notes("move")[0].fields["escalation"]
    assert steps[:2] == ["CHAN_SWITCH", "DISABLE"] and steps[-1] == last_step


def test_a_tightened_closing_budget_hastens_the_escalation(play):
    run = play(HOME, [FROZEN, RADAR], "10m", site={"rules": {"closing": "100ms"}})
    assert run.sent[0].end_s < 300.1


def test_radar_during_somebody_elses_slow_switch(play):
    run = play(HOME, [(299, "chan_switch", "36/80", {"count": 150}), RADAR], "10m")
    assert run.sent[0].end_s < 300.2 and run.on_air_at(302) == "36/80"


@pytest.mark.parametrize(
    ("country", "device"), [("DE", {"beacon_int": 4000}), ("US", {"bss": 32}), ("JP", {"bss": 128})]
)
def test_a_set_up_that_cannot_meet_the_budget_is_warned_of_and_cut_short(play, country, device):
    run = play(HOME, [RADAR], "10m", country=country, device=device)
    assert run.said("does not fit the move and closing budgets")[0] < 1
    assert run.notes("move")[0].fields["escalation"] == ["DISABLE"] and run.on_air_at(302)


@pytest.mark.parametrize(("settings", "size"), [({}, 400), ({"beacon_bytes": 1000}, 1000)])
def test_the_logged_airtime_is_an_upper_bound(play, settings, size):
    run = play(HOME | settings, [RADAR], "10m", country="US", device={"bss": 8})
    figures = run.notes("move")[0].fields
    beacons = 8 * ((run.sent[0].end_s - 300.2) // 0.1024 + 1)
    assert beacons * size * 8 / 6e6 < figures["control_s"] <= figures["control_budget_s"] == 0.06
    assert figures["escalation"] == [] and figures["move_s"] == pytest.approx(0.41, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_an_offloading_driver_moves_by_itself_and_is_checked(play, seed):
    radio = HOME | {"allowed": "36-48, 100-112"}
    run = play(radio, [JOIN, RADAR], "10m", country="US", device={"offloaded": True}, seed=seed)
    assert run.on_air_at(302) == "36/80" and run.dropped == 0
    assert run.notes("move")[0].fields["escalation"] == []


def test_a_flood_of_radar_events_is_one_move(play):
    flood = [(300 + n / 100, "report", "100/80") for n in range(2000)]
    run = play(HOME, [JOIN, *flood, (400, "stations", 0)])
    assert len(run.notes("move")) == len(run.notes("radar")) == 1
    assert run.back_on_s("100/80") >= 320 + 1860


def test_a_radar_reported_twice_moves_once_and_blames_one_block(play):
    radio = {"preferred": ["100/80", "52/80"], "cac_ahead": ["52/80"]}
    run = play(radio, [(200, "fault", "radar-twice"), RADAR], "20m")
    assert run.blocks() == ["100/80", "52/80"] and len(run.notes("radar")) == 1


@pytest.mark.parametrize("source", [RADAR, (300, "report", "100/80")])
@pytest.mark.parametrize(
    ("device", "events"), [({"can_announce": False}, []), ({}, [(0, "fault", "switch-refused")])]
)
def test_without_an_announced_switch_the_ap_restarts_inside_the_budgets(
    play, source, device, events
):
    run = play(HOME, [*events, source], device=device, country="US")
    assert run.sent[0].end_s < 300.2 and run.sent[1].start_s < 301
    assert run.blocks()[-1] == "100/80"


def test_a_radio_that_nothing_silences_is_tried_again_and_the_overrun_is_reported(drive):
    d = drive().serving().send(events.RadarDetected, None).wait(11)
    assert len(d.sent(commands.StopAp)) > 5 and len(d.sent(commands.Disable)) == 1
    d.air(None)
    assert d.notes[0].level == "error" and not d.notes[0].fields["within_budget"]


def test_a_late_announcement_does_not_call_off_the_silencing(drive):
    d = drive(country="US").serving().send(events.RadarDetected, None).wait(0.135)
    for _ in range(2):
        d.send(events.SwitchAnnounced, B("36/80"), 5, True)
    assert d.wait(0.06).sent(commands.LinkDown)


def test_an_announced_switch_that_never_lands_is_cut_short(drive):
    d = drive().serving().send(events.RadarDetected, None)
    d.send(events.SwitchAnnounced, B("36/80"), 5, True)
    assert not d.wait(9.2).sent(commands.Disable) and d.wait(0.2).sent(commands.Disable)


def test_a_radar_that_is_found_late_skips_the_gentle_step(drive):
    d = drive().serving()
    d.send(events.KernelSeen, d.hardware, {}, {100: d.now_s - 5}).wait(0.03)
    assert not d.sent(commands.Switch) and d.sent(commands.LinkDown)


def test_an_offloading_driver_gets_time_and_no_airtime_is_claimed_for_it(drive):
    d = drive(offloaded=True).serving().send(events.RadarDetected, None)
    assert not d.wait(9.2).sent(commands.Disable) and d.wait(0.2).sent(commands.Disable)
    assert "airtime_s" not in d.air(None).notes[0].fields


def test_80_plus_80_is_stopped(drive):
    d = drive().kernel().air("36/80", irregular=True)
    assert d.sent(commands.Disable) and d.has_said("its shape is none of")
