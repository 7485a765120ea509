"""Failures that people report of today's access points, one test for each kind."""

import pytest

from dfsd.rules.channels import BLOCKS

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


def test_a_fixed_channel_is_a_wish(play):
    run = play({"preferred": ["60/80"]}, [RADAR], device={"channel": "60/80"})
    assert run.blocks() == ["60/80", "36/80", "60/80"]


def test_a_block_is_waited_for_until_all_of_it_is_free(play):
    events = [(200, "report", "52/40"), (800, "report", "60/40")]
    run = play({"preferred": ["52/80"]}, events)
    assert [check.result for check in run.checks] == ["clear", "clear"]
    assert run.checks[1].start_s >= 800 + 1800


def test_160_mhz_with_nowhere_as_wide_serves_narrower_and_widens_later(play):
    run = play({"preferred": ["100/160"], "allowed": "36-48, 100-128"}, [RADAR], country="US")
    assert run.blocks() == ["100/160", "44/40", "36/80", "100/160"]


def test_a_narrow_fallback_is_left_even_without_a_preference_and_across_a_restart(play):
    events = [JOIN, RADAR, (400, "restart", "dfsd")]
    run = play({"allowed": "44-48, 100-112"}, events, "10d")
    assert [block.partition("/")[2] for block in run.blocks()] == ["80", "40", "80"]


def test_no_attempt_is_made_on_a_barred_block(play):
    run = play(HOME | {"return": "immediately"}, [JOIN, RADAR, (400, "regulatory", "reset")])
    assert len(run.checks) == 2 and run.sent[1].end_s == pytest.approx(2100)


def test_a_radar_reported_twice_moves_once_and_blames_one_block(play):
    radio = {"preferred": ["100/80", "52/80"], "cac_ahead": ["52/80"]}
    run = play(radio, [(200, "fault", "radar-twice"), RADAR], "20m")
    assert run.blocks() == ["100/80", "52/80"] and len(run.notes("radar")) == 1


@pytest.mark.parametrize("source", [RADAR, (300, "report", "100/80")])
@pytest.mark.parametrize(
    ("device", "events"), [({"can_announce": False}, []), ({}, [(0, "fault", "switch-refused")])]
)
def test_without_an_announced_switch_the_ap_restarts_inside_the_budgets(
    play, source, device, events
):
    run = play(HOME, [*events, source], device=device, country="US")
    assert run.sent[0].end_s < 300.2 and run.sent[1].start_s < 301
    assert run.blocks()[-1] == "100/80"


def test_a_refused_switch_home_falls_back_to_a_restart(play):
    events = [(0, "fault", "switch-refused")]
    run = play(HOME | {"scout": "spare"}, events, "10m")
    assert len(run.said("no switch to 100/80")) == 3 and run.blocks()[-1] == "100/80"


def test_a_cac_that_ends_at_once_is_neither_radar_nor_clearance(play):
    run = play(HOME, [(0, "fault", "cac-aborts"), (30, "stations", 1)], "1h")
    assert [check.result for check in run.checks] == ["aborted"] * 3
    assert not run.notes("radar") and run.blocks() == ["36/80"]


def test_radar_on_every_dfs_channel_is_obeyed_each_time_with_longer_waits(play):
    radars = [(at_s, "radar", "operating") for at_s in range(120, 86400, 120)]
    run = play(HOME, radars, "1d")
    assert len(run.notes("radar")) == len(run.outcome.air.radars) == 6
    assert run.outcome.downtime_s < 400


@pytest.mark.parametrize("country", ["DE", "US"])
def test_a_cac_that_passes_without_beacons_is_retried_then_left(play, country):
    run = play(HOME, [(0, "fault", "start-fails")], "20m", country=country)
    assert run.notes("failure") and len(run.checks) <= 3
    assert run.on_air_at(200)


@pytest.mark.parametrize("fault", ["cac-partial", "cac-silent"])
def test_a_cac_clears_only_what_it_names_and_has_a_deadline(play, fault):
    run = play({"preferred": ["136/40"]}, [(0, "fault", fault)], "20m")
    assert len(run.said("136/40 failed: the CAC's result never came")) >= 3
    assert "136/40" not in run.blocks() and run.on_air_at(240)


def test_a_country_without_a_dfs_region_serves_without_dfs_and_says_why(play):
    run = play(HOME, country="IN")
    assert run.blocks() == ["36/80"] and run.said("no DFS region for country IN")


def test_a_driver_that_refuses_every_cac(play):
    run = play(HOME, [(0, "fault", "cac-refused")], "25m")
    assert run.blocks() == ["36/80"] and run.sent[0].start_s < 10
    assert run.said("not 100/80: failed 3 times")


def test_a_driver_that_refuses_160_mhz_is_not_asked_again_for_another_such_block(play):
    radio = {"preferred": ["100/160", "36/160", "100/80"]}
    run = play(radio, [(0, "fault", "cac-refused-160")], "25m", country="US")
    assert len(run.notes("failure")) == 3 and run.blocks()[-1] == "100/80"
    assert run.said("not 36/160: failed 3 times: a CAC of 160 MHz was refused")


def test_outdoors_the_fallback_is_neither_indoor_nor_25_mw(play):
    radars = [(at_s, "radar", "operating") for at_s in range(100, 1000, 100)]
    run = play(HOME, radars, "30m", site={"environment": "outdoor"})
    assert all(100 <= sent.block.channel <= 140 for sent in run.sent)
    assert run.said("silent: every allowed block is barred") and not run.on_air_at(1500)


def test_25_mw_channels_are_used_when_allowed_names_them(play):
    run = play(
        HOME | {"allowed": "100-112, 149-161"}, [JOIN, RADAR], site={"environment": "outdoor"}
    )
    assert run.blocks() == ["100/80", "149/80"]


def test_radar_on_36_160_bars_52_to_64_only(play):
    run = play({"preferred": ["36/160"]}, [JOIN, RADAR], "10m")
    assert run.notes("radar")[0].fields["channels"] == list(BLOCKS[52, 80].channels)
    assert run.on_air_at(330) == "36/80"


def test_a_nop_whose_end_is_never_reported_ends_all_the_same(play):
    radios = [HOME, {"preferred": ["52/80"]}]
    run = play(radios, [(0, "fault", "nop-unreported"), RADAR])
    assert run.on_air_at(300 + 35 * 60) == "100/80" and run.blocks("wlan1") == ["52/80"]


def test_one_radios_cac_ends_the_others(play):
    run = play([HOME, HOME], duration="5m")
    assert sorted(check.result for check in run.checks) == ["aborted", "clear"]
    assert run.on_air_at(65) == run.on_air_at(65, "wlan1") == "100/80"


@pytest.mark.parametrize("at_s", [30, 300])
@pytest.mark.parametrize("allowed", ["36-140", "100-112"])
def test_radar_wins_over_a_passed_cac_for_the_same_block(play, at_s, allowed):
    events = [(0, "fault", "cac-after-radar"), (at_s, "radar", "operating")]
    run = play(HOME | {"allowed": allowed}, events)
    assert run.sent[-1].start_s >= at_s + 1860 and run.blocks()[-1] == "100/80"


def test_a_boot_in_the_past_keeps_the_whole_nop(play):
    events = [RADAR, (310, "restart", "machine"), (311, "clock", "-3650d")]
    assert play(HOME, events).sent[-1].start_s >= 330 + 1860


def test_the_background_chain_is_used_only_when_asked_for(play):
    run = play(HOME, [RADAR], device={"background_chain": True})
    assert not any(check.background for check in run.checks)
    assert play(HOME | {"background_cac": True}, duration=99).said("background_cac has no effect")


def test_a_passed_cac_after_radar_cannot_start_a_hostapd_that_has_no_escape(play):
    run = play({"allowed": "140"}, [(0, "fault", "cac-after-radar"), RADAR])
    assert run.sent[1].start_s >= 300 + 1860
