"""What dfsd leaves behind when it stops."""

import pytest

from dfsd.core import events
from dfsd.core.events import Phase
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
RADAR = (300, "radar", "operating")


@pytest.mark.parametrize("at_s", [30, 100, 299.9, 300.1])
@pytest.mark.parametrize("radio", [HOME, HOME | {"cac_ahead": "auto"}, HOME | {"scout": "spare"}])
def test_stopping_dfsd_leaves_an_ap_that_can_escape(play, radio, at_s):
    events = [(at_s, "restart", "dfsd", {"orderly": True, "for": "1d"}), RADAR]
    run = play(radio, events, "20m", site={"environment": "outdoor"})
    assert run.on_air_at(299) == "100/80" and run.on_air_at(400)


def test_stopping_with_nothing_lawful_leaves_hostapd_disabled(drive):
    d = drive(HOME | {"allowed": "100-112"}).kernel().send(events.RadarDetected, B("100/80").mask)
    assert d.air(None).hostapd(Phase.DISABLED).ap.settled
    assert not d.master.hand_over(d.now_s).commands
