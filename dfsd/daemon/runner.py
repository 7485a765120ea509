"""Carries one radio's commands out, so that none waits for a slow one that need not come first."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

from dfsd.core.commands import (
    Arm,
    Command,
    CountNeighbours,
    Disable,
    HoldDown,
    InviteStations,
    LetUp,
    LinkDown,
    Listen,
    Look,
    NotifyRadar,
    Pause,
    PollStations,
    ReadTraffic,
    ReleaseChain,
    Reread,
    Resume,
    SendStationsAway,
    SetPower,
    StartAp,
    StopAp,
    Switch,
    SwitchMesh,
)
from dfsd.core.events import Done
from dfsd.core.radio import Emit, Radio, RadioError

# Commands of one lane run in order, one at a time. Lanes run side by side.
_LANES: tuple[tuple[type, ...], ...] = (
    (Arm,),
    (StartAp, Switch, Pause, Resume, Disable),
    (Listen, ReleaseChain, NotifyRadar, Reread),
    (SetPower,),
    (PollStations, ReadTraffic),
    (SendStationsAway, InviteStations),
    (StopAp,),
    (LinkDown,),
    (HoldDown, LetUp),
    (SwitchMesh,),
    (Look, CountNeighbours),
)
# A command makes these pointless, so they are given up.
_OVERTAKES: dict[type, tuple[type, ...]] = {
    Disable: (StartAp, Switch, Pause, Resume),
    Switch: (StartAp,),
    LinkDown: (Listen,),
}
# A command starts only when the lanes of these are idle. The power cap must be in place before an
# AP reaches a block, and no late link-down may hit what comes after it.
_WAITS_FOR: dict[type, tuple[type, ...]] = {
    StartAp: (LinkDown, StopAp, Listen, SetPower),
    Switch: (SetPower,),
    SwitchMesh: (SetPower,),
    Resume: (LinkDown, StopAp, Listen, SetPower),
    Listen: (LinkDown,),
    NotifyRadar: (LinkDown,),
    Reread: (LinkDown,),
    StopAp: (LinkDown,),
}


class _Lane:
    def __init__(
        self,
        clear_way: Callable[[Command], Awaitable[None]],
        execute: Callable[[Command], Awaitable[None]],
        emit: Emit,
        crash: Callable[[Exception], None],
    ) -> None:
        self._clear_way = clear_way
        self._execute = execute
        self._emit = emit
        self._crash = crash
        self._queue: deque[Command] = deque()
        self._running: Command | None = None
        self.task: asyncio.Task[None] | None = None

    def put(self, command: Command) -> None:
        # A flood of events must not pile up copies. The core awaits only the last one it sent.
        if command in self._queue:
            self._queue.remove(command)
        self._queue.append(command)
        self._resume()

    def _resume(self) -> None:
        if self.task is None and self._queue:
            self.task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        while self._queue:
            await self._clear_way(self._queue[0])
            command, error = self._queue.popleft(), None
            self._running = command
            try:
                await self._execute(command)
            except RadioError as refusal:
                error = str(refusal)
            except Exception as bug:
                self._crash(bug)
                error = repr(bug)
            self._running = None
            self._emit(Done(command.radio, command, error))
        self.task = None

    def withdraw(self, kinds: tuple[type, ...], why: str) -> None:
        commands = [*filter(None, [self._running]), *self._queue]
        withdrawn = [command for command in commands if isinstance(command, kinds)]
        self._queue = deque(command for command in self._queue if not isinstance(command, kinds))
        # The lane's own task may be the caller, between two commands. It has nothing to give up.
        between = self._running is None and self.task is asyncio.current_task()
        if self.task and withdrawn and withdrawn[0] is commands[0] and not between:
            self.task.cancel()
            self.task = self._running = None
        for command in withdrawn:
            asyncio.get_running_loop().call_soon(self._emit, Done(command.radio, command, why))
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
        self._lanes: dict[type, _Lane] = {}
        for kinds in _LANES:
            self._lanes |= dict.fromkeys(kinds, _Lane(self._clear_way, radio.execute, emit, crash))

    def submit(self, command: Command) -> None:
        if overtaken := _OVERTAKES.get(type(command)):
            self._lanes[overtaken[0]].withdraw(overtaken, f"overtaken by {type(command).__name__}")
        self._lanes[type(command)].put(command)

    async def _clear_way(self, command: Command) -> None:
        for kind in _WAITS_FOR.get(type(command), ()):
            await self._lanes[kind].idle()

    async def idle(self) -> None:
        for lane in self._lanes.values():
            await lane.idle()

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.cancel()
        self.radio.close()
