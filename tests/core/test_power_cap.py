"""The power cap is in the driver before the radio reaches a block, however slow the driver is."""

from dataclasses import replace

import pytest

from dfsd.core import commands, events
from dfsd.rules.channels import parse_block as B
from dfsd.rules.channels import parse_channels

HOME = {"preferred": ["100/80"]}
CAPPED = {"preferred": ["100/80"], "antenna_gain_dbi": 6}
JOIN = (100, "stations", 2)


def powers(run):
    return [sent.power_dbm for sent in run.sent]


@pytest.mark.parametrize(
    ("device", "at_home_dbm"),
    [({}, 20), ({"driver": "mt7615"}, 20), ({"driver": "ath11k"}, 17), ({"request": "2s"}, 17)],
)
def test_only_slow_firmware_pays_for_the_escape_ahead_of_time(play, device, at_home_dbm):
    run = play(CAPPED, [JOIN, (300, "radar", "operating")], "10m", device=device)
    assert [int(dbm) for dbm in powers(run)] == [at_home_dbm, 17] and not run.dropped


@pytest.mark.parametrize("driver", ["ath10k", "ath11k", "mt7915"])
@pytest.mark.parametrize("after_s", [0.01, 0.1, 0.6, 1.1, 2.5, 5.1])
def test_a_radar_around_dfsds_start(play, driver, after_s):
    events = [JOIN, (300, "restart", "dfsd"), (301 + after_s, "radar", "operating")]
    run = play(CAPPED, events, "6m", device={"driver": driver})
    assert run.blocks() == ["100/80", "36/80"] and not run.dropped


def test_another_radio_sets_hostapd_off(play):
    events = [(299, "damage", "state"), (300, "restart", "dfsd")]
    run = play([CAPPED, {"preferred": ["52/80"]}], events, "6m", device={"driver": "ath11k"})
    assert run.blocks() == ["100/80", "36/80"]


@pytest.mark.parametrize(("after_s", "lands"), [(1, False), (20, True)])
def test_somebodys_switch_lands_only_if_its_cap_can_be_there(play, after_s, lands):
    events = [(300, "restart", "dfsd"), (301 + after_s, "chan_switch", "149/80")]
    run = play(CAPPED, events, "6m", device={"driver": "ath10k"})
    assert ("149/80" in run.blocks()) == lands != bool(run.said("too late"))


def test_a_weaker_escape_is_armed_only_once_its_cap_is_on_the_way(drive):
    d = drive(CAPPED | {"allowed": "36-48, 100-112, 132-136"}).serving()
    d.wait(2).done(commands.SetPower).wait(2).done(commands.SetPower)
    d.commands.clear()
    d.take(d.master.reconfigure([replace(d.ap.view.settings, allowed=None)], d.now_s))
    weak = replace(d.ap.view.settings, allowed=parse_channels("100-112") | B("149/80").mask)
    d.take(d.master.reconfigure([weak], d.now_s))
    assert d.ap.safeguards.escape.block == B("149/80") and not d.sent(commands.Arm)
    assert d.wait(2).done(commands.SetPower).sent(commands.Arm)[0].channels == (149,)
    assert d.sent(commands.SetPower)[-1].conducted_dbm <= 14 - 6


def test_a_cap_that_the_radio_repeats_by_itself_does_not_answer_the_cores(drive):
    d = drive(CAPPED).serving()
    d.send(events.Done, commands.SetPower("wlan0", 14.0), "EINVAL").wait(6)
    assert len(d.sent(commands.SetPower)) == 1
    assert len(d.done(commands.SetPower).sent(commands.SetPower)) == 2


def test_a_slow_driver_has_its_cap_before_the_scouts_cac_ends(play):
    radio, events = CAPPED | {"scout": "spare"}, [JOIN, (300, "radar", "operating")]
    run = play(
        radio | {"allowed": "100-112, 149-161"}, events, country="US", device={"driver": "ath10k"}
    )
    assert run.blocks() == ["149/80", "100/80"] * 2 and not run.dropped


def test_the_cap_covers_a_weak_block_on_which_hostapd_is_let_start(play):
    radio = {"preferred": ["149/80"], "allowed": "100-140", "antenna_gain_dbi": 6}
    device = {"driver": "rtw88", "hand_made_route": "yes"}
    events = [(10, "restart", "hostapd"), (30, "restart", "dfsd")]
    run = play(radio, events, "1m", device=device, lawful=False)
    assert {violation.rule for violation in run.violations} == {"allowed"}
    assert run.blocks() == ["149/80"] and powers(run)[0] < 8


def test_a_switch_by_hand_counts_though_the_start_before_it_is_not_read_of_yet(play):
    """A reading takes this driver a second. The judge would find 36/80 above its power limit."""
    radio = {"allowed": "100-112", "scout": "spare", "antenna_gain_dbi": 6}
    events = [(300, "chan_switch", "60/40"), (301.85, "chan_switch", "36/80")]
    run = play(radio, events, "320s", device={"driver": "ath11k"})
    assert [sent.power_dbm for sent in run.sent if sent.block.channel == 36] == [17]


def test_a_refused_power_cap_is_tried_again(drive):
    d = drive(HOME | {"tpc": True}).serving()
    before = len(d.sent(commands.SetPower))
    assert len(d.done(commands.SetPower, "EINVAL").wait(6).sent(commands.SetPower)) == before + 1


@pytest.mark.parametrize("country", ["KR", "JP"])
def test_a_switch_of_dfsds_does_not_wait_for_a_cap_that_takes_the_whole_budget(play, country):
    events = [JOIN, (300, "report", "100/80")]
    run = play(
        CAPPED | {"allowed": "36-48, 100-112"},
        events,
        "6m",
        country=country,
        device={"driver": "mt7615"},
    )
    assert run.blocks() == ["100/80", "36/80"] and not run.dropped


def test_the_cap_covers_the_block_to_which_the_ap_goes_along(play):
    events = [JOIN, (200, "uplink", "100/80"), (300, "uplink", "149/80", {"count": 50})]
    run = play(CAPPED, events, "6m", device={"driver": "ath11k"})
    assert run.blocks() == ["100/80", "149/80"] and powers(run)[1] < 8
