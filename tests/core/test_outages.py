"""Sparing the stations a return's outage, and counting every outage."""

from itertools import pairwise

import pytest

from dfsd.core import commands
from dfsd.core.events import Phase

HOME = {"preferred": ["100/80"]}
CHAINED = HOME | {"background_cac": True}
AT_ONCE = {"return": "immediately"}
JOIN = (200, "stations", 3)
ONE_REFUSES = (200, "stations", 3, {"refusing": 1})
RADAR = (300, "radar", "operating")
DUAL_BAND = {"dual_band": True}
CHAIN = {"background_chain": True}
OPENWRT = CHAIN | {"radar_command": False}
NIGHT_S = 15 * 3600  # from the scenario's start at noon


def restarts(run):
    return [note.fields for note in run.notes("restart")]


def fates(run):
    return [(each["stations_dropped"], each["stations_moved"]) for each in restarts(run)]


def pauses_s(run):
    return [after.start_s - before.end_s for before, after in pairwise(run.sent)]


def test_on_a_dual_band_ap_the_return_is_by_day_and_drops_nobody(play):
    run = play(HOME, [JOIN, RADAR, (2400, "radar", "100/80")], device=DUAL_BAND)
    assert run.blocks() == ["100/80", "36/80"] * 2
    assert run.sent[2].start_s < 300 + 35 * 60
    assert run.dropped == 0 and fates(run) == [(0, 3)]


def test_the_stations_are_back_afterwards(play):
    run = play(HOME, [JOIN, RADAR, (2400, "restart", "hostapd")], device=DUAL_BAND)
    assert run.dropped == 3


def test_a_station_that_refuses_keeps_the_return_for_the_night(play):
    run = play(HOME, [ONE_REFUSES, RADAR], "1d", device=DUAL_BAND)
    assert run.sent[1].end_s == pytest.approx(NIGHT_S, abs=10)
    assert run.dropped == 1 and fates(run) == [(1, 2)]
    assert len(run.said("to wait on another BSS")) == 2  # once by day, and once before the outage


def test_the_others_are_asked_again_once_that_station_has_left(play):
    run = play(HOME, [ONE_REFUSES, RADAR, (5000, "stations", 2)], "2h", device=DUAL_BAND)
    assert run.sent[1].end_s == pytest.approx(5000, abs=10) and run.dropped == 0


@pytest.mark.parametrize(("policy", "dropped"), [("auto", 0), (True, 0), (False, 3)])
def test_the_key_turns_it_off(play, policy, dropped):
    run = play(HOME | AT_ONCE | {"bss_transition": policy}, [JOIN, RADAR], device=DUAL_BAND)
    assert run.blocks()[-1] == "100/80" and run.dropped == dropped


def test_an_operators_switch_spares_the_stations_too(play):
    run = play(HOME, [JOIN, (300, "switch", "52/80")], device=DUAL_BAND)
    assert run.blocks() == ["100/80", "36/80", "52/80"] and fates(run) == [(0, 3)]


def test_radar_while_the_stations_are_being_asked(play):
    radio = {"preferred": ["100/80", "52/80"]}
    events = [JOIN, (300, "switch", "52/80"), (300.2, "radar", "100/80")]
    assert play(radio, events, device=DUAL_BAND).dropped == 0


def test_a_request_to_the_stations_that_fails_holds_nothing_up(drive):
    d = drive(HOME | AT_ONCE).serving("36/80", stations=1).wait(1)
    assert d.ap.state == "serving"
    assert d.done(commands.SendStationsAway, "no answer").ap.state == "stopping"


def test_in_the_window_the_return_waits_for_a_lull(play):
    events = [JOIN, RADAR, (NIGHT_S - 600, "traffic", 2000), (NIGHT_S + 1000, "traffic", 5)]
    run = play(HOME, events, "1d")
    assert NIGHT_S + 1030 <= run.sent[1].end_s <= NIGHT_S + 1045


def test_without_a_lull_the_return_is_just_before_the_window_closes(play):
    run = play(HOME, [JOIN, RADAR, (400, "traffic", 2000)], "1d")
    assert run.sent[1].end_s == pytest.approx(NIGHT_S + 2 * 3600 - 120, abs=1)
    assert run.sent[2].start_s < NIGHT_S + 2 * 3600


def test_traffic_is_not_read_by_day(drive):
    d = drive().serving("36/80", stations=1).wait(3600)
    assert d.ap.state == "serving" and not d.sent(commands.ReadTraffic)


@pytest.mark.parametrize("country", ["DE", "US", "JP"])
def test_without_the_radar_command_a_chain_makes_the_outage_short(play, country):
    run = play(CHAINED | AT_ONCE, [JOIN, RADAR], country=country, device=OPENWRT)
    assert run.blocks()[-1] == "100/80" and max(pauses_s(run)) < 3


def test_that_short_outage_is_still_for_the_night(play):
    run = play(CHAINED, [JOIN, RADAR], "1d", device=OPENWRT)
    assert NIGHT_S < run.sent[-1].start_s < NIGHT_S + 70 and max(pauses_s(run)) < 3


@pytest.mark.parametrize("after_s", [30, 59.8])
def test_radar_on_the_chain_calls_that_restart_off(play, after_s):
    began_s = play(CHAINED | AT_ONCE, [JOIN, RADAR], device=OPENWRT).checks[-1].start_s
    events = [JOIN, RADAR, (began_s + after_s, "radar", "100/80")]
    run = play(CHAINED | AT_ONCE, events, device=OPENWRT)
    assert run.on_air_at(3500) == "36/80" and max(pauses_s(run)) < 3


def radar_while_the_chain_listens(play, country, at_s):
    """Its CAC on 52/80 runs from 100 s to 160 s."""
    events = [(1, "stations", 3), (100, "switch", "52/80"), (at_s, "radar", "100/80")]
    return play(CHAINED, events, "10m", country=country, device=CHAIN | {"late_timers": False})


@pytest.mark.parametrize("at_s", [130, 159.9])
def test_the_chain_is_left_alone_during_a_move(play, at_s):
    """The kernel would let data flow again when the chain's interface goes."""
    run = radar_while_the_chain_listens(play, "US", at_s)
    assert run.dropped == 0 and run.on_air_at(175) == "52/80"


@pytest.mark.parametrize("country", ["US", "JP"])
def test_a_radar_just_as_the_chains_interface_goes_finds_data_unblocked(play, country):
    run = radar_while_the_chain_listens(play, country, 160.01)
    assert run.dropped == 3 and run.notes("move")[0].fields["escalation"] == ["DISABLE"]


def test_stations_that_wait_elsewhere_need_no_chain(play):
    run = play(CHAINED, [JOIN, RADAR], device=OPENWRT | DUAL_BAND)
    assert run.blocks()[-1] == "100/80" and run.dropped == 0


def test_a_driver_without_a_chain_restarts_the_long_way(play):
    run = play(CHAINED | AT_ONCE, [JOIN, RADAR], device={"radar_command": False})
    assert run.blocks()[-1] == "100/80" and max(pauses_s(run)) > 60


@pytest.mark.parametrize(("weather", "escape"), [("auto", "132/40"), ("chained", "116/80")])
def test_outdoors_a_chain_clears_the_widest_escape_that_it_may(play, weather, escape):
    radio = CHAINED | {"weather_channels": weather}
    events = [JOIN, (1000, "radar", "operating")]
    run = play(radio, events, "20m", site={"environment": "outdoor"}, device=CHAIN)
    assert (run.blocks(), run.dropped) == (["100/80", escape], 0)


@pytest.mark.parametrize(
    ("device", "setting", "words"),
    [
        ({"driver": "mt7981"}, "yes", "this chip has no background radar chain"),
        ({"driver": "mt7981"}, "confirmed", "this chip has no background radar chain"),
        ({"driver": "mt7615", "background_chain": "yes"}, "yes", "on chips without one too"),
        ({"driver": "mt7615", "background_chain": "yes"}, "confirmed", None),
        ({"driver": "mt7915"}, "yes", None),
    ],
)
def test_a_chain_is_trusted_only_where_it_is_known_or_confirmed(play, device, setting, words):
    run = play(HOME | AT_ONCE | {"background_cac": setting}, [JOIN, RADAR], device=device)
    assert run.blocks()[-1] == "100/80" and bool(run.notes("scouting")) == (words is None)
    assert bool(run.said(words or "no effect")) == (words is not None)


@pytest.mark.parametrize(("told", "dropped"), [("yes", 0), ("no", 3)])
def test_outdoors_hostapd_is_kept_from_widening_its_escape_over_144(play, told, dropped):
    device = {"driver": "mt7915", "radar_command": told}
    events = [JOIN, (1000, "radar", "operating")]
    run = play(HOME | {"scout": "spare"}, events, site={"environment": "outdoor"}, device=device)
    assert run.dropped == dropped and bool(run.said("would widen each escape")) == bool(dropped)


@pytest.mark.parametrize("preferred", [["100/40"], ["124/80", "100/40"]])
def test_a_scout_clears_a_quick_escape_before_anything_that_takes_an_hour(play, preferred):
    radio = {"preferred": preferred, "scout": "spare", "off_channel_cac": "yes"}
    for seed in range(6):
        run = play(
            radio,
            [JOIN, (1000, "radar", "operating")],
            "17m",
            site={"environment": "outdoor"},
            seed=seed,
        )
        assert len(run.blocks()) == 2 and not run.dropped


def test_narrowing_on_to_the_primary_channel_waits_for_the_stations_to_leave(drive):
    d = drive({"preferred": ["36/20"]}).serving("36/80", stations=1).wait(60)
    assert not d.sent(commands.Switch)
    assert d.hostapd(Phase.ENABLED, "36/80").sent(commands.Switch)


def test_stations_that_wait_get_the_shortest_cac(play):
    device = {"driver": "ath11k", "channel": "100/40"}
    site = {"environment": "outdoor"}
    for seed in range(6):
        run = play(
            {"preferred": ["100/40"]}, [JOIN, RADAR], "17m", site=site, device=device, seed=seed
        )
        assert run.blocks()[1] in ("108/40", "132/40") and run.sent[1].start_s < 365


def test_a_chain_that_keeps_failing_on_one_escape_tries_another(play):
    radio = CHAINED | {"cac_ahead": ["52/80", "132/40"]}
    run = play(radio, [(70, "fault", "cac-aborts"), (71, "restart", "dfsd")], device=CHAIN)
    assert {str(check.block) for check in run.checks if check.start_s > 70} == {"52/80", "132/40"}
    assert run.on_air_at(3500) == "100/80"


@pytest.mark.parametrize(
    ("radio", "events", "planned"),
    [
        (HOME | AT_ONCE, [RADAR], True),
        (HOME | {"allowed": "100-112"}, [RADAR], False),
        (HOME, [(300, "restart", "hostapd")], False),
    ],
    ids=["return", "no escape", "hostapd's own"],
)
def test_every_restart_is_counted_as_the_air_shows_it(play, radio, events, planned):
    run = play(radio, [JOIN, *events])
    (restart,) = restarts(run)
    assert (restart["stations_dropped"], restart["planned"]) == (run.dropped, planned)
    assert run.dropped == 3 and restart["outage_s"] == pytest.approx(max(pauses_s(run)), abs=0.6)


def test_neither_the_first_start_nor_a_switch_is_a_restart(play):
    assert restarts(play(HOME, [JOIN, RADAR])) == []
