"""How times are written: as time elapsed, as the local date and time, or by a log's clock."""

import math
import time
from dataclasses import dataclass

from dfsd.replay.clock import LogClock
from dfsd.replay.stamps import Scale, calendar_time

_DAY_S = 86400
_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
    *(_DAY_S * days for days in (1, 2, 5, 10, 20, 50, 100, 200, 500)),
)
_UNITS = ("d", _DAY_S), ("h", 3600), ("min", 60), ("s", 1)


def _with_units(seconds: float) -> str:
    parts, rest_s = [], int(round(abs(seconds), 4))
    for unit, size_s in _UNITS:
        count, rest_s = divmod(rest_s, size_s)
        parts += [f"{count} {unit}"] if count else []
    return ("-" if seconds <= -1 else "") + (" ".join(parts) or "0 s")


def elapsed(seconds: float) -> str:
    """`+5 min`, `+3 d 4 h 5 min 1 s`. With colons it would pass for a time of day."""
    return ("" if seconds <= -1 else "+") + _with_units(seconds)


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    end_s: float
    wall: bool = False  # seconds since 1970, instead of since the start
    log: LogClock | None = None  # seconds since its first line

    def moment(self, at_s: float) -> str:
        if self.log:
            return self.log.moment(at_s)
        return (
            time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(at_s)) if self.wall else elapsed(at_s)
        )

    def _ahead_s(self, at_s: float) -> float:
        """From the axis's seconds to those that a reader sees."""
        if self.log:
            return round(self.log.setting_at(at_s).ahead_s, 4)
        return time.localtime(at_s).tm_gmtoff if self.wall else 0

    def ticks(self, most: int) -> list[tuple[float, str]]:
        least_s = (self.end_s - self.start_s) / most
        step_s = next((step for step in _STEPS_S if step >= least_s), math.ceil(least_s))
        ahead_s = self._ahead_s(self.start_s)
        first = math.ceil((self.start_s + ahead_s) / step_s)
        last = math.floor((self.end_s + ahead_s) / step_s)
        times_s = (count * step_s - ahead_s for count in range(first, last + 1))
        return [(at_s, self._tick_label(at_s, step_s)) for at_s in times_s]

    def _tick_label(self, at_s: float, step_s: int) -> str:
        if not (self.wall or self.log):
            return _with_units(at_s) if at_s else "0"
        scale = self.log.setting_at(at_s).scale if self.log else Scale.DATED
        local_s = round(at_s + self._ahead_s(at_s))
        if scale is Scale.UPTIME:
            return f"{local_s} s"
        if step_s >= _DAY_S:
            # To the nearest day, so that a change of summer time cannot name the day before.
            form, local_s = "%Y-%m-%d" if scale is Scale.DATED else "%b %d", local_s + 3600
        else:
            form = "%b %d %H:%M" if step_s >= 3600 else "%H:%M" if step_s >= 60 else "%H:%M:%S"
        return time.strftime(form, calendar_time(scale, local_s))
