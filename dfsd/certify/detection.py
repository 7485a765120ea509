"""The results of the detection trials, as findings. A rate always comes with its count."""

import math
from collections.abc import Iterator
from typing import Any

from dfsd.certify.finding import Finding, Verdict
from dfsd.radar.confidence import Rate
from dfsd.radar.trials import BandwidthResult, InServiceResult, WeatherResult


def _figures(rate: Rate) -> dict[str, Any]:
    """The bounds are rounded outwards."""
    return {
        "detected": rate.detected,
        "trials": rate.trials,
        "at_least_percent": math.floor(rate.low_percent * 1e4) / 1e4,
        "at_most_percent": math.ceil(rate.high_percent * 1e4) / 1e4,
    }


def in_service_findings(result: InServiceResult) -> Iterator[Finding]:
    for each in result.signals:
        name, verdict = f"in service, signal {each.signal}", Verdict.of(each.passed)
        figures = {"signal": each.signal} | _figures(each.rate)
        yield Finding("in_service", name, each.rule, str(each.rate), verdict, figures)
    if mean := result.mean:
        yield Finding(
            "in_service_mean",
            f"mean of {mean.signals[0]} to {mean.signals[-1]}",
            f"{mean.required_percent}% of the trials",
            f"{math.floor(mean.percent)}% of these trials",
            Verdict.of(mean.passed),
            {"signals": list(mean.signals), "percent_of_trials": math.floor(mean.percent)},
        )


def weather_finding(result: WeatherResult) -> Finding:
    verdict, needed = Verdict(result.verdict), result.trials_needed
    lacking = f"; it takes {needed:,} without a miss" if verdict is Verdict.INCONCLUSIVE else ""
    return Finding(
        "weather_cac",
        "weather-band CAC detection",
        f"{result.required_percent:g}%",
        f"{result.rate}{lacking}",
        verdict,
        _figures(result.rate) | {"trials_needed": needed},
    )


def bandwidth_finding(result: BandwidthResult) -> Finding:
    span = f"{result.low_mhz:g}-{result.high_mhz:g} MHz" if result.low_mhz else "nothing detected"
    return Finding(
        "bandwidth",
        "detection bandwidth",
        f"{result.required_percent}% of the channel" + ("" if result.required else " (own check)"),
        f"{span}, {math.floor(result.coverage_percent)}% of the channel",
        Verdict.of(result.passed),
        {
            "low_mhz": result.low_mhz,
            "high_mhz": result.high_mhz,
            "sweep": [
                {"freq_mhz": p.freq_mhz, "detected": p.rate.detected, "trials": p.rate.trials}
                for p in result.points
            ],
        },
    )
