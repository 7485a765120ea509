"""Follows one radio in the kernel: its events, and fresh readings whenever they may be stale."""

import asyncio
import contextlib
import errno
import os
import socket
from collections.abc import Callable

from dfsd.core import events
from dfsd.core.radio import Emit
from dfsd.errors import DfsdError
from dfsd.linux.attributes import Attributes, MalformedError
from dfsd.linux.claims import claim
from dfsd.linux.link import LinkWatch
from dfsd.linux.netlink import GenericSocket
from dfsd.linux.nl80211 import Attr, Cmd, Tuning, parse_radar_event, parse_tuning
from dfsd.linux.wiphy import Wiphy

_GROUPS = ("config", "regulatory", "mlme")
_CHECK_S = 10.0  # a safety net: link events announce every change that is known
# Forgetting passes through the world domain for a moment, on its way back to the country.
_WORLD_PASSES_S = 0.3
_READINGS = 3


class KernelRadio:
    def __init__(self, interface: str, emit: Emit, hint: Callable[[], None]) -> None:
        """`hint` is called when hostapd may have changed."""
        self._name = interface
        self._emit = emit
        self._hint = hint
        self.wiphy: Wiphy | None = None
        self.tried = asyncio.Event()  # set once the radio has been read, or found missing
        self._claims = {"": claim(f"interface/{interface}", interface)}
        self._links = LinkWatch(self._on_link)
        self._air_stale = asyncio.Event()
        self._channels_stale = asyncio.Event()
        self._reading_air = asyncio.Lock()
        self._reading_channels = asyncio.Lock()
        # Counts of events, to tell that a reading was overtaken by one.
        self._air_events = self._channel_events = 0
        self._country = "00"
        self._air: events.AirSeen | None = None
        self._tunings: dict[int, Tuning] = {}  # of the interfaces that beacon
        self._announcing: dict[int, events.SwitchAnnounced] = {}
        self._problem: str | None = None

    def _drop_wiphy(self) -> None:
        if self.wiphy:
            self.wiphy.close()
        self.wiphy = None

    def close(self) -> None:
        self._drop_wiphy()
        self._links.close()
        for lock in self._claims.values():
            lock.close()

    async def run(self) -> None:
        while True:
            try:
                await self._follow()
            except DfsdError as taken:
                if not self.tried.is_set():
                    raise
                await self._lose(str(taken))
            except OSError as error:
                gone = error.errno in (errno.ENODEV, errno.ENOENT)
                if error.errno == errno.ENOBUFS or (self._air and not gone):
                    # An overflow, or a reading that failed. Orders can still go out meanwhile.
                    self._air = None
                    self._emit(events.EventsLost(self._name, os.strerror(error.errno or errno.EIO)))
                else:
                    await self._lose(describe_absence(self._name, error))

    async def _lose(self, problem: str) -> None:
        self._air = None
        self._drop_wiphy()
        if problem != self._problem:
            self._problem = problem
            self._emit(events.RadioGone(self._name, problem))
        self.tried.set()
        await _wait(self._air_stale, _CHECK_S)

    async def _follow(self) -> None:
        self._air_stale.clear()
        _require_interface(self._name)
        with contextlib.ExitStack() as opened:
            # Subscribed before the first reading, so that nothing falls between the two.
            listener = opened.enter_context(
                contextlib.closing(await GenericSocket.open("nl80211", _GROUPS))
            )
            if self.wiphy is None:
                self.wiphy = await Wiphy.open(self._name)
            self._claim(self.wiphy.interface.wiphy)
            self._problem = None
            await self.read_channels()
            await self.read_air()
            self.tried.set()
            self._hint()
            loops = self._listen(listener), self._keep_air_fresh(), self._keep_channels_fresh()
            tasks = [asyncio.create_task(loop) for loop in loops]
            for task in tasks:
                opened.callback(task.cancel)
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            errors = [task.exception() for task in ended]
            raise errors[0] or AssertionError("these loops never return")

    def _claim(self, wiphy: int) -> None:
        key = str(wiphy)
        if key not in self._claims:
            for old in self._claims.keys() - {""}:
                self._claims.pop(old).close()
            self._claims[key] = claim(f"wiphy/{wiphy}", f"the radio of {self._name}")

    def _on_link(self) -> None:
        self._air_stale.set()
        self._hint()

    def reread(self) -> None:
        self._channels_stale.set()
        self._air_stale.set()

    async def _keep_air_fresh(self) -> None:
        while True:
            await _wait(self._air_stale, _CHECK_S)
            await self.read_air()

    async def _keep_channels_fresh(self) -> None:
        while True:
            await self._channels_stale.wait()
            await self.read_channels()

    async def read_air(self) -> None:
        async with self._reading_air:
            self._air_stale.clear()
            count, wiphy = self._air_events, self.wiphy
            interfaces = await wiphy.read_interfaces() if wiphy else []
            if count != self._air_events:
                self._air_stale.set()
            elif wiphy:
                self._tunings = {i.index: i.beaconing for i in interfaces if i.beaconing}
                self._report_air()

    async def read_channels(self) -> None:
        async with self._reading_channels:
            waited = False
            for _ in range(_READINGS):
                self._channels_stale.clear()
                count, wiphy = self._channel_events, self.wiphy
                if wiphy is None:
                    return
                reading = await wiphy.read_channels()
                if reading.hardware.country == "00" != self._country and not waited:
                    waited = True
                    await _wait(self._channels_stale, _WORLD_PASSES_S)
                elif count == self._channel_events:
                    self._country = reading.hardware.country
                    self._emit(reading)
                    return
            self._channels_stale.set()

    def _report_air(self) -> None:
        before = self._air.block if self._air else None
        # While some BSSs have switched and some have not, the radio is still on the old block.
        tuning = min(self._tunings.values(), key=lambda t: t.block != before, default=None)
        block = tuning.block if tuning else None
        air = events.AirSeen(self._name, block, irregular=bool(tuning and not tuning.regular))
        if air != self._air:
            self._air = air
            self._announcing.clear()
            self._emit(air)
            self._hint()

    async def _listen(self, listener: GenericSocket) -> None:
        async for command, payload in listener.events():
            try:
                self._on_event(command, Attributes(payload))
            except MalformedError:
                if command == Cmd.RADAR_DETECT:
                    self._emit(events.EventsLost(self._name, "a malformed event"))
                self.reread()

    def _on_event(self, command: int, message: Attributes) -> None:
        assert self.wiphy is not None
        if command in (Cmd.REG_CHANGE, Cmd.WIPHY_REG_CHANGE):
            self._channel_events += 1
            self._channels_stale.set()
            return
        # A switch names only its interface, and a radar only its radio.
        index = message.u32(Attr.IFINDEX, 0)
        if command == Cmd.RADAR_DETECT or Attr.WIPHY in message:
            if message.u32(Attr.WIPHY) != self.wiphy.interface.wiphy:
                return
        elif all(each.index != index for each in self.wiphy.siblings):
            return
        match command:
            case Cmd.RADAR_DETECT:
                self._channel_events += 1
                if event := parse_radar_event(self._name, message):
                    self._emit(event)
                self._hint()
            case Cmd.CH_SWITCH_STARTED_NOTIFY if index in self._tunings:
                self._on_announcement(index, message)
            case Cmd.CH_SWITCH_NOTIFY | Cmd.STOP_AP if index in self._tunings:
                self._air_events += 1
                if tuning := parse_tuning(message):
                    self._tunings[index] = tuning
                else:
                    del self._tunings[index]
                self._report_air()
            case Cmd.NEW_STATION | Cmd.DEL_STATION:
                self._hint()
            case Cmd.START_AP | Cmd.SET_INTERFACE | Cmd.DEL_INTERFACE | Cmd.CH_SWITCH_NOTIFY:
                self._air_stale.set()

    def _on_announcement(self, index: int, message: Attributes) -> None:
        tuning = parse_tuning(message)
        self._announcing[index] = announced = events.SwitchAnnounced(
            self._name,
            tuning.block if tuning and tuning.regular else None,
            message.u32(Attr.CH_SWITCH_COUNT, 0),
            Attr.CH_SWITCH_BLOCK_TX in message,
        )
        # Data has stopped only when it has on every BSS.
        if all(self._announcing.get(each) == announced for each in self._tunings):
            self._announcing.clear()
            self._emit(announced)


def _require_interface(name: str) -> None:
    try:
        socket.if_nametoindex(name)
    except OSError:
        raise OSError(errno.ENODEV, "") from None


def describe_absence(name: str, error: OSError) -> str:
    if error.errno in (errno.ENODEV, errno.ENOENT):
        return f"there is no Wi-Fi interface {name}"
    return f"cannot read {name} through nl80211: {error.strerror}"


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
