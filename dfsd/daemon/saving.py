"""Writes a file in the background: one write at a time, the newest content, again if it fails."""

import asyncio
from collections.abc import Awaitable, Callable

from dfsd.core.notes import Note

_RETRY_S = 10.0


class Saver:
    def __init__(
        self,
        what: str,
        save: Callable[[], Awaitable[None]],
        tell: Callable[[Note], None],
        delay_s: float = 0.0,
        pause_s: float = 0.0,
    ) -> None:
        """`delay_s` lets changes gather before a write; `pause_s` keeps two writes apart."""
        self.problem: str | None = None
        self._what = what
        self._save = save
        self._tell = tell
        self._delay_s = delay_s
        self._pause_s = pause_s
        self._wanted = False
        self._writing = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None

    def request(self) -> None:
        self._wanted = True
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        while self._wanted:
            await asyncio.sleep(self._delay_s)
            await self.flush()
            await asyncio.sleep(_RETRY_S if self.problem else self._pause_s)

    async def flush(self) -> None:
        async with self._writing:
            if not self._wanted:
                return
            self._wanted, before = False, self.problem
            try:
                await self._save()
                self.problem = None
            except OSError as error:
                self._wanted = True
                place = f" ({error.filename})" if error.filename else ""
                self.problem = f"cannot save {self._what}: {error.strerror or error}{place}"
            if self.problem and not before:
                self._tell(Note("error", "disk", "", self.problem))
            elif before and not self.problem:
                self._tell(Note("info", "disk", "", f"{self._what} is saved again"))

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()
