"""The simulated implementation of the Radio protocol."""

import asyncio
import contextlib
from dataclasses import replace
from typing import assert_never

from dfsd.core import commands, events
from dfsd.core.commands import Command
from dfsd.core.events import Phase, RadioEvent
from dfsd.core.platform import Platform
from dfsd.core.radio import Emit, RadioError, check_in_time
from dfsd.core.stakes import Stakes
from dfsd.linux.platform import Chip, platform_of
from dfsd.rules.channels import EVERY_CHANNEL, Block
from dfsd.sim.habits import Fault
from dfsd.sim.hostapd import SimulatedHostapd
from dfsd.sim.kernel import Phy

# As in the Linux radio.
_ANSWER_S = 3.0
_POLL_S = 5.0
_READING_S = 0.02
_CHECK_S = 10.0
_REMOVAL_S = 0.02  # of an interface
_TRANSITION_S, _REFUSAL_S, _FORGETS_STATION_S = 0.75, 5.0, 5.0
_STATIONS_ANSWER_S = 3.0

_NOT_ANSWERING = "hostapd is not answering"
_ForHostapd = commands.HostapdCommand | commands.PauseCommand


class SimulatedRadio:
    def __init__(self, phy: Phy, hostapd: SimulatedHostapd | None) -> None:
        """A scout has no hostapd."""
        self._phy = phy
        self._hostapd = hostapd
        self._faults = phy.kernel.faults
        self._device = phy.kernel.device
        self._loop = asyncio.get_running_loop()
        self._emit: Emit = lambda event: None
        self._chanlist: tuple[int, ...] | None = None
        self._last_status: events.HostapdSeen | None = None
        self._last_settings: tuple[Stakes, tuple[str, ...]] = Stakes(), ()
        self._rereading = False
        self._on_air = False
        self._reading_air: asyncio.TimerHandle | None = None

    async def open(self, emit: Emit) -> None:
        self._emit = emit
        self._phy.dfsd = self._on_kernel
        if self._hostapd:
            self._hostapd.settings.forget_losses()  # a new dfsd never saw what they took
            self._hostapd.on_change = self._on_hostapd
            self._hostapd.on_escaping = self._take_hostapds_word
        emit(events.PlatformSeen(self._phy.name, self._platform()))
        self.reread()
        self._on_hostapd()

    def _platform(self) -> Platform:
        device = self._device
        sends_160 = device.radio_widest_mhz == 160
        chip = Chip(
            device.driver,
            vht_160=sends_160 and device.vht_160,
            he_160=sends_160,
            pci_id=device.pci_id,
        )
        said = ("vht", "he"), False, device.radar_command
        hardware = self._phy.kernel.hardware
        return platform_of(hardware, chip, EVERY_CHANNEL, device.multi_link, *said)

    def catch_up(self) -> None:
        """Nothing holds the daemon up here, so no event ever waits."""

    def close(self) -> None:
        self._emit = lambda event: None
        self._phy.dfsd = None
        self._phy.remove_chain()
        if self._hostapd:
            self._hostapd.on_change = self._hostapd.on_escaping = None

    def set_off_radar(self) -> None:
        """As a driver's test trigger does."""
        self._phy.kernel.radar(self._phy.sending.block.mask if self._phy.sending else 0)

    def reread(self) -> None:
        self._rereading = False
        name = self._phy.name
        if Fault.INTERFACE_GONE in self._faults:
            self._emit(events.RadioGone(name, f"there is no interface {name}"))
        else:
            self._emit(self._channels())
            self._emit(self._phy.others())
            self._read_air()
            self._emit(self._phy.cac())

    def _channels(self) -> events.KernelSeen:
        reading = self._phy.reading()
        return (
            reading if self._device.reports_dfs else replace(reading, available={}, unavailable={})
        )

    def _read_air(self) -> None:
        if self._reading_air:
            self._reading_air.cancel()
            self._reading_air = None
        air = self._phy.air()
        if not self._device.reports_dfs:  # to the kernel, the firmware's CAC looks like service
            air = events.AirSeen(air.radio, next(iter(self._phy.tuned()), None))
        self._on_air = air.block is not None
        self._emit(air)

    def _read_air_within(self, delay_s: float) -> None:
        if self._reading_air is None:
            self._reading_air = self._loop.call_later(delay_s, self._read_air)

    def _take_hostapds_word(self, block: Block, count: int) -> None:
        if not self._device.announces_start:
            self._loop.call_soon(
                self._emit, events.SwitchAnnounced(self._phy.name, block, count, True)
            )

    def _on_kernel(self, event: RadioEvent) -> None:
        if Fault.INTERFACE_GONE in self._faults or self._rereading:
            return
        if Fault.OVERFLOW in self._faults:
            self._rereading = True
            self._emit(events.EventsLost(event.radio))
            self._loop.call_later(_READING_S, self.reread)
        elif isinstance(event, events.OthersSeen | events.NobodyHeard | events.NeighboursSeen):
            self._on_hostapd()
            self._emit(event)
        elif not self._device.reports_dfs:
            self._read_air_within(_CHECK_S)
        elif isinstance(event, events.AirSeen):
            self._on_air_change(event)
        elif not isinstance(event, events.SwitchAnnounced) or self._device.announces_start:
            self._emit(event)

    def _on_air_change(self, event: events.AirSeen) -> None:
        """Events tell of a switch and a stop. Of a start, only a reading tells the channel."""
        if event.block and not (self._on_air or self._reading_air) and self._device.reading_s:
            self._emit(events.AirPending(event.radio))
            self._read_air_within(self._device.reading_s)
        else:
            self._on_air = event.block is not None
            self._emit(event)

    def _report(self, status: events.Hostapd | None, problem: str = "") -> None:
        seen = events.HostapdSeen(self._phy.name, status, problem)
        if seen != self._last_status:
            self._last_status = seen
            self._emit(seen)

    def _on_hostapd(self) -> None:
        hostapd = self._hostapd
        if hostapd is None:
            return
        if not hostapd.running:
            self._chanlist = None
            self._report(None, "hostapd is not running")
        elif hostapd.frozen:
            self._loop.call_later(_ANSWER_S, self._notice_frost)
        else:
            if self._chanlist not in (None, hostapd.chanlist):
                self._loop.call_later(_POLL_S, self._arm_again)
            if not self._device.reports_dfs and hostapd.phase is not Phase.ENABLED:
                self._read_air()  # the carrier has changed
            self._report_settings(hostapd)
            self._report(hostapd.status())

    def _report_settings(self, hostapd: SimulatedHostapd) -> None:
        stakes, lost = settings = hostapd.settings.stakes, hostapd.settings.lost
        if settings != self._last_settings:
            self._last_settings = settings
            self._emit(events.StakesSeen(self._phy.name, stakes))
            self._emit(events.SettingsLost(self._phy.name, lost))

    def poll_hostapd(self) -> None:
        """A poll costs nothing to skip while hostapd is well, so only a fault schedules one."""
        self._loop.call_later(_POLL_S, self._on_hostapd)

    def _notice_frost(self) -> None:
        if self._hostapd and self._hostapd.frozen:
            self._report(None, _NOT_ANSWERING)

    def _arm_again(self) -> None:
        if self._hostapd and self._chanlist is not None:
            self._hostapd.chanlist = self._chanlist

    async def execute(self, command: Command) -> None:
        try:
            if isinstance(command, _ForHostapd):
                await self._ask_hostapd(command)
            elif isinstance(command, commands.StationCommand):
                await self._see_to_stations(command)
            elif isinstance(command, commands.SharingCommand):
                await self._phy.tell_sharer(command)
            else:
                await self._ask_kernel(command)
        finally:
            # What the command set off, or met, reaches the core before its end does.
            await asyncio.sleep(0)

    async def _ask_kernel(self, command: commands.KernelCommand) -> None:
        phy = self._phy
        match command:
            case commands.StopAp():
                if Fault.STOP_AP_FAILS in self._faults:
                    raise RadioError("Input/output error")
                phy.stop_ap()
                self._after_silencing()
            case commands.LinkDown():
                phy.link_down()
                self._after_silencing()
            case commands.Listen(block=block, background=background, aside=aside):
                if self._device.multi_link and self._hostapd and not (background or aside):
                    raise RadioError("Invalid argument")  # the request names no link
                if background or command.paused:
                    phy.remove_chain()
                    phy.has_chain_interface = background or aside
                    phy.up |= command.paused
                else:
                    phy.link_down()
                    slow = Fault.SLOW_LINK in self._faults
                    await asyncio.sleep(self._device.link_up_s + (1.0 if slow else 0.01))
                    phy.up = True
                phy.start_check(block, background, aside)
            case commands.NotifyRadar(mask=mask, raise_link=raise_link):
                phy.up |= raise_link
                phy.notify_radar(mask)
                await self._firmware_answers()
            case commands.SetPower(conducted_dbm=conducted_dbm):
                phy.set_power(conducted_dbm)
                await self._firmware_answers()
            case commands.ReleaseChain():
                await asyncio.sleep(_REMOVAL_S)
                phy.remove_chain()
            case commands.Reread():
                self._loop.call_later(_READING_S, self.reread)
            case _:
                assert_never(command)

    async def _see_to_stations(self, command: commands.StationCommand) -> None:
        hostapd, name = self._hostapd, self._phy.name
        assert hostapd is not None
        match command:
            case commands.PollStations():
                await self._firmware_answers()
                if self._phy.dead:
                    await asyncio.sleep(_STATIONS_ANSWER_S)
                    self._emit(events.StationsSilent(name))
            case commands.SendStationsAway() if hostapd.frozen or not self._device.dual_band:
                self._emit(events.StationsMoved(name, 0, 0, "no other radio has this network"))
            case commands.SendStationsAway():
                stayed = min(hostapd.stations, hostapd.stations_refusing)
                moved = hostapd.stations - stayed
                await asyncio.sleep(_REFUSAL_S if stayed else _TRANSITION_S)
                hostapd.move_stations(hostapd.stations_away + moved)
                await asyncio.sleep(_FORGETS_STATION_S if moved else 0.0)
                self._on_hostapd()
                self._emit(events.StationsMoved(name, moved, stayed))
            case commands.InviteStations():
                await asyncio.sleep(_TRANSITION_S)
                hostapd.move_stations(0)
            case commands.ReadTraffic():
                self._emit(events.TrafficSeen(name, hostapd.traffic.total_bytes(self._loop.time())))
            case _:
                assert_never(command)

    def _after_silencing(self) -> None:
        if not self._device.reports_dfs:
            self._read_air()

    async def _firmware_answers(self) -> None:
        if self._device.request_s:
            await asyncio.sleep(self._device.request_s)

    async def _ask_hostapd(self, command: _ForHostapd) -> None:
        hostapd = self._hostapd
        assert hostapd is not None
        if Fault.HOSTAPD_LATE in self._faults:
            await asyncio.sleep(1.0)
        process, until_s = hostapd.launches, self._loop.time() + _ANSWER_S
        while hostapd.frozen and hostapd.launches == process:
            if self._loop.time() >= until_s:
                # The request stays in its socket, and is obeyed when it wakes. These are not
                # sent until hostapd has answered.
                if not isinstance(command, commands.Switch | commands.PauseCommand):
                    hostapd.when_awake(lambda: self._obey_late(hostapd, command))
                self._notice_frost()
                raise RadioError(_NOT_ANSWERING)
            await asyncio.sleep(_READING_S)
        if not hostapd.running or hostapd.launches != process:
            raise RadioError("hostapd is not running")
        self._obey(hostapd, command)

    def _obey_late(self, hostapd: SimulatedHostapd, command: _ForHostapd) -> None:
        with contextlib.suppress(RadioError):  # nobody is waiting for the answer any more
            self._obey(hostapd, command)

    def _obey(self, hostapd: SimulatedHostapd, command: _ForHostapd) -> None:
        if Fault.HOSTAPD_FAILS in self._faults:
            raise RadioError("hostapd answered FAIL")
        match command:
            case commands.Arm(channels=channels):
                hostapd.chanlist = self._chanlist = channels
                hostapd.hidden = command.hidden
            case commands.StartAp(block=block):
                if self._device.hostapd_exits and not hostapd.has_started:
                    self._phy.rehearse_check(block)
                hostapd.enable(block)
            case commands.Pause():
                hostapd.pause()
            case commands.Resume(block=block, switch=switch):
                check_in_time(command, self._loop.time())
                hostapd.resume(block)
                if switch:
                    self._obey(hostapd, switch)
            case commands.Switch(block=block, count=count, origin=origin):
                if origin and origin.channel != hostapd.block.channel:
                    raise RadioError(f"hostapd is already on its way to {hostapd.block}")
                check_in_time(command, self._loop.time())
                hostapd.switch(block, count, blocks_data=True)
                if self._phy.switching:
                    self._take_hostapds_word(block, count)
            case commands.Disable():
                hostapd.disable()
            case _:
                assert_never(command)
