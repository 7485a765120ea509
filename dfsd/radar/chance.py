"""Whether a train stands out: whether noise would hardly ever line up so well.

The chance rests on how well the pulses did fit, not on how badly they were allowed to. So a wide
tolerance costs an exact receiver little, and an inexact one needs a pulse or two more.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import comb, perm

from dfsd.radar.grid import LEAST_PULSES, Grid
from dfsd.radar.patterns import Pattern
from dfsd.radar.signals import Kind

LEAST_ERROR_US = 1.0  # a better fit than the clock's resolution is luck, not evidence

# The highest chance that noise made a train. Noise makes far more trains of four than of five.
_MOST_CHANCE = 7e-9
_MOST_CHANCE_OF_SHORTEST = 2e-10
# Noise has many more ways to fit loosely than closely, so a loose fit takes more evidence.
_CLOSE_FIT_US = 4.5
_DOUBT_OF_LOOSE_FIT = 10
# The highest chance for a few pulses after silence, which says nothing of how dense they may be.
_MOST_CHANCE_IN_SILENCE = 2e-4
# A train this unlikely is worth a search for its twins.
_PROMISING_CHANCE = 1e-3
# Two trains can share a small chance out between them in many ways.
_WAYS_TO_SHARE = 100


def _noise_per_us(ages_us: Sequence[float], span_us: float, explained: int) -> float:
    """Noise can set in suddenly, so the train's own span counts as well as the whole history."""
    return max(
        0.0,
        (len(ages_us) - explained) / ages_us[-1],
        (bisect_right(ages_us, span_us) - explained) / span_us,
    )


def _train_chance(grid: Grid, inner: int, error_us: float, noise_per_us: float) -> float:
    """About how many such grids, of any period, end at any one pulse of Poisson noise."""
    slot_chance = 2 * error_us * noise_per_us
    return noise_per_us * grid.span_us * comb(grid.last_slot - 1, inner) * slot_chance**inner


def _staggered_chance(
    grid: Grid, inner: int, error_us: float, ages_us: Sequence[float], tolerance_us: float
) -> float:
    """The other trains of a staggered signal are evidence, not noise."""
    twins = grid.twins(ages_us, tolerance_us)
    explained = inner + 1 + sum(map(len, twins))
    noise_per_us = _noise_per_us(ages_us, grid.span_us + grid.period_us, explained)
    chance = _WAYS_TO_SHARE * _train_chance(grid, inner, error_us, noise_per_us)
    for phases_us in twins:
        pulses, spread_us = len(phases_us), max(phases_us[-1] - phases_us[0], 2 * LEAST_ERROR_US)
        ways = noise_per_us * grid.period_us * pulses * comb(grid.last_slot + 1, pulses)
        chance *= min(1, ways * (noise_per_us * spread_us) ** (pulses - 1))
    return chance


def outstanding(
    grid: Grid,
    patterns: Sequence[Pattern],
    ages_us: Sequence[float],
    tolerance_us: float,
    times_us: Sequence[float],
) -> Grid | None:
    """The grid, less any pulses that fit it so badly that it stands out only without them.

    The ages are of the pulses that are alike; the times are of the latest pulses of any width.
    """
    last_slot, span_us, period_us = grid.last_slot, grid.span_us, grid.period_us
    slack_us = tolerance_us / last_slot
    for inner in range(len(grid.inner), LEAST_PULSES - 3, -1):
        error_us = max(grid.inner[inner - 1][0], LEAST_ERROR_US)
        chance = _train_chance(grid, inner, error_us, _noise_per_us(ages_us, span_us, inner + 1))
        if chance > _PROMISING_CHANCE:
            continue
        most_chance = _MOST_CHANCE if inner + 2 > LEAST_PULSES else _MOST_CHANCE_OF_SHORTEST
        in_silence = perm(last_slot - 1, inner) * (2 * error_us / span_us) ** inner
        if error_us > _CLOSE_FIT_US:
            most_chance /= _DOUBT_OF_LOOSE_FIT
            # Amid pulses of other widths, these few may be alike only by luck.
            if len(times_us) > inner + 2 and times_us[-1] - times_us[-inner - 3] <= span_us:
                in_silence *= _DOUBT_OF_LOOSE_FIT
        for pattern in patterns:
            low_us, high_us = pattern.period_us
            if not (
                low_us - slack_us <= period_us <= high_us + slack_us
                and inner + 2 >= pattern.least_pulses
                and last_slot <= pattern.last_slot
            ):
                continue
            share = min(1, (high_us - low_us + 2 * slack_us) / period_us)
            if in_silence * share * pattern.doubt > _MOST_CHANCE_IN_SILENCE:
                continue
            least = chance
            if pattern.signal.kind is Kind.STAGGERED:
                least = min(least, _staggered_chance(grid, inner, error_us, ages_us, tolerance_us))
            if least * share * pattern.doubt <= most_chance:
                return grid._replace(inner=grid.inner[:inner])
    return None
