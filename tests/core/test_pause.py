"""A CAC under an enabled hostapd, and the teardowns that it replaces."""

import pytest

from dfsd.core import commands, events
from dfsd.core.events import Phase
from dfsd.core.stakes import Stakes, listing
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"], "return": "immediately"}
LOW = {"preferred": ["36/80"]}
OUTDOORS = {"environment": "outdoor"}
VLAN, ROUTE = {"hand_made": "yes"}, {"hand_made_route": "yes"}
JOIN, RADAR, GO = (100, "stations", 2), (300, "radar", "operating"), (300, "switch", "100/80")
ON_LOW, ON_HOME = {"channel": "36/80"}, {"channel": "100/80"}
STAKES = Stakes(teardown=("VLAN 20 on wlan0_1",))


def lost(run):
    return [setting for note in run.notes("settings_lost") for setting in note.fields["lost"]]


def outages_s(run):
    return [note.fields["outage_s"] for note in run.notes("restart")]


def paused_for(d, block):
    d.serving("36/80").send(events.SwitchRequested, B(block))
    return d.air(None).done(commands.Pause).send(events.CacSeen, B(block)).done(commands.Listen)


def resuming(d):
    paused_for(d, "100/80").wait(60).send(events.CacFinished, B("100/80").mask)
    assert d.send(events.CacSeen, None).ap.state == "resuming"
    return d


@pytest.mark.parametrize("country", ["DE", "US", "JP"])
@pytest.mark.parametrize("driver", ["hwsim", "ath10k", "ath11k", "mt7615"])
def test_the_return_is_a_pause_of_one_cac(play, country, driver):
    device = ON_HOME | VLAN | ROUTE | {"driver": driver}
    run = play(HOME, [JOIN, RADAR], country=country, device=device)
    (restart,) = run.notes("restart")
    assert run.blocks()[-1] == "100/80" and not lost(run)
    assert restart.fields["paused"] and 60 < restart.fields["outage_s"] < 64


def test_from_a_dfs_block_the_ap_first_switches_to_where_it_can_resume(play):
    run = play(HOME, [(300, "switch", "52/80")], country="US", device=ON_HOME | VLAN)
    first, shelter, last = run.blocks()
    assert (first, last) == ("100/80", "52/80") and shelter in ("36/80", "149/80")
    assert not lost(run)


def test_a_wider_block_with_the_same_primary_channel_takes_two_switches(play):
    run = play(LOW, [(300, "switch", "36/160")], device=ON_LOW | VLAN)
    assert run.blocks() == ["36/80", "40/160", "36/160"] and not lost(run)


def test_radar_in_the_cac_brings_the_ap_back_at_once(play):
    run = play(LOW, [JOIN, GO, (330, "radar", "operating")], "20m", device=ON_LOW | ROUTE)
    assert run.on_air_at(330.1) == "36/80" == run.blocks()[-1] and not lost(run)


@pytest.mark.parametrize(("device", "back_s"), [(VLAN, 331), (ROUTE, 364)])
@pytest.mark.parametrize(
    "event",
    [
        ("restart", "dfsd", {"orderly": "yes", "for": "1h"}),
        ("report", "100/80"),
        ("switch", "36/80"),
    ],
    ids=["dfsd stops", "radar elsewhere", "the operator thinks again"],
)
def test_a_cac_is_ended_early_only_if_that_loses_nothing(play, event, device, back_s):
    run = play(LOW, [GO, (330, *event)], "20m", device=ON_LOW | device)
    assert run.on_air_at(back_s) and not lost(run)
    assert bool(run.on_air_at(350)) == (back_s < 350)


@pytest.mark.parametrize("down_s", [1, 100])
def test_the_next_dfsd_ends_the_pause_of_one_that_was_killed(play, down_s):
    events = [RADAR, (2190, "restart", "dfsd", {"for": f"{down_s}s"})]
    run = play(HOME, events, country="US", device=ON_HOME | VLAN)
    assert not run.on_air_at(2190) and run.on_air_at(2290 + down_s) == "100/80" and not lost(run)
    assert len(run.checks) == 2 + (down_s > 60)


def test_an_ap_that_the_kernel_has_stopped_resumes_after_a_new_cac(play):
    events = [(300, "regulatory", "reset"), (370, "switch", "100/80")]
    run = play(HOME | {"allowed": "100-112"}, events, country="US", device=ON_HOME | VLAN)
    assert run.blocks() == ["100/80"] * 2 and run.on_air_at(425) and not lost(run)


def test_with_settings_at_stake_the_ap_leaves_before_the_kernel_stops_it(play):
    run = play(HOME, [(300, "regulatory", "reset")], device=ON_HOME | VLAN)
    assert run.blocks() == ["100/80", "36/80", "100/80"] and not lost(run)


@pytest.mark.parametrize(
    ("device", "cacs", "paused"),
    [({}, 1, False), (VLAN, 2, True), (VLAN | {"dual_band": "yes"}, 1, True)],
    ids=["nothing to lose", "the kernel forgets", "another AP keeps it from forgetting"],
)
def test_outdoors_the_block_on_which_the_beacons_resume_needs_a_cac_too(play, device, cacs, paused):
    run = play(HOME, [(300, "switch", "132/40")], site=OUTDOORS, device=ON_HOME | device)
    (restart,) = run.notes("restart")
    assert run.blocks()[-1] == "132/40" and not lost(run)
    assert (restart.fields["outage_s"] // 60, restart.fields["paused"]) == (cacs, paused)


@pytest.mark.parametrize("device", [{}, VLAN])
def test_a_dfsd_that_stops_in_the_only_cac_that_leads_back_leaves_no_ap_dark(play, device):
    events = [
        (300, "regulatory", "reset"),
        (380, "restart", "dfsd", {"orderly": "yes", "for": "1h"}),
    ]
    run = play(HOME | {"allowed": "100-112"}, events, "20m", country="US", device=ON_HOME | device)
    assert run.on_air_at(450) == "100/80" and not lost(run)


@pytest.mark.parametrize("allowed", ["36-48, 100-128", "100-128"])
def test_a_dfsd_that_cannot_wait_for_a_long_cac_still_leaves_the_ap_on_air(play, allowed):
    events = [(300, "switch", "116/80"), (330, "restart", "dfsd", {"orderly": "yes", "for": "1h"})]
    device = ON_HOME | ROUTE | {"weather_cac": "600s"}
    run = play(HOME | {"allowed": allowed}, events, "20m", device=device)
    assert not run.on_air_at(460) and run.on_air_at(1190)


def test_escapes_and_long_cacs_are_checked_in_the_pause_too(play):
    radio = LOW | {"cac_ahead": ["52/80"], "weather_channels": "chained"}
    run = play(radio, [(300, "switch", "116/80")], device=ON_LOW | ROUTE)
    assert run.blocks() == ["36/80", "116/80"] and not lost(run)
    assert [str(check.block) for check in run.checks[:2]] == ["52/80", "116/80"]


# Where only a teardown will do.


@pytest.mark.parametrize(
    ("country", "radio", "device", "why"),
    [
        ("DE", {}, {"bss_sockets": "no"}, "set ctrl_interface for each BSS"),
        ("DE", {}, {"can_announce": "no"}, "cannot switch channel"),
        ("DE", {}, {"offloaded": "yes"}, "runs each CAC itself"),
        ("DE", {"preferred": ["36/160"]}, {"driver": "mt7915"}, "switches to 80 MHz at most"),
        ("US", {"allowed": "52-112"}, {}, "add one to 'allowed'"),
    ],
)
def test_dfsd_tears_down_only_if_that_loses_nothing(play, country, radio, device, why):
    radio, device = {"preferred": ["52/80"], **radio}, ON_HOME | device
    (goal,) = radio["preferred"]
    assert play(radio, country=country, device=device).blocks()[-1] == goal
    run = play(radio, [(300, "switch", goal)], country=country, device=device | VLAN)
    assert run.blocks() == ["100/80"] and not lost(run)
    warning, refusal = (note for _, note in run.outcome.notes if why in note.message)
    assert warning.kind == "setup" and "would lose the guest BSS's VLAN" in refusal.message


def test_a_lawful_start_of_hostapds_is_let_finish_if_a_teardown_would_cost(play):
    radio = {"preferred": ["52/80"], "return": "never", "cac_ahead": "auto"}
    run = play(radio, [(20, "switch", "52/80")], device=ON_HOME | VLAN)
    assert run.blocks() == ["100/80", "36/80", "52/80"] and not lost(run)
    assert run.said("cac_ahead is left out")


@pytest.mark.parametrize(
    ("allowed", "start", "blocks"),
    [
        ("36-48", "100/80", ["100/80", "36/80"]),
        ("100-112", "36/80", ["36/80", "100/80"]),
        ("52-64", "100/80", ["100/80"]),
    ],
)
def test_a_block_that_only_the_config_rules_out_is_not_worth_the_settings(
    play, allowed, start, blocks
):
    stays = len(blocks) == 1
    run = play(
        {"allowed": allowed, "preferred": blocks[-1:] * (not stays)},
        country="US",
        device={"channel": start} | VLAN,
        lawful=not stays,
    )
    assert run.blocks() == blocks and not lost(run)
    assert {violation.rule for violation in run.violations} <= {"allowed"}


def test_the_chain_is_not_worth_a_teardown_that_costs(play):
    device = ON_HOME | VLAN | {"background_chain": "yes", "radar_command": "no"}
    run = play(HOME | {"background_cac": "yes"}, [RADAR], country="US", device=device)
    assert run.blocks()[-1] == "100/80" and not lost(run) and outages_s(run)[0] > 60


@pytest.mark.parametrize(
    ("events", "radio"),
    [([RADAR, (400, "restart", "hostapd")], HOME), ([RADAR], HOME | {"allowed": "52-112"})],
    ids=["hostapd starts on a barred block", "hostapd has no escape"],
)
def test_a_forced_teardown_is_told_with_what_it_lost(play, events, radio):
    run = play(radio, events, "20m", country="US", device=ON_HOME | VLAN | ROUTE)
    assert lost(run) == ["the guest BSS's VLAN", "a route over the first BSS"]
    assert run.on_air_at(1190)


def test_a_silent_ap_that_cannot_resume_is_left_as_hostapd_alone_would_leave_it(play):
    device = ON_HOME | VLAN | {"bss_sockets": "no"}
    run = play(HOME | {"allowed": "100-112"}, [(300, "regulatory", "reset")], device=device)
    assert run.said("Restart it by hand") and not lost(run) and not run.on_air_at(1000)


def test_a_dead_ap_is_paused_if_a_teardown_would_cost(play):
    events = [JOIN, (299, "fault", "dead-after-switch", {"for": "5s"}), RADAR]
    run = play(HOME, events, "20m", device=ON_HOME | VLAN)
    assert run.said("is dead") and run.on_air_at(400) == "36/80" and not lost(run)


# Faults in the pause.


@pytest.mark.parametrize("fault", ["cac-refused", "cac-aborts", "cac-silent", "stop-ap-fails"])
def test_after_three_failures_the_ap_serves_on_where_it_was(play, fault):
    radio = HOME | {"allowed": "36-48, 100-112", "width": "80"}
    run = play(radio, [(0, "fault", fault)], "20m", device=ON_LOW | VLAN)
    assert set(run.blocks()) == {"36/80"} and run.on_air_at(1190) and not lost(run)
    assert len(run.notes("failure") or run.notes("refused")) == 3


@pytest.mark.parametrize(("device", "last"), [({}, "100/80"), (VLAN, "36/80")])
def test_a_switch_that_comes_too_late_is_not_tried_again(play, device, last):
    events = [GO, (350, "fault", "hostapd-late", {"for": "20s"})]
    run = play(LOW, events, "20m", country="US", device=ON_LOW | device)
    assert run.said("has lapsed") and run.blocks()[-1] == last and not lost(run)


def test_beacons_that_will_not_resume_are_worth_a_teardown(drive):
    d = resuming(drive(LOW).send(events.StakesSeen, STAKES))
    for _ in range(3):
        assert not d.sent(commands.Disable)
        d.done(commands.Resume, "FAIL").wait(3)
    assert d.sent(commands.Disable) and d.has_said("cannot resume on 36/80")


def test_a_switch_that_never_lands_leaves_the_ap_on_its_origin(drive):
    d = resuming(drive(LOW)).air("36/80").done(commands.Resume).wait(11)
    assert d.has_said("the switch never took place")


def test_an_origin_that_is_barred_meanwhile_is_not_resumed_on(drive):
    d = drive().kernel("100/80").air(None).hostapd(Phase.ENABLED).wait(1)
    assert d.sent(commands.Resume) and not d.sent(commands.Disable)
    assert d.send(events.RadarDetected, B("100/80").mask).sent(commands.Disable)


def test_a_cac_that_is_about_to_lapse_is_waited_out_and_run_again(drive):
    d = drive(country="US").send(events.StakesSeen, STAKES).serving().air(None)
    d.send(events.AirPending).wait(1).air(None).wait(1)
    assert not d.sent(commands.Resume | commands.Listen | commands.Disable)
    assert d.send(events.ChannelsUsable, B("100/80").mask).sent(commands.Listen)


def test_a_restart_of_hostapd_ends_the_pause(drive):
    d = paused_for(drive(LOW), "100/80").hostapd(Phase.PREPARING, "36/80")
    assert d.has_said("hostapd was restarted during") and not d.ap.paused


# hostapd's life.


def test_a_start_that_is_refused_its_cac_does_not_make_hostapd_exit(play):
    device = ON_HOME | {"hostapd_exits": "yes"}
    run = play({"preferred": ["36/160"]}, [(0, "fault", "cac-refused-160")], device=device)
    assert run.said("160 MHz was refused") and run.on_air_at(600)


@pytest.mark.parametrize(("start", "stakes"), [("52/80", Stakes()), ("36/80", STAKES)])
def test_a_lawful_start_is_not_cut_short_in_its_scan(drive, start, stakes):
    d = drive({"preferred": ["100/80"], "return": "never"}).send(events.StakesSeen, stakes)
    d.kernel().air(None).hostapd(Phase.PREPARING, start).wait(5)
    assert not d.commands and d.ap.goal == B("100/80")


def test_a_start_with_settings_at_stake_may_take_its_time_to_pick_a_channel(drive):
    d = drive().send(events.StakesSeen, STAKES).kernel().air(None)
    d.send(events.HostapdSeen, events.Hostapd("one", Phase.PREPARING, None, 160)).wait(60)
    assert not d.sent(commands.Disable)


@pytest.mark.parametrize("state", ["available", "unavailable"])
def test_a_start_is_cut_short_where_the_kernel_would_let_it_send_unlawfully(drive, state):
    """At once, on a CAC that does not count; or on a block of its own choice, such as 36/80."""
    d = drive(HOME, site={"environment": "outdoor", "edition": "v1.4.1"})
    since_s = dict.fromkeys(B("100/80").channels, d.now_s - 90000)
    states = (since_s, {}) if state == "available" else ({}, since_s)
    d.send(events.StakesSeen, STAKES).send(events.KernelSeen, d.hardware, *states).air(None)
    assert d.hostapd(Phase.PREPARING).sent(commands.Disable)


@pytest.mark.parametrize(("environment", "loses"), [("indoor", False), ("outdoor", True)])
def test_hostapd_may_pick_for_itself_only_where_every_pick_is_lawful(play, environment, loses):
    """The other band keeps the kernel from forgetting, so hostapd starts knowing of the radar."""
    events = [RADAR, (400, "restart", "hostapd")]
    site, device = {"environment": environment}, ON_HOME | VLAN | {"dual_band": "yes"}
    for seed in range(6):
        run = play(HOME, events, "10m", country="JP", site=site, device=device, seed=seed)
        assert any(at_s > 400 for at_s in run.said("has lost")) == loses and run.on_air_at(590)


def test_beacons_that_are_seen_before_hostapd_says_so_are_no_dead_ap(drive):
    d = drive(LOW).disabled().wait(5).air("36/80").wait(0.5)
    assert not d.sent(commands.Disable) and d.wait(1).sent(commands.Disable)


def test_a_long_list_of_settings_is_cut():
    assert listing(tuple("abcdef")) == "a, b, c, d and 2 more"
