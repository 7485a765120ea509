"""This release beside the first that had peers, as real daemons."""

import json

from tests.daemon.live import wait_for
from tests.peers.test_mosquitto import barred, far_end, states, tap


def test_old_and_new_share_radars_and_the_old_ones_echo_dies_out(broker, peer, stack, old_release):
    mosquitto = broker()
    wire = tap(stack, mosquitto)
    old = peer(mosquitto.url, "old", linked="new", code=old_release)
    new = peer(mosquitto.url, "new", linked="old")
    wait_for(lambda: states(old) == {"new": "up"} and states(new) == {"old": "up"})
    old.ask("radar", block="132/40")
    wait_for(lambda: 132 in barred(new))
    new.ask("radar", block="132/40")
    new.move()
    old.wait_until_on(36)
    # The old one has answered with its lengthened NOP, and that answer has been read.
    wait_for(lambda: len(wire.radar_ids("old", 132)) > 1)
    old.ask("radar", block="52/40")
    wait_for(lambda: 52 in barred(new))
    new.ask("radar", block="60/40")
    wait_for(lambda: wire.radar_ids("new", 60))
    assert len(wire.radar_ids("new", 132)) == 1


def test_an_old_access_point_reads_a_new_far_end(broker, peer, stack, old_release):
    url = broker().url
    old = peer(url, "near", linked="far", code=old_release)
    far = far_end(stack, url)
    (far.folder / "pulses").touch()
    far.launch()
    wait_for(lambda: far.ask("status")["peers"]["listener"]["block"] == "100/80")
    far.ask("radar", block="100/80")
    old.wait_until_on(36)
    assert old.ask("peers")["messages"]["refused"] == 0


def test_the_old_release_reads_the_ledger_that_this_one_saves(broker, peer, old_release):
    live = peer(broker().url, "east")
    live.move()
    assert live.stop() == 0
    saved = json.loads((live.folder / "state/ledger.json").read_text())
    assert "own_s" in saved["content"]["channels"]["100"]
    live.start(PYTHONPATH=str(old_release), PYTHONSAFEPATH="1")
    assert list(barred(live)) == [100, 104, 108, 112]
