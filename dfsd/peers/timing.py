"""Timers and limits on rates."""

import asyncio
import math
from collections.abc import Callable


class Alarm:
    """Calls once, by the earliest time that it was asked to."""

    def __init__(self, call: Callable[[], None]) -> None:
        self._call = call
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False

    def within(self, delay_s: float) -> None:
        at_s = self._loop.time() + delay_s
        if not self._closed and (self._timer is None or at_s < self._timer.when()):
            self.cancel()
            self._timer = self._loop.call_at(at_s, self._ring)

    def _ring(self) -> None:
        self._timer = None
        self._call()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def close(self) -> None:
        self.cancel()
        self._closed = True


class Allowance:
    """A token bucket."""

    def __init__(self, burst: int, per_s: float) -> None:
        self._burst, self._per_s = burst, per_s
        self._left, self._at_s = float(burst), -math.inf

    def wait_s(self, now_s: float, reserve: int = 0) -> float:
        """0 if one can be spent now, and leave the reserve."""
        self._left = min(self._burst, self._left + (now_s - self._at_s) * self._per_s)
        self._at_s = now_s
        lacking = 1 + reserve - self._left
        return lacking / self._per_s + 0.001 if lacking > 0 else 0.0

    def spend(self) -> None:
        self._left -= 1
