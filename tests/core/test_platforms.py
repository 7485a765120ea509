"""Real drivers, shared radios, and APs that are dead although all seems well."""

from dataclasses import replace

import pytest

from dfsd.core import commands, events, steering
from dfsd.core.events import OtherInterface, Phase
from dfsd.core.platform import Platform
from dfsd.daemon.advice import concerns
from dfsd.rules.channels import parse_block as B
from dfsd.rules.channels import parse_channels
from dfsd.sim.drivers import DRIVERS

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")
WITH_DFS = [name for name, d in DRIVERS.items() if d.radar_widths_mhz and d.reports_dfs]


def said_in_status(run):
    return " ".join(note.message for note in run.notes("setup"))


@pytest.mark.parametrize("country", ["DE", "US"])
@pytest.mark.parametrize("driver", WITH_DFS)
def test_each_driver_keeps_its_stations_and_comes_back(play, driver, country):
    events = [JOIN, RADAR, (1000, "stations", 0)]
    run = play(HOME, events, country=country, device={"driver": driver})
    assert run.dropped == 0 and run.notes("move")[0].fields["escalation"] == []
    assert run.blocks()[0] == run.blocks()[-1] == ("100/40" if driver == "ath9k" else "100/80")


def test_a_driver_that_tells_of_no_countdown_is_still_silenced_when_hostapd_is_frozen(play):
    events = [(299, "fault", "hostapd-frozen"), RADAR]
    assert (
        play(HOME, events, "6m", country="US", device={"driver": "mwifiex"}).sent[0].end_s < 300.2
    )


@pytest.mark.parametrize("driver", ["rtw88", "rtw89"])
def test_a_driver_without_dfs_is_left_on_its_channel_and_the_cause_is_named(play, driver):
    run = play(HOME, [JOIN], device={"driver": driver, "channel": "36/80"})
    assert run.blocks() == ["36/80"] and "it has no DFS" in said_in_status(run)


def test_firmware_that_reports_nothing_is_left_alone(play):
    device = {"driver": "brcmfmac", "channel": "100/80"}
    run = play({"preferred": ["52/80"]}, [JOIN, RADAR], "2h", country="US", device=device)
    assert len(run.sent) == 2 and run.dropped == 0 and len(run.checks) == 1
    assert "the firmware handles radar" in said_in_status(run)


def test_such_firmware_is_stopped_for_a_reported_radar_and_started_without_dfs(play):
    device = {"driver": "brcmfmac", "channel": "100/80"}
    run = play(HOME, [(300, "report", "100/80")], "10m", device=device)
    assert run.blocks() == ["100/80", "36/80"] and run.sent[0].end_s < 300.1


def test_lost_events_are_no_radar_where_none_would_be_reported(play):
    events = [(299, "fault", "overflow", {"for": 9}), (300, "uplink", "down")]
    run = play(HOME, events, "10m", device={"driver": "brcmfmac", "channel": "100/80"})
    assert run.said("events were lost") and run.blocks() == ["100/80"]


def test_160_mhz_goes_by_the_bands_capabilities_and_not_by_the_radar_widths(play):
    run = play({"preferred": ["100/160"]}, duration="5m", country="US", device={"driver": "ath10k"})
    assert run.blocks() == ["100/80"] and "the radio sends 80 MHz at most" in said_in_status(run)


def test_without_the_vht_flag_160_mhz_is_started_on_and_never_switched_to(play):
    radio = {"preferred": ["100/160"], "scout": "spare"}
    run = play(radio, [RADAR], country="US", device={"driver": "mt7915"})
    assert run.blocks()[0] == run.blocks()[-1] == "100/160"
    assert {check.radio for check in run.checks} == {"wlan0"}


def test_chained_cacs_are_warned_of_where_the_firmware_boots_between_looks(play):
    run = play(HOME | {"weather_channels": "chained"}, duration=9, device={"driver": "ath10k"})
    assert "ath10k boots its firmware" in said_in_status(run)


def test_140_40_is_never_the_escape(drive):
    d = drive({"preferred": ["100/40", "140/40"], "allowed": "100-104, 132-144"}, country="US")
    assert d.serving("100/40").sent(commands.Arm)[-1].channels == (132,)


def test_a_hostapd_set_to_outdoors_is_not_armed_with_an_indoor_block(drive):
    d = drive({"preferred": ["100/80", "52/80"]}, indoor_only=parse_channels("36-64"))
    d.send(events.PlatformSeen, Platform(shuns_indoor=True)).serving()
    assert d.sent(commands.Arm)[-1].channels == (132,)
    assert "set to outdoors" in d.ap.chooser.why_not(B("36/80"), None, d.now_s)


def test_the_half_of_the_band_that_another_radio_of_the_wiphy_has_is_left_out(drive):
    d = drive(country="US").send(events.PlatformSeen, Platform(reach=parse_channels("100-177")))
    assert d.serving().sent(commands.Arm)[-1].channels == (149,)


@pytest.mark.parametrize(
    ("differs", "helps"),
    [
        ({"self_managed": True}, True),
        ({"own_region": "fcc"}, False),
        ({"own_region": "none"}, False),
        ({"country": "FR"}, False),
        ({"offloaded": True}, False),
    ],
)
def test_a_scout_helps_only_if_its_cacs_count_for_the_radio(drive, differs, helps):
    d = drive(HOME | {"scout": "spare"})
    d.send(events.KernelSeen, replace(d.hardware, **differs), {}, {}, radio="spare")
    assert bool(d.serving("36/80", stations=1).wait(1).sent(commands.Listen)) == helps


def test_a_radar_that_the_kernel_does_not_relay_moves_the_other_radio_at_once(drive):
    d = drive([HOME, HOME]).serving()
    d.send(events.KernelSeen, replace(d.hardware, own_region="fcc"), {}, {}, radio="wlan1")
    assert d.send(events.RadarDetected, B("100/80").mask, radio="wlan1").sent(commands.Switch)


def test_a_link_without_a_socket_is_stopped_in_the_kernel_only(drive):
    platform = Platform(multi_link=True, has_own_socket=False)
    d = drive().send(events.PlatformSeen, platform).kernel("100/80").air("100/80")
    d.send(events.HostapdSeen, None, "multi-link").send(events.RadarDetected, None).wait(0.85)
    assert [type(command) for command in d.commands] == [commands.StopAp]
    assert "no socket for its link in 5 GHz" in d.ap.view.why_unsteered
    assert ["newer than 2.11" in concern.remedy for concern in concerns(d.ap.site)] == [True]


@pytest.mark.parametrize(
    ("block", "hardware", "others", "cause"),
    [
        ("100/80", {}, (OtherInterface("other", leads=False),), "other is up on the same radio"),
        ("100/80", {"own_region": "none"}, (), "no DFS region of its own"),
        ("100/160", {}, (), "list 160 MHz"),
        ("100/80", {}, (), "this build of the driver"),
    ],
)
def test_a_refused_cac_names_its_likely_cause(drive, block, hardware, others, cause):
    d = drive({"preferred": [block]}, **hardware).send(events.OthersSeen, others)
    assert d.disabled().done(commands.StartAp).has_said(cause)


def test_so_does_a_refusal_of_dfsds_own_cac(drive):
    d = drive(HOME | {"cac_ahead": ["52/80"]}).disabled().done(commands.Listen, "EINVAL")
    assert d.has_said("the kernel refused the CAC: EINVAL; likely cause: this build")


# Shared radios.

ON_36 = {"channel": "36/20"}


@pytest.mark.parametrize("uplink", ["36/20", "searching"])
def test_an_uplink_keeps_the_channel(play, uplink):
    radio = {"preferred": ["100/20"], "allowed": "36, 100"}
    events = [(0, "uplink", uplink), (200, "switch", "100/20")]
    run = play(radio, events, device=ON_36)
    assert run.blocks() == ["36/20"] and not run.checks
    assert run.said("is refused: dfsd leaves the channel alone: uplink shares the radio")


def test_when_the_uplink_is_gone_dfsd_steers_again(play):
    run = play(HOME, [(0, "uplink", "36/20"), (300, "uplink", "down")], "10m", device=ON_36)
    assert run.blocks() == ["36/20", "100/80"] and run.checks[0].start_s >= 300


def test_an_ap_that_lost_its_channel_to_the_uplink_is_started_beside_it(play):
    run = play(HOME, [(300, "uplink", "44/40")], "10m")
    assert run.blocks() == ["100/80", "44/40"] and run.sent[1].start_s < 325


def test_on_a_shared_radio_the_rules_are_still_enforced(play):
    events = [(200, "uplink", "100/80"), (299, "fault", "hostapd-frozen", {"for": 9}), RADAR]
    run = play(HOME, [*events, (400, "uplink", "36/80")], "10m")
    assert run.blocks() == ["100/80", "36/80"] and run.sent[0].end_s < 301


def test_hostapd_is_kept_from_following_an_uplink_to_an_indoor_channel_outdoors(play):
    site = {"environment": "outdoor"}
    events = [(0, "uplink", "36/20"), (100, "restart", "hostapd")]
    assert not play(HOME, events, "5m", site=site, device=ON_36 | {"link_up": "1s"}).sent[1:]


@pytest.mark.parametrize("radio", [HOME, HOME | {"cac_ahead": ["52/80"]}])
def test_an_uplink_that_begins_to_search_during_a_cac_does_not_leave_the_ap_off(play, radio):
    assert play(radio, [(30, "uplink", "searching")], "5m").blocks() == ["100/80"]


def shared(drive, block=None, **more):
    uplink = OtherInterface("uplink", True, block and B(block))
    return drive(**more).send(events.OthersSeen, (uplink,)).kernel().air(None)


def test_an_ap_that_somebody_stopped_for_a_searching_uplink_stays_stopped(drive):
    d = shared(drive).hostapd(Phase.DISABLED).wait(600)
    assert d.ap.settled and not d.commands and not d.master.hand_over(d.now_s).commands


def test_beside_an_uplink_hostapds_cac_is_stopped_only_if_it_is_too_short(drive):
    assert not shared(drive, "100/80").hostapd(Phase.LISTENING).wait(60).sent(commands.Disable)
    d = shared(drive, "124/80").hostapd(Phase.LISTENING, "124/80")
    assert len(d.done(commands.Disable, "FAIL").sent(commands.Disable)) == 1
    assert len(d.wait(0.4).sent(commands.Disable)) == 2


def test_hostapds_cac_goes_on_when_an_uplink_joins_elsewhere(drive):
    d = drive().in_cac().send(events.OthersSeen, (OtherInterface("uplink", True, B("36/20")),))
    assert not d.wait(30).sent(commands.Disable) and "uplink" in steering.refusal(
        d.ap, B("36/20"), d.now_s
    )


# Dead APs.


@pytest.mark.parametrize(
    ("fault", "words", "within_s"),
    [
        ("hostapd-gives-up", "hostapd is disabled", 3),
        ("dead-after-switch", "no station has answered", 35),
    ],
)
def test_an_ap_that_is_dead_after_its_switch_is_restarted(play, fault, words, within_s):
    run = play(HOME, [JOIN, (299, "fault", fault, {"for": 2}), RADAR], "10m")
    assert run.said(words) and run.blocks() == ["100/80", "36/80", "36/80"]
    assert run.sent[2].start_s < 300 + within_s


def test_beacons_that_a_disabled_hostapd_left_behind_are_stopped_in_the_kernel(drive):
    d = drive().serving().hostapd(Phase.DISABLED).wait(1.1).done(commands.Disable)
    assert d.sent(commands.StopAp) and d.ap.state == "stopping"
    assert d.air(None).done(commands.StopAp).sent(commands.StartAp)
