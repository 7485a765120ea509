from collections import Counter
from dataclasses import replace

import pytest

from dfsd.certify.finding import Verdict
from dfsd.certify.setup import Setup
from dfsd.certify.spreading import judge_spreading
from dfsd.certify.timing import TimingTests
from dfsd.rules.channels import channels_in, parse_channels
from dfsd.rules.countries import regime_for
from dfsd.rules.profile import OffChannel, load_profile
from dfsd.rules.rulebook import Timings

EDITIONS = [
    (country, edition)
    for country in ("DE", "GB", "US", "CA", "AU", "NZ", "TW", "JP", "KR", "CN")
    for edition in (None, *regime_for(country).editions)
]


def failed(setup):
    findings = TimingTests(setup, lambda *_: None).findings()
    assert {"cac_time", "cac_start", "cac_end", "move", "closing", "nop"} < {
        f.test for f in findings
    }
    return {finding.test for finding in findings if finding.verdict is not Verdict.PASS}


@pytest.mark.parametrize(("country", "edition"), EDITIONS)
def test_the_timing_tests_pass_under_all_rules(country, edition):
    assert failed(Setup(country, edition)) == set()


@pytest.mark.parametrize(
    ("country", "reaction_s", "tests"),
    [
        ("DE", 0.3, set()),
        ("US", 0.3, {"closing", "judge"}),
        ("JP", 0.3, {"closing", "judge"}),
        ("DE", 1.1, {"closing", "judge"}),
        ("US", 15, {"move", "closing", "nop", "judge"}),
    ],
)
def test_a_slow_radio_fails_by_each_regimes_own_budget(country, reaction_s, tests):
    assert failed(Setup(country, reaction_s=reaction_s)) - {"cac_end"} == tests


@pytest.mark.parametrize("country", ["AU", "US", "CA"])
def test_the_timing_tests_pass_at_160_mhz(country):
    setup = Setup(country, width_mhz=160)
    assert "60/160" in map(str, setup.blocks)
    assert failed(setup) == set()


def test_canadas_weather_band_is_tested_with_etsis_signal_and_budget():
    setup = Setup("CA", reaction_s=0.3)
    assert (setup.signal_on(100), setup.signal_on(124)) == ("0", "etsi:reference")
    findings = TimingTests(setup, lambda *_: None).findings()
    verdicts = {f.name: f.verdict for f in findings if f.test == "closing"}
    assert verdicts["closing, data, 100/20"] is Verdict.FAIL
    assert verdicts["closing, airtime, 124/20"] is Verdict.PASS


def test_a_scout_that_looks_too_briefly_fails():
    class Demanding(Setup):
        @property
        def rules(self):
            return replace(super().rules, off_channel=OffChannel(600, 4 * 3600))

    assert failed(Demanding("AU")) == {"off_channel_time"}


def test_a_very_slow_radio_goes_on_air_after_a_radar_at_the_end_of_the_cac():
    assert "cac_end" in failed(Setup("US", reaction_s=15))


@pytest.mark.parametrize(
    ("timings", "test"), [(Timings(nop_s=1500), "nop"), (Timings(cac_s=50), "cac_time")]
)
def test_a_device_with_short_timers_fails(timings, test):
    class Hasty(Setup):
        def _config(self, block):
            config = super()._config(block)
            if block is None:
                return config  # from which the lab takes its rules
            book = replace(config.rulebook, timings=timings)
            radio = replace(config.radios[0], settings=replace(config.settings[0], rulebook=book))
            return replace(config, rulebook=book, radios=(radio,))

    assert test in failed(Hasty("US"))


def starts(*ranges, each=20):
    return Counter(
        {channel: each for text in ranges for channel in channels_in(parse_channels(text))}
    )


@pytest.mark.parametrize(
    ("country", "counts", "verdict"),
    [
        ("DE", starts("36-64", "100-140"), Verdict.PASS),
        ("DE", starts("36-56", "100-116", "132-140"), Verdict.PASS),
        ("DE", starts("36-64", "100-124"), Verdict.FAIL),
        ("DE", starts("36-52", "100-140"), Verdict.FAIL),
        ("DE", starts("100-140"), Verdict.FAIL),
        ("AU", starts("36-64", "100-116", "132-136"), Verdict.PASS),
        ("DE", starts("36-64", "100-140") + starts("36", each=40), Verdict.FAIL),
        ("DE", starts(), Verdict.FAIL),
        ("US", starts("36"), Verdict.NOT_REQUIRED),
    ],
)
def test_spreading_must_be_even_and_cover_60_percent_of_each_sub_band(country, counts, verdict):
    assert judge_spreading(counts, load_profile(country)).verdict is verdict
