"""Work that goes on in the background. An exception in it is a bug."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

Crash = Callable[[BaseException], None]


class Tasks:
    def __init__(self, crash: Crash) -> None:
        self._crash = crash
        self._tasks: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._on_end)
        return task

    def _on_end(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (bug := task.exception()):
            self._crash(bug)

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()
