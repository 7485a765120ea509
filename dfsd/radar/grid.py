"""Finds pulses that lie on a regular grid of times, however many of its slots are empty.

Everything here works on ages: how long before the newest pulse each earlier one came, in
ascending order. The newest pulse fills slot 0.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from math import gcd
from typing import NamedTuple

# Two pulses with 2 us of jitter each, and rounding.
TOLERANCE_US = 4.5
LAST_SLOT = 11
LEAST_PULSES = 4

# Up to this many ages, every pair is tried. Beyond it, that would take too long.
_SPARSE = 12
_MOST_GUESSES = 3
_RATIO_STEPS = 2048


class Grid(NamedTuple):
    period_us: float
    last_slot: int
    ages_us: list[float]  # of the earlier pulses on it, one a slot
    error_us: float  # of the pulse that fits worst

    def coarsest(self) -> "Grid":
        """The same pulses on the longest period that holds them all."""
        step = gcd(*(round(age_us / self.period_us) for age_us in self.ages_us))
        return self._replace(period_us=self.period_us * step, last_slot=self.last_slot // step)


@cache
def _nearest_fractions() -> list[float]:
    """For each ratio of two ages, the nearest ratio that two slots can have."""
    fractions = sorted(
        {inner / last for last in range(2, LAST_SLOT + 1) for inner in range(1, last)}
    )
    borders = [(a + b) / 2 for a, b in pairwise(fractions)]
    return [
        fractions[bisect_left(borders, (step + 0.5) / _RATIO_STEPS)]
        for step in range(_RATIO_STEPS + 1)
    ]


def _fit(ages_us: Sequence[float], oldest_us: float, last_slot: int) -> Grid | None:
    period_us = oldest_us / last_slot
    members_us, worst_us, filled = [], 0.0, 0
    for age_us in ages_us:
        slot = int(age_us / period_us + 0.5)
        if slot >= last_slot:
            break
        error_us = abs(age_us - slot * period_us)
        if error_us <= TOLERANCE_US and slot > filled:
            members_us.append(age_us)
            worst_us, filled = max(worst_us, error_us), slot
    if len(members_us) + 2 < LEAST_PULSES:
        return None
    return Grid(period_us, last_slot, [*members_us, oldest_us], worst_us)


def _by_ratios(ages_us: Sequence[float], least_period_us: float) -> Iterator[Grid]:
    """On a grid, each age is a simple fraction of the oldest. That needs no guess at the period."""
    fractions = _nearest_fractions()
    for index in range(len(ages_us) - 1, LEAST_PULSES - 3, -1):
        oldest_us = ages_us[index]
        scale = _RATIO_STEPS / oldest_us
        inner_us = []
        for age_us in ages_us[:index]:
            if abs(age_us - oldest_us * fractions[int(age_us * scale)]) <= TOLERANCE_US:
                inner_us.append(age_us)
        if len(inner_us) + 2 >= LEAST_PULSES:
            most_slots = int(min(LAST_SLOT, oldest_us / least_period_us))
            for last_slot in range(LEAST_PULSES - 1, most_slots + 1):
                if grid := _fit(inner_us, oldest_us, last_slot):
                    yield grid


def _extend(ages_us: Sequence[float], oldest_us: float, last_slot: int) -> Grid | None:
    """Follow a short grid into the past. Each pulse found makes the period more exact."""
    first_guess = last_slot
    for slot in range(last_slot + 1, LAST_SLOT + 1):
        due_us = oldest_us * slot / last_slot
        slack_us = TOLERANCE_US * slot / last_slot
        index = bisect_left(ages_us, due_us - slack_us)
        if index == len(ages_us):
            break
        if ages_us[index] <= due_us + slack_us:
            oldest_us, last_slot = ages_us[index], slot
    return _fit(ages_us, oldest_us, last_slot) if last_slot > first_guess else None


def _by_equal_gaps(ages_us: Sequence[float], least_period_us: float) -> Iterator[Grid]:
    """In a crowd only a well-filled grid can stand out, and that has two equal gaps in a row."""
    guesses = 0
    for age_us in ages_us:
        index = bisect_left(ages_us, 2 * age_us - 2 * TOLERANCE_US)
        if index == len(ages_us):
            return
        if ages_us[index] <= 2 * age_us + 2 * TOLERANCE_US:
            for last_slot in (2, 4, 6):
                if ages_us[index] < last_slot * least_period_us:
                    break
                if grid := _extend(ages_us, ages_us[index], last_slot):
                    yield grid
                if (guesses := guesses + 1) == _MOST_GUESSES:
                    return


def find_grids(ages_us: Sequence[float], least_period_us: float) -> Iterator[Grid]:
    search = _by_ratios if len(ages_us) <= _SPARSE else _by_equal_gaps
    return search(ages_us, least_period_us)
