"""Finds pulses that lie on a regular grid of times, however many of its slots are empty.

Everything here works on ages: how long before the newest pulse each earlier one came, in
ascending order. The newest pulse fills slot 0.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from math import floor, gcd
from typing import NamedTuple

LAST_SLOT = 11
LEAST_PULSES = 4

# Up to this many ages, every pair is tried. Beyond it, that would take too long.
_SPARSE = 10
_MOST_GUESSES = 3
# With more pulses than this in one gap, the history holds too little of a train.
_MOST_GAPS = 8
_RATIO_STEPS = 2048
# Two ratios of slots differ by at least one part in this many.
_RATIO_RESOLUTION = LAST_SLOT * (LAST_SLOT - 1)


class Grid(NamedTuple):
    last_slot: int
    span_us: float  # the age of the pulse in the last slot
    inner: list[tuple[float, float]]  # (error, age) of those between, one a slot, best fit first

    @property
    def period_us(self) -> float:
        return self.span_us / self.last_slot

    @property
    def ages_us(self) -> list[float]:
        return [*(age_us for _, age_us in self.inner), self.span_us]

    def coarsest(self) -> "Grid":
        """The same pulses on the longest period that holds them all."""
        step = gcd(*(round(age_us / self.period_us) for age_us in self.ages_us))
        return self._replace(last_slot=self.last_slot // step)

    def twins(self, ages_us: Sequence[float], tolerance_us: float) -> list[list[float]]:
        """The phases of up to two other trains of this period, as a staggered signal has."""
        period_us, own_us = self.period_us, self.ages_us
        phases_us = sorted(
            age_us % period_us
            for age_us in ages_us
            if age_us < self.span_us + period_us and age_us not in own_us
        )
        trains: list[list[float]] = []
        for phase_us in phases_us:
            if trains and phase_us - trains[-1][0] <= 2 * tolerance_us:
                trains[-1].append(phase_us)
            else:
                trains.append([phase_us])
        return sorted((t for t in trains if 3 <= len(t) <= self.last_slot + 1), key=len)[:-3:-1]


@cache
def _nearest_fractions() -> tuple[list[float], list[int]]:
    """For each ratio of two ages, in steps: the nearest ratio of two slots, and a bit for each
    last slot that has it.
    """
    last_slots: dict[float, int] = {}
    for last in range(2, LAST_SLOT + 1):
        for inner in range(1, last):
            last_slots[inner / last] = last_slots.get(inner / last, 0) | 1 << last
    fractions = sorted(last_slots)
    borders = [(a + b) / 2 for a, b in pairwise(fractions)]
    nearest = [
        fractions[bisect_left(borders, (step + 0.5) / _RATIO_STEPS)]
        for step in range(_RATIO_STEPS + 1)
    ]
    return [each * _RATIO_STEPS for each in nearest], [last_slots[fraction] for fraction in nearest]


def _fit(
    ages_us: Sequence[float], span_us: float, last_slot: int, tolerance_us: float
) -> Grid | None:
    period_us = span_us / last_slot
    filled: dict[int, tuple[float, float]] = {}
    for age_us in ages_us:
        slot = floor(age_us / period_us + 0.5)
        if slot >= last_slot:
            break
        error_us = abs(age_us - slot * period_us)
        if error_us <= tolerance_us and slot and (slot not in filled or error_us < filled[slot][0]):
            filled[slot] = error_us, age_us
    if len(filled) + 2 < LEAST_PULSES:
        return None
    return Grid(last_slot, span_us, sorted(filled.values()))


def _by_ratios(
    ages_us: Sequence[float], least_period_us: float, tolerance_us: float
) -> Iterator[Grid]:
    """On a grid, each age is a simple fraction of the oldest. That needs no guess at the period."""
    fractions, last_slots = _nearest_fractions()
    for index in range(len(ages_us) - 1, LEAST_PULSES - 3, -1):
        span_us = ages_us[index]
        scale, slack = _RATIO_STEPS / span_us, tolerance_us / span_us * _RATIO_STEPS
        inner_us, once, twice = [], 0, 0
        for age_us in ages_us[:index]:
            ratio = age_us * scale
            if -slack <= ratio - fractions[floor(ratio)] <= slack:
                inner_us.append(age_us)
                twice |= once & last_slots[floor(ratio)]
                once |= last_slots[floor(ratio)]
        # In a short span, jitter can carry an age nearer to another fraction than to its own.
        if len(inner_us) > 1 and span_us < _RATIO_RESOLUTION * tolerance_us:
            twice = -1
        if twice:
            most_slots = int(min(LAST_SLOT, (span_us + tolerance_us) / least_period_us))
            for last_slot in range(LEAST_PULSES - 1, most_slots + 1):
                if twice >> last_slot & 1 and (
                    grid := _fit(inner_us, span_us, last_slot, tolerance_us)
                ):
                    yield grid


def _extend(
    ages_us: Sequence[float], span_us: float, last_slot: int, tolerance_us: float
) -> Grid | None:
    """Follow a short grid into the past. Each pulse found makes the period more exact."""
    # One pulse more is too common to be worth a fit, unless others may lie in between.
    wanted = 2 if last_slot == 2 else 1
    for slot in range(last_slot + 1, LAST_SLOT + 1):
        due_us = span_us * slot / last_slot
        slack_us = tolerance_us * slot / last_slot
        index = bisect_left(ages_us, due_us - slack_us)
        if index == len(ages_us):
            break
        if ages_us[index] <= due_us + slack_us:
            span_us, last_slot = ages_us[index], slot
            wanted -= 1
    return _fit(ages_us, span_us, last_slot, tolerance_us) if wanted <= 0 else None


def _by_equal_gaps(
    ages_us: Sequence[float], least_period_us: float, tolerance_us: float
) -> Iterator[Grid]:
    """In a crowd only a well-filled grid can stand out, and that has two equal gaps in a row."""
    guesses, count, slack_us = 0, len(ages_us), 2 * tolerance_us
    for age_us in ages_us[:_MOST_GAPS]:
        index = bisect_left(ages_us, 2 * age_us - slack_us)
        if index == count:
            return
        if ages_us[index] <= 2 * age_us + slack_us:
            for last_slot in (2, 4, 6):
                if ages_us[index] + tolerance_us < last_slot * least_period_us:
                    break
                if grid := _extend(ages_us, ages_us[index], last_slot, tolerance_us):
                    yield grid
                if (guesses := guesses + 1) == _MOST_GUESSES:
                    return


def find_grids(
    ages_us: Sequence[float], least_period_us: float, tolerance_us: float
) -> Iterator[Grid]:
    search = _by_ratios if len(ages_us) <= _SPARSE else _by_equal_gaps
    return search(ages_us, least_period_us, tolerance_us)
