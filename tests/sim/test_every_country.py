"""dfsd in every country of wireless-regdb, indoors and out.

What is lawful is the judge's reading of the raw rules, which shares nothing with dfsd's own.
"""

from dataclasses import replace

import pytest

from dfsd.core.events import Hardware
from dfsd.core.settings import RadioSettings
from dfsd.core.site import Severity, Site
from dfsd.rules.channels import BIT, SPANS, format_channels
from dfsd.rules.countries import countries_with_own_profile
from dfsd.rules.power import Transmitter
from dfsd.rules.regdb import domain_of, listed_countries
from dfsd.rules.rulebook import RuleBook
from dfsd.sim.air import Transmission
from dfsd.sim.judge import _against_regdb

OWN = countries_with_own_profile()
ANTENNA = Transmitter(antenna_gain_dbi=12, tpc=True)
# Where a profile knows better than wireless-regdb.
INDOORS_ALL_THE_SAME = {"JP": "36-64", "HR": "36-64"}
RADAR = (100, "radar", "operating")


def breaches(settings, block, power_dbm):
    sent = Transmission("wlan0", block, 0, 0.1, 1, 1, power_dbm=power_dbm)
    rules = domain_of(settings.rulebook.country).rules
    return {violation.rule for violation in _against_regdb(sent, rules, settings)}


def site_of(settings):
    hardware = Hardware.under(domain_of(settings.rulebook.country), lambda _: 600.0)
    return Site(settings, hardware, 160, 160)


@pytest.mark.parametrize("outdoor", [False, True])
def test_what_is_lawful_is_open_what_is_not_is_closed_and_each_cap_is_right(outdoor):
    assert len(listed_countries()) > 170
    for country in listed_countries():
        settings = RadioSettings("wlan0", RuleBook(country), outdoor, transmitter=ANTENNA)
        site, closed_by_profile = site_of(settings), 0
        for block in SPANS:
            needs_region = block.mask & site.hardware.dfs and not site.hardware.region
            lawful = not (breaches(settings, block, 0) or needs_region)
            objection = site.objections.get(block.mask)
            if objection and objection.severity is not Severity.IMPRACTICAL:
                assert country in OWN or not lawful, (country, block, objection)
                closed_by_profile |= block.mask if lawful and block.width_mhz == 20 else 0
                continue
            cap_dbm = site.power_cap_dbm(block.mask, ANTENNA)
            assert lawful and not breaches(settings, block, cap_dbm), (country, block)
            assert country in OWN or breaches(settings, block, cap_dbm + 0.1), (country, block)
        closed_by_profile &= ~BIT[144] if site.rules.name.startswith("EU") else ~0
        expected = INDOORS_ALL_THE_SAME.get(country, "none") if outdoor else "none"
        assert format_channels(closed_by_profile) == expected, country


def one_of_each_kind():
    """Countries with the same rules and the same profile behave alike."""
    kinds = {(domain_of(c)[1:], RuleBook(c).in_force().name): c for c in listed_countries()}
    return sorted(kinds.values())


@pytest.mark.parametrize("environment", ["indoor", "outdoor"])
@pytest.mark.parametrize("country", one_of_each_kind())
def test_it_serves_wherever_it_may_and_obeys_a_radar(play, country, environment):
    radio = {"antenna_gain_dbi": 12, "tpc": True}
    site, device = {"environment": environment}, {"shared_144": True}
    run = play(radio, [RADAR], 180, country=country, site=site, device=device)
    settings = replace(run.outcome.config.settings[0], transmitter=None)
    lawful = [block for block in SPANS if not breaches(settings, block, 0)]
    assert bool(run.on_air_at(99)) == bool(lawful)


@pytest.mark.parametrize(
    ("country", "block"),
    [("KR", "149/80"), ("BD", "149/80"), ("IN", "149/80"), ("CH", "149/80"), ("CA", "165/80")],
)
@pytest.mark.parametrize("named", [True, False])
def test_a_lawful_ap_stays_where_it_is(play, country, block, named):
    events = [(0, "stations", 1), (5, "restart", "dfsd")]
    radio = {"preferred": [block]} if named else {"allowed": block}
    run = play(radio, events, "1d", country=country, device={"channel": block})
    assert run.blocks() == [block]


@pytest.mark.parametrize(
    ("country", "kernel", "block", "cap_dbm"),
    [
        ("UA", "UA", "100/80", 4),
        ("UA", "DE", "100/80", 4),
        ("DE", "UA", "100/80", 4),
        ("DE", "DE", "52/80", 4),
        ("US", "US", "149/80", 14),
        ("JP", "JP", "100/80", 7),
    ],
)
def test_the_kernels_power_limit_binds_and_so_does_the_configs_country(
    play, country, kernel, block, cap_dbm
):
    radio = {"preferred": [block], "antenna_gain_dbi": 16, "tpc": True}
    run = play(radio, [], 90, country=country, device={"kernel_country": kernel})
    assert [(str(sent.block), sent.power_dbm) for sent in run.sent] == [(block, cap_dbm)]


def test_a_country_that_the_kernel_lacks_is_silent_and_says_why(play):
    run = play({}, [], 90, country="AQ")
    assert not run.sent and run.said("the kernel's country is 00")


def test_a_newer_kernel_is_believed_over_the_table():
    hardware = Hardware.under(domain_of("BN")._replace(country="BD"), lambda _: 60.0)
    site = Site(RadioSettings("wlan0", RuleBook("BD")), hardware, 160, 160)
    assert format_channels(site.usable) == "36-64, 100-144, 149-165"
    assert site.rules.signals == "fcc"


def test_channels_that_few_clients_have_are_not_chosen_unasked():
    site = site_of(RadioSettings("wlan0", RuleBook("IN")))
    assert format_channels(site.usable) == "36-48, 149-165"


def test_where_the_kernel_opens_channel_144_an_eu_radio_never_escapes_across_it(play):
    radio = {"preferred": ["100/80"], "cac_ahead": "auto"}
    site, device = {"environment": "outdoor"}, {"shared_144": True}
    run = play(radio, [(300, "radar", "operating")], "10m", site=site, device=device)
    assert run.blocks() == ["100/80", "132/40"]


@pytest.mark.parametrize(
    ("country", "site", "radio", "warned"),
    [
        ("US", {"environment": "outdoor"}, {}, True),
        ("US", {"environment": "outdoor"}, {"allowed": "149-165"}, False),
        ("US", {"environment": "outdoor", "location": {"latitude": 1, "longitude": 1}}, {}, False),
        ("US", {}, {}, False),
        ("MX", {"environment": "outdoor"}, {}, False),
    ],
)
def test_an_outdoor_us_site_without_a_location_is_warned(play, country, site, radio, warned):
    assert bool(play(radio, [], 1, country=country, site=site).said("no 'location'")) == warned


@pytest.mark.parametrize(("block", "lawful"), [("124/40", True), ("116/80", False)])
def test_canada_has_a_second_to_close_in_the_weather_band_alone(play, block, lawful):
    device = {"weather_cac": "600s", "reaction": "300ms"}
    events = [(700, "radar", "operating")]
    run = play({"preferred": [block]}, events, 720, country="CA", device=device, lawful=lawful)
    assert {violation.rule for violation in run.violations} <= {"closing"}
    move = run.notes("move")[0].fields
    assert (move["airtime_budget_s"], "data_budget_s" not in move) == (1, lawful)


def test_a_lawful_ap_stays_where_it_is_without_any_setting(play):
    run = play({}, [], "1d", country="KR", device={"channel": "149/80"})
    assert run.blocks() == ["149/80"]
