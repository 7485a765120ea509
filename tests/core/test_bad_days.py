"""Faults of hostapd, the kernel, the disk and the clock. docs/guarantees.md refers to these."""

import pytest

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")
FROZEN = (299, "fault", "hostapd-frozen", {"for": 30})


def back_home_s(run):
    return next(sent.start_s for sent in run.sent[1:] if str(sent.block) == "100/80")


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
    assert 300 + 1860 <= back_home_s(run) <= 620 + 1870
    assert run.on_air_at(800) == "36/80"


def test_an_ended_nop_does_not_come_back_with_a_reboot(play):
    run = play(HOME, [RADAR, (3000, "restart", "machine")], "2h")
    assert run.on_air_at(3090) == "100/80"


def test_a_reboot_renews_a_nop_once_only(play):
    events = [RADAR, (400, "restart", "machine"), (1500, "restart", "dfsd")]
    assert back_home_s(play(HOME, events, "2h")) < 420 + 1870


def test_a_passed_cac_never_survives_a_reboot(play):
    run = play(HOME, [(300, "restart", "machine")])
    assert run.sent[1].start_s >= 320 + 60


def test_a_damaged_ledger_bars_the_dfs_channels_for_one_nop(play):
    run = play(
        HOME, [JOIN, (300, "damage", "state"), (300, "restart", "dfsd"), (400, "stations", 0)]
    )
    assert run.said("kept as ledger.json.damaged")
    assert (run.on_air_at(302), run.dropped) == ("36/80", 0)
    assert back_home_s(run) >= 301 + 1860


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
    assert back_home_s(run) >= 300 + 1860


def test_an_ap_that_ignored_a_radar_while_dfsd_was_down_is_stopped_at_start(play):
    events = [(290, "restart", "dfsd", {"for": 20}), FROZEN, RADAR]
    run = play(HOME, events, lawful=False)
    assert run.sent[0].end_s < 310.2 and run.on_air_at(340) == "36/80"


@pytest.mark.parametrize(("country", "closing_s"), [("DE", 1.0), ("US", 0.2), ("JP", 0.26)])
@pytest.mark.parametrize(
    ("faults", "last_step"), [([], "STOP_AP"), ([(299, "fault", "stop-ap-fails")], "link down")]
)
def test_hostapd_frozen_at_the_radar(play, country, closing_s, faults, last_step):
    run = play(HOME, [JOIN, FROZEN, *faults, RADAR], "10m", country=country)
    assert 0.69 * closing_s < run.sent[0].end_s - 300 < closing_s and run.on_air_at(335)
    steps = run.notes("move")[0].fields["escalation"]
    assert steps[:2] == ["CHAN_SWITCH", "DISABLE"] and steps[-1] == last_step


def test_a_tightened_closing_budget_hastens_the_escalation(play):
    run = play(HOME, [FROZEN, RADAR], "10m", site={"rules": {"closing": "100ms"}})
    assert run.sent[0].end_s < 300.1


def test_radar_during_somebody_elses_slow_switch(play):
    run = play(HOME, [(299, "chan_switch", "36/80", {"count": 150}), RADAR], "10m")
    assert run.sent[0].end_s < 300.2 and run.on_air_at(302) == "36/80"


@pytest.mark.parametrize(
    ("country", "device"), [("DE", {"beacon_int": 4000}), ("US", {"bss": 32}), ("JP", {"bss": 128})]
)
def test_a_set_up_that_cannot_meet_the_budget_is_warned_of_and_cut_short(play, country, device):
    run = play(HOME, [RADAR], "10m", country=country, device=device)
    assert run.said("does not fit the move and closing budgets")[0] < 1
    assert run.notes("move")[0].fields["escalation"] == ["DISABLE"] and run.on_air_at(302)


@pytest.mark.parametrize(("settings", "size"), [({}, 400), ({"beacon_bytes": 1000}, 1000)])
def test_the_logged_airtime_is_an_upper_bound(play, settings, size):
    run = play(HOME | settings, [RADAR], "10m", country="US", device={"bss": 8})
    figures = run.notes("move")[0].fields
    beacons = 8 * ((run.sent[0].end_s - 300.2) // 0.1024 + 1)
    assert beacons * size * 8 / 6e6 < figures["control_s"] <= figures["control_budget_s"] == 0.06
    assert figures["escalation"] == [] and figures["move_s"] == pytest.approx(0.41, abs=0.01)


def test_hostapd_starts_after_dfsd(play):
    run = play(HOME, [(0, "restart", "hostapd", {"for": 100})], "10m")
    assert run.said("hostapd is not running") and 160 <= run.sent[0].start_s <= 163


def test_a_reload_of_hostapd_loses_the_escape_only_briefly(play):
    run = play(HOME, [(100, "stations", 1), (290, "reload", "hostapd"), RADAR], "10m")
    assert run.blocks() == ["100/80", "36/80"] and run.sent[1].start_s < 300.6


@pytest.mark.parametrize("block", ["100/80", "124/80"])
def test_hostapd_sent_by_hand_to_a_block_that_is_barred(play, block):
    run = play(HOME, [RADAR, (400, "chan_switch", block)], "20m")
    assert run.blocks() == ["100/80", "36/80", "36/80"] and run.sent[2].start_s < 402


def test_hostapd_sent_by_hand_to_an_indoor_block_outdoors_never_gets_there(play):
    run = play(HOME, [(300, "chan_switch", "36/80")], "10m", site={"environment": "outdoor"})
    assert run.blocks() == ["100/80", "100/80"]


def test_hostapd_sent_by_hand_outside_allowed_is_fetched_back(play):
    run = play(HOME | {"allowed": "100-140"}, [JOIN, (300, "chan_switch", "36/80")], "10m")
    assert (run.blocks(), run.dropped) == (["100/80", "36/80", "100/80"], 0)


def test_hostapd_sent_by_hand_to_a_lawful_block_is_left_there_for_a_while(play):
    run = play(HOME, [JOIN, (300, "chan_switch", "36/80")])
    assert run.blocks() == ["100/80", "36/80", "100/80"] and run.sent[2].start_s > 2100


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


def test_with_every_channel_barred_the_radio_is_silent_and_comes_back(play):
    run = play(HOME | {"allowed": "100-112"}, [JOIN, RADAR])
    assert run.said("silent: every allowed block is barred")
    assert run.blocks() == ["100/80"] * 2 and 2160 <= run.sent[1].start_s < 2250


def test_an_overflow_that_hides_a_radar(play):
    run = play(HOME, [(299, "fault", "overflow", {"for": 1.01}), RADAR], "20m")
    assert run.said("events were lost") and run.on_air_at(302) == "36/80"
    assert len(run.notes("radar")) == 1


def test_an_overflow_after_which_the_kernel_cannot_vouch_counts_as_radar(play):
    events = [JOIN, (299, "fault", "overflow", {"for": 1.01}), (300, "regulatory", "reset")]
    run = play(HOME, events, "20m")
    assert run.notes("radar")[0].fields["source"] == "lost events"
    assert (run.on_air_at(301), run.dropped) == ("36/80", 0)


def test_an_overflow_that_hid_nothing_disturbs_nothing(play):
    radios = [HOME, {"preferred": ["52/80"]}]
    events = [(299, "fault", "overflow", {"for": 1.01}), (300, "radar", "52/80")]
    assert play(radios, events, "20m").blocks() == ["100/80"]


def test_the_interface_vanishes_and_returns(play):
    run = play(HOME, [(300, "fault", "interface-gone", {"for": 30})], "10m")
    assert run.said("there is no interface wlan0") and run.on_air_at(400) == "100/80"


def test_a_reset_under_a_serving_ap_is_no_reason_to_leave_until_the_kernel_would_stop_it(play):
    run = play(HOME, [JOIN, (300, "regulatory", "reset")], "10m")
    assert (run.on_air_at(354), run.on_air_at(357), run.dropped) == ("100/80", "36/80", 0)
    idle = play(HOME, [(300, "regulatory", "reset")], "10m")
    assert idle.sent[0].end_s == 360 and idle.on_air_at(425) == "100/80"


def test_the_country_changes_to_one_without_the_channel(play):
    run = play({"preferred": ["116/80"]}, [JOIN, (300, "regulatory", "AU")], "10m", country="US")
    assert run.sent[0].end_s < 300.5 and run.on_air_at(301) and run.dropped == 0


def test_the_configs_country_limits_the_width_under_a_foreign_kernel(play):
    run = play(HOME, [], 90, country="KP", device={"kernel_country": "JP"})
    assert run.said("80 MHz is not permitted there") and run.sent[0].block.width_mhz == 20


def test_the_country_is_unset_for_a_while(play):
    run = play(HOME, [(300, "regulatory", "00"), (400, "regulatory", "DE")], "10m")
    assert not run.on_air_at(301) and run.on_air_at(401) and run.on_air_at(500) == "100/80"
    assert run.said("the kernel (country 00) forbids")


@pytest.mark.parametrize(("config", "kernel"), [("US", "DE"), ("DE", "US")])
def test_where_config_and_kernel_differ_both_countries_bind(play, config, kernel):
    radio = {"preferred": ["116/80", "132/80", "100/80"], "cac_ahead": ["52/80"]}
    events = [RADAR, (400, "switch", "52/80"), (600, "switch", "36/80"), (700, "switch", "52/80")]
    run = play(radio, events, "15m", country=config, device={"kernel_country": kernel})
    assert run.blocks()[0] == "100/80" and run.said("the limits of both apply")


def test_self_managed_radios_learn_of_each_others_radar_from_dfsd(play):
    events = [(300, "radar", "operating", {"radio": "wlan1"}), (400, "report", "52/80")]
    radios = [{"preferred": ["52/80", "100/80"]}, HOME]
    run = play(radios, events, "20m", device={"self_managed": True})
    assert "100/80" not in run.blocks() and run.on_air_at(401) == "36/80"


@pytest.mark.parametrize("seed", range(6))
def test_an_offloading_driver_moves_by_itself_and_is_checked(play, seed):
    radio = HOME | {"allowed": "36-48, 100-112"}
    run = play(radio, [JOIN, RADAR], "10m", country="US", device={"offloaded": True}, seed=seed)
    assert run.on_air_at(302) == "36/80" and run.dropped == 0
    assert run.notes("move")[0].fields["escalation"] == []


def test_a_flood_of_radar_events_is_one_move(play):
    flood = [(300 + n / 100, "report", "100/80") for n in range(2000)]
    run = play(HOME, [JOIN, *flood, (400, "stations", 0)])
    assert len(run.notes("move")) == len(run.notes("radar")) == 1
    assert back_home_s(run) >= 320 + 1860


@pytest.mark.parametrize("at_s", [30, 100, 299.9, 300.1])
@pytest.mark.parametrize("radio", [HOME, HOME | {"cac_ahead": "auto"}, HOME | {"scout": "spare"}])
def test_stopping_dfsd_leaves_an_ap_that_can_escape(play, radio, at_s):
    events = [(at_s, "restart", "dfsd", {"orderly": True, "for": "1d"}), RADAR]
    run = play(radio, events, "20m", site={"environment": "outdoor"})
    assert run.on_air_at(299) == "100/80" and run.on_air_at(400)


def test_a_switch_by_hand_counts_though_the_start_before_it_is_not_read_of_yet(play):
    """A reading takes this driver a second. The judge would find 36/80 above its power limit."""
    radio = {"allowed": "100-112", "scout": "spare", "antenna_gain_dbi": 6}
    events = [(300, "chan_switch", "60/40"), (301.85, "chan_switch", "36/80")]
    run = play(radio, events, "320s", device={"driver": "ath11k"})
    assert [sent.power_dbm for sent in run.sent if sent.block.channel == 36] == [17]
