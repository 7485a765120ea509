"""A multi-link AP: a CAC or a stop of its 5 GHz link cuts its stations off on every link."""

import pytest

from dfsd.core import events
from dfsd.core.platform import Platform

MLO = {"driver": "mt7996-mlo"}
HOME = {"preferred": ["100/80"]}
RADAR = [(100, "stations", 2), (300, "radar", "operating")]
OUTDOORS = {"environment": "outdoor"}


@pytest.mark.parametrize("country", ["DE", "US"])
def test_it_escapes_without_a_drop_and_waits_with_its_return(play, country):
    run = play(HOME, RADAR, "2h", country=country, device=MLO)
    assert len(run.blocks()) == 2 and not run.dropped


def test_status_says_what_a_return_would_cost(drive):
    d = drive().send(events.PlatformSeen, Platform(multi_link=True)).serving("36/80", stations=2)
    d.wait(60).send(events.StationsMoved, 0, 0, "no other radio has this network")
    assert "would drop 2 station(s), on all their links" in d.ap.plan.reason


@pytest.mark.parametrize(("leave", "duration", "dropped"), [(True, "2h", 0), (False, "20h", 2)])
def test_it_goes_back_when_they_have_left_or_at_night(play, leave, duration, dropped):
    run = play(HOME, RADAR + [(4000, "stations", 0)] * leave, duration, device=MLO)
    assert run.blocks() == ["100/80", "36/80", "100/80"] and run.dropped == dropped


def test_a_scout_clears_its_escape_and_its_way_back(play):
    radio = {"preferred": ["100/40"], "scout": "spare"}
    run = play(radio, RADAR, "2h", site=OUTDOORS, device=MLO)
    assert run.blocks()[-1] == "100/40" and len(run.blocks()) == 3 and not run.dropped


def test_dfsd_runs_no_cac_of_its_own_on_the_shared_interface(play):
    radio = {"preferred": ["124/80", "100/80"], "weather_channels": "chained", "cac_ahead": "auto"}
    run = play(radio, [], "20m", site=OUTDOORS, device=MLO)
    assert [str(check.block) for check in run.checks] == run.blocks() == ["100/80"]
    assert run.said("cac_ahead has no effect") and run.said("each radar drops the stations")
