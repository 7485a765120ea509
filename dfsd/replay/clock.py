"""Turns a log's stamps into seconds from its first line, which never run backwards."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from dfsd.replay.stamps import DAY_S, Scale, Stamp, format_stamp

_LEAP_DAY = 59  # days from 1 January
_YEAR_S = 366 * DAY_S
# Without a year, a step of this much is taken for a step back of the rest.
_LONGEST_YEARLESS_S = 300 * DAY_S
_OUT_OF_ORDER_S = 5.0  # programs that share a log are not always written in order


def _yearless_step_s(before_s: float, after_s: float) -> float:
    step_s = (after_s - before_s) % _YEAR_S
    if step_s > _LONGEST_YEARLESS_S:
        return step_s - _YEAR_S
    # It is a leap year only if the log shows 29 February.
    on_leap_day = _LEAP_DAY in (before_s // DAY_S, after_s // DAY_S)
    over_leap_day = (_LEAP_DAY * DAY_S - before_s) % _YEAR_S < step_s
    return step_s - DAY_S if over_leap_day and not on_leap_day else step_s


class Setting(NamedTuple):
    """How the log's own clock stands, from some time on."""

    since_s: float
    scale: Scale
    ahead_s: float  # of the seconds from the first line
    jumps: int  # so far

    def moment(self, at_s: float) -> str:
        return format_stamp(self.scale, at_s + self.ahead_s)


def _since_s(setting: Setting) -> float:
    return setting.since_s


class LogClock:
    """A jump of the clock takes no time."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self.jumps = 0
        self.steps_forward = 0
        self.precise = True
        self.last: Stamp | None = None
        self.settings: list[Setting] = []
        self._steady_since_s = 0.0
        self._longest_steady_s = -1.0
        self._start_of_day_s: float | None = None

    @property
    def start_of_day_s(self) -> float | None:
        """The time of day at the first line, by the clock that ran longest without a jump."""
        last, steady_s = self.last, self.now_s - self._steady_since_s
        if last and last.scale is not Scale.UPTIME and steady_s > self._longest_steady_s:
            return (last.local_s - self.now_s) % DAY_S
        return self._start_of_day_s

    def setting_at(self, at_s: float) -> Setting:
        return self.settings[max(0, bisect_right(self.settings, at_s, key=_since_s) - 1)]

    def moment(self, at_s: float) -> str:
        """As the log would have written it."""
        return self.setting_at(at_s).moment(at_s)

    def jumps_between(self, start_s: float, end_s: float) -> int:
        before = self.settings[max(0, bisect_left(self.settings, start_s, key=_since_s) - 1)]
        return self.setting_at(end_s).jumps - before.jumps

    def _note_setting(self, stamp: Stamp) -> None:
        """Summer time and a missing leap day change it too, without a jump."""
        ahead_s = stamp.local_s - self.now_s
        old = self.settings[-1] if self.settings else None
        if old is None or old.jumps != self.jumps or abs(old.ahead_s - ahead_s) > 0.5:
            self.settings.append(Setting(self.now_s, stamp.scale, ahead_s, self.jumps))

    def _jump(self) -> None:
        self._start_of_day_s = self.start_of_day_s
        self._longest_steady_s = max(self._longest_steady_s, self.now_s - self._steady_since_s)
        self._steady_since_s = self.now_s
        self.jumps += 1

    def advance(self, stamp: Stamp) -> None:
        self.precise &= stamp.precise
        if last := self.last:
            step_s = stamp.seconds - last.seconds
            if stamp.scale is Scale.YEARLESS:
                step_s = _yearless_step_s(last.seconds, stamp.seconds)
            if stamp.scale is not last.scale or not -_OUT_OF_ORDER_S <= step_s <= _YEAR_S:
                self._jump()
            elif step_s < 0:
                return
            elif step_s:
                # Rounded, so that a million steps add up to no error.
                self.now_s = round(self.now_s + step_s, 6)
                self.steps_forward += 1
        self.last = stamp
        self._note_setting(stamp)

    def take_back(self, to_s: float) -> None:
        """What looked like time passing since then was the clock being set."""
        self.now_s = self._steady_since_s = to_s
        self.jumps += 1
        del self.settings[bisect_right(self.settings, to_s, key=_since_s) :]
        assert self.last is not None
        self._note_setting(self.last)
