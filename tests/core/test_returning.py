"""Coming back to the preferred block, and CACs done ahead or while serving."""

from itertools import pairwise

import pytest

from dfsd.core import commands

HOME = {"preferred": ["100/80"]}
SCOUTED = HOME | {"scout": "spare"}
OUTDOOR = {"environment": "outdoor"}
JOIN = (200, "stations", 2)
RADAR = (300, "radar", "operating")


def test_with_no_station_the_return_is_at_once(play):
    run = play(HOME, [RADAR])
    assert run.blocks() == ["100/80", "36/80", "100/80"]
    assert 300 + 1860 <= run.sent[2].start_s <= 300 + 35 * 60


@pytest.mark.parametrize(
    ("window", "start", "hours"), [("03:00-05:00", "12:00", 15), ("23:30-01:00", "22:00", 1.5)]
)
def test_with_stations_the_return_waits_for_the_night(play, window, start, hours):
    run = play(HOME | {"return_window": window}, [JOIN, RADAR], "1d", start=start)
    assert run.sent[1].end_s == pytest.approx(hours * 3600, abs=1)
    assert run.on_air_at(hours * 3600 + 70) == "100/80"


def test_the_return_comes_when_the_last_station_leaves(play):
    run = play(HOME, [JOIN, RADAR, (3000, "stations", 0)])
    assert run.checks[1].start_s == 3000 and run.dropped == 0


@pytest.mark.parametrize(("policy", "last"), [("immediately", "100/80"), ("never", "36/80")])
def test_return_policies(play, policy, last):
    assert play(HOME | {"return": policy}, [JOIN, RADAR], "2d").blocks()[-1] == last


@pytest.mark.parametrize("preferred", [["100/80", "52/80"], ["100/160"]])
def test_no_outage_is_spent_on_a_stopgap(play, preferred):
    run = play({"preferred": preferred, "return": "immediately"}, [JOIN, RADAR], country="US")
    assert [str(check.block) for check in run.checks] == [preferred[0]] * 2


def test_the_second_choice_is_taken_while_the_first_rests(play):
    events = [RADAR, (2400, "radar", "operating")]
    assert play({"preferred": ["100/80", "52/80"]}, events).blocks()[-2:] == ["36/80", "52/80"]


def test_each_repeat_of_a_radar_doubles_the_wait_and_a_quiet_day_forgives(play):
    times_s = [300, 2400, 6300, 200_000]
    run = play(HOME, [(at_s, "radar", "100/80") for at_s in times_s], "3d")
    returns_s = [check.start_s for check in run.checks[1:]]
    waits_s = [back_s - at_s for at_s, back_s in zip(times_s, returns_s, strict=True)]
    assert waits_s == pytest.approx([1800, 3600, 7200, 1800], abs=80)


def test_a_resting_block_is_still_used_when_nothing_else_is_lawful(play):
    events = [(300, "radar", "100/80"), (2400, "radar", "100/80")]
    run = play(HOME | {"allowed": "100-112"}, events, "2h")
    assert run.sent[2].start_s < 2400 + 1950


def test_widening_on_the_same_primary_goes_by_another(play):
    radio = {"preferred": ["36/160"], "allowed": "36-64", "scout": "spare"}
    run = play(radio, [(10, "stations", 2)], "10m")
    assert (run.blocks(), run.dropped) == (["36/80", "40/160", "36/160"], 0)


@pytest.mark.parametrize("ahead", ["auto", ["132/40"]])
def test_cac_ahead_gives_an_outdoor_ap_an_escape(play, ahead):
    run = play(HOME | {"cac_ahead": ahead}, [JOIN, RADAR], "10m", site=OUTDOOR)
    assert (run.blocks(), run.dropped) == (["100/80", "132/40"], 0)
    assert run.sent[1].start_s < 300.6


def test_without_cac_ahead_an_outdoor_ap_needs_a_cac_after_radar(play):
    run = play(HOME, [JOIN, RADAR], "10m", site=OUTDOOR)
    assert run.sent[1].start_s >= 360 and run.dropped == 2


def test_a_cac_that_the_kernel_forgot_is_no_longer_the_escape(play):
    radio = {"preferred": ["100/80", "52/80"], "cac_ahead": ["52/80"]}
    assert play(radio, [JOIN, RADAR], "10m").blocks() == ["100/80", "52/80"]
    run = play(radio, [JOIN, (290, "regulatory", "reset"), RADAR], "10m")
    assert (run.blocks(), run.dropped) == (["100/80", "36/80"], 0)
    assert run.said("the kernel forgot the CAC on 52-64")


def test_radar_in_a_cac_ahead_bars_that_block_only(play):
    run = play(HOME | {"cac_ahead": ["52/80"]}, [(30, "radar", "operating")], "10m")
    assert run.blocks() == ["100/80"] and run.checks[0].result == "radar"


def test_cac_ahead_is_useless_under_fcc_rules_and_says_so(play):
    run = play(HOME | {"cac_ahead": ["52/80"]}, country="US")
    assert len(run.checks) == 1 and run.said("cac_ahead has no effect")


@pytest.mark.parametrize("country", ["DE", "US", "JP"])
@pytest.mark.parametrize("helper", [{"scout": "spare"}, {"background_cac": True}])
def test_with_a_second_receiver_stations_never_notice(play, country, helper):
    events = [(5, "stations", 2), RADAR]
    run = play(HOME | helper, events, country=country, device={"background_chain": True})
    assert run.sent[0].start_s < 1 and run.blocks()[1::2] == ["100/80", "100/80"]
    assert run.sent[3].start_s < 300 + 35 * 60 and run.dropped == 0
    assert all(after.start_s - before.quiet_s < 0.6 for before, after in pairwise(run.sent))
    assert run.sent[1].start_s - run.checks[0].end_s < 0.5


def test_a_scout_outdoors_keeps_an_escape_cleared(play):
    run = play(SCOUTED, [JOIN, RADAR, (2400, "radar", "operating")], "2h", site=OUTDOOR)
    assert run.blocks() == ["100/80", "132/40"] * 2 + ["100/80"] and run.dropped == 0


def test_one_scout_serves_two_aps(play):
    run = play([SCOUTED, {"preferred": ["52/80"], "scout": "spare"}], duration="5m", country="US")
    assert (run.on_air_at(130), run.on_air_at(130, "wlan1")) == ("100/80", "52/80")
    assert {check.radio for check in run.checks} == {"spare"}


def test_radar_heard_by_the_scout_does_not_disturb_the_ap(play):
    run = play(SCOUTED, [(30, "radar", "100/80")], "20m")
    assert run.blocks() == ["36/80"] and run.checks[0].result == "radar"


def test_radar_on_the_target_in_mid_switch_stops_the_switch(play):
    device = {"late_timers": False}
    run = play(SCOUTED, [(60.45, "report", "100/80")], "20m", device=device)
    assert run.said("a switch must not land") and "100/80" not in run.blocks()


@pytest.mark.parametrize("fault", ["cac-aborts", "cac-silent", "cac-partial", "cac-refused"])
def test_a_failing_scout_is_tried_a_few_times_and_then_left_alone(play, fault):
    run = play(SCOUTED, [(0, "fault", fault), (1, "stations", 2)], "25m", country="US")
    assert len(run.notes("cac_failed")) == 3 and len(run.sent) == 1


def test_a_scout_that_is_gone_is_done_without(play):
    run = play(SCOUTED, [(10, "fault", "interface-gone", {"for": 5})], "10m")
    assert run.on_air_at(500) == "100/80"


def test_a_self_managed_scout_helps_like_any_other(play):
    run = play(SCOUTED, duration="5m", device={"self_managed": True})
    assert [check.radio for check in run.checks] == ["spare"]


def test_off_channel_looks_add_up_to_six_minutes(play):
    run = play(SCOUTED | {"off_channel_cac": {"look": "20s", "pause": "1m"}}, duration="30m")
    looks = [check for check in run.checks if str(check.block) == "100/80"]
    assert 360 <= sum(look.end_s - look.start_s for look in looks) < 390
    assert all(after.start_s - before.end_s >= 60 for before, after in pairwise(looks))
    assert run.sent[1].start_s > looks[-1].end_s and run.blocks() == ["36/80", "100/80"]


def test_off_channel_looks_in_the_weather_band_add_up_to_an_hour(play):
    radio = {"preferred": ["124/80"], "scout": "spare", "off_channel_cac": True}
    run = play(radio, [(9, "stations", 1), (10, "switch", "116/80")], "2h")
    assert sum(c.end_s - c.start_s for c in run.checks if c.block.low_mhz == 5570) >= 3600
    assert run.blocks() == ["36/80", "116/80"]


def test_radar_wipes_the_looks_so_far(play):
    run = play(SCOUTED | {"off_channel_cac": True}, [(330, "radar", "100/80")], "1h")
    assert run.sent[1].start_s > 330 + 1800 + 360


def test_off_channel_cac_cannot_get_a_silent_radio_on_air(play):
    radio = {"allowed": "120-128", "scout": "spare", "off_channel_cac": True}
    assert play(radio, duration=9).said("only an off-channel CAC could clear a block")


CHAINED = {"preferred": ["124/80"], "weather_channels": "chained"}


@pytest.mark.parametrize("helper", [{}, {"scout": "spare"}])
def test_a_chained_cac_listens_for_600_s_without_its_gaps(play, helper):
    run = play(CHAINED | helper, duration="12m")
    looks = [check for check in run.checks if str(check.block) == "124/80"]
    assert sum(look.end_s - look.start_s for look in looks) >= 600
    assert run.blocks()[-1] == "124/80" and run.sent[-1].start_s >= looks[-1].end_s
    assert 0 < run.notes("cac_passed")[0].fields["longest_gap_s"] < 0.5


def test_a_chained_cac_gives_up_at_a_long_gap(play):
    run = play(CHAINED, [(100, "fault", "slow-link")], "20m")
    assert run.said("a gap of 1.00 s is over the limit") and run.blocks() == ["36/80"]


def test_radar_late_in_a_chained_cac(play):
    assert play(CHAINED, [(590, "radar", "operating")], "20m").blocks() == ["36/80"]


def test_a_chained_cac_survives_a_restart_of_dfsd_but_not_of_the_machine(play):
    run = play(CHAINED, [(700, "restart", "dfsd"), (800, "restart", "machine")], "30m")
    assert run.sent[0].end_s == 800 and run.sent[1].start_s >= 1420


def test_a_short_cac_in_the_weather_band_is_voided_before_chaining(play):
    events = [(0, "restart", "dfsd", {"for": 100}), (1, "restart", "hostapd")]
    events += [(70, "chan_switch", "36/80")]
    run = play(CHAINED, [*events, (71, "stations", 1)], "1h", lawful=False)
    assert [violation.at_s < 100 for violation in run.violations] == [True]  # hostapd's own
    assert run.said("voiding the kernel's CAC on 120-128")


def test_hostapd_enabled_during_a_chained_cac_is_stopped(play):
    run = play(CHAINED, [(100, "restart", "hostapd", {"for": 0})], "15m")
    assert run.sent[0].start_s >= 700


def test_where_a_cac_must_come_just_before_use_an_old_long_one_spares_nothing(play):
    radio = {"preferred": ["120/20"], "weather_channels": "chained", "scout": "spare"}
    events = [(700, "restart", "dfsd"), (750, "restart", "dfsd"), (800, "chan_switch", "52/80")]
    run = play(radio, events, "30m", country="CA")
    assert run.sent[1].end_s == 800
    assert run.blocks()[-1] == "120/20" and run.sent[-1].start_s > 1400


def test_without_the_time_of_day_stations_are_never_dropped_for_a_return(drive):
    d = drive().serving("36/80", stations=1).wait(3 * 86400)
    assert not d.sent(commands.Disable)
