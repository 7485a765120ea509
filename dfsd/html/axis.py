"""How times are written: as time elapsed, or as the local date and time."""

import math
import time
from dataclasses import dataclass

from dfsd.inputs.durations import format_duration

_DAY_S = 86400
_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
    *(_DAY_S * days for days in (1, 2, 5, 10, 20, 50, 100, 200, 500)),
)
_MOST_TICKS = 9


def elapsed(seconds: float) -> str:
    """`0:05:00`, `3 d 4:05:00`"""
    days, rest_s = divmod(int(abs(seconds)), _DAY_S)
    clock = f"{rest_s // 3600}:{rest_s // 60 % 60:02d}:{rest_s % 60:02d}"
    return ("-" if seconds < 0 else "") + (f"{days} d {clock}" if days else clock)


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    end_s: float
    wall: bool = False  # seconds since 1970, instead of since the start

    def moment(self, at_s: float) -> str:
        return (
            time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(at_s)) if self.wall else elapsed(at_s)
        )

    def ticks(self) -> list[tuple[float, str]]:
        least_s = (self.end_s - self.start_s) / _MOST_TICKS
        step_s = next((step for step in _STEPS_S if step >= least_s), math.ceil(least_s))
        zone_s = time.localtime(self.start_s).tm_gmtoff if self.wall else 0
        first_s = math.ceil((self.start_s + zone_s) / step_s) * step_s - zone_s
        times_s = range(first_s, int(self.end_s) + 1, step_s)
        return [(at_s, self._tick_label(at_s, step_s)) for at_s in times_s]

    def _tick_label(self, at_s: int, step_s: int) -> str:
        if not self.wall and self.start_s == 0:
            return format_duration(at_s) if at_s else "0"
        if not self.wall:
            return elapsed(at_s)
        if step_s >= _DAY_S:
            # From midday, so that a change of summer time cannot name the day before.
            return time.strftime("%Y-%m-%d", time.localtime(at_s + _DAY_S / 2))
        form = "%b %d %H:%M" if step_s >= 3600 else "%H:%M" if step_s >= 60 else "%H:%M:%S"
        return time.strftime(form, time.localtime(at_s))
