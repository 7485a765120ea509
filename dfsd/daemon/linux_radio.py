"""The Linux implementation of the Radio protocol."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import assert_never

from dfsd.core import commands, events
from dfsd.core.commands import Command
from dfsd.core.platform import Platform
from dfsd.core.radio import Emit, RadioError
from dfsd.hostapd.bss_transition import BssTransition
from dfsd.hostapd.control_socket import link_of
from dfsd.hostapd.link import HostapdLink
from dfsd.hostapd.pause import Beacons
from dfsd.hostapd.protocol import Status
from dfsd.hostapd.settings_watch import SettingsWatch, Surroundings
from dfsd.hostapd.watch import HostapdWatch
from dfsd.linux import sharing
from dfsd.linux.chain import Chain
from dfsd.linux.kernel import KernelRadio
from dfsd.linux.link import traffic_bytes
from dfsd.linux.nl80211 import Interface
from dfsd.linux.platform import platform_of
from dfsd.linux.wiphy import Wiphy
from dfsd.process.tasks import Crash, Tasks
from dfsd.process.threads import in_thread

_STATIONS_ANSWER_S = 3.0  # a sleeping station wakes only every few beacons
_PLAIN = Surroundings()


class LinuxRadio:
    def __init__(
        self,
        interface: str,
        hostapd_socket: Path | None,
        crash: Crash,
        with_chain: bool = False,
        learn_settings: Callable[[], Awaitable[None]] | None = None,
        surroundings: Surroundings = _PLAIN,
        observing: bool = False,
    ) -> None:
        """A scout has no hostapd. While `observing`, the radio does nothing of its own accord."""
        self._observing = observing
        self._name = interface
        self._hostapd_socket = hostapd_socket
        self._with_chain = with_chain
        self._learn_settings = learn_settings
        self._surroundings = surroundings
        self._settings: SettingsWatch | None = None
        self._chain = Chain()
        say = surroundings.remedies
        self._transition = BssTransition(interface, hostapd_socket, say) if hostapd_socket else None
        self._emit: Emit = lambda event: None
        self._kernel: KernelRadio | None = None
        self._hostapd: HostapdLink | None = None
        self._tasks = Tasks(crash)
        self._modes: tuple[str, ...] = ()  # these three are from hostapd's last answer, however old
        self._outdoor = self._multi_link = False
        self._platform: Platform | None = None
        self._cap_dbm: float | None = None
        self._capped: list[Interface] = []
        self._capping = asyncio.Lock()  # or an earlier cap could land after a later one

    async def open(self, emit: Emit) -> None:
        self._emit = emit
        self._kernel = kernel = KernelRadio(self._name, emit, self._hint, self._on_reading)
        if self._hostapd_socket and self._observing:
            path = self._hostapd_socket
            self._hostapd = HostapdWatch(self._name, path, emit, kernel, self._on_status)
        elif self._hostapd_socket:
            self._settings = SettingsWatch(self._name, emit, kernel.air, self._surroundings)
            self._hostapd = HostapdLink(
                self._name,
                self._hostapd_socket,
                emit,
                kernel,
                self._on_status,
                self._with_chain,
                self._learn_settings,
                self._settings,
            )
        following = self._tasks.spawn(kernel.run())
        tried = asyncio.create_task(kernel.tried.wait())
        await asyncio.wait([following, tried], return_when=asyncio.FIRST_COMPLETED)
        tried.cancel()
        if following.done():
            following.result()
        for part in self._hostapd, self._settings:
            if part:
                self._tasks.spawn(part.run())

    def catch_up(self) -> None:
        for part in self._kernel, self._hostapd:
            if part:
                part.catch_up()

    def close(self) -> None:
        self._tasks.cancel()
        for part in self._hostapd, self._settings, self._kernel, self._chain:
            if part:
                part.close()
        self._hostapd = self._settings = self._kernel = None

    def _hint(self) -> None:
        if self._hostapd:
            self._hostapd.hint()

    def _on_status(self, status: Status) -> None:
        assert self._kernel is not None
        self._modes, self._outdoor = status.modes, status.outdoor
        self._multi_link = status.multi_link
        self._kernel.air.see_bsss(status.bsss)
        self._report_platform(self._kernel)

    def _on_reading(self) -> None:
        assert self._kernel is not None
        self._report_platform(self._kernel)
        if self._settings:
            self._settings.on_reading()
        if self._cap_dbm is not None and self._capped != self._kernel.air.bsss():
            self._tasks.spawn(self._cap_again())

    def _report_platform(self, kernel: KernelRadio) -> None:
        if kernel.hardware is None:
            return
        air, hostapd = kernel.air, self._hostapd
        air.link_id = link_of(hostapd.path) if hostapd else None
        reached = not air.multi_link or air.link_id is not None
        said = self._modes, self._outdoor, not hostapd or hostapd.has_radar_command, reached
        multi_link = air.multi_link or self._multi_link
        platform = platform_of(kernel.hardware, kernel.chip, air.reach, multi_link, *said)
        if platform != self._platform:
            self._platform = platform
            self._emit(events.PlatformSeen(self._name, platform))

    async def _cap_again(self) -> None:
        """A cap on single interfaces does not reach a BSS that comes up later."""
        assert self._cap_dbm is not None
        command = commands.SetPower(self._name, self._cap_dbm)
        try:
            await self.execute(command)
        except RadioError as error:
            self._emit(events.Done(self._name, command, str(error)))

    async def execute(self, command: Command) -> None:
        if isinstance(command, commands.HostapdCommand):
            assert self._hostapd is not None
            await self._hostapd.execute(command)
            return
        if isinstance(command, commands.StationCommand):
            await self._see_to_stations(command)
            return
        kernel = self._kernel
        if kernel is None or kernel.wiphy is None:
            raise RadioError(f"there is no Wi-Fi interface {self._name}")
        try:
            if isinstance(command, commands.SharingCommand):
                await sharing.carry_out(command, kernel, kernel.wiphy, self._emit)
            else:
                await self._ask_kernel(kernel, kernel.wiphy, command)
        except OSError as error:
            raise RadioError(error.strerror or str(error)) from None

    async def _ask_kernel(
        self,
        kernel: KernelRadio,
        wiphy: Wiphy,
        command: commands.KernelCommand | commands.PauseCommand,
    ) -> None:
        match command:
            case commands.StopAp():
                await kernel.silence(wiphy.stop_ap)
            case commands.LinkDown():
                await kernel.silence(wiphy.link_down)
            case commands.Pause():
                await self._beacons(kernel, wiphy).pause()
            case commands.Resume():
                await self._beacons(kernel, wiphy).resume(command)
            case commands.Listen(block=block) if command.background or command.aside:
                await in_thread(self._chain.listen, wiphy, block, command.background)
            case commands.Listen(block=block, paused=True):
                await in_thread(self._chain.release, wiphy)
                await self._beacons(kernel, wiphy).raise_links()
                await in_thread(wiphy.listen, block)
                kernel.air.on_cac(block)
            case commands.Listen(block=block):
                await self._take_interface(wiphy)
                await in_thread(wiphy.listen, block)
            case commands.ReleaseChain():
                await in_thread(self._chain.release, wiphy)
            case commands.NotifyRadar(mask=mask, raise_link=raise_link):
                if raise_link and not kernel.air.multi_link:  # then other bands keep it up
                    await self._take_interface(wiphy)
                await in_thread(wiphy.notify_radar, mask)
            case commands.SetPower(conducted_dbm=conducted_dbm):
                # A cap on the wiphy would reach the radios of other bands too.
                only = None
                if len(kernel.chip.radios) > 1:
                    self._cap_dbm, self._capped = conducted_dbm, kernel.air.bsss()
                    only = {wiphy.index, *(each.index for each in self._capped)}
                async with self._capping:
                    await in_thread(wiphy.set_power, conducted_dbm, only)
            case commands.Reread():
                kernel.reread()
            case _:
                assert_never(command)

    async def _see_to_stations(self, command: commands.StationCommand) -> None:
        kernel, transition = self._kernel, self._transition
        assert kernel is not None and transition is not None and self._hostapd is not None
        match command:
            case commands.PollStations(within_s=within_s):
                # A driver that cannot ask its stations gives no evidence either way. Nor does a
                # multi-link interface, where the kernel does not note the answer.
                with contextlib.suppress(OSError):
                    bsss = [each for each in kernel.air.bsss() if not each.link_count]
                    if kernel.wiphy and await _stations_silent(kernel.wiphy, bsss, within_s):
                        self._emit(events.StationsSilent(self._name))
            case commands.SendStationsAway(may_drop=may_drop, forced=forced):
                moved = await transition.send_away(may_drop, forced)
                await self._hostapd.refresh()  # the core goes by how many are left
                self._emit(moved)
            case commands.InviteStations():
                await transition.invite()
            case commands.ReadTraffic():
                total_bytes = await in_thread(traffic_bytes, kernel.air.carriers())
                self._emit(events.TrafficSeen(self._name, total_bytes))
            case _:
                assert_never(command)

    def _beacons(self, kernel: KernelRadio, wiphy: Wiphy) -> Beacons:
        assert self._hostapd is not None
        return Beacons(self._hostapd, kernel, wiphy)

    async def _take_interface(self, wiphy: Wiphy) -> None:
        if self._hostapd:
            await self._hostapd.finish_disabling()
        await in_thread(wiphy.raise_silently)


async def _stations_silent(wiphy: Wiphy, bsss: list[Interface], within_s: float) -> bool:
    silences_s = await in_thread(wiphy.station_silences_s, bsss)
    if min(silences_s.values(), default=0.0) < within_s:
        return False
    await in_thread(wiphy.probe_stations, silences_s)
    await asyncio.sleep(_STATIONS_ANSWER_S)
    silences_s = await in_thread(wiphy.station_silences_s, bsss)
    # hostapd may have given the stations up by now, for the very lack of an answer.
    return min(silences_s.values(), default=within_s) >= within_s
