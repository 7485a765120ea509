"""CACs that dfsd runs by itself: ahead of need, chained, on a scout or in the background."""

from dfsd.core import commands, events, steering
from dfsd.core.events import Phase
from dfsd.rules.channels import parse_block as B
from dfsd.rules.profile import load_profile

HOME = {"preferred": ["100/80"]}
CHAINED = {"preferred": ["124/80"], "weather_channels": "chained"}
RADAR = (300, "radar", "operating")


def test_the_background_chain_is_used_only_when_asked_for(play):
    run = play(HOME, [RADAR], device={"background_chain": True})
    assert not any(check.background for check in run.checks)
    assert play(HOME | {"background_cac": True}, duration=99).said("background_cac has no effect")


def test_a_chain_ignores_events_of_other_channels_and_commands(drive):
    d = drive(CHAINED).disabled().done(commands.Listen).wait(10)
    d.send(events.CacAborted, B("52/80").mask).send(events.CacFinished, B("52/80").mask)
    d.send(events.Done, commands.Reread("wlan0"), "EIO")
    assert d.wait(5).ap.state == "cac_ahead"


def test_a_chain_whose_kernel_cac_finishes_early_clears_nothing_in_the_weather_band(drive):
    d = drive(CHAINED).disabled().done(commands.Listen).wait(50)
    d.send(events.CacFinished, B("124/80").mask)
    assert not d.master.ledger.cleared and d.ap.state != "cac_ahead"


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
    ((_, cac),) = d.master.scouts["spare"].cacs.values()
    within_s = load_profile("DE").off_channel.within_s
    assert (cac.heard_s(d.now_s), cac.heard_s(d.now_s + within_s)) == (30, 0)


def test_without_its_scout_an_off_channel_block_is_refused_and_no_cac_is_requested(drive):
    d = drive(HOME | {"scout": "spare", "off_channel_cac": True}).serving()
    assert "the scout cannot do one now" in steering.refusal(d.ap, B("124/80"), d.now_s)
    d = drive({"preferred": ["100/80", "52/80"], "scout": "spare"}).serving()
    assert steering.cac_request(d.ap) is None and not d.sent(commands.Listen)


def test_an_escape_that_needs_no_cac_is_not_scouted(drive):
    d = drive({"preferred": ["100/80", "52/80"], "scout": "spare"}, country="US")
    assert not d.kernel(radio="spare").serving().sent(commands.Listen)


def test_a_missing_scout_leaves_the_cacs_ahead_to_the_ap(drive):
    d = drive(HOME | {"scout": "spare", "cac_ahead": ["52/80"]}).disabled()
    assert d.sent(commands.Listen) == [commands.Listen("wlan0", B("52/80"))]


def test_cac_ahead_passes_over_a_block_that_keeps_failing(drive):
    d = drive(HOME | {"allowed": "100-116, 132-136", "cac_ahead": "auto"})
    for _ in range(3):
        d.ap.failures.record(B("132/40").mask, "no beacons came", d.now_s)
    assert not d.disabled().sent(commands.Listen) and d.sent(commands.StartAp)


def test_a_hostapd_that_takes_the_background_cac_for_its_own_is_sent_no_switch(drive):
    d = drive(HOME | {"background_cac": True}, background_chain=True).serving("36/80", stations=1)
    d.wait(1).done(commands.Listen).hostapd(Phase.LISTENING, "36/80", stations=1).wait(61)
    d.send(events.CacFinished, B("100/80").mask).hostapd(Phase.DISABLED, "36/80", stations=1)
    assert d.wait(1.1).sent(commands.Disable) and not d.sent(commands.Switch)
    assert d.ap.state == "stopping"


def test_a_result_that_comes_after_an_abort_clears_nothing(drive):
    d = drive(HOME | {"cac_ahead": ["52/80"]}).disabled().done(commands.Listen).wait(60)
    d.send(events.CacAborted, B("52/80").mask).send(events.CacFinished, B("52/80").mask)
    assert not d.has_said("CAC on 52/80 passed") and d.wait(1).has_said("the CAC was aborted")
