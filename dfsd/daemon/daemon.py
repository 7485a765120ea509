"""Joins the core to its radios, its clock and its memory. The simulator runs this too."""

import asyncio
import contextlib
import math
import random
from collections import deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from dfsd import __version__
from dfsd.core import steering
from dfsd.core.commands import Turn
from dfsd.core.events import Event, Leaving, RadarDetected, Source, SwitchRequested, Tick, TimeOfDay
from dfsd.core.ledger import Ledger
from dfsd.core.master import Master
from dfsd.core.notes import Milestone, Note
from dfsd.core.radio import Radio
from dfsd.daemon.advice import Warnings
from dfsd.daemon.config import Config
from dfsd.daemon.gate import Gate
from dfsd.daemon.history import History
from dfsd.daemon.host import Host
from dfsd.daemon.memory import Memory
from dfsd.daemon.runner import Runner
from dfsd.daemon.trace import Trace
from dfsd.rules.channels import Block

if TYPE_CHECKING:
    from dfsd.core.drill import Drill
    from dfsd.peers.broker import Connect
    from dfsd.peers.exchange import Exchange

_READ_WALL_CLOCK_S = 1800.0
_SETTLE_S = 11.0
_RESUME_S = 135.0  # the rest of one CAC, and then that of the block on which the beacons resume
_HAND_OVER_S = 8.0
LONGEST_STOP_S = _RESUME_S + _HAND_OVER_S
_CATCH_UP_ROUNDS = 4  # a flood of events must not put the deadlines off for ever


def _core_for(config: Config) -> type[Master]:
    if not config.observe:
        return Master
    from dfsd.core.observer import Observer

    return Observer


class Daemon:
    def __init__(
        self,
        config: Config,
        radios: Mapping[str, Radio],
        host: Host,
        observe: Callable[[Note], None],
        chance: random.Random,
        inherited: bytes | None = None,
    ) -> None:
        """`radios` holds the scouts and the listener too."""
        self.config = config
        self.reload_error: str | None = None  # why the last config that was read is not in force
        self.host, self.radios = host, radios
        self.trace = Trace()
        self.drill: Drill | None = None  # the last
        self._observe = observe
        self._loop = asyncio.get_running_loop()
        self.crashed: asyncio.Future[BaseException] = self._loop.create_future()
        self._notes: deque[Note] = deque()
        self._inbox: deque[Event] = deque()
        self._closed = False
        self._timer: asyncio.TimerHandle | None = None
        self._deadline_s = math.inf
        self._clock_timer: asyncio.TimerHandle | None = None
        self.history = History(host, self.tell)
        self.memory = Memory(host, self.tell, inherited)
        saved = self.memory.saved
        self.master = _core_for(config)(
            config.settings,
            Ledger(saved.records),
            chance,
            saved.usual_widths,
            config.rulebook.in_force(),
        )
        self.warnings = {
            name: Warnings(ap.view, config.observe) for name, ap in self.master.aps.items()
        }
        steered = self.master.aps.keys() | self.master.scouts.keys()
        self._runners = {
            name: Runner(Gate(radio) if config.observe else radio, self.emit, self.crash)
            for name, radio in radios.items()
            if name in steered
        }
        self.peers = self._exchange(radios, chance)

    def _exchange(self, radios: Mapping[str, Radio], chance: random.Random) -> "Exchange | None":
        # Even to hear of this machine's channel can move a peer.
        if self.config.peers is None or self.config.observe:
            return None
        from dfsd.peers.exchange import Exchange
        from dfsd.peers.listener import Listener

        listener = None
        if self.config.listener:
            name = self.config.listener.interface
            listener = Listener(
                name,
                radios.get(name),
                lambda mask: self.emit(RadarDetected(name, mask, Source.LISTENER)),
            )
        return Exchange(self.config.peers, self.master, self.emit, self.tell, chance, listener)

    def now_s(self) -> float:
        return self._loop.time()

    async def start(self, connect: "Connect | None" = None) -> None:
        """`connect` leads to the broker, if there are peers."""
        rules = self.config.rulebook.in_force()
        message = f"dfsd {__version__} for {self.config.rulebook.country}: {rules.name}"
        message += "; only observing" if self.config.observe else ""
        self.tell(Milestone("info", "started", "", message))
        self.memory.attach(self.master, self.now_s())
        self._read_wall_clock()
        # Scouts come first, so that an AP knows from its first choice that it has one.
        for name in sorted(self._runners, key=lambda name: name in self.master.aps):
            await self._runners[name].radio.open(self.emit)
        if self.peers and connect:
            await self.peers.start(connect, self.crash)

    def _read_wall_clock(self) -> None:
        self.emit(TimeOfDay(self.host.since_midnight_s()))
        self._clock_timer = self._loop.call_later(_READ_WALL_CLOCK_S, self._read_wall_clock)

    def emit(self, event: Event, not_before_s: float = -math.inf) -> None:
        if self._closed:
            return
        self._inbox.append(event)
        if len(self._inbox) > 1:
            return  # the call that is catching up will see to it
        try:
            self._empty_inbox(not_before_s)
        except Exception as bug:
            self._inbox.clear()
            self.crash(bug)

    def _empty_inbox(self, not_before_s: float) -> None:
        """A deadline is acted on only when every event from before it has been read.

        dfsd may have been held up, with the announcement of a lawful switch in its socket.
        """
        rounds = 0
        while self._inbox:
            now_s = self.now_s()
            if len(self._inbox) == 1 and rounds < _CATCH_UP_ROUNDS:
                rounds += 1
                for runner in self._runners.values():
                    runner.radio.catch_up()
            more = len(self._inbox) > 1
            self.trace.add(self._inbox[0], now_s)
            self._carry_out(self.master.handle(self._inbox[0], max(now_s, not_before_s), more))
            self._inbox.popleft()

    def crash(self, bug: BaseException) -> None:
        """A core that has thrown cannot be trusted. A fresh start reads everything again."""
        if not self.crashed.done():
            self.crashed.set_result(bug)

    def _carry_out(self, turn: Turn) -> None:
        for command in turn.commands:
            self._runners[command.radio].submit(command)
            self.trace.add(command, turn.now_s)
        if self.drill and not self.drill.over:
            self.drill.review(turn)
        if turn.deadline_s != self._deadline_s:
            if self._timer:
                self._timer.cancel()
            self._deadline_s = turn.deadline_s
            if turn.deadline_s < math.inf:
                self._timer = self._loop.call_at(turn.deadline_s, self._tick)
        self.memory.review()
        if self.peers:
            self.peers.after_turn()
        for note in turn.notes + [n for each in self.warnings.values() for n in each.news()]:
            self.tell(note)

    def _tick(self) -> None:
        # asyncio may fire a timer a hair early.
        deadline_s, self._deadline_s = self._deadline_s, math.inf
        self.emit(Tick(), deadline_s)

    def tell(self, note: Note) -> None:
        """Observers hear of it after the commands of this turn have gone out."""
        if not self._notes:
            self._loop.call_soon(self._publish)
        self._notes.append(note)

    def _publish(self) -> None:
        while self._notes:
            note = self._notes.popleft()
            self.history.add(note)
            self._observe(note)

    def switch(self, radio: str, block: Block) -> str | None:
        """Follow the operator's wish, or return why not."""
        if self.config.observe:
            return "dfsd is only observing"
        self.emit(Tick())
        refusal = steering.refusal(self.master.aps[radio], block, self.now_s())
        if refusal is None:
            self.emit(SwitchRequested(radio, block))
        return refusal

    def reload(self, config: Config, asked: bool = True) -> None:
        """With the same wiring. Unless somebody `asked`, an unchanged radio keeps its plans."""
        before, self.config, self.reload_error = self.config, config, None
        if asked or config != before:
            self.tell(Note("info", "reloaded", "", "the new config is in force"))
        changed = [each for each in config.settings if asked or each not in before.settings]
        self.emit(Tick())
        self._carry_out(self.master.reconfigure(changed, self.now_s()))

    async def stop(self, message: str = "dfsd stops; hostapd goes on alone") -> None:
        """Finish any move, leave hostapd able to go on alone, and save."""
        self.emit(Leaving())
        aps, began_s = self.master.aps.values(), self.now_s()
        while not (self._closed or self.config.observe or all(ap.settled for ap in aps)):
            if self.now_s() - began_s >= (_RESUME_S if any(ap.paused for ap in aps) else _SETTLE_S):
                break
            await asyncio.sleep(0.02)
        self._closed = True
        self._carry_out(self.master.hand_over(self.now_s()))
        self.tell(Milestone("info", "stopped", "", message))
        self._publish()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_HAND_OVER_S):
                await self.memory.saver.flush()
                for runner in self._runners.values():
                    await runner.idle()
                if self.peers and self.peers.listener:
                    await self.peers.listener.stop()
                self.history.saver.request()
                await self.history.saver.flush()
        self.close()

    def close(self) -> None:
        """Stop dead, as a kill would."""
        self._closed = True
        self._publish()
        for pending in self._timer, self._clock_timer, self.memory.saver, self.history.saver:
            if pending:
                pending.cancel()
        for runner in self._runners.values():
            runner.close()
        if self.peers:
            self.peers.close()
