"""hostapd 2.10 as measured: it reacts to radar by itself, on what it last heard of the kernel."""

import asyncio
import contextlib
from collections.abc import Callable

from dfsd.core import events
from dfsd.core.events import Phase, RadioEvent
from dfsd.core.radio import RadioError
from dfsd.rules.channels import BLOCKS, SPANS, Block, Mask, mask_of
from dfsd.sim.habits import Fault
from dfsd.sim.hand_made import HandMade
from dfsd.sim.kernel import Phy

_SCAN_S = 0.3
_REJOIN_S = 3.0
_COUNT = 5
_BEACON_BYTES = 420  # what dfsd works out for a VHT AP
_NOT_IN_ITS_TABLE = BLOCKS[140, 40]


class Traffic:
    def __init__(self) -> None:
        self._bytes_per_s = self._since_s = self._before_bytes = 0.0

    def total_bytes(self, now_s: float) -> int:
        return int(self._before_bytes + self._bytes_per_s * (now_s - self._since_s))

    def set_rate(self, bytes_per_s: float, now_s: float) -> None:
        self._before_bytes = self.total_bytes(now_s)
        self._bytes_per_s, self._since_s = bytes_per_s, now_s


class SimulatedHostapd:
    def __init__(self, phy: Phy, configured: Block) -> None:
        self.name = phy.name
        self.configured = configured
        self.on_change: Callable[[], None] | None = None
        self.on_escaping: Callable[[Block, int], None] | None = None
        self.on_drop: Callable[[], None] = lambda: None
        self.running = False
        self.frozen = False
        self.phase = Phase.DISABLED
        self.block = configured
        self.chanlist: tuple[int, ...] | None = None
        self.hidden: Mask = 0  # it has been told that these are barred
        self.stations_in_range = 0
        self.stations_refusing = 0  # to move to another BSS
        self.stations_away = 0
        self.traffic = Traffic()
        self.dropped = 0
        self._phy = phy
        self._kernel = phy.kernel
        self._loop = asyncio.get_running_loop()
        self.launches = 0
        self.has_started = False
        self.settings = HandMade(phy.kernel.device)
        self._joined = False
        self._has_160_flag = False
        self._available: Mask = 0
        self._unavailable: Mask = 0
        self._cac_ends_s: float | None = None
        self._timer: asyncio.Handle | None = None
        self._backlog: list[Callable[[], None]] = []
        phy.hostapd = self._hear

    def _hear(self, event: RadioEvent) -> None:
        device = self._kernel.device
        if device.reports_dfs and device.escape_s and isinstance(event, events.RadarDetected):
            self._loop.call_later(device.escape_s, self.when_awake, lambda: self._on_kernel(event))
        elif device.reports_dfs:
            self.when_awake(lambda: self._on_kernel(event))
        elif self.running:
            self._on_kernel(event)  # this stands for the firmware, which no freeze holds up

    def freeze(self) -> None:
        self.frozen = self.running

    def when_awake(self, work: Callable[[], None]) -> None:
        if self.frozen:
            self._backlog.append(work)
        elif self.running:
            work()

    def thaw(self) -> None:
        backlog, self._backlog, self.frozen = self._backlog, [], False
        for work in backlog:
            self.when_awake(work)
        self._changed()

    def status(self) -> events.Hostapd:
        device, ends_s = self._kernel.device, self._cac_ends_s
        on_dfs = self.phase is not Phase.DISABLED and self.block.mask & self._kernel.hardware.dfs
        return events.Hostapd(
            str(self.launches),
            Phase.PREPARING if on_dfs and not device.reports_dfs else self.phase,
            self.block,
            device.widest_mhz,
            device.beacon_s,
            device.bss_count,
            stations=self.stations,
            cac_left_s=None if ends_s is None else max(0.0, ends_s - self._loop.time()),
            beacon_bytes=_BEACON_BYTES,
        )

    def _changed(self) -> None:
        if self.on_change:
            self._loop.call_soon(self.on_change)

    def _become(self, phase: Phase) -> None:
        if self._timer:
            self._timer.cancel()
        self.phase, self._cac_ends_s, self._timer = phase, None, None
        self._changed()

    def _later(self, delay_s: float, work: Callable[[], None]) -> None:
        def unless_overtaken() -> None:
            if self._timer is timer:
                work()

        self._timer = timer = self._loop.call_later(delay_s, self.when_awake, unless_overtaken)

    # The process.

    def launch(self, enabled: bool = True) -> None:
        self.running, self.block = True, self.configured
        self.chanlist = self._kernel.device.chanlist
        self.launches, self.hidden = self.launches + 1, 0
        self._has_160_flag = self.has_started = False
        self.settings = HandMade(self._kernel.device)
        self._become(Phase.DISABLED)
        if enabled:
            with contextlib.suppress(RadioError):
                self.enable()

    def kill(self) -> None:
        self._backlog.clear()
        self._go_down()
        self.running = self.frozen = False

    def reload(self) -> None:
        """SIGHUP keeps the channel, but drops the stations and whatever was SET."""
        self.chanlist = self._kernel.device.chanlist
        if self._joined:
            self._drop_stations()
            self._later(_REJOIN_S, self._join)
        self._changed()

    @property
    def stations(self) -> int:
        return max(0, self.stations_in_range - self.stations_away) if self._joined else 0

    def move_stations(self, away: int) -> None:
        self.stations_away = away
        self._join()

    def set_stations(self, count: int) -> None:
        self.stations_in_range = count
        self._joined = self.phase is Phase.ENABLED and self._phy.sending is not None
        self._changed()

    def _join(self) -> None:
        self.set_stations(self.stations_in_range)

    def _drop_stations(self) -> None:
        if self.stations:
            self.on_drop()
        self.dropped += self.stations
        self._joined = False

    # Its commands.

    def enable(self, block: Block | None = None) -> None:
        if self.phase is not Phase.DISABLED:
            raise RadioError("hostapd is not disabled")
        self.block = block or self.block
        hardware, device = self._kernel.hardware, self._kernel.device
        gone = Fault.INTERFACE_GONE in self._kernel.faults
        too_wide = self.block.width_mhz > min(device.widest_mhz, device.radio_widest_mhz)
        bad_flag = self._has_160_flag and not device.vht_160
        if gone or too_wide or bad_flag or not hardware.permits(self.block):
            raise RadioError("hostapd answered FAIL to ENABLE")
        self._phy.link_down()
        self._phy.up = True
        self._available = mask_of(self._phy.available)
        self._unavailable = mask_of(self._phy.unavailable)
        listens = self._needs_cac(self.block) and not self.block.mask & self._unavailable
        if listens and not device.link_up_s:
            self._set_up()  # the scan's moment is left out before a whole minute of silence
        else:
            self._become(Phase.PREPARING)
            self._later(device.link_up_s + _SCAN_S, self._set_up)

    def disable(self) -> None:
        if self.phase is not Phase.DISABLED or self._phy.sending:
            self._shut_down()

    def pause(self) -> None:
        if self.phase is not Phase.ENABLED:
            raise RadioError(f"hostapd is {self.phase}")
        self._drop_stations()
        self._changed()
        if Fault.STOP_AP_FAILS in self._kernel.faults:
            self._later(_REJOIN_S, self._join)
            raise RadioError("Input/output error")
        self._phy.stop_ap()

    def resume(self, block: Block) -> None:
        if self.phase is not Phase.ENABLED or block != self.block:
            raise RadioError(f"hostapd is {self.phase} on {self.block}")
        if self._phy.cac().block:
            self._phy.link_down()
            self.settings.link_down()
            self._changed()
        self._phy.up = True
        if Fault.START_FAILS in self._kernel.faults and block.mask & self._kernel.hardware.dfs:
            raise RadioError("hostapd answered FAIL to UPDATE_BEACON")
        self._phy.start_ap(block)
        self._await_stations()

    def _shut_down(self) -> None:
        self.settings.tear_down()
        self._go_down()

    def _go_down(self) -> None:
        self._drop_stations()
        self._phy.link_down()
        self._become(Phase.DISABLED)

    def switch(self, block: Block, count: int, blocks_data: bool) -> None:
        too_wide = block.width_mhz > self._kernel.device.radio_widest_mhz
        if self.phase is not Phase.ENABLED or too_wide or not self._kernel.device.reports_dfs:
            raise RadioError("hostapd answered FAIL to CHAN_SWITCH")
        if self._needs_cac(block):
            self._restart(block)  # and says OK, even inside a NOP
        else:
            self._phy.switch(block, count, blocks_data)

    # Its own reactions.

    def _needs_cac(self, block: Block) -> bool:
        return bool(block.mask & self._kernel.hardware.dfs & ~self._available)

    def _restart(self, block: Block) -> None:
        self._shut_down()
        with contextlib.suppress(RadioError):
            self.enable(block)

    def _set_up(self) -> None:
        if self.block.mask & self._unavailable:
            other = self._pick(self.block.width_mhz, ready_only=False)
            if other is None:
                self._become(Phase.LISTENING)  # to nothing
                return
            self.block = other
        try:
            if self._needs_cac(self.block):
                self._phy.start_check(self.block)
                self._become(Phase.LISTENING)
                cac_s = self._kernel.hardware.cac_for(self.block.mask)
                self._cac_ends_s = self._loop.time() + cac_s
                return
            after_cac = self.phase is Phase.LISTENING
            if after_cac and Fault.START_FAILS in self._kernel.faults:
                raise RadioError("no beacons")
            self._phy.start_ap(self.block)
        except RadioError:
            self._shut_down()
            self.running = self.has_started or not self._kernel.device.hostapd_exits
            return
        self._become(Phase.ENABLED)
        self.has_started = True
        self._await_stations()

    def _await_stations(self) -> None:
        if self.stations_in_range:
            self._later(_REJOIN_S, self._join)

    def _pick(self, width_mhz: int, ready_only: bool) -> Block | None:
        hardware = self._kernel.hardware
        # An offloading driver chooses for itself.
        chanlist = None if hardware.offloaded else self.chanlist
        fitting = [
            span
            for span in SPANS
            if span.width_mhz == width_mhz
            and span != _NOT_IN_ITS_TABLE
            and (chanlist is None or span.channel in chanlist)
            and hardware.permits(span)
            and not span.mask & (self._unavailable | self.hidden)
            and not (ready_only and self._needs_cac(span))
        ]
        return self._kernel.chance.choice(fitting) if fitting else None

    def _pick_escape(self, serving: bool) -> Block | None:
        """As wide as now if anything fits, even with a CAC; then narrower, down to 40 MHz."""
        width_mhz = self.block.width_mhz
        ready_first = serving and self._kernel.hardware.region != "etsi"
        while True:
            block = self._pick(width_mhz, ready_first) or self._pick(width_mhz, ready_only=False)
            if block or width_mhz <= 40:
                return block
            width_mhz, ready_first = width_mhz // 2, True

    def _escape(self) -> None:
        if self._phy.switching:
            return
        escape = self._pick_escape(serving=self.phase is Phase.ENABLED)
        if self.phase is Phase.LISTENING:
            self._cac_ends_s = None
            if escape:
                self.block = escape
                self._set_up()
        elif escape is None and self.block.width_mhz > 40:
            self._shut_down()  # narrowing has spoilt its stored width, so ENABLE fails
        elif escape is None:
            self._restart(self.block)
        else:
            try:
                self._phy.switch(escape, _COUNT, blocks_data=True)
            except RadioError:
                self._restart(escape)
            else:
                if self.on_escaping:
                    self.on_escaping(escape, _COUNT)

    def _on_kernel(self, event: RadioEvent) -> None:
        if self.phase is Phase.DISABLED:
            return
        match event:
            case events.RadarDetected(mask=int(mask)):
                mask &= self._kernel.hardware.dfs
                self._available &= ~mask
                self._unavailable |= mask
                if mask & self.block.mask and self.phase is not Phase.PREPARING:
                    self._escape()
            case events.CacFinished(mask=mask):
                self._available |= mask
                self._unavailable &= ~mask
                if self.phase is Phase.LISTENING and not self._needs_cac(self.block):
                    self._set_up()
            case events.ChannelsUsable(mask=mask):
                self._available &= ~mask
                self._unavailable &= ~mask
                if self.phase is Phase.LISTENING and self._cac_ends_s is None:
                    self._set_up()
            case events.AirSeen() if self.phase is Phase.ENABLED:
                if self._phy.sending is None:
                    self._drop_stations()
                elif self._phy.sending.block != self.block:
                    self.block = self._phy.sending.block
                    self._has_160_flag = self.block.width_mhz == 160
                    if Fault.HOSTAPD_GIVES_UP in self._kernel.faults:
                        self._drop_stations()
                        self._become(Phase.DISABLED)
                    elif self._needs_cac(self.block) and not self._kernel.device.radar_command:
                        self._restart(self.block)  # as OpenWrt's does, being 2.11 or later
                    self._changed()
