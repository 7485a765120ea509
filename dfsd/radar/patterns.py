"""The periodic patterns that a set of signals can show, and which signal a train fits best."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

from dfsd.radar.grid import LAST_SLOT, LEAST_PULSES, Grid
from dfsd.radar.pulse import Pulse
from dfsd.radar.signals import Kind, Range, Signal, load_signal_set
from dfsd.radar.tolerances import ROUNDING_US, Tolerances

# A burst this short too often keeps no more than LEAST_PULSES, so those must do.
_SHORT_BURST = 12
# Each further way to match is a further way for noise to match, so it takes more evidence.
_DOUBT_OF_MISREAD_WIDTH = 10.0
_DOUBT_OF_CUT_CHIRPS = 30.0
_DOUBT_OF_UNEQUAL_WIDTHS = 1000.0


class Likeness(Enum):
    """How alike the widths of a train read."""

    EQUAL = auto()  # but for rounding
    NEAR = auto()  # within the receiver's width error
    CHIRPED = auto()  # each cut short by a share of its own


@dataclass(frozen=True, slots=True)
class Pattern:
    signal: Signal
    width_us: Range
    chirp: bool
    period_us: Range
    last_slot: int
    least_pulses: int
    doubt: float = 1.0  # how many times less likely than usual a match must be in noise


@dataclass(frozen=True, slots=True)
class WidthClass:
    """What pulses of one whole number of microseconds could be part of."""

    patterns: tuple[Pattern, ...]
    least_period_us: float
    reach_us: float  # how far back a train can start

    def with_period(self, grid: Grid, tolerance_us: float) -> list[Pattern]:
        slack_us = tolerance_us / grid.last_slot
        return [each for each in self.patterns if each.period_us.holds(grid.period_us, slack_us)]


def _patterns(signal: Signal) -> Iterator[Pattern]:
    if signal.kind in (Kind.LONG, Kind.CHOICE) or signal.pulses.high < LEAST_PULSES:
        return
    period_us = signal.pri_us
    if signal.kind is Kind.STAGGERED:
        # Every second or third pulse makes a plain train, whose period is the sum of the PRIs.
        period_us = Range(2 * period_us.low, 3 * period_us.high)
    last_slot = min(LAST_SLOT, int(signal.pulses.high) - 1)
    # A staggered burst holds several such trains, so it is not short.
    short = signal.pulses.low <= _SHORT_BURST and signal.kind is not Kind.STAGGERED
    least_pulses = LEAST_PULSES if short else LEAST_PULSES + 1
    yield Pattern(signal, signal.width_us, signal.chirp, period_us, last_slot, least_pulses)
    if signal.kind is Kind.PAIRED:
        yield Pattern(signal, signal.long_us, True, period_us, last_slot, least_pulses)


def _doubt(pattern: Pattern, whole_us: int, likeness: Likeness) -> float:
    if likeness is Likeness.CHIRPED:
        return _DOUBT_OF_CUT_CHIRPS
    if likeness is Likeness.NEAR:
        return _DOUBT_OF_UNEQUAL_WIDTHS
    low_us, high_us = pattern.width_us
    as_sent = math.floor(low_us) - 1 <= whole_us <= math.floor(high_us) + 1
    return 1.0 if as_sent else _DOUBT_OF_MISREAD_WIDTH


@cache
def width_classes(
    signal_set: str, tolerances: Tolerances, likeness: Likeness
) -> dict[int, WidthClass]:
    by_width: dict[int, list[Pattern]] = {}
    for signal in load_signal_set(signal_set).signals.values():
        for pattern in _patterns(signal):
            if likeness is Likeness.CHIRPED and not pattern.chirp:
                continue
            low_us, high_us = tolerances.readings_us(*pattern.width_us, pattern.chirp)
            for whole_us in range(max(0, round(low_us)), math.floor(high_us) + 1):
                doubt = _doubt(pattern, whole_us, likeness)
                by_width.setdefault(whole_us, []).append(replace(pattern, doubt=doubt))
    return {
        whole_us: WidthClass(
            tuple(patterns),
            min(each.period_us.low for each in patterns),
            max(each.period_us.high * each.last_slot for each in patterns) + tolerances.interval_us,
        )
        for whole_us, patterns in by_width.items()
    }


def best_fit(
    patterns: Sequence[Pattern],
    pulse: Pulse,
    width_us: float,
    grid: Grid,
    staggered: bool,
    last_long: Pulse | None,
    tolerances: Tolerances,
) -> str:
    """Name the signal. This has no part in deciding that there is a radar."""

    def is_paired(signal: Signal) -> bool:
        readings_us = Range(*tolerances.readings_us(*signal.long_us, chirp=True))
        if last_long is None or not readings_us.holds(last_long.width_us):
            return False
        gaps_us = (last_long.time_us - pulse.time_us + age - width_us for age in grid.ages_us)
        return last_long is pulse or any(
            signal.gap_us.holds(gap_us, tolerances.interval_us) for gap_us in gaps_us
        )

    def misfit(pattern: Pattern) -> tuple[bool, int, float, float, float]:
        signal, (low_us, high_us) = pattern.signal, pattern.width_us
        shape = 0
        if signal.kind is Kind.STAGGERED:
            shape = -1 if staggered else 1
        elif signal.kind is Kind.PAIRED:
            shape = -1 if is_paired(signal) else 1
        return (
            signal.band_mhz is not None and not signal.band_mhz.holds(pulse.freq_mhz),
            shape,
            max(low_us - width_us, width_us - high_us, ROUNDING_US / 2),
            pattern.period_us.high - pattern.period_us.low,
            high_us - low_us,
        )

    def is_allowed(pattern: Pattern) -> bool:
        listed_us = pattern.signal.only_pri_us
        return not listed_us or round(grid.period_us) in listed_us

    return min(patterns, key=lambda each: (not is_allowed(each), misfit(each))).signal.name
