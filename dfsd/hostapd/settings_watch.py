"""Keeps the survey of one AP's settings fresh, and tells what each teardown has really cost."""

import asyncio
import math
import socket
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import NamedTuple

from dfsd.core import events
from dfsd.core.events import Phase
from dfsd.core.radio import Emit, RadioError
from dfsd.core.remedies import PLAIN, Remedies
from dfsd.core.stakes import Stakes
from dfsd.hostapd.protocol import Status
from dfsd.hostapd.stakes import Fate
from dfsd.hostapd.survey import Survey, survey
from dfsd.linux.air import Air
from dfsd.linux.netlink import waiting_datagrams
from dfsd.linux.network import CHANGE_GROUPS, is_change

_BURST_S = 0.5  # changes come several at a time
_PUT_BACK_S = 3.0  # what the system sets again, it has set by then
_TIME_SHARE = 0.05  # on a router whose routes never rest


class Surroundings(NamedTuple):
    """What the system around hostapd does, and needs done."""

    puts_all_back: bool = False
    after_teardown: Callable[[], Awaitable[None]] | None = None
    remedies: Remedies = PLAIN


class SettingsWatch:
    def __init__(self, radio: str, emit: Emit, air: Air, surroundings: Surroundings) -> None:
        self._radio, self._emit, self._air, self._surroundings = radio, emit, air, surroundings
        self._loop = asyncio.get_running_loop()
        self._hostapd: tuple[Path, Status] | None = None
        self._instance = ""
        self._shape: object = None
        self._last: Survey | None = None
        self._suspects: dict[str, Fate] = {}  # there before a teardown, and not seen since
        self._their_interfaces: frozenset[str] = frozenset()
        self._judge_from_s = -math.inf
        self._stakes, self._lost = Stakes(), tuple[str, ...]()
        self._system_told = False  # the dfsd before this one may have died before it could
        self._stale = asyncio.Event()
        self._surveying, self._telling = asyncio.Lock(), asyncio.Lock()
        self._changes = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._changes.setblocking(False)
        self._changes.bind((0, CHANGE_GROUPS))
        self._loop.add_reader(self._changes, self._on_changes)

    def close(self) -> None:
        self._loop.remove_reader(self._changes)
        self._changes.close()

    def _on_changes(self) -> None:
        for data in waiting_datagrams(self._changes):
            if data is None or is_change(data):
                self._stale.set()

    def on_reading(self) -> None:
        status = self._hostapd and self._hostapd[1]
        on_air = sorted(bss.name for bss in self._air.bsss() if bss.beaconing)
        shape = status and (status.hostapd.phase, sorted(status.bsss), on_air, self._air.vlans())
        if shape != self._shape:
            self._shape = shape
            self._stale.set()

    async def on_status(self, path: Path, status: Status | None) -> None:
        """The first survey of each hostapd is waited for, unless it may be about to send."""
        was = self._hostapd and self._hostapd[1].hostapd.phase
        self._hostapd = (path, status) if status else None
        self.on_reading()
        if status is None:
            return
        phase = status.hostapd.phase
        if status.hostapd.instance != self._instance:
            self._instance, self._last, self._suspects = status.hostapd.instance, None, {}
            self._stale.set()
        elif phase is not was and phase is Phase.ENABLED:
            self._judge_from_s = self._loop.time() + _PUT_BACK_S
        elif phase is not was and (phase is Phase.DISABLED or was is Phase.ENABLED):
            self.on_teardown()
        if self._last is None and phase is not Phase.PREPARING:
            await self._survey()

    def on_teardown(self) -> None:
        if self._last:
            self._suspects = {**self._last.fates, **self._suspects}
            self._their_interfaces |= self._last.interfaces
        self._judge_from_s, self._system_told = self._loop.time() + _PUT_BACK_S, False
        self._stale.set()

    async def tell_system(self) -> None:
        async with self._telling:
            if not self._system_told and self._hostapd and self._surroundings.after_teardown:
                self._system_told = True
                try:
                    await self._surroundings.after_teardown()
                except RadioError:
                    self._system_told = False

    async def run(self) -> None:
        while True:
            await self._stale.wait()
            await self.tell_system()
            await asyncio.sleep(_BURST_S)
            began_s = self._loop.time()
            await self._survey()
            await asyncio.sleep(min(10.0, (self._loop.time() - began_s) / _TIME_SHARE))

    async def _survey(self) -> None:
        async with self._surveying:
            self._stale.clear()
            if self._hostapd is None:
                return
            (path, status), began_s = self._hostapd, self._loop.time()
            how = self._air, self._surroundings.puts_all_back, self._their_interfaces
            try:
                found = await survey(self._radio, path, status, *how)
            except RadioError as error:
                if self._last is None and not self._surroundings.puts_all_back:
                    unread = (f"whatever dfsd cannot read ({error})",)
                    self._report_stakes(Stakes(unread, unread))
                self._stale.set()
                return
            if status.hostapd.instance == self._instance:
                self._report(found, status.hostapd.phase is Phase.ENABLED, began_s)

    def _report_stakes(self, stakes: Stakes) -> None:
        if stakes != self._stakes:
            self._stakes = stakes
            self._emit(events.StakesSeen(self._radio, stakes))

    def _report(self, found: Survey, enabled: bool, began_s: float) -> None:
        self._last = found
        self._report_stakes(found.stakes)
        if self._suspects and began_s < self._judge_from_s:
            self._stale.set()
            return
        missing = {each: fate for each, fate in self._suspects.items() if each not in found.present}
        # Until hostapd is on air, it and the system have yet to put theirs back.
        lost = tuple(each for each, fate in missing.items() if enabled or fate is not Fate.PUT_BACK)
        self._suspects = missing
        if lost != self._lost:
            self._lost = lost
            self._emit(events.SettingsLost(self._radio, lost))
