"""An overflow of the kernel's socket, which may have hidden a radar."""

import pytest

from dfsd.core import commands, events
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


def test_an_overflow_that_hides_a_radar(play):
    run = play(HOME, [(299, "fault", "overflow", {"for": 1.01}), RADAR], "20m")
    assert run.said("events were lost") and run.on_air_at(302) == "36/80"
    assert len(run.notes("radar")) == 1


def test_an_overflow_after_which_the_kernel_cannot_vouch_counts_as_radar(play):
    events = [JOIN, (299, "fault", "overflow", {"for": 1.01}), (300, "regulatory", "reset")]
    run = play(HOME, events, "20m")
    assert run.notes("radar")[0].fields["source"] == "lost events"
    assert (run.on_air_at(301), run.dropped) == ("36/80", 0)


def test_an_overflow_that_hid_nothing_disturbs_nothing(play):
    radios = [HOME, {"preferred": ["52/80"]}]
    events = [(299, "fault", "overflow", {"for": 1.01}), (300, "radar", "52/80")]
    assert play(radios, events, "20m").blocks() == ["100/80"]


@pytest.mark.parametrize(("country", "after_s"), [("US", 0.08), ("DE", 0.4)])
def test_lost_events_count_as_radar_when_no_reading_follows(drive, country, after_s):
    d = drive(country=country).serving().send(events.EventsLost).wait(after_s - 0.01)
    assert not d.master.ledger.barred
    d.wait(0.02)
    assert d.master.ledger.barred == B("100/80").mask and d.sent(commands.Switch)
