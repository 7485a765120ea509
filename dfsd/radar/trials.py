"""A lab's detection trials, run on any detector and judged by each regime's own rules."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal, Protocol

from dfsd.radar.confidence import Rate, trials_to_show
from dfsd.radar.detector import Detector
from dfsd.radar.impairments import CLEAN, Impairments
from dfsd.radar.passrules import RateRule
from dfsd.radar.pulse import Detection, Pulse
from dfsd.radar.signals import Signal, SignalSet, load_signal_set
from dfsd.radar.waveform import NOISE_LEAD_US, generate

_WEATHER_MHZ = 5620.0
_WEATHER_REPORT_EVERY = 500
_SWEEP_BEYOND_MHZ = 5


class PulseDetector(Protocol):
    def feed(self, pulse: Pulse, /) -> Detection | None: ...


# Takes the signal set, threshold_dbm, low_mhz and high_mhz, as Detector does.
DetectorFactory = Callable[[str, float, float, float], PulseDetector]
# Takes the name of the test, the trials done and the trials planned.
Progress = Callable[[str, int, int], None]
Verdict = Literal["pass", "fail", "inconclusive"]


def _quiet(test: str, done: int, planned: int) -> None:
    """The default for callers that show no progress."""


@dataclass(frozen=True)
class Bench:
    """The device under test and the conditions. Each trial gets a new detector."""

    signal_set: str
    threshold_dbm: float
    width_mhz: float = 20
    margin_db: float = 1.0  # of the signals, above the threshold
    impairments: Impairments = CLEAN
    seed: int = 1
    detector: DetectorFactory = Detector
    progress: Progress = _quiet


@dataclass(frozen=True)
class SignalResult:
    signal: str
    rule: str
    outcomes: tuple[bool, ...]
    rate: Rate
    passed: bool


@dataclass(frozen=True)
class MeanResult:
    signals: tuple[str, ...]
    percent: float  # of these trials, as the rule defines it; not a claim about the true rate
    required_percent: int
    passed: bool


@dataclass(frozen=True)
class InServiceResult:
    signals: tuple[SignalResult, ...]
    mean: MeanResult | None
    passed: bool


@dataclass(frozen=True)
class WeatherResult:
    rate: Rate  # over all signals, played in turn
    required_percent: float
    trials_needed: int  # if none is missed
    verdict: Verdict


@dataclass(frozen=True)
class SweepPoint:
    freq_mhz: float
    rate: Rate
    passed: bool


@dataclass(frozen=True)
class BandwidthResult:
    signal: str
    centre_mhz: float
    points: tuple[SweepPoint, ...]
    low_mhz: float | None  # of the unbroken run of passes around the centre
    high_mhz: float | None
    coverage_percent: float
    required_percent: int
    required: bool  # by the regime
    passed: bool


def _is_detected(
    bench: Bench,
    signal: str,
    seed: str,
    centre_mhz: float,
    offset_mhz: float = 0,
    weather: bool = False,
) -> bool:
    pulses = generate(
        bench.signal_set,
        signal,
        seed,
        freq_mhz=centre_mhz + offset_mhz,
        width_mhz=bench.width_mhz,
        level_dbm=bench.threshold_dbm + bench.margin_db,
        start_us=NOISE_LEAD_US,
        impairments=bench.impairments,
        weather=weather,
    )
    low_mhz, high_mhz = centre_mhz - bench.width_mhz / 2, centre_mhz + bench.width_mhz / 2
    detector = bench.detector(bench.signal_set, bench.threshold_dbm, low_mhz, high_mhz)
    # An alarm in the noise before the signal starts earns nothing.
    return any(detector.feed(pulse) and pulse.time_us >= NOISE_LEAD_US for pulse in pulses)


def _in_silence(bench: Bench) -> Bench:
    """A device that is not transmitting loses no pulses."""
    return replace(bench, impairments=replace(bench.impairments, loss=0))


def plan_waveforms(table: SignalSet, signal: Signal, seed: int) -> Iterator[tuple[str, str]]:
    """The name and seed of each trial. A choice takes its parts in turn, with no PRI twice."""
    seeds = (f"{seed}/{index}" for index in count())
    if not signal.of:
        yield from ((signal.name, each) for each in seeds)
    per_round = table.pass_rules[signal.name].trials
    while True:
        used_us: set[float] = set()
        for index in range(per_round):
            part = signal.of[index % len(signal.of)]
            for candidate in seeds:
                if (pri_us := generate(table.name, part, candidate)[1].time_us) not in used_us:
                    used_us.add(pri_us)
                    yield part, candidate
                    break


def _signal_trials(bench: Bench, table: SignalSet, name: str, least_trials: int) -> SignalResult:
    signal, rule = table.signal(name), table.pass_rules[name]
    if isinstance(rule, RateRule):
        rule = replace(rule, trials=max(rule.trials, least_trials))
    waveforms = plan_waveforms(table, signal, bench.seed)
    outcomes: list[bool] = []
    while rule.wants_more(outcomes):
        outcomes.append(_is_detected(bench, *next(waveforms), signal.default_freq_mhz))
        planned = rule.trials if len(outcomes) <= rule.trials else 2 * rule.trials
        bench.progress(f"signal {name}", len(outcomes), planned)
    rate = Rate.of(sum(outcomes), len(outcomes))
    return SignalResult(name, str(rule), tuple(outcomes), rate, rule.passes(outcomes))


def run_in_service(bench: Bench, least_trials: int = 0) -> InServiceResult:
    """Every signal that has a pass rule. Japan's rules fix their own number of trials."""
    table = load_signal_set(bench.signal_set)
    results = {name: _signal_trials(bench, table, name, least_trials) for name in table.pass_rules}
    passed = all(result.passed for result in results.values())
    mean = None
    if rule := table.mean:
        rates = [results[name].rate for name in rule.signals]
        # One division, so that a mean right at the limit is not rounded below it.
        common = math.lcm(*(rate.trials for rate in rates))
        detected = sum(rate.detected * common // rate.trials for rate in rates)
        percent = 100 * detected / (common * len(rates))
        mean = MeanResult(rule.signals, percent, rule.percent, percent >= rule.percent)
        passed = passed and mean.passed
    return InServiceResult(tuple(results.values()), mean, passed)


def run_weather_cac(bench: Bench, trials: int | None = None) -> WeatherResult | None:
    """By default, just enough trials to show the rate. None if the regime has no such test."""
    table = load_signal_set(bench.signal_set)
    if (rule := table.weather_cac) is None:
        return None
    needed = trials_to_show(rule.percent)
    planned = needed if trials is None else trials
    bench, names, detected = _in_silence(bench), rule.signals, 0
    for done in range(1, planned + 1):
        name, seed = names[done % len(names)], f"{bench.seed}/weather/{done}"
        detected += _is_detected(bench, name, seed, _WEATHER_MHZ, weather=True)
        if done % _WEATHER_REPORT_EVERY == 0 or done == planned:
            bench.progress("weather-band CAC", done, planned)
    rate = Rate.of(detected, planned)
    verdict: Verdict = "inconclusive"
    if rate.low_percent >= rule.percent:
        verdict = "pass"
    elif rate.high_percent < rule.percent:
        verdict = "fail"
    return WeatherResult(rate, rule.percent, needed, verdict)


def run_bandwidth(bench: Bench, occupied_mhz: float | None = None) -> BandwidthResult:
    """Sweep the reference signal in 1 MHz steps. By default the whole channel is occupied."""
    table = load_signal_set(bench.signal_set)
    signal, rule = table.signal(table.reference), table.bandwidth
    bench, centre_mhz = _in_silence(bench), signal.default_freq_mhz
    reach_mhz = int(bench.width_mhz / 2) + _SWEEP_BEYOND_MHZ
    points: dict[int, SweepPoint] = {}
    for offset_mhz in range(-reach_mhz, reach_mhz + 1):
        seeds = (f"{bench.seed}/sweep/{offset_mhz}/{index}" for index in range(rule.trials))
        hits = sum(_is_detected(bench, signal.name, seed, centre_mhz, offset_mhz) for seed in seeds)
        passed = 100 * hits >= rule.percent * rule.trials
        points[offset_mhz] = SweepPoint(centre_mhz + offset_mhz, Rate.of(hits, rule.trials), passed)
        planned = (2 * reach_mhz + 1) * rule.trials
        bench.progress("detection bandwidth", len(points) * rule.trials, planned)

    def edge_mhz(step_mhz: int) -> int:
        offset_mhz = 0
        while (point := points.get(offset_mhz + step_mhz)) and point.passed:
            offset_mhz += step_mhz
        return offset_mhz

    heard = points[0].passed
    below_mhz, above_mhz = (-edge_mhz(-1), edge_mhz(1)) if heard else (0, 0)
    half_mhz = (occupied_mhz or bench.width_mhz) / 2
    coverage_percent = 50 * (min(below_mhz, half_mhz) + min(above_mhz, half_mhz)) / half_mhz
    return BandwidthResult(
        signal.name,
        centre_mhz,
        tuple(points.values()),
        centre_mhz - below_mhz if heard else None,
        centre_mhz + above_mhz if heard else None,
        coverage_percent,
        rule.coverage_percent,
        rule.required,
        coverage_percent >= rule.coverage_percent,
    )
