"""The far end of a link: a spare radio that listens for radar on the link's block, and never sends.

The kernel listens on an idle interface only during a CAC, and will not repeat one that has passed.
So the CAC is started afresh shortly before it would end.
"""

import asyncio
import contextlib
import math
from collections.abc import Callable
from functools import partial

from dfsd.core import commands, events
from dfsd.core.radio import Radio, RadioError
from dfsd.peers.message import Listening
from dfsd.peers.timing import Alarm
from dfsd.process.tasks import Crash, Tasks
from dfsd.rules.channels import Block, Mask, mask_of

_OF_A_CAC = 11 / 12
_RETRY_S = 5.0
_ABORT_LAGS_S = 0.5
_FEED_DOUBTED_S = 70.0  # a pulse feed repeats its complaint once a minute


class Listener:
    def __init__(self, name: str, radio: Radio | None, report: Callable[[Mask], None]) -> None:
        """Without a radio it only follows the link's block, for a pulse feed."""
        self.name, self._radio, self._report = name, radio, report
        self.block: Block | None = None
        self._radio_problem: str | None = None
        self._feed_problem: str | None = None
        self._feed_recovers = Alarm(partial(self.doubt_feed, None))
        self.on_change: Callable[[], None] = lambda: None
        self.is_echo: Callable[[Mask], bool] = lambda mask: False
        self._tuned: Block | None = None
        self._tuned_s = 0.0
        self._unreported: Mask = 0  # where it listens, or is about to, and has had no radar
        self._used = False
        self._task: asyncio.Task[None] | None = None
        self._hardware: events.Hardware | None = None
        self._absence = "starting"
        self._changed = asyncio.Event()

    @property
    def problem(self) -> str | None:
        return self._radio_problem or self._feed_problem

    @property
    def listening(self) -> Listening:
        deaf = self._radio_problem if self._radio else self._feed_problem
        return Listening(None if deaf else self.block, deaf)

    def follow(self, block: Block | None) -> None:
        if block != self.block:
            self.block = block
            self._changed.set()
            self.on_change()

    def doubt_feed(self, problem: str | None) -> None:
        self._feed_problem = problem
        self._feed_recovers.cancel()
        if problem:
            self._feed_recovers.within(_FEED_DOUBTED_S)
        self.on_change()

    def _hear(self, event: events.RadioEvent) -> None:
        tuned = self._tuned.mask if self._tuned else 0
        match event:
            case events.RadarDetected(mask=mask):
                self._heard(tuned if mask is None else mask)
            case events.KernelSeen():
                if self._hardware is None:
                    self._changed.set()
                self._hardware = event.hardware
                self._heard(tuned & mask_of(event.unavailable))  # its event may have been lost
            case events.RadioGone():
                self._hardware, self._absence, self._tuned = None, event.problem, None
                self._changed.set()
            case events.CacAborted() | events.CacFinished() if self._tuned:
                # Its own restart aborts a CAC too, and the word of that can come late.
                loop = asyncio.get_running_loop()
                if loop.time() > self._tuned_s + _ABORT_LAGS_S:
                    loop.call_later(_ABORT_LAGS_S, self._changed.set)  # after a radar's own event

    def _heard(self, mask: Mask) -> None:
        if self._tuned and mask & self._tuned.mask:
            self._tuned = None
        # The kernel relays other radios' radars too, even one that began as a report from here.
        if mask & self._unreported:
            self._unreported &= ~mask
            if not self.is_echo(mask):
                self._report(mask)

    async def open(self, crash: Crash) -> None:
        if self._radio:
            await self._radio.open(self._hear)
            self._task = Tasks(crash).spawn(self._run(self._radio))

    async def _run(self, radio: Radio) -> None:
        while True:
            self._changed.clear()
            try:
                wait_s, self._radio_problem = await self._tune(radio), None
            except RadioError as error:
                self._tuned = None
                wait_s, self._radio_problem = _RETRY_S, f"cannot listen with {self.name}: {error}"
            self.on_change()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._changed.wait()

    async def _tune(self, radio: Radio) -> float | None:
        """Returns when to do it again."""
        block, hardware = self.block, self._hardware
        if hardware is None:
            raise RadioError(self._absence)
        if block is None:
            await self._fall_idle()
            return None
        if not block.mask & hardware.dfs:
            raise RadioError(f"its kernel (country {hardware.country}) has no DFS on {block}")
        self._used, self._tuned_s = True, math.inf
        # The order may fail for a radar whose event is still to come.
        kept, self._unreported = self._unreported, self._unreported | block.mask
        try:
            await radio.execute(commands.Listen(self.name, block))
            kept = block.mask
        finally:
            self._unreported &= kept
        self._tuned, self._tuned_s = block, asyncio.get_running_loop().time()
        return hardware.cac_for(block.mask) * _OF_A_CAC

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
        await self._fall_idle()

    async def _fall_idle(self) -> None:
        """A CAC that was left to pass could not be started again."""
        if self._radio and self._used:
            self._tuned, self._used = None, False
            with contextlib.suppress(RadioError):
                await self._radio.execute(commands.LinkDown(self.name))
            self._unreported = 0

    def close(self) -> None:
        self._feed_recovers.close()
        if self._task:
            self._task.cancel()
        if self._radio:
            self._radio.close()
