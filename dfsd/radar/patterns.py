"""The periodic patterns that a set of signals can show, and which signal a train fits best."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from dfsd.radar.grid import LAST_SLOT, LEAST_PULSES, TOLERANCE_US, Grid
from dfsd.radar.pulse import Pulse
from dfsd.radar.signals import Kind, Range, Signal, load_signal_set

# Two readings of one width can differ by this much, after rounding to whole microseconds.
WIDTH_SLACK_US = 1.001
PERIOD_SLACK_US = 2.0
# A burst this short too often keeps no more than LEAST_PULSES, so those must do.
_SHORT_BURST = 12


@dataclass(frozen=True, slots=True)
class Pattern:
    signal: Signal
    width_us: Range
    period_us: Range
    last_slot: int
    least_pulses: int


@dataclass(frozen=True, slots=True)
class WidthClass:
    """What pulses of one whole number of microseconds could be part of."""

    patterns: tuple[Pattern, ...]
    least_period_us: float
    reach_us: float  # how far back a train can start

    def with_period(self, period_us: float) -> list[Pattern]:
        return [each for each in self.patterns if each.period_us.holds(period_us, PERIOD_SLACK_US)]


def _patterns(signal: Signal) -> Iterator[Pattern]:
    if signal.kind in (Kind.LONG, Kind.CHOICE):
        return
    period_us = signal.pri_us
    if signal.kind is Kind.STAGGERED:
        # Every second or third pulse makes a plain train, whose period is the sum of the PRIs.
        period_us = Range(2 * period_us.low, 3 * period_us.high)
    last_slot = min(LAST_SLOT, int(signal.pulses.high) - 1)
    # A staggered burst holds several such trains, so it is not short.
    short = signal.pulses.low <= _SHORT_BURST and signal.kind is not Kind.STAGGERED
    least_pulses = LEAST_PULSES if short else LEAST_PULSES + 1
    yield Pattern(signal, signal.width_us, period_us, last_slot, least_pulses)
    if signal.kind is Kind.PAIRED:
        yield Pattern(signal, signal.long_us, period_us, last_slot, least_pulses)


@cache
def width_classes(signal_set: str) -> dict[int, WidthClass]:
    by_width: dict[int, list[Pattern]] = {}
    for signal in load_signal_set(signal_set).signals.values():
        for pattern in _patterns(signal):
            low_us, high_us = pattern.width_us
            for width_us in range(max(0, math.floor(low_us) - 1), math.floor(high_us) + 2):
                by_width.setdefault(width_us, []).append(pattern)
    return {
        width_us: WidthClass(
            tuple(patterns),
            min(each.period_us.low for each in patterns) - PERIOD_SLACK_US,
            max((each.period_us.high + PERIOD_SLACK_US) * each.last_slot for each in patterns),
        )
        for width_us, patterns in by_width.items()
    }


def _is_staggered(grid: Grid, ages_us: Sequence[float]) -> bool:
    """Whether a second train runs between the pulses of the grid, with the same period."""
    phases_us = [age_us % grid.period_us for age_us in ages_us if age_us not in grid.ages_us]
    repeats = Counter(
        a for a in set(phases_us) for b in phases_us if abs(a - b) <= 2 * TOLERANCE_US
    )
    return any(count >= 3 for count in repeats.values())


def best_fit(
    patterns: Sequence[Pattern],
    pulse: Pulse,
    width_us: float,
    grid: Grid,
    ages_us: Sequence[float],
    last_long: Pulse | None,
) -> str:
    """Name the signal. This has no part in deciding that there is a radar."""
    staggered = _is_staggered(grid, ages_us)

    def is_paired(signal: Signal) -> bool:
        if last_long is None or not signal.long_us.holds(last_long.width_us, WIDTH_SLACK_US):
            return False
        gaps_us = (last_long.time_us - pulse.time_us + age - width_us for age in grid.ages_us)
        return last_long is pulse or any(signal.gap_us.holds(gap, TOLERANCE_US) for gap in gaps_us)

    def misfit(pattern: Pattern) -> tuple[bool, int, bool, float, float]:
        signal = pattern.signal
        shape = 0
        if signal.kind is Kind.STAGGERED:
            shape = -1 if staggered else 1
        elif signal.kind is Kind.PAIRED:
            shape = -1 if is_paired(signal) else 1
        return (
            signal.band_mhz is not None and not signal.band_mhz.holds(pulse.freq_mhz),
            shape,
            not pattern.width_us.holds(width_us, WIDTH_SLACK_US / 2),
            pattern.period_us.high - pattern.period_us.low,
            pattern.width_us.high - pattern.width_us.low,
        )

    def is_allowed(pattern: Pattern) -> bool:
        listed_us = pattern.signal.only_pri_us
        return not listed_us or round(grid.period_us) in listed_us

    return min(patterns, key=lambda each: (not is_allowed(each), misfit(each))).signal.name
