"""What the core does with word from other machines. tests/peers has the whole exchange."""

import pytest

from tests.peers.test_fleet import machine, play


@pytest.mark.parametrize(("stations", "results"), [(0, ["aborted", "clear"]), (1, ["clear"])])
def test_a_cac_is_given_up_for_a_neighbour_only_if_nobody_waits_for_it(stations, results):
    """hostapd restarts on the block of a neighbour that comes into hearing just then."""
    radio = {"width": 80, "allowed": "52-64, 100-112"}
    machines = [
        machine("a", radio, device={"channel": "100/80"}),
        machine("z", {"preferred": "100/80"}),
    ]
    events = [
        (0, "fault", "broker-down", {"for": "310s"}),
        ("2m", "stations", stations),
        ("5m", "restart", "hostapd", {"machine": "a"}),
    ]
    run = play(machines, events)["a"]
    assert [check.result for check in run.checks[1:]] == results


def test_a_first_cac_is_given_up_for_a_block_with_more_room():
    aps = machine(
        "ap", {"width": 80, "allowed": "52-64, 100-112"}, count=2, device={"channel": "100/80"}
    )
    runs = play([aps], duration="3m")
    assert [check.result for check in runs["ap1"].checks] == ["aborted", "clear"]
    assert runs["ap1"].sent[0].start_s < 80


def test_a_machine_without_an_access_point_keeps_the_ledger_for_its_link():
    near = machine("near", {"preferred": "100/80"}, linked="far")
    far = machine("far", linked="near", listener={"interface": "wlan1"})
    events = [
        ("4m", "fault", "broker-down", {"for": "2m"}),
        ("5m", "radar", "100/80", {"machine": "far"}),
    ]
    [radar] = play([near, far], events)["near"].notes("radar")
    assert radar.fields["nop_s"] == pytest.approx(1740, abs=0.1)


@pytest.mark.parametrize(
    ("driver", "first", "gap_s", "second"),
    [("hwsim", "100/80", 0, "52/80"), ("ath10k", "52/80", 1, "100/80")],
    ids=["two orders at once", "an order that waits behind another"],
)
def test_the_echo_of_each_order_to_the_kernel_is_known(driver, first, gap_s, second):
    radio, east = {"preferred": "100/80"}, {"machine": "east"}
    both = {"linked": ["east", "third"], "listener": {"interface": "wlan1"}}
    machines = [
        machine("east", radio, linked="west"),
        machine("west", radio, device={"driver": driver}, **both),
        machine("third", radio, linked="west"),
    ]
    events = [(300, "report", first, east), (300 + gap_s, "report", second, east)]
    assert not play(machines, events, "6m")["third"].notes("radar")
