"""A daemon that was held up reads what waits in its sockets before it acts on a deadline."""

import pytest

from dfsd.core.events import SwitchAnnounced
from dfsd.sim.radio import SimulatedRadio


@pytest.mark.parametrize(("catches_up", "dropped"), [(True, 0), (False, 2)])
def test_an_announcement_that_waits_in_the_socket_counts(play, monkeypatch, catches_up, dropped):
    waiting, deliver = [], SimulatedRadio._on_kernel

    def hold_announcements(radio, event):
        waiting.append(event) if isinstance(event, SwitchAnnounced) else deliver(radio, event)

    def catch_up(radio):
        while waiting and catches_up and radio._loop.time() > 300.1:
            deliver(radio, waiting.pop())

    monkeypatch.setattr(SimulatedRadio, "_on_kernel", hold_announcements)
    monkeypatch.setattr(SimulatedRadio, "catch_up", catch_up)
    # Without an announced switch of its own to order, dfsd has only its deadline to go by.
    monkeypatch.setattr("dfsd.core.choice.Chooser.ready_escape", lambda *_: None)
    events = [(100, "stations", 2), (300, "radar", "operating")]
    assert play({"preferred": ["100/80"]}, events, "6m", country="US").dropped == dropped
