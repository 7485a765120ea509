"""Carries one radio's commands out, so that a stuck hostapd never holds up the kernel's."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

from dfsd.core.commands import Command, Disable, HostapdCommand, StartAp, Switch
from dfsd.core.events import Done
from dfsd.core.radio import Emit, Radio, RadioError

_OVERTAKEN = "overtaken by DISABLE"


class _Lane:
    """Commands in order, one at a time."""

    def __init__(
        self,
        execute: Callable[[Command], Awaitable[None]],
        emit: Emit,
        crash: Callable[[Exception], None],
    ) -> None:
        self._execute = execute
        self._emit = emit
        self._crash = crash
        self._queue: deque[Command] = deque()
        self.task: asyncio.Task[None] | None = None

    def put(self, command: Command) -> None:
        # A flood of events must not pile up copies. The core awaits only the last one it sent.
        for index in range(len(self._queue) - 1, 0, -1):
            if self._queue[index] == command:
                del self._queue[index]
        self._queue.append(command)
        self._resume()

    def _resume(self) -> None:
        if self.task is None and self._queue:
            self.task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        while self._queue:
            command, error = self._queue[0], None
            try:
                await self._execute(command)
            except RadioError as refusal:
                error = str(refusal)
            except Exception as bug:
                self._crash(bug)
                error = repr(bug)
            self._queue.popleft()
            self._emit(Done(command.radio, command, error))
        self.task = None

    def withdraw(self, kinds: tuple[type, ...]) -> None:
        withdrawn = [command for command in self._queue if isinstance(command, kinds)]
        # The running task may be the caller, between two commands. It then has nothing to give up.
        running = self.task and self.task is not asyncio.current_task()
        if self.task and running and withdrawn and withdrawn[0] is self._queue[0]:
            self.task.cancel()
            self.task = None
        self._queue = deque(command for command in self._queue if not isinstance(command, kinds))
        for command in withdrawn:
            done = Done(command.radio, command, _OVERTAKEN)
            asyncio.get_running_loop().call_soon(self._emit, done)
        self._resume()

    async def idle(self) -> None:
        while self.task:
            await asyncio.wait([self.task])

    def cancel(self) -> None:
        self._queue.clear()
        if self.task:
            self.task.cancel()
            self.task = None


class Runner:
    def __init__(self, radio: Radio, emit: Emit, crash: Callable[[Exception], None]) -> None:
        self.radio = radio
        self._kernel = _Lane(radio.execute, emit, crash)
        self._hostapd = _Lane(self._ask_hostapd, emit, crash)

    def submit(self, command: Command) -> None:
        if isinstance(command, Disable):
            self._hostapd.withdraw((StartAp, Switch))
        (self._hostapd if isinstance(command, HostapdCommand) else self._kernel).put(command)

    async def _ask_hostapd(self, command: Command) -> None:
        if isinstance(command, StartAp):
            # The power cap must be in place, and no late link-down may hit the new AP.
            await self._kernel.idle()
        await self.radio.execute(command)

    async def idle(self) -> None:
        await self._hostapd.idle()
        await self._kernel.idle()

    def close(self) -> None:
        self._hostapd.cancel()
        self._kernel.cancel()
        self.radio.close()
