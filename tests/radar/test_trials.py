from dataclasses import asdict
from itertools import count, islice

import pytest

from dfsd.radar.confidence import Rate, trials_to_show
from dfsd.radar.detector import Detector
from dfsd.radar.impairments import Impairments
from dfsd.radar.pulse import Detection
from dfsd.radar.signals import SIGNAL_SETS, load_signal_set
from dfsd.radar.trials import (
    Bench,
    plan_waveforms,
    run_bandwidth,
    run_in_service,
    run_weather_cac,
)
from dfsd.radar.waveform import generate


class Deaf:
    def __init__(self, *settings):
        pass

    def feed(self, pulse):
        return None


def deaf_when(is_deaf):
    trials = count()
    return lambda *settings: Deaf() if is_deaf(next(trials)) else Detector(*settings)


def rounds(*hits):
    return [index < each for each in hits for index in range(20)]


@pytest.mark.parametrize(
    ("signal", "hits", "passes"),
    [
        ("w53-1", (15,), True),
        ("w53-1", (14,), False),
        ("w53-1", (11, 13), True),
        ("w53-1", (11, 12), False),
        ("w53-1", (10, 20), False),
        ("w56-chirp", (18,), True),
        ("w56-chirp", (15, 17), True),
        ("w56-chirp", (17, 14), False),
        ("w56-chirp", (14, 20), False),
        ("w56-hopping", (16,), True),
        ("w56-hopping", (11, 17), True),
        ("w56-hopping", (15, 12), False),
    ],
)
@pytest.mark.parametrize("table", ["jp", "jp-2010"])
def test_japans_rules(table, signal, hits, passes):
    assert load_signal_set(table).pass_rules[signal].passes(rounds(*hits)) == passes


@pytest.mark.parametrize(
    ("table", "signal", "least", "trials"),
    [("etsi", "1", 12, 20), ("fcc", "2", 18, 30), ("fcc", "5", 24, 30), ("fcc-2010", "6", 21, 30)],
)
def test_rate_rules(table, signal, least, trials):
    rule = load_signal_set(table).pass_rules[signal]
    assert rule.passes([index < least for index in range(trials)])
    assert not rule.passes([index < least - 1 for index in range(trials)])
    assert not rule.passes([True] * (trials - 1))


@pytest.mark.parametrize("table", SIGNAL_SETS)
def test_our_detector_passes_and_a_deaf_one_fails(table):
    impairments = Impairments(loss=0.3, jitter_us=2, width_error_us=0.4, whole_us=True)
    assert run_in_service(Bench(table, -64, impairments=impairments)).passed
    deaf = run_in_service(Bench(table, -64, detector=Deaf))
    assert not deaf.passed
    assert not any(result.passed for result in deaf.signals)


@pytest.mark.parametrize("table", ["fcc", "jp"])
def test_the_mean_can_fail_when_every_signal_passes(table):
    short_signals = 150 if table == "fcc" else 14 * 20
    detector = deaf_when(lambda trial: trial < short_signals and trial % 4 == 0)
    result = run_in_service(Bench(table, -64, detector=detector))
    assert all(signal.passed for signal in result.signals)
    assert result.mean.percent == pytest.approx(75, abs=1)
    assert not result.passed


def test_a_near_miss_in_japan_earns_twenty_more_trials():
    seen = []
    detector = deaf_when(lambda trial: trial < 8)
    bench = Bench("jp-2010", -64, detector=detector, progress=lambda *step: seen.append(step))
    first, second = run_in_service(bench).signals[:2]
    assert (first.rate.detected, first.rate.trials, first.passed) == (32, 40, True)
    assert second.rate.trials == 20
    assert seen[39:41] == [("signal w53-1", 40, 40), ("signal w53-2", 1, 20)]


def test_an_alarm_before_the_signal_earns_nothing():
    class Jumpy(Deaf):
        def feed(self, pulse):
            return Detection(pulse.time_us, 5500, "1", 1, 1, 1) if pulse.time_us < 5e5 else None

    bench = Bench("etsi", -64, impairments=Impairments(noise_per_s=50), detector=Jumpy)
    assert {result.rate.detected for result in run_in_service(bench).signals} == {0}


def test_fcc_type_1_has_15_different_pris_from_each_test():
    table = load_signal_set("fcc")
    plan = list(islice(plan_waveforms(table, table.signal("1"), 1), 30))
    assert sorted(name for name, _ in plan) == ["1a"] * 15 + ["1b"] * 15
    assert len({generate("fcc", *each)[1].time_us for each in plan}) == 30


def test_the_weather_cac_passes_only_with_enough_trials():
    assert run_weather_cac(Bench("etsi", -64), trials=300).verdict == "inconclusive"
    assert run_weather_cac(Bench("etsi", -64, detector=Deaf), trials=20).verdict == "fail"
    assert run_weather_cac(Bench("fcc", -64)) is None
    result = run_weather_cac(Bench("etsi", -64))
    assert (result.verdict, result.rate.trials) == ("pass", 29_956)


def test_the_sweep_finds_the_edges_of_the_channel():
    result = run_bandwidth(Bench("fcc", -64, width_mhz=40))
    assert (result.low_mhz, result.high_mhz, result.passed) == (5480, 5520, True)
    assert asdict(result)["points"][0]["rate"]["detected"] == 0


@pytest.mark.parametrize(("table", "passed"), [("fcc", False), ("fcc-2010", True)])
def test_a_narrow_detector_meets_only_the_old_rule(table, passed):
    def narrow(name, threshold_dbm, low_mhz, high_mhz):
        return Detector(name, threshold_dbm, low_mhz + 2, high_mhz - 2)

    result = run_bandwidth(Bench(table, -64, detector=narrow))
    assert (result.coverage_percent, result.passed) == (80, passed)


def test_a_deaf_detector_has_no_bandwidth():
    result = run_bandwidth(Bench("fcc", -64, detector=Deaf))
    assert (result.low_mhz, result.coverage_percent, result.passed) == (None, 0, False)


@pytest.mark.parametrize(
    ("detected", "trials", "low", "high"),
    [(20, 20, 86.09, 100), (0, 20, 0, 13.91), (5, 10, 22.24, 77.76), (0, 0, 0, 100)],
)
def test_confidence_bounds(detected, trials, low, high):
    rate = Rate.of(detected, trials)
    assert (rate.low_percent, rate.high_percent) == pytest.approx((low, high), abs=0.01)


def test_a_rate_claims_no_more_than_its_trials_show():
    needed = trials_to_show(99.99)
    assert (
        Rate.of(needed - 1, needed - 1).low_percent < 99.99 <= Rate.of(needed, needed).low_percent
    )
    assert str(Rate.of(30, 30)) == "30/30 (at least 90%)"


def test_joined_tables_keep_each_ones_rules():
    table = load_signal_set("fcc+etsi")
    assert table.pass_rules["etsi:1"].trials == 20
    assert table.pass_rules["1"].trials == 30
    assert table.weather_cac.signals == tuple(f"etsi:{name}" for name in "123456")
    assert load_signal_set("etsi+fcc").signal("fcc:1").of == ("fcc:1a", "fcc:1b")
    assert load_signal_set("fcc+fcc").name == "fcc"
    assert run_weather_cac(Bench("fcc+etsi", -64), trials=12).rate.detected == 12
