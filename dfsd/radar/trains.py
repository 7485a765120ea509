"""Detects periodic trains on one channel, and asks for more evidence the noisier it is.

A train counts when noise as dense as that lately heard at its width would hardly ever line up so
well. So four pulses do on a quiet channel, and the false alarms stay rare on a crowded one.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from functools import partial
from math import comb

from dfsd.radar.grid import LEAST_PULSES, Grid, find_grids
from dfsd.radar.patterns import PERIOD_SLACK_US, WIDTH_SLACK_US, Pattern, best_fit, width_classes
from dfsd.radar.pulse import Detection, Pulse

_HISTORY = 32  # pulses for each width; this bounds both memory and work
_LONG_PULSE_US = 18
_LEAST_ERROR_US = 1.0  # a better fit than the clock's resolution is luck, not evidence

# The highest chance that noise made a train. Noise makes far more trains of four than of five.
_MOST_CHANCE = 1e-8
_MOST_CHANCE_OF_SHORTEST = 2e-10


def _chance(grid: Grid, pattern: Pattern, ages_us: list[float]) -> float:
    """About how many such grids end at any one pulse of Poisson noise."""
    span_us, members = grid.ages_us[-1], len(grid.ages_us)
    # Noise can set in suddenly, so the train's own span counts as well as the whole history.
    noise_per_us = max(
        (len(ages_us) - members) / ages_us[-1],
        (bisect_right(ages_us, span_us) - members) / span_us,
    )
    periods_us = pattern.period_us.high - pattern.period_us.low + 2 * PERIOD_SLACK_US
    first_pulses = noise_per_us * grid.last_slot * min(grid.period_us, periods_us)
    slot_chance = noise_per_us * 2 * max(grid.error_us, _LEAST_ERROR_US)
    return first_pulses * comb(grid.last_slot - 1, members - 1) * slot_chance ** (members - 1)


def _stands_out(grid: Grid, pattern: Pattern, ages_us: list[float]) -> bool:
    pulses = len(grid.ages_us) + 1
    most_chance = _MOST_CHANCE if pulses > LEAST_PULSES else _MOST_CHANCE_OF_SHORTEST
    return (
        pulses >= pattern.least_pulses
        and grid.last_slot <= pattern.last_slot
        and _chance(grid, pattern, ages_us) <= most_chance
    )


class TrainFinder:
    def __init__(self, signal_set: str) -> None:
        self._classes = width_classes(signal_set)
        # (time, width) by whole width. A flood of one width then hides no radar of another.
        self._history: defaultdict[int, deque[tuple[float, float]]] = defaultdict(
            partial(deque, maxlen=_HISTORY)
        )
        self._last_long: Pulse | None = None

    def feed(self, pulse: Pulse) -> Detection | None:
        now_us, width_us = pulse.time_us, pulse.width_us
        key = int(width_us)
        width_class = self._classes.get(key)
        if width_class is None:
            return None
        if width_us >= _LONG_PULSE_US:
            self._last_long = pulse

        history = self._history[key]
        low_us, high_us = width_us - WIDTH_SLACK_US, width_us + WIDTH_SLACK_US
        ages_us = [now_us - time_us for time_us, width in history if low_us <= width <= high_us]
        entry = (now_us, width_us)
        history.append(entry)
        self._history[key - 1].append(entry)
        self._history[key + 1].append(entry)

        ages_us.sort()
        first = bisect_left(ages_us, width_class.least_period_us - PERIOD_SLACK_US)
        last = bisect_right(ages_us, width_class.reach_us)
        if last - first + 1 < LEAST_PULSES:
            return None
        for grid in find_grids(ages_us[first:last], width_class.least_period_us):
            patterns = width_class.with_period(grid.period_us)
            if not any(_stands_out(grid, pattern, ages_us) for pattern in patterns):
                continue
            widths_us = [width_us] + [
                width
                for time_us, width in history
                if now_us - time_us in grid.ages_us and low_us <= width <= high_us
            ]
            if max(widths_us) - min(widths_us) <= WIDTH_SLACK_US:
                if simpler := width_class.with_period(grid.coarsest().period_us):
                    grid, patterns = grid.coarsest(), simpler
                mean_us = round(sum(widths_us) / len(widths_us), 1)
                name = best_fit(patterns, pulse, mean_us, grid, ages_us, self._last_long)
                pri_us, pulses = round(grid.period_us, 1), len(grid.ages_us) + 1
                return Detection(now_us, pulse.freq_mhz, name, mean_us, pri_us, pulses)
        return None
