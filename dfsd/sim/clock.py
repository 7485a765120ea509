"""An event loop whose clock jumps to the next timer instead of waiting for it."""

import asyncio
import heapq
import itertools
from collections.abc import Callable, Coroutine
from contextvars import Context
from typing import Any, TypeVar

T = TypeVar("T")


class _Timer(asyncio.TimerHandle):
    """Of two that are due together, the one that was set first fires first."""

    place: tuple[float, int]

    def __lt__(self, other: asyncio.TimerHandle) -> bool:
        return isinstance(other, _Timer) and self.place < other.place


class VirtualLoop(asyncio.BaseEventLoop):
    """It has no sockets and no threads, so a run depends on nothing but its seed."""

    def __init__(self) -> None:
        super().__init__()
        self._now_s = 0.0
        self._selector = self
        self._numbers = itertools.count()
        # Ten years of seconds leave a float no nanoseconds.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._now_s

    def call_at(  # type: ignore[override]
        self,
        when: float,
        callback: Callable[..., object],
        *args: Any,
        context: Context | None = None,
    ) -> asyncio.TimerHandle:
        timer = _Timer(when, callback, args, self, context)
        timer.place = when, next(self._numbers)
        heapq.heappush(self._scheduled, timer)  # type: ignore[attr-defined]
        timer._scheduled = True  # type: ignore[attr-defined]
        return timer

    def select(self, timeout_s: float | None) -> list[object]:
        if timeout_s is None:
            raise RuntimeError("the simulation is waiting for something that cannot happen")
        self._now_s += timeout_s
        return []

    def _process_events(self, events: list[object]) -> None:
        pass

    def _write_to_self(self) -> None:
        pass


def run_in_virtual_time(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(main)
