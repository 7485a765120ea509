"""Follows one radio in the kernel: its events, and fresh readings whenever they may be stale."""

import asyncio
import contextlib
import errno
from collections.abc import Callable

from dfsd.core import events
from dfsd.core.events import Hardware
from dfsd.core.radio import Emit
from dfsd.errors import DfsdError
from dfsd.linux.air import Air
from dfsd.linux.attributes import Attributes, MalformedError
from dfsd.linux.link import Link, LinkWatch
from dfsd.linux.netlink import Subscription
from dfsd.linux.nl80211 import (
    CHAIN_PREFIX,
    Attr,
    Cmd,
    Interface,
    parse_countdown,
    parse_radar_event,
)
from dfsd.linux.platform import Chip
from dfsd.linux.wiphy import Wiphy
from dfsd.process.claims import claim
from dfsd.process.threads import in_thread
from dfsd.rules.channels import Mask, mask_of

_GROUPS = ("config", "regulatory", "mlme")
_CHECK_S = 10.0  # a safety net: link events announce every change that is known
# A reading locks hostapd's orders out, so checks may take no more than this share of the time.
_CHECK_SHARE = 0.002
_RETRY_S = 0.5
# Forgetting passes through the world domain for a moment, on its way back to the country.
_WORLD_PASSES_S = 0.3
_GONE = (errno.ENODEV, errno.ENOENT)


class KernelRadio:
    def __init__(
        self, interface: str, emit: Emit, hint: Callable[[], None], on_reading: Callable[[], None]
    ) -> None:
        """`hint` is called when hostapd may have changed; `on_reading` before each is reported."""
        self._name = interface
        self._emit = emit
        self._hint = hint
        self._on_reading = on_reading
        self._loop = asyncio.get_running_loop()
        self.wiphy: Wiphy | None = None
        self.hardware: Hardware | None = None
        self.available: Mask = 0  # the channels for which the kernel holds a passed CAC
        self.chip = Chip()
        self.air = Air(interface, emit)
        self.tried = asyncio.Event()  # set once the radio has been read, or found missing
        self._claims = {"": claim(f"interface/{interface}", interface)}
        self._links = LinkWatch()
        self._loop.add_reader(self._links.socket, self.catch_up)
        self._subscription: Subscription | None = None
        self._catching_up = False
        self._air_stale = asyncio.Event()
        self._channels_stale = asyncio.Event()
        self._reading_air = asyncio.Lock()
        self._reading_channels = asyncio.Lock()
        self._channel_events = 0  # tells that a reading was overtaken by an event
        self._check_s = _CHECK_S
        self._problem: str | None = None

    def _drop_wiphy(self) -> None:
        if self._subscription:
            self._loop.remove_reader(self._subscription.socket)
            self._subscription.socket.close()
        self.wiphy = self._subscription = None
        self.air.forget()

    def close(self) -> None:
        self._drop_wiphy()
        self._loop.remove_reader(self._links.socket)
        self._links.socket.close()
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
                if self.air.interfaces and error.errno not in _GONE:
                    # Only a reading has failed. Events still come, and orders can still go out.
                    await asyncio.sleep(_RETRY_S)
                else:
                    await self._lose(describe_absence(self._name, error))

    async def _lose(self, problem: str) -> None:
        self._drop_wiphy()
        if problem != self._problem:
            self._problem = problem
            self._emit(events.RadioGone(self._name, problem))
        self.tried.set()
        await _wait(self._air_stale, _CHECK_S)

    async def _follow(self) -> None:
        self._air_stale.clear()
        if self.wiphy is None:
            self.wiphy = await in_thread(Wiphy.open, self._name)
            # Subscribed before the first reading, so that nothing falls between the two.
            self._subscription = Subscription(self.wiphy.family, _GROUPS)
            self._loop.add_reader(self._subscription.socket, self.catch_up)
        await self.read_channels()
        self._problem = None
        await self.read_air()
        self.tried.set()
        self._hint()
        tasks = [asyncio.create_task(self._keep_air_fresh())]
        tasks += [asyncio.create_task(self._keep_channels_fresh())]
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        errors = [task.exception() for task in ended]
        raise errors[0] or AssertionError("closed without being cancelled")

    def _claim(self, wiphy: Wiphy) -> None:
        # Each of several 5 GHz radios in one wiphy may have an AP of its own.
        key = str(wiphy.number) if sum(map(bool, self.chip.radios)) < 2 else ""
        if key not in self._claims:
            for old in self._claims.keys() - {""}:
                self._claims.pop(old).close()
            self._claims[key] = claim(f"wiphy/{key}", f"the radio of {self._name}")

    def reread(self) -> None:
        self._channels_stale.set()

    def expect_change(self) -> None:
        self._air_stale.set()
        if self.wiphy:
            self.air.expect_change()

    async def silence(self, stop: Callable[[Interface], None]) -> None:
        """Every BSS is tried, even if one refuses. The kernel does not echo a STOP_AP."""
        senders, refusals = self.air.senders(), dict[int, OSError]()

        def stop_all() -> None:
            for each in senders:
                try:
                    stop(each)
                except OSError as error:
                    refusals[each.index] = error

        await in_thread(stop_all)
        for each in senders:
            if each.index not in refusals:
                self.air.silenced(each.index)
        # hostapd may have started afresh meanwhile.
        self.expect_change()
        if refusals:
            raise next(iter(refusals.values()))

    async def _keep_air_fresh(self) -> None:
        while self.wiphy:  # without one nothing below would yield, not even to be cancelled
            await _wait(self._air_stale, self._check_s)
            await self.read_air(only_if_stale=self._air_stale.is_set())

    async def _keep_channels_fresh(self) -> None:
        while self.wiphy:
            await self._channels_stale.wait()
            await self.read_channels()

    async def read_air(self, only_if_stale: bool = False) -> None:
        async with self._reading_air:
            if only_if_stale and not self._air_stale.is_set():
                return
            while wiphy := self.wiphy:
                revision, began_s = self.air.revision, self._loop.time()
                interfaces = await in_thread(wiphy.read_interfaces)
                self._check_s = max(_CHECK_S, (self._loop.time() - began_s) / _CHECK_SHARE)
                self.catch_up()
                if wiphy is self.wiphy and revision == self.air.revision:
                    # Only now, so that a reading that fails or is given up leaves it stale.
                    self._air_stale.clear()
                    self.air.see(interfaces)
                    self._on_reading()
                    self.air.report_cac()
                    self.air.report()
                    return

    async def read_channels(self) -> None:
        async with self._reading_channels:
            waited = False
            while wiphy := self.wiphy:
                self._channels_stale.clear()
                count, before = self._channel_events, self.hardware
                reading, chip = await in_thread(wiphy.read_channels)
                self.catch_up()
                hardware = reading.hardware
                if hardware.country == "00" and before and before.country != "00" and not waited:
                    waited = True
                    await _wait(self._channels_stale, _WORLD_PASSES_S)
                elif wiphy is self.wiphy and count == self._channel_events:
                    self.hardware, self.chip, self.air.radios = hardware, chip, chip.radios
                    self._claim(wiphy)
                    self.available = mask_of(reading.available)
                    self.air.unchecked = hardware.dfs & ~self.available
                    if self.air.multi_link:
                        self.air.revision += 1
                        self._air_stale.set()
                    self._on_reading()
                    self._emit(reading)
                    return

    def catch_up(self) -> None:
        if self._catching_up:
            return  # an event that is being reported has brought the daemon here
        self._catching_up = True
        try:
            self._read_waiting()
        finally:
            self._catching_up = False

    def _read_waiting(self) -> None:
        for event in self._subscription.waiting() if self._subscription else ():
            if event is None:
                self._on_loss("an overflow")
                continue
            try:
                self._on_event(event[0], Attributes(event[1]))
            except MalformedError:
                self._on_loss("a malformed event" if event[0] == Cmd.RADAR_DETECT else None)
        for link in self._links.waiting():
            self._on_link(link)

    def _on_loss(self, cause: str | None) -> None:
        self._channel_events += 1
        self.reread()
        self.expect_change()
        if cause:
            self._emit(events.EventsLost(self._name, cause))

    def _on_link(self, link: Link | None) -> None:
        if link and link.name != self._name and link.index not in self.air.interfaces:
            return
        if link and not link.up:
            self.air.silenced(link.index)
        self.expect_change()
        self._hint()

    def _on_event(self, command: int, message: Attributes) -> None:
        assert self.wiphy is not None
        if command in (Cmd.REG_CHANGE, Cmd.WIPHY_REG_CHANGE):
            self._channel_events += 1
            self.reread()
            return
        # A switch names only its interface, and a radar only its radio.
        if command == Cmd.RADAR_DETECT or Attr.WIPHY in message:
            if message.u32(Attr.WIPHY) != self.wiphy.number:
                return
        elif self.air.interfaces and message.u32(Attr.IFINDEX, 0) not in self.air.interfaces:
            return
        if message.text(Attr.IFNAME).startswith(CHAIN_PREFIX):
            return
        sender = self.air.beaconing(message)
        named = self.air.interfaces.get(message.u32(Attr.IFINDEX, 0))
        sharer = named and next((o for o in self.air.others() if o.name == named.name), None)
        match command:
            case Cmd.RADAR_DETECT:
                self._channel_events += 1
                if event := parse_radar_event(self._name, message):
                    if isinstance(event, events.CacFinished):
                        self.available |= event.mask
                    elif isinstance(event, events.RadarDetected | events.ChannelsUsable):
                        self.available &= ~(event.mask or self.available)
                    self._emit(event)
                ended = isinstance(event, events.CacFinished | events.CacAborted)
                if ended and message.u32(Attr.IFINDEX, 0) == self.wiphy.index:
                    self.air.on_cac(None)
                if self.air.multi_link:
                    self.reread()
                self._hint()
            case Cmd.CH_SWITCH_STARTED_NOTIFY if sharer:
                self._emit(
                    events.OtherAnnounced(self._name, sharer.name, *parse_countdown(message))
                )
            case Cmd.NEW_STATION | Cmd.CONNECT | Cmd.DISCONNECT if sharer:
                self.expect_change()  # word of its carrier can be a second late
            case Cmd.CH_SWITCH_STARTED_NOTIFY if sender:
                self.air.on_announcement(sender, message)
            case Cmd.CH_SWITCH_NOTIFY | Cmd.STOP_AP if sender:
                self.air.on_landing(sender, message)
                self._hint()
            case Cmd.NEW_STATION | Cmd.DEL_STATION:
                self._hint()
            case (
                Cmd.START_AP
                | Cmd.NEW_INTERFACE
                | Cmd.SET_INTERFACE
                | Cmd.DEL_INTERFACE
                | Cmd.CH_SWITCH_NOTIFY
            ):
                self.expect_change()


def describe_absence(name: str, error: OSError) -> str:
    if error.errno in _GONE:
        return f"there is no Wi-Fi interface {name}"
    return f"cannot read {name} through nl80211: {error.strerror}"


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
