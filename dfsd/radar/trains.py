"""Detects periodic trains on one channel, and asks for more evidence the noisier it is.

Pulses of equal width are searched first, since they hold the least noise. Looser likenesses follow,
for receivers that read the pulses of one train unequally.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from math import floor

from dfsd.radar.chance import outstanding
from dfsd.radar.grid import LAST_SLOT, LEAST_PULSES, Grid, find_grids
from dfsd.radar.patterns import Likeness, WidthClass, best_fit, width_classes
from dfsd.radar.pulse import Detection, Pulse
from dfsd.radar.tolerances import ROUNDING_US, Tolerances
from dfsd.radar.widths import WidthHistory

_LONG_PULSE_US = 18
# Where noise fills a slot more often than this, a loose fit proves too little to be worth the work.
_MOST_SLOT_CHANCE = 0.012
# Among more pulses a second than this, no train of equal widths can stand out.
_MOST_EQUAL_PER_S = 16_000
# Unequal widths are searched only on a quiet channel, as they double the work.
_MOST_UNEQUAL_PER_S = 80


class TrainFinder:
    def __init__(self, signal_set: str, tolerances: Tolerances) -> None:
        self._tolerances = tolerances
        self._interval_us = tolerances.interval_us
        histories = {Likeness.EQUAL: WidthHistory(ROUNDING_US, _MOST_EQUAL_PER_S)}
        if error_us := tolerances.width_error_us:
            histories[Likeness.NEAR] = WidthHistory(error_us + ROUNDING_US, _MOST_UNEQUAL_PER_S)
        if (share := tolerances.chirp_share) < 1:
            histories[Likeness.CHIRPED] = WidthHistory(1 / share, _MOST_EQUAL_PER_S, by_ratio=True)
        self._searches = [
            (width_classes(signal_set, tolerances, likeness), history)
            for likeness, history in histories.items()
        ]
        self._times_us: deque[float] = deque(maxlen=LAST_SLOT + 2)
        self._last_long: Pulse | None = None

    def feed(self, pulse: Pulse) -> Detection | None:
        self._times_us.append(pulse.time_us)
        if pulse.width_us >= _LONG_PULSE_US:
            self._last_long = pulse
        detection, in_vain, whole_us = None, None, floor(pulse.width_us)
        for classes, history in self._searches:
            if (width_class := classes.get(whole_us)) is None:
                continue
            ages_us = history.add(pulse, width_class.reach_us)
            if detection or not ages_us or ages_us == in_vain:
                continue
            grids = self._trains(ages_us, width_class)
            # A looser likeness often takes in the very same pulses.
            in_vain = None if grids else ages_us
            for grid in grids:
                if (width_us := history.common_width_us(grid.ages_us)) is not None:
                    detection = self._describe(pulse, width_us, grid, ages_us, width_class)
                    break
        return detection

    def _trains(self, ages_us: list[float], width_class: WidthClass) -> list[Grid]:
        """Those that stand out, by their times alone."""
        tolerance_us, least_period_us = self._interval_us, width_class.least_period_us
        if (others := len(ages_us) - LAST_SLOT) > 0:
            tolerance_us = min(tolerance_us, _MOST_SLOT_CHANCE / 2 * ages_us[-1] / others)
        first = bisect_left(ages_us, max(least_period_us - tolerance_us, least_period_us / 2))
        last = bisect_right(ages_us, width_class.reach_us)
        trains = []
        if last - first + 1 >= LEAST_PULSES:
            for grid in find_grids(ages_us[first:last], least_period_us, tolerance_us):
                train = outstanding(
                    grid, width_class.patterns, ages_us, tolerance_us, self._times_us
                )
                if train:
                    trains.append(train)
        return trains

    def _describe(
        self,
        pulse: Pulse,
        width_us: float,
        grid: Grid,
        ages_us: list[float],
        width_class: WidthClass,
    ) -> Detection:
        tolerance_us, coarsest = self._interval_us, grid.coarsest()
        # Outside the tables, a train is named for a fraction of its period, and keeps its own PRI.
        fitting = coarsest if width_class.with_period(coarsest, tolerance_us) else grid
        name = best_fit(
            width_class.with_period(fitting, tolerance_us),
            pulse,
            width_us,
            fitting,
            bool(fitting.twins(ages_us, tolerance_us)),
            self._last_long,
            self._tolerances,
        )
        pri_us, pulses = round(coarsest.period_us, 1), len(grid.inner) + 2
        return Detection(pulse.time_us, pulse.freq_mhz, name, width_us, pri_us, pulses)
