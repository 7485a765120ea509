"""What a message can and cannot do."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.core.ledger import Uptime
from dfsd.peers.config import BrokerAddress, PeersConfig
from dfsd.peers.message import (
    EarlierRadar,
    Listening,
    MalformedError,
    Message,
    Sighting,
    Stand,
    decode,
    encode,
)
from dfsd.peers.roster import LAPSE_S, MAX_PEERS, Roster
from dfsd.rules.channels import parse_block as B

STAND = Stand("wlan0", B("100/80"), B("36/80"), B("100/80"), B("36/80"), 2, 3)
RADAR = Sighting(B("52/40").mask, 1200.5, 77)
# Version 1 as it is on the wire. Later releases must read it.
WIRE = (
    b'{"version":1,"run":"ab12","connection":1,"number":5,"gone":false,"linked":["west"],'
    b'"radios":[{"interface":"wlan0","hold":2,"choices":3,'
    b'"block":"100/80","escape":"36/80","claim":"100/80",'
    b'"escape_claim":"36/80"}],"radars":[{"channels":[52,56],"left_s":1200.5,"id":77}]}'
)
EARLIER = EarlierRadar(RADAR.mask, Uptime("0a0a0a0a", 91800.0))
AFTER_A_BOOT = WIRE[:-1] + (
    b',"clock":{"boot":"0b0b0b0b","uptime_s":25.5},'
    b'"earlier_radars":[{"channels":[52,56],"until":{"boot":"0a0a0a0a","uptime_s":91800.0}}]}'
)


def said(number=5, run="ab12", connection=1, gone=False):
    return Message(run, connection, number, gone, ("west",), (STAND,), (RADAR,))


@pytest.fixture
def roster():
    return Roster(PeersConfig(BrokerAddress(False, "x", 1, "p"), "me", linked=("east",)))


def test_the_format():
    assert encode(said()) == WIRE
    assert decode(WIRE[:-1] + b',"later":1}') == said()
    booted = replace(said(), clock=Uptime("0b0b0b0b", 25.5), earlier_radars=(EARLIER,))
    assert (encode(booted), decode(AFTER_A_BOOT)) == (AFTER_A_BOOT, booted)


def test_a_listeners_problem_is_cut_to_what_any_peer_accepts():
    message = replace(said(), listener=Listening(None, "\x1b[2J \u00fc" + "x" * 9000))
    assert decode(encode(message)).listener == Listening(None, "?[2J ?" + "x" * 194)


def test_the_largest_message_fits():
    stands = (Stand("x" * 15, *[B("100/160")] * 4, 4, 28),) * 16
    radars = (Sighting(B("100").mask, 1799.999, 2**60),) * 28
    largest = Message("f" * 16, 10**9, 10**12, False, ("n" * 63,) * 16, stands, radars)
    largest = replace(largest, listener=Listening(B("100/160"), '"' * 200))
    late = Uptime("f" * 8, 999_999_999.999)
    earlier = (EarlierRadar(B("100").mask, late),) * 28
    largest = replace(largest, clock=late, earlier_radars=earlier)
    assert decode(encode(largest)) == largest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"version":1', b'"version":2'),
        (b"1200.5", b"-1"),
        (b"1200.5", b"NaN"),
        (b"1200.5", b"1e999"),
        (b"91800.0", b"NaN"),
        (b'"0b0b0b0b"', b"7"),
        (b"[52,56]", b"[53]"),
        (b"[52,56]", b"[]"),
        (b'"hold":2', b'"hold":true'),
        (b"wlan0", b"\\u001b[2J"),
        (b'"36/80"', b"[]"),
        (b'"radars"', b'"listener":{"block":null,"problem":"\\u001b[2J"},"radars"'),
        (b'"ab12"', b'"ab12"' + b" " * 9000),
        (b'"ab12"', b"[" * 4000),
    ],
)
def test_a_malformed_message_is_refused_whole(old, new):
    with pytest.raises(MalformedError):
        decode(AFTER_A_BOOT.replace(old, new))


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)


@given(st.data())
def test_any_value_anywhere_gives_a_message_or_a_refusal(data):
    whole = json.loads(AFTER_A_BOOT) | {"listener": {"block": "100/80", "problem": None}}
    places = [whole, whole["radios"][0], whole["radars"][0], whole["listener"]]
    places += whole["clock"], whole["earlier_radars"][0], whole["earlier_radars"][0]["until"]
    place = data.draw(st.sampled_from(places))
    place[data.draw(st.sampled_from(sorted(place)))] = data.draw(ANY_JSON)
    try:
        message = decode(json.dumps(whole).encode())
    except MalformedError:
        return
    assert decode(encode(message)) == message


def test_a_repeated_or_overtaken_message_changes_nothing(roster):
    peer = roster.hear("east", said(5), False, 10.0)
    assert [radar.left_s for radar in peer.new_radars(10.5)] == [1200.0]
    assert not roster.hear("east", said(5), False, 20.0)
    assert not roster.hear("east", said(4), False, 20.0)
    assert roster.hear("east", said(6), False, 70.0)
    assert not list(peer.new_radars(70.0))


def test_a_stored_radar_waits_for_the_peers_own_word(roster):
    peer = roster.hear("east", said(5), True, 0.0)
    assert not list(peer.new_radars(0.0))
    roster.hear("east", said(6), False, 1.0)
    assert list(peer.new_radars(1.0)) == [RADAR]


@pytest.mark.parametrize(
    ("boot", "stored", "back_s", "left_s"),
    [
        ("0a0a0a0a", False, 700.0, [1200.0]),
        ("0a0a0a0a", False, 1900.0, []),
        ("0a0a0a0a", True, 700.0, []),
        ("0c0c0c0c", False, 700.0, []),
    ],
    ids=["it runs", "it is over", "only a stored clock", "a boot that was never heard"],
)
def test_a_radar_from_before_a_boot_is_dated_by_that_boots_clock(
    roster, boot, stored, back_s, left_s
):
    roster.hear("east", Message("before", 1, 1, clock=Uptime(boot, 90000.0)), stored, 100.0)
    booted = Message("after", 1, 1, clock=Uptime("0b0b0b0b", 25.0), earlier_radars=(EARLIER,))
    peer = roster.hear("east", booted, False, back_s)
    assert [radar.left_s for radar in peer.new_radars(back_s)] == left_s
    roster.hear("east", replace(booted, number=2), False, back_s + 1)
    assert not list(peer.new_radars(back_s + 1))


def test_only_a_peers_last_boots_are_remembered(roster):
    for number in range(100):
        peer = roster.hear("east", replace(said(number), clock=Uptime(f"b{number}", 0)), False, 0)
    assert list(peer.boots_s) == [f"b{number}" for number in range(84, 100)]


def test_nothing_from_the_past_silences_a_live_peer(roster):
    peer = roster.hear("east", said(5, connection=2), False, 0.0)
    roster.hear("east", said(0, connection=1, gone=True), False, 1.0)
    roster.hear("east", said(0, run="earlier", gone=True), False, 1.0)
    assert peer.live
    roster.hear("east", said(99, run="long-ago"), False, 2.0)
    assert roster.hear("east", said(6, connection=2), False, 3.0).said.run == "ab12"


def test_claims_lapse_and_the_roster_is_bounded(roster):
    for number in range(MAX_PEERS + 50):
        roster.hear(f"n{number}", said(), False, 0.0)
    assert len(roster.peers) == MAX_PEERS == len(roster.stands(0.0)) + 1
    roster.lapse(LAPSE_S)
    assert roster.stands(0.0) == []
    assert roster.hear("newcomer", said(), False, 300.0)
    assert "east" in roster.peers


def test_a_radar_that_has_to_wait_is_not_lost_with_its_sender(roster):
    peer = roster.hear("east", said(5), False, 0.0)
    roster.hear("east", Message("ab12", 1, 0, gone=True), False, 0.1)
    assert [(radar.mask, radar.left_s) for radar in peer.new_radars(0.5)] == [(RADAR.mask, 1200)]


@pytest.mark.parametrize(("stored", "gone"), [(True, False), (False, True)])
def test_a_restarted_neighbour_counts_once(roster, stored, gone):
    roster.hear("hall", said(run="before"), stored, 0.0)
    roster.hear("hall", said(run="after"), False, 1.0)
    if gone:  # the broker notices only now
        roster.hear("hall", said(0, run="before", gone=True), False, 2.0)
    assert roster.stands(3.0) == [("hall", STAND)]


def test_runs_are_bounded_and_never_shut_a_new_one_out(roster):
    for number in range(5000):
        assert roster.hear(f"n{number % 50}", said(run=f"r{number}"), False, number / 100)
    assert len(roster.stands(50.0)) == 2 * MAX_PEERS
    roster.lapse(100.0)
    roster.forget_runs(100.0)
    assert sum(len(peer.runs) for peer in roster.peers.values()) == 50
