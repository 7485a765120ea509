"""The profiles against the figures of their sources, and rules that are held to one another."""

import itertools
import math
from pathlib import Path

import pytest

from dfsd.rules import profile
from dfsd.rules.channels import BIT, WEATHER_BAND, format_channels, parse_block
from dfsd.rules.profile import Closing, load_profile, read_profile
from dfsd.rules.rulebook import RuleBook, Timings, stricter

INF = math.inf
ETSI, FCC, JAPAN = Closing(1, INF, INF), Closing(INF, 0.2, 0.06), Closing(0.26, INF, INF)
PROFILES = [read_profile(p.stem) for p in Path(profile.__file__).parent.glob("profiles/*.yaml")]


@pytest.mark.parametrize(
    ("country", "edition", "dfs", "indoors", "weather_cac_s", "lasts_s", "closing"),
    [
        ("DE", None, "52-64, 100-140", "36-64", 600, INF, ETSI),
        ("GB", None, "52-64, 100-144", "36-64, 149-165", 600, INF, ETSI),
        ("AU", None, "52-64, 100-116, 132-144", "36-64", 600, INF, ETSI),
        ("NZ", None, "52-64, 100-144", "none", 600, INF, ETSI),
        ("US", None, "52-64, 100-144", "none", 60, 0, FCC),
        ("CA", None, "52-64, 100-144", "36-48", 600, 0, FCC),
        ("TW", None, "52-64, 100-144", "none", 60, 0, FCC),
        ("JP", None, "52-64, 100-144", "36-64", 60, 0, JAPAN),
        ("KR", None, "52-64, 100-144", "none", 60, 0, JAPAN),
        ("CN", None, "52-64", "36-64", 60, 0, FCC),
        ("DE", "v1.4.1", "52-64, 100-140", "36-64", 60, 86400, JAPAN),
        ("DE", "v1.5.1", "52-64, 100-140", "36-64", 600, INF, ETSI),
        ("US", "2010", "52-64, 100-116, 132-140", "36-48", 60, 0, FCC),
        ("CA", "2010", "52-64, 100-116, 132-140", "36-48", 60, 0, FCC),
        ("NZ", "2010", "52-64, 100-116, 132-140", "36-64", 600, INF, ETSI),
        ("TW", "2010", "100-140", "none", 60, 0, FCC),
        ("JP", "2010", "52-64, 100-140", "36-64", 60, 0, JAPAN),
    ],
)
def test_each_regime(country, edition, dfs, indoors, weather_cac_s, lasts_s, closing):
    rules = load_profile(country, edition)
    assert format_channels(rules.dfs & rules.permitted) == dfs
    assert format_channels(rules.indoor_only) == indoors
    assert (rules.cac_for(BIT[100]), rules.cac_for(WEATHER_BAND)) == (60, weather_cac_s)
    assert (rules.cac_lasts_s, rules.closing) == (lasts_s, closing)
    assert (rules.move_s, rules.nop_s) == (10, 1800)
    assert rules.sources


@pytest.mark.parametrize(
    ("country", "edition", "signals"),
    [("KR", None, "kr"), ("CN", None, "cn"), ("FR", "v1.4.1", "etsi-v1.4.1")],
)
def test_signals_of_their_own(country, edition, signals):
    assert load_profile(country, edition).signals == signals


def test_spreading_and_the_off_channel_cac_are_etsis():
    eu, us = load_profile("FR"), load_profile("US")
    assert (eu.spreading, us.spreading, us.off_channel) == (0.6, 0, None)
    assert vars(eu.off_channel_for(BIT[100])) == {"listen_s": 360, "within_s": 4 * 3600}
    assert vars(eu.off_channel_for(BIT[124])) == {"listen_s": 3600, "within_s": 24 * 3600}


def test_another_country_borrows_times_and_signals_and_the_kernel_names_the_region():
    etsi, fcc = load_profile("UA"), load_profile("UA", region="fcc")
    assert (etsi.signals, etsi.closing, etsi.weather_cac_s) == ("etsi", ETSI, 600)
    assert (fcc.signals, fcc.closing, fcc.weather_cac_s, fcc.tdwr) == ("fcc", FCC, 60, False)
    assert etsi.bands == fcc.bands
    assert format_channels(etsi.indoor_only) == "36-64, 100-144, 149-165"
    assert load_profile("DE", region="fcc") is load_profile("DE")


def test_an_edition_is_borrowed_without_its_bands():
    for country in "BR", "CN":
        rules = load_profile(country, "2010")
        assert (rules.bands, rules.barred) == (load_profile(country).bands, 0)
        assert rules.borrowed_from


def test_of_the_borrowers_only_puerto_rico_keeps_clear_of_us_weather_radars():
    assert (load_profile("PR").tdwr, load_profile("MX").tdwr) == (True, False)


def test_canadas_weather_band_goes_by_etsi_and_a_block_across_its_edge_by_both():
    rules = load_profile("CA")
    assert (rules.signals, rules.weather_signals) == ("fcc+etsi", "etsi")
    closings = [rules.on(parse_block(b).mask).closing for b in ("100/80", "124/40", "116/80")]
    assert closings == [FCC, ETSI, Closing(1, 0.2, 0.06)]
    assert RuleBook("CA").in_force("US", "fcc").on(BIT[124]).closing == Closing(1, 0.2, 0.06)
    tightened = RuleBook("CA", timings=Timings(closing_s=0.5)).in_force()
    assert tightened.on(BIT[124]).closing.total_s == 0.5


def test_stricter_rules_satisfy_both():
    for pair in itertools.product(PROFILES, repeat=2):
        both = stricter(*pair)
        for each in pair:
            assert not both.permitted & ~each.permitted
            assert not both.permitted & (
                each.dfs & ~both.dfs | each.indoor_only & ~both.indoor_only
            )
            assert both.cac_for(WEATHER_BAND) >= each.cac_for(WEATHER_BAND)
            assert both.cac_lasts_s <= each.cac_lasts_s
            assert all(budget <= vars(each.closing)[k] for k, budget in vars(both.closing).items())
            assert each.off_channel or not both.off_channel
            assert both.tdwr >= each.tdwr


def test_on_a_real_radio_an_edition_or_a_setting_only_tightens():
    rules = RuleBook("DE", "v1.4.1", Timings(cac_s=1, nop_s=3600)).in_force()
    assert (rules.cac_s, rules.weather_cac_s, rules.nop_s) == (60, 600, 3600)
    assert rules.closing.total_s == 0.26
    assert RuleBook("DE", "v1.4.1", real_radio=False).in_force().weather_cac_s == 60


def test_a_kernel_in_another_country_adds_its_rules():
    rules = RuleBook("DE").in_force("US", "fcc")
    assert (rules.closing, rules.cac_lasts_s) == (Closing(1, 0.2, 0.06), 0)
    assert not rules.permitted & BIT[144]


@pytest.mark.parametrize("kernel_country", ["KR", "CN"])
@pytest.mark.parametrize("country", ["KR", "CN", "DE"])
def test_a_drivers_dfs_region_does_not_displace_a_countrys_own_profile(country, kernel_country):
    book = RuleBook(country)
    assert book.in_force(kernel_country, "etsi") == book.in_force(kernel_country)
