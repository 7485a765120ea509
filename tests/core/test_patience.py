"""Silencing drops the stations, so it waits for evidence, or for the end of the budget."""

import pytest

from dfsd.core import commands, events
from dfsd.core.events import Phase, Source
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


def late_by(delay):
    return (300, "fault", "hostapd-frozen", {"for": delay})


@pytest.mark.parametrize(("country", "delay"), [("DE", "750ms"), ("JP", "160ms"), ("US", "120ms")])
def test_a_late_hostapd_gets_most_of_the_countrys_budget(play, country, delay):
    run = play(HOME, [JOIN, late_by(delay), RADAR], "10m", country=country)
    assert run.dropped == 0 and run.notes("move")[0].fields["within_budget"]


@pytest.mark.parametrize("bss", [8, 16])
def test_many_bsss_with_beacons_of_the_usual_size_keep_their_stations(play, bss):
    run = play(HOME, [JOIN, RADAR], "10m", country="US", device={"bss": bss})
    assert run.dropped == 0 and not run.notes("setup")


@pytest.mark.parametrize("country", ["DE", "US", "JP"])
def test_a_driver_may_take_5_s_to_retune(play, country):
    run = play(HOME, [JOIN, RADAR], "10m", country=country, device={"retune": "5s"})
    assert run.dropped == 0 and run.sent[1].start_s == pytest.approx(305.41, abs=0.01)


@pytest.mark.parametrize(("bss", "earliest_s", "latest_s"), [(1, 9.0, 10.0), (8, 1.0, 1.6)])
def test_a_retune_that_outlasts_a_budget_is_cut_short_just_before(play, bss, earliest_s, latest_s):
    run = play(HOME, [RADAR], "10m", country="US", device={"retune": "20s", "bss": bss})
    assert earliest_s < run.sent[0].end_s - 300 < latest_s


@pytest.mark.parametrize("country", ["US", "JP"])
def test_an_overrun_that_is_over_is_reported_and_not_punished(drive, country):
    d = drive(country=country).serving().send(events.RadarDetected, None)
    d.now_s += 0.3  # dfsd was held up, and more events wait behind this one
    d.take(d.master.handle(events.AirSeen("wlan0", B("100/80")), d.now_s, events_wait=True))
    d.send(events.SwitchAnnounced, B("36/80"), 5, True).wait(0.45).air("36/80")
    assert not d.sent(commands.Disable) and not d.sent(commands.StopAp)
    assert d.notes[0].level == "error" and not d.notes[0].fields["within_budget"]


def test_a_refused_switch_ends_the_wait(drive):
    d = drive().serving().send(events.RadarDetected, None).wait(0.26)
    assert not d.sent(commands.Disable) and d.done(commands.Switch, "FAIL").sent(commands.Disable)


def test_a_switch_that_is_refused_because_hostapd_began_its_own_does_not(drive):
    d = drive().serving().send(events.RadarDetected, None).wait(0.26)
    d.send(events.SwitchAnnounced, B("36/80"), 5, True).done(commands.Switch, "FAIL")
    assert not d.wait(5).sent(commands.Disable)


def test_with_a_radar_that_only_dfsd_knows_and_nowhere_to_switch_there_is_no_wait(drive):
    d = drive(HOME | {"allowed": "100-112"}).serving()
    assert d.send(events.RadarDetected, None, Source.OPERATOR).sent(commands.Disable)


@pytest.mark.parametrize(("busy", "stop_s"), [(0, 0.14), (1, 0.14), (3, 0.096), (16, 0.06)])
def test_the_more_bsss_have_stations_the_sooner_their_stopping_begins(drive, busy, stop_s):
    d = drive(country="US").serving(bss_count=16, bsss_with_stations=busy)
    assert not d.send(events.RadarDetected, None).wait(stop_s - 0.001).sent(commands.StopAp)
    assert d.wait(0.002).sent(commands.StopAp)


def test_a_start_is_not_given_up_while_the_driver_is_still_being_asked(play):
    run = play(HOME, duration="5m", country="US", device={"reading": "25s"})
    assert run.blocks() == ["100/80"] and not run.notes("failure")


def test_hostapds_own_start_is_not_undone_while_the_driver_is_still_being_asked(drive):
    d = drive().kernel().air(None).send(events.AirPending).hostapd(Phase.ENABLED).wait(5)
    assert not d.commands and d.air(None).sent(commands.Listen)


@pytest.mark.parametrize(
    ("faults", "dropped"), [([], False), ([(60.5, "fault", "hostapd-frozen")], True)]
)
def test_radar_before_a_slow_driver_has_told_of_the_start(play, faults, dropped):
    device = {"reading": "5s", "late_timers": False}
    run = play(HOME, [*faults, (61, "radar", "operating")], "70s", country="US", device=device)
    assert (run.sent[0].end_s < 61.2) == dropped and len(run.notes("move")) == 1
