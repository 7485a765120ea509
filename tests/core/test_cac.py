"""hostapd's CAC: what counts as passed, and what follows a failure."""

import pytest

from dfsd.core import commands, events
from dfsd.core.events import Phase
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
CHAINED = {"preferred": ["124/80"], "weather_channels": "chained"}


def test_a_passed_cac_never_survives_a_reboot(play):
    run = play(HOME, [(300, "restart", "machine")])
    assert run.sent[1].start_s >= 320 + 60


def test_a_cac_that_ends_at_once_is_neither_radar_nor_clearance(play):
    run = play(HOME, [(0, "fault", "cac-aborts"), (30, "stations", 1)], "1h")
    assert [check.result for check in run.checks] == ["aborted"] * 3
    assert not run.notes("radar") and run.blocks() == ["36/80"]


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


def test_a_driver_that_refuses_every_cac(play):
    run = play(HOME, [(0, "fault", "cac-refused")], "25m")
    assert run.blocks() == ["36/80"] and run.sent[0].start_s < 10
    assert run.said("not 100/80: failed 3 times")


def test_a_driver_that_refuses_160_mhz_is_not_asked_again_for_another_such_block(play):
    radio = {"preferred": ["100/160", "36/160", "100/80"]}
    run = play(radio, [(0, "fault", "cac-refused-160")], "25m", country="US")
    assert len(run.notes("failure")) == 3 and run.blocks()[-1] == "100/80"
    assert run.said("not 36/160: failed 3 times: a CAC of 160 MHz was refused")


def test_one_radios_cac_ends_the_others(play):
    run = play([HOME, HOME], duration="5m")
    assert sorted(check.result for check in run.checks) == ["aborted", "clear"]
    assert run.on_air_at(65) == run.on_air_at(65, "wlan1") == "100/80"


def test_a_cac_that_passes_too_soon_is_not_believed(drive):
    d = drive().in_cac().wait(5).send(events.CacFinished, B("100/80").mask)
    assert d.sent(commands.Disable) and not d.master.ledger.cleared
    assert d.air("100/80").has_said("100-112 without a CAC of 60 s")


def test_beacons_prove_the_kernels_cac_but_not_a_longer_one(drive):
    assert drive().kernel().air("100/80").ap.state == "serving"
    assert drive().kernel().air("124/80").sent(commands.Disable)


@pytest.mark.parametrize(
    ("then", "words"),
    [
        (lambda d: d.hostapd(Phase.DISABLED), "hostapd left the CAC"),
        (lambda d: d.wait(61).send(events.CacFinished, B("100/80").mask).wait(21), "no beacons"),
    ],
)
def test_hostapd_does_not_see_its_cac_through(drive, then, words):
    assert then(drive().in_cac()).has_said(words)


def test_under_fcc_rules_a_late_start_needs_a_new_cac(drive):
    d = drive(country="US").in_cac().wait(61).send(events.CacFinished, B("100/80").mask)
    assert d.wait(2.1).has_said("did not start after its CAC") and d.sent(commands.Disable)


def test_hostapd_starts_a_cac_elsewhere(drive):
    d = drive().disabled().hostapd(Phase.LISTENING, "52/80").done(commands.StartAp)
    assert d.has_said("hostapd went to 52/80 instead")


def test_beacons_that_start_before_dfsds_eyes_prove_no_long_cac(drive):
    d = drive(CHAINED, country="CA").disabled()
    d.master.ledger.note_long_cac(B("124/80").mask, d.now_s - 100)
    assert d.air("124/80").has_said("without a CAC of 600 s")


@pytest.mark.parametrize(("first", "stops"), [("52/80", 1), ("100/80", 0)])
def test_a_new_first_choice_ends_a_cac_that_nobody_waits_for(drive, scenario_of, first, stops):
    d, changed = drive(HOME).in_cac(), scenario_of({"preferred": [first, "36/80"]})
    d.take(d.master.reconfigure(changed.config.settings, d.now_s))
    assert len(d.sent(commands.Disable)) == stops


def test_beacons_that_dfsd_adopts_do_not_renew_a_cac_that_expires(play):
    events = [("25h", "restart", "dfsd"), ("26h", "switch", "36/80"), ("27h", "switch", "100/80")]
    run = play({"preferred": ["100/80"]}, events, "28h", site={"edition": "v1.4.1"})
    assert run.blocks() == ["100/80", "36/80", "100/80"] and run.checks[-1].start_s >= 27 * 3600
