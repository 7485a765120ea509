"""A hostapd that is late, reloaded or unwilling, and an interface that vanishes."""

import pytest

from dfsd.core import events
from dfsd.core.events import Phase
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
RADAR = (300, "radar", "operating")


def test_hostapd_starts_after_dfsd(play):
    run = play(HOME, [(0, "restart", "hostapd", {"for": 100})], "10m")
    assert run.said("hostapd is not running") and 160 <= run.sent[0].start_s <= 163


def test_a_reload_of_hostapd_loses_the_escape_only_briefly(play):
    run = play(HOME, [(100, "stations", 1), (290, "reload", "hostapd"), RADAR], "10m")
    assert run.blocks() == ["100/80", "36/80"] and run.sent[1].start_s < 300.6


@pytest.mark.parametrize("fault", ["hostapd-fails", "hostapd-late", "hostapd-frozen"])
@pytest.mark.parametrize("at_s", [0, 30, 299, 2099])
def test_hostapd_answers_fail_late_or_never(play, fault, at_s):
    run = play(HOME, [(at_s, "fault", fault, {"for": 200}), (300, "report", "100/80")], "3h")
    assert run.on_air_at(600) and run.on_air_at(3 * 3600) == "100/80"


@pytest.mark.parametrize("fault", ["hostapd-fails", "hostapd-late"])
def test_an_unwilling_hostapd_is_kept_from_starting_on_an_indoor_block_outdoors(play, fault):
    events = [(0, "fault", fault, {"for": 5})]
    site, device = {"environment": "outdoor"}, {"channel": "36/80"}
    run = play(HOME, events, "5m", site=site, device=device)
    assert run.blocks() == ["100/80"] and len(run.said("taking over")) < 5


def test_the_interface_vanishes_and_returns(play):
    run = play(HOME, [(300, "fault", "interface-gone", {"for": 30})], "10m")
    assert run.said("there is no interface wlan0") and run.on_air_at(400) == "100/80"


def test_a_refused_switch_home_falls_back_to_a_restart(play):
    events = [(0, "fault", "switch-refused")]
    run = play(HOME | {"scout": "spare"}, events, "10m")
    assert len(run.said("no switch to 100/80")) == 3 and run.blocks()[-1] == "100/80"


def test_events_before_the_first_reading_and_a_stop_without_a_radio_do_no_harm(drive):
    d = drive().hostapd(Phase.DISABLED).send(events.CacFinished, B("100/80").mask)
    assert not d.master.ledger.cleared and not d.master.hand_over(d.now_s).commands
