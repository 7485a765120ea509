"""What a radar bars, for how long, and through which restarts."""

import pytest

from dfsd.core import commands, events
from dfsd.core.events import Phase, Source
from dfsd.rules.channels import BLOCKS
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")
FROZEN = (299, "fault", "hostapd-frozen", {"for": 30})


@pytest.mark.parametrize(
    "event",
    [
        ("restart", "dfsd"),
        ("restart", "dfsd", {"orderly": True}),
        ("restart", "hostapd"),
        ("restart", "machine"),
        ("regulatory", "reset"),
        ("clock", "+2d"),
        ("clock", "-3000d"),
        ("fault", "interface-gone", {"for": 20}),
    ],
)
def test_a_nop_survives(play, event):
    run = play(HOME, [RADAR, (600, *event), (700, "restart", "hostapd")], "2h")
    assert 300 + 1860 <= run.back_on_s("100/80") <= 620 + 1870
    assert run.on_air_at(800) == "36/80"


def test_an_ended_nop_does_not_come_back_with_a_reboot(play):
    run = play(HOME, [RADAR, (3000, "restart", "machine")], "2h")
    assert run.on_air_at(3090) == "100/80"


def test_a_reboot_renews_a_nop_once_only(play):
    events = [RADAR, (400, "restart", "machine"), (1500, "restart", "dfsd")]
    assert play(HOME, events, "2h").back_on_s("100/80") < 420 + 1870


def test_a_damaged_ledger_bars_the_dfs_channels_for_one_nop(play):
    run = play(
        HOME, [JOIN, (300, "damage", "state"), (300, "restart", "dfsd"), (400, "stations", 0)]
    )
    assert run.said("kept as ledger.json.damaged")
    assert (run.on_air_at(302), run.dropped) == ("36/80", 0)
    assert run.back_on_s("100/80") >= 301 + 1860


def test_a_damaged_ledger_bars_what_only_the_kernel_takes_for_dfs(play):
    events = [(100, "report", "52/80"), (300, "damage", "state"), (300, "restart", "machine")]
    run = play({"allowed": "52-64, 100-112"}, events, country="TW", site={"edition": "2010"})
    assert run.on_air_at(2000) is None and run.on_air_at(2200)


def test_a_full_disk_is_reported_and_does_not_stop_the_move(play):
    events = [JOIN, (200, "fault", "disk-full", {"for": 200}), RADAR, (500, "restart", "machine")]
    run = play(HOME, events)
    assert run.sent[1].start_s < 300.6
    assert len(run.said("cannot save the ledger: No space left")) == 1
    assert run.said("the ledger is saved again")


def test_a_radar_while_dfsd_was_down_is_picked_up(play):
    events = [(290, "restart", "dfsd", {"for": 60}), RADAR, (400, "restart", "hostapd")]
    run = play(HOME, events)
    assert run.notes("radar")[0].fields["nop_s"] == pytest.approx(1750)
    assert run.back_on_s("100/80") >= 300 + 1860


def test_an_ap_that_ignored_a_radar_while_dfsd_was_down_is_stopped_at_start(play):
    events = [(290, "restart", "dfsd", {"for": 20}), FROZEN, RADAR]
    run = play(HOME, events, lawful=False)
    assert run.sent[0].end_s < 310.2 and run.on_air_at(340) == "36/80"


def test_with_every_channel_barred_the_radio_is_silent_and_comes_back(play):
    run = play(HOME | {"allowed": "100-112"}, [JOIN, RADAR])
    assert run.said("silent: every allowed block is barred")
    assert run.blocks() == ["100/80"] * 2 and 2160 <= run.sent[1].start_s < 2250


def test_self_managed_radios_learn_of_each_others_radar_from_dfsd(play):
    events = [(300, "radar", "operating", {"radio": "wlan1"}), (400, "report", "52/80")]
    radios = [{"preferred": ["52/80", "100/80"]}, HOME]
    run = play(radios, events, "20m", device={"self_managed": True})
    assert "100/80" not in run.blocks() and run.on_air_at(401) == "36/80"


def test_a_block_is_waited_for_until_all_of_it_is_free(play):
    events = [(200, "report", "52/40"), (800, "report", "60/40")]
    run = play({"preferred": ["52/80"]}, events)
    assert [check.result for check in run.checks] == ["clear", "clear"]
    assert run.checks[1].start_s >= 800 + 1800


def test_no_attempt_is_made_on_a_barred_block(play):
    run = play(HOME | {"return": "immediately"}, [JOIN, RADAR, (400, "regulatory", "reset")])
    assert len(run.checks) == 2 and run.sent[1].end_s == pytest.approx(2100)


def test_radar_on_36_160_bars_52_to_64_only(play):
    run = play({"preferred": ["36/160"]}, [JOIN, RADAR], "10m")
    assert run.notes("radar")[0].fields["channels"] == list(BLOCKS[52, 80].channels)
    assert run.on_air_at(330) == "36/80"


def test_a_nop_whose_end_is_never_reported_ends_all_the_same(play):
    radios = [HOME, {"preferred": ["52/80"]}]
    run = play(radios, [(0, "fault", "nop-unreported"), RADAR])
    assert run.on_air_at(300 + 35 * 60) == "100/80" and run.blocks("wlan1") == ["52/80"]


@pytest.mark.parametrize("at_s", [30, 300])
@pytest.mark.parametrize("allowed", ["36-140", "100-112"])
def test_radar_wins_over_a_passed_cac_for_the_same_block(play, at_s, allowed):
    events = [(0, "fault", "cac-after-radar"), (at_s, "radar", "operating")]
    run = play(HOME | {"allowed": allowed}, events)
    assert run.sent[-1].start_s >= at_s + 1860 and run.blocks()[-1] == "100/80"


def test_a_boot_in_the_past_keeps_the_whole_nop(play):
    events = [RADAR, (310, "restart", "machine"), (311, "clock", "-3650d")]
    assert play(HOME, events).sent[-1].start_s >= 330 + 1860


def test_a_passed_cac_after_radar_cannot_start_a_hostapd_that_has_no_escape(play):
    run = play({"allowed": "140"}, [(0, "fault", "cac-after-radar"), RADAR])
    assert run.sent[1].start_s >= 300 + 1860


def test_radar_outside_the_dfs_channels_bars_nothing(drive):
    d = drive().serving("36/80").send(events.RadarDetected, B("36/80").mask)
    assert d.master.ledger.barred == 0 and d.has_said("outside the DFS channels")


def test_a_reported_radar_goes_to_the_kernel_once(drive):
    d = drive([HOME, HOME, HOME]).serving().kernel(radio="wlan1")
    d.send(events.RadarDetected, B("52/80").mask, Source.OPERATOR)
    assert d.sent(commands.NotifyRadar) == [commands.NotifyRadar("wlan0", B("52/80").mask)]
    assert commands.Reread("wlan1") in d.commands


def test_a_cac_of_hostapds_that_began_inside_the_nop_is_not_adopted(drive):
    d = drive().kernel().send(events.RadarDetected, B("100/80").mask).wait(1810).kernel()
    assert d.air(None).hostapd(Phase.LISTENING, cac_left_s=30).sent(commands.Disable)
