"""The core fed by hand, with orders of events that the simulated kernel never produces."""

import pytest

from dfsd.core import commands, events, steering
from dfsd.core.events import Phase, Source
from dfsd.rules.channels import SPANS, parse_block, parse_channels
from dfsd.rules.profile import load_profile

HOME = {"preferred": ["100/80"]}
CHAINED = {"preferred": ["124/80"], "weather_channels": "chained"}
B = parse_block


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


def test_radar_outside_the_dfs_channels_bars_nothing(drive):
    d = drive().serving("36/80").send(events.RadarDetected, B("36/80").mask)
    assert d.master.ledger.barred == 0 and d.has_said("outside the DFS channels")


@pytest.mark.parametrize(("country", "after_s"), [("US", 0.08), ("DE", 0.4)])
def test_lost_events_count_as_radar_when_no_reading_follows(drive, country, after_s):
    d = drive(country=country).serving().send(events.EventsLost).wait(after_s - 0.01)
    assert not d.master.ledger.barred
    d.wait(0.02)
    assert d.master.ledger.barred == B("100/80").mask and d.sent(commands.Switch)


def test_a_reported_radar_goes_to_the_kernel_once(drive):
    d = drive([HOME, HOME, HOME]).serving().kernel(radio="wlan1")
    d.send(events.RadarDetected, B("52/80").mask, Source.OPERATOR)
    assert d.sent(commands.NotifyRadar) == [commands.NotifyRadar("wlan0", B("52/80").mask)]
    assert commands.Reread("wlan1") in d.commands


def test_a_cac_that_passes_too_soon_is_not_believed(drive):
    d = drive().in_cac().wait(5).send(events.CacFinished, B("100/80").mask)
    assert d.sent(commands.Disable) and not d.master.ledger.cleared
    assert d.air("100/80").has_said("100-112 without a CAC of 60 s")


def test_beacons_prove_the_kernels_cac_but_not_a_longer_one(drive):
    assert drive().kernel().air("100/80").pilot.state == "serving"
    assert drive().kernel().air("124/80").sent(commands.Disable)


def test_80_plus_80_is_stopped(drive):
    d = drive().kernel().air("36/80", irregular=True)
    assert d.sent(commands.Disable) and d.has_said("its shape is none of")


def test_a_cac_of_hostapds_that_began_inside_the_nop_is_not_adopted(drive):
    d = drive().kernel().send(events.RadarDetected, B("100/80").mask).wait(1810).kernel()
    assert d.air(None).hostapd(Phase.LISTENING, cac_left_s=30).sent(commands.Disable)


def test_hostapd_does_not_get_its_way_against_an_operators_wish(drive):
    d = drive().kernel().air(None).send(events.SwitchRequested, B("52/80"))
    d.pilot.view.pinned = None  # so that only the intent, not the ranking, speaks for 52/80
    d.pilot.view.resurvey()
    assert d.hostapd(Phase.LISTENING, cac_left_s=30).sent(commands.Disable)


@pytest.mark.parametrize(
    ("then", "words"),
    [
        (lambda d: d.hostapd(Phase.DISABLED), "hostapd left the CAC"),
        (lambda d: d.wait(61).send(events.CacFinished, B("100/80").mask).wait(21), "no beacons"),
    ],
)
def test_hostapd_does_not_see_its_cac_through(drive, then, words):
    assert then(drive().in_cac()).has_said(words)


def test_under_fcc_rules_a_late_start_needs_a_new_cac(drive):
    d = drive(country="US").in_cac().wait(61).send(events.CacFinished, B("100/80").mask)
    assert d.wait(2.1).has_said("did not start after its CAC") and d.sent(commands.Disable)


def test_hostapd_starts_a_cac_elsewhere(drive):
    d = drive().disabled().hostapd(Phase.LISTENING, "52/80").done(commands.StartAp)
    assert d.has_said("hostapd went to 52/80 instead")


def test_the_operator_can_lift_the_shunning_of_a_block(drive):
    d = drive().disabled()
    for _ in range(3):
        d.done(commands.StartAp, "FAIL").wait(3)
    assert d.sent(commands.StartAp)[-1].block == B("36/80")
    d.send(events.SwitchRequested, B("100/80")).done(commands.Disable).wait(3)
    assert d.sent(commands.StartAp)[-1].block == B("100/80")


def test_an_operators_wish_outlasts_a_refusal(drive):
    d = drive().serving().send(events.SwitchRequested, B("36/80")).done(commands.Switch, "FAIL")
    assert len(d.wait(1).sent(commands.Switch)) == 2
    assert d.air(None).has_said("stopped in mid-switch")


def test_somebody_elses_switch_that_never_lands_is_forgotten(drive):
    d = drive().serving().send(events.SwitchAnnounced, B("36/80"), 5, False)
    assert d.pilot.course is None and d.wait(6).pilot.course.reason == "this is the preferred block"


def test_without_the_time_of_day_stations_are_never_dropped_for_a_return(drive):
    d = drive().serving("36/80", stations=1).wait(3 * 86400)
    assert not d.sent(commands.Disable)


def test_a_refused_power_cap_is_tried_again(drive):
    d = drive(HOME | {"tpc": True}).serving()
    before = len(d.sent(commands.SetPower))
    assert len(d.done(commands.SetPower, "EINVAL").wait(6).sent(commands.SetPower)) == before + 1


@pytest.mark.parametrize(
    ("hardware", "block", "words"),
    [
        ({"too_narrow": {80: parse_channels("112")}}, "100/80", "does not permit 80 MHz"),
        ({"dfs": parse_channels("52-64")}, "100/80", "would not listen for radar"),
        ({"radar_widths_mhz": frozenset()}, "100/80", "cannot detect radar"),
        ({"permitted": parse_channels("100-112"), "region": None}, "36/80", "forbids 36-48"),
    ],
)
def test_the_kernels_own_limits_bind(drive, hardware, block, words):
    d = drive(**hardware).disabled()
    assert words in d.pilot.chooser.passed_over(None, d.now_s)[block]
    assert B(block) not in [command.block for command in d.sent(commands.StartAp)]


def test_every_block_passed_over_has_a_reason(drive):
    d = drive(HOME | {"radar_backoff": False}).serving("36/80", stations=1)
    reasons = d.pilot.chooser.passed_over(B("36/80"), d.now_s)
    assert reasons.keys() == {str(span) for span in SPANS} - {"36/80"} and all(reasons.values())
    assert (reasons["100/80"], reasons["36/40"]) == ("needs a CAC", "narrower than 36/80")
    assert d.pilot.chooser.why_not(B("52/80"), None, d.now_s) == "free to use"
    assert d.send(events.RadarDetected, B("100/80").mask).pilot.course.at_s == d.now_s + 1800


def test_a_new_config_moves_the_ap(drive, scenario_of):
    d = drive().serving()
    d.take(d.master.reconfigure(scenario_of({"allowed": "36-48"}).config.settings, d.now_s))
    assert d.sent(commands.Switch)[0].block.mask == B("36/80").mask


def test_events_before_the_first_reading_and_a_stop_without_a_radio_do_no_harm(drive):
    d = drive().hostapd(Phase.DISABLED).send(events.CacFinished, B("100/80").mask)
    assert not d.master.ledger.cleared and not d.master.hand_over(d.now_s).commands


def test_stopping_with_nothing_lawful_leaves_hostapd_disabled(drive):
    d = drive(HOME | {"allowed": "100-112"}).kernel().send(events.RadarDetected, B("100/80").mask)
    assert d.air(None).hostapd(Phase.DISABLED).pilot.settled
    assert not d.master.hand_over(d.now_s).commands


def test_a_chain_ignores_events_of_other_channels_and_commands(drive):
    d = drive(CHAINED).disabled().done(commands.Listen).wait(10)
    d.send(events.CacAborted, B("52/80").mask).send(events.CacFinished, B("52/80").mask)
    d.send(events.Done, commands.Reread("wlan0"), "EIO")
    assert d.wait(5).pilot.state == "cac_ahead"


def test_a_chain_whose_kernel_cac_finishes_early_clears_nothing_in_the_weather_band(drive):
    d = drive(CHAINED).disabled().done(commands.Listen).wait(50)
    d.send(events.CacFinished, B("124/80").mask)
    assert not d.master.ledger.cleared and d.pilot.state != "cac_ahead"


def test_a_chain_fails_when_dfsd_was_held_up(drive):
    d = drive(CHAINED).disabled().done(commands.Listen)
    d.now_s += 61
    assert d.wait(0).has_said("dfsd was held up")


def test_a_chain_ends_when_somebody_enables_hostapd(drive):
    d = drive(CHAINED).disabled().done(commands.Listen).hostapd(Phase.LISTENING, "124/80")
    assert not d.sent(commands.LinkDown) and d.wait(0.4).sent(commands.Disable)


def test_off_channel_looks_older_than_the_window_do_not_count(drive):
    d = drive(HOME | {"scout": "spare", "off_channel_cac": True}).kernel(radio="spare")
    d.serving("36/80").wait(1).done(commands.Listen).wait(31)
    ((_, survey),) = d.master.scouts["spare"].surveys.values()
    within_s = load_profile("DE").off_channel.within_s
    assert (survey.heard_s(d.now_s), survey.heard_s(d.now_s + within_s)) == (30, 0)


def test_without_its_scout_an_off_channel_block_is_refused_and_no_errand_is_run(drive):
    d = drive(HOME | {"scout": "spare", "off_channel_cac": True}).serving()
    assert "the scout cannot do one now" in steering.refusal(d.pilot, B("124/80"), d.now_s)
    d = drive({"preferred": ["100/80", "52/80"], "scout": "spare"}).serving()
    assert steering.errand(d.pilot) is None and not d.sent(commands.Listen)


def test_an_escape_that_needs_no_cac_is_not_scouted(drive):
    d = drive({"preferred": ["100/80", "52/80"], "scout": "spare"}, country="US")
    assert not d.kernel(radio="spare").serving().sent(commands.Listen)


def test_a_missing_scout_leaves_the_cacs_ahead_to_the_ap(drive):
    d = drive(HOME | {"scout": "spare", "cac_ahead": ["52/80"]}).disabled()
    assert d.sent(commands.Listen) == [commands.Listen("wlan0", B("52/80"))]


def test_cac_ahead_passes_over_a_block_that_keeps_failing(drive):
    d = drive(HOME | {"allowed": "100-116, 132-136", "cac_ahead": "auto"})
    for _ in range(3):
        d.pilot.setbacks.record(B("132/40").mask, "no beacons came", d.now_s)
    assert not d.disabled().sent(commands.Listen) and d.sent(commands.StartAp)


def test_beacons_that_start_before_dfsds_eyes_prove_no_long_cac(drive):
    d = drive(CHAINED, country="CA").disabled()
    d.master.ledger.note_long_cac(B("124/80").mask, d.now_s - 100)
    assert d.air("124/80").has_said("without a CAC of 600 s")


def test_a_hostapd_that_takes_the_background_cac_for_its_own_is_sent_no_switch(drive):
    d = drive(HOME | {"background_cac": True}, background_chain=True).serving("36/80", stations=1)
    d.wait(1).done(commands.Listen).hostapd(Phase.LISTENING, "36/80", stations=1).wait(61)
    d.send(events.CacFinished, B("100/80").mask).hostapd(Phase.DISABLED, "36/80", stations=1)
    assert d.wait(1.1).sent(commands.Disable) and not d.sent(commands.Switch)
    assert d.pilot.state == "stopping"


def test_a_result_that_comes_after_an_abort_clears_nothing(drive):
    d = drive(HOME | {"cac_ahead": ["52/80"]}).disabled().done(commands.Listen).wait(60)
    d.send(events.CacAborted, B("52/80").mask).send(events.CacFinished, B("52/80").mask)
    assert not d.has_said("CAC on 52/80 passed") and d.wait(1).has_said("the CAC was aborted")


@pytest.mark.parametrize(("first", "stops"), [("52/80", 1), ("100/80", 0)])
def test_a_new_first_choice_ends_a_cac_that_nobody_waits_for(drive, scenario_of, first, stops):
    d, changed = drive(HOME).in_cac(), scenario_of({"preferred": [first, "36/80"]})
    d.take(d.master.reconfigure(changed.config.settings, d.now_s))
    assert len(d.sent(commands.Disable)) == stops
