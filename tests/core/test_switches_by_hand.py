"""Switches that the operator asks dfsd for, or sends to hostapd behind its back."""

import pytest

from dfsd.core import commands, events
from dfsd.core.events import Phase
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


@pytest.mark.parametrize("block", ["100/80", "124/80"])
def test_hostapd_sent_by_hand_to_a_block_that_is_barred(play, block):
    run = play(HOME, [RADAR, (400, "chan_switch", block)], "20m")
    assert run.blocks() == ["100/80", "36/80", "36/80"] and run.sent[2].start_s < 402


def test_hostapd_sent_by_hand_to_an_indoor_block_outdoors_never_gets_there(play):
    run = play(HOME, [(300, "chan_switch", "36/80")], "10m", site={"environment": "outdoor"})
    assert run.blocks() == ["100/80", "100/80"]


def test_hostapd_sent_by_hand_outside_allowed_is_fetched_back(play):
    run = play(HOME | {"allowed": "100-140"}, [JOIN, (300, "chan_switch", "36/80")], "10m")
    assert (run.blocks(), run.dropped) == (["100/80", "36/80", "100/80"], 0)


def test_hostapd_sent_by_hand_to_a_lawful_block_is_left_there_for_a_while(play):
    run = play(HOME, [JOIN, (300, "chan_switch", "36/80")])
    assert run.blocks() == ["100/80", "36/80", "100/80"] and run.sent[2].start_s > 2100


def test_hostapd_does_not_get_its_way_against_an_operators_wish(drive):
    d = drive().kernel().air(None).send(events.SwitchRequested, B("52/80"))
    d.ap.view.pinned = None  # so that only the intent, not the ranking, speaks for 52/80
    d.ap.view.rebuild_site()
    assert d.hostapd(Phase.LISTENING, cac_left_s=30).sent(commands.Disable)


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
    assert d.ap.plan is None and d.wait(6).ap.plan.reason == "this is the preferred block"
