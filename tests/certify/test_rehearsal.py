from collections import Counter
from dataclasses import replace

import pytest

from dfsd.certify.finding import Verdict
from dfsd.certify.setup import Setup
from dfsd.certify.spreading import judge_spreading
from dfsd.certify.timing import TimingTests
from dfsd.rules.channels import channels_in, within
from dfsd.rules.countries import regime_for
from dfsd.rules.profile import load_profile
from dfsd.rules.rulebook import Timings

EDITIONS = [
    (country, edition)
    for country in ("DE", "GB", "US", "CA", "AU", "NZ", "TW", "JP")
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


@pytest.mark.parametrize(
    ("country", "counts", "verdict"),
    [
        ("DE", [21] * 19, Verdict.PASS),
        ("DE", [33] * 12, Verdict.PASS),
        ("DE", [36] * 11, Verdict.FAIL),
        ("DE", [60] + [19] * 18, Verdict.FAIL),
        ("DE", [], Verdict.FAIL),
        ("US", [400], Verdict.NOT_REQUIRED),
    ],
)
def test_spreading_must_be_wide_and_even(country, counts, verdict):
    rules = load_profile(country)
    channels = channels_in(rules.permitted & within(5150, 5730))
    assert (
        judge_spreading(Counter(dict(zip(channels, counts, strict=False))), rules).verdict
        is verdict
    )
