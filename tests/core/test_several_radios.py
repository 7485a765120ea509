"""Two access points under one daemon."""

import pytest

from dfsd.core import commands, events
from dfsd.rules.channels import parse_block as B

IDLE = {"preferred": ["112/20", "116/80"], "allowed": "100-128"}
BUSY = {"preferred": ["112/20"], "width": 80, "allowed": "100-128"}


@pytest.mark.parametrize("asked", [[], [(1999.9, "switch", "116/80", {"radio": "wlan1"})]])
def test_no_radio_leaves_a_block_that_it_keeps_ready_for_the_other(play, asked):
    """At 2000 s the idle radio goes home by a restart, and the CAC of its wider block lapses."""
    events = [(100, "stations", 3, {"radio": "wlan1"}), (200, "report", "112/20"), *asked]
    site, device = {"environment": "outdoor"}, {"radar_command": "no"}
    run = play([IDLE, BUSY], events, "40m", country="JP", site=site, device=device)
    assert run.blocks() == ["112/20", "116/80", "112/20"]
    assert [drop.at_s for drop in run.outcome.air.drops] == [pytest.approx(200)]


@pytest.mark.parametrize(
    "sets_out", [(300, "radar", "100/40"), (300, "switch", "132/40", {"radio": "wlan0"})]
)
def test_a_switch_whose_announcement_was_lost_does_not_land_on_a_radar(play, sets_out):
    radios = [{"preferred": [home], "allowed": "100-104, 132-136"} for home in ("100/40", "132/40")]
    events = [(290, "fault", "overflow"), sets_out, (300.05, "radar", "132/40")]
    run = play(radios, events, "6m")
    assert "132/40" not in run.blocks() and run.on_air_at(300.2) is None


def test_a_cac_outlives_the_other_radios_result_on_a_part_of_its_block(drive):
    d = drive({"preferred": ["100/80"]}, country="US").in_cac().wait(61)
    d.send(events.CacFinished, B("104/20").mask).wait(5)
    assert d.ap.state == "cac" and not d.sent(commands.Disable)


def test_no_radio_leaves_a_block_on_which_the_other_is_starting(play):
    """The start needs no CAC only for as long as the first radio monitors the block."""
    radios = [{"allowed": "36-48, 100-112"}, {"preferred": ["136/40", "100/80"]}]
    events = [(100, "stations", 3, {"radio": "wlan1"}), (300, "radar", "136/40")]
    device = {"driver": "ath10k", "beacon_int": 4000}
    runs = [play(radios, events, "6m", country="US", device=device, seed=n) for n in range(6)]
    assert {run.on_air_at(305, "wlan1") for run in runs if run.on_air_at(299) == "100/80"} == {
        "100/80"
    }
