"""cfg80211 and mac80211 as measured, bad habits included: late timers, and a short memory."""

import asyncio
import random
from collections.abc import Callable
from dataclasses import replace

from dfsd.core import commands, events
from dfsd.core.events import KERNEL_NOP_S, Hardware, RadioEvent, Role
from dfsd.core.radio import RadioError
from dfsd.rules.channels import BIT, BLOCKS, WEATHER_BAND, Block, Mask, channels_in
from dfsd.rules.profile import Profile
from dfsd.rules.regdb import domain_of, rules_on
from dfsd.sim.air import Air, Check, Transmission
from dfsd.sim.habits import Device, Fault
from dfsd.sim.sharing import Sharer, mesh_home

_UNUSED_CAC_S = 2.0
_GRACE_S = 60.0


class Kernel:
    def __init__(
        self, device: Device, country: str, rules: Profile, air: Air, chance: random.Random
    ) -> None:
        """A config that shortens the rules for a lab shortens this kernel's timers too."""
        self.device = device
        self.air = air
        self.chance = chance
        self.loop = asyncio.get_running_loop()
        self.faults: set[Fault] = set()
        self.phys: dict[str, Phy] = {}
        self.in_range: list[Phy] = []  # of other machines
        self._rules = rules
        self._enforcing: asyncio.TimerHandle | None = None
        self.hardware = self._hardware(device.kernel_country or country)

    def _hardware(self, country: str) -> Hardware:
        device, rules = self.device, self._rules
        weather_cac_s = min(device.weather_cac_s, rules.cac_for(WEATHER_BAND))

        def cac_for(mask: Mask) -> float:
            return weather_cac_s if mask & WEATHER_BAND else min(60.0, rules.cac_s)

        domain = domain_of(country)
        lacks_144 = not device.shared_144 and len(rules_on(domain.rules, 144)) > 1
        return replace(
            Hardware.under(domain, cac_for, lacking=BIT[144] if lacks_144 else 0),
            radar_widths_mhz=device.radar_widths_mhz,
            self_managed=device.self_managed,
            offloaded=device.offloaded,
            background_chain=device.background_chain,
            can_announce=device.can_announce,
            nop_s=min(KERNEL_NOP_S, rules.nop_s),
        )

    def late(self, delay_s: float, share: float) -> float:
        return delay_s * (1 + self.chance.uniform(0, share)) if self.device.late_timers else delay_s

    def set_country(self, country: str) -> None:
        self.hardware = self._hardware(country)
        self.forget()

    def forget(self, power_cut: bool = False) -> None:
        """Any regulatory update makes every channel usable again."""
        if not (self.device.reports_dfs or power_cut):
            return  # the firmware keeps these states
        for phy in self.phys.values():
            phy.available.clear()
            phy.unavailable.clear()
            phy.tell(phy.reading())
        if self._enforcing:
            self._enforcing.cancel()
        self._enforcing = self.loop.call_later(_GRACE_S, self._enforce)

    def _enforce(self) -> None:
        """A minute after an update, an AP whose CAC it wiped is stopped behind hostapd's back."""
        for phy in self.phys.values():
            if phy.sending and not phy.may_send(phy.sending.block):
                phy.stop_ap()

    def peers(self, origin: "Phy") -> list["Phy"]:
        """The radios that learn of this one's radars and CACs, itself first."""
        return [origin, *(phy for phy in self.phys.values() if phy is not origin)]

    def radar(self, mask: Mask, always_heard: bool = False) -> bool:
        """A radar sends on these channels. Returns whether any radio heard it."""
        mask &= self.hardware.dfs
        hearing = [
            (phy, block)
            for phy in self.phys.values()
            for block in phy.hearing()
            if block.mask & mask
        ]
        heard = mask if always_heard else 0
        for _, block in hearing:
            heard |= block.mask & mask
        if not heard:
            return False
        self.air.hear(heard, self.loop.time())
        # A driver names its whole channel, wherever in it the radar was.
        reports = [(phy, block.mask | (heard if always_heard else 0)) for phy, block in hearing]
        for phy, reported in reports or [(next(iter(self.phys.values())), heard)]:
            if self.device.reaction_s:
                self.loop.call_later(self.device.reaction_s, phy.report_radar, reported)
            else:
                phy.report_radar(reported)
        return True

    def expire_unused_cacs(self) -> None:
        if self.hardware.region != "etsi":
            self.loop.call_soon(self._expire_unused_cacs)
            self.loop.call_later(_UNUSED_CAC_S, self._expire_unused_cacs)

    def _expire_unused_cacs(self) -> None:
        old_s = self.loop.time() - _UNUSED_CAC_S + 1e-6
        for phy in self.phys.values():
            used = {c for p in self.peers(phy) for block in p.beaconing() for c in block.channels}
            for channel, since_s in list(phy.available.items()):
                if channel not in used and since_s <= old_s:
                    del phy.available[channel]
                    phy.tell(events.ChannelsUsable(phy.name, BIT[channel]))


class Phy:
    """One radio, with one AP interface."""

    def __init__(self, name: str, kernel: Kernel) -> None:
        self.name = name
        self.kernel = kernel
        self.available: dict[int, float] = {}
        self.unavailable: dict[int, float] = {}
        self.sending: Transmission | None = None
        self.power_dbm: float | None = None
        self.up = False
        self.dead = False
        self.uplink: Sharer | None = None  # or a mesh
        self.hostapd: Callable[[RadioEvent], None] | None = None
        self.dfsd: Callable[[RadioEvent], None] | None = None
        self._checks: dict[bool, tuple[Check, asyncio.TimerHandle]] = {}  # by `background`
        self._switch: asyncio.TimerHandle | None = None
        self._target: Block | None = None
        self._ready = False  # its countdown has ended
        self.has_chain_interface = False
        self._aside = False  # the main receiver's CAC belongs to that interface
        self._loop = kernel.loop
        kernel.phys[name] = self

    def tell(self, event: RadioEvent, hostapd: bool = True) -> None:
        for listener in self.hostapd if hostapd else None, self.dfsd:
            if listener:
                self._loop.call_soon(listener, event)

    def reading(self) -> events.KernelSeen:
        hardware = self.kernel.hardware
        return events.KernelSeen(self.name, hardware, dict(self.available), dict(self.unavailable))

    def air(self) -> events.AirSeen:
        return events.AirSeen(self.name, self.sending.block if self.sending else None)

    def cac(self) -> events.CacSeen:
        own = False in self._checks and not self._aside
        return events.CacSeen(self.name, self._checks[False][0].block if own else None)

    def tuned(self) -> list[Block]:
        sending = [self.sending.block] if self.sending else []
        deaf = not self.kernel.device.chain_hears
        return sending + [c.block for c, _ in self._checks.values() if not (c.background and deaf)]

    def beaconing(self) -> list[Block]:
        """As an AP or in a mesh. Both listen for radar, and an uplink does not."""
        spans = self.sending, self.uplink.sending if self.uplink else None
        return [span.block for span in spans if span and span.bss_count]

    def hearing(self) -> list[Block]:
        """Where it would hear a radar."""
        return list(dict.fromkeys(self.tuned() + self.beaconing()))

    def _dfs_channels(self, mask: Mask) -> tuple[int, ...]:
        return channels_in(mask & self.kernel.hardware.dfs)

    def may_send(self, block: Block) -> bool:
        if not self.kernel.hardware.permits(block):
            return False
        return all(channel in self.available for channel in self._dfs_channels(block.mask))

    def set_uplink(self, uplink: events.OtherInterface | None) -> None:
        """A radio has one channel, so an uplink that joins elsewhere takes it from the AP."""
        before, self.uplink = self.uplink, None
        if before:
            was_sending = before.sending
            before.end()
            if was_sending:
                self.sharer_left()
        if uplink:
            block = uplink.block
            home = mesh_home(block) if block and uplink.role is Role.MESH else block
            self.uplink = Sharer(self, uplink.role, home)
            if block and Fault.INTERFACE_GONE not in self.kernel.faults:
                self.uplink.join(block)
        self.tell(self.others())
        if any(map(self._held_elsewhere, self.tuned())):
            self.abort_check()
            self.stop_ap()

    async def tell_sharer(self, command: commands.SharingCommand) -> None:
        self._need_interface()
        if self.uplink is None:
            raise RadioError("No such device")
        await self.uplink.obey(command)

    def restart_sharer(self) -> None:
        """Its interface is made anew."""
        if self.uplink:
            self.uplink.held = None
            self.uplink.lose_link()

    def sharer_left(self) -> None:
        if self._switch and self.sending:
            self.sending.quiet_s = None
        self.finish_switches()

    def others(self) -> events.OthersSeen:
        return events.OthersSeen(self.name, (self.uplink.seen(),) if self.uplink else ())

    def _held_elsewhere(self, block: Block) -> bool:
        held = self.uplink and self.uplink.block
        return bool(held and held.channel != block.channel)

    def _need_interface(self) -> None:
        if Fault.INTERFACE_GONE in self.kernel.faults:
            raise RadioError("No such device")

    def _need_link(self) -> None:
        self._need_interface()
        if not self.up:
            raise RadioError("Network is down")

    # Radar and non-occupancy.

    def report_radar(self, mask: Mask) -> None:
        faults = self.kernel.faults
        self.mark_radar(mask, tell_self=True)
        if Fault.CAC_AFTER_RADAR in faults:
            self._loop.call_later(0.05, self._mark_clear, mask)
        if Fault.RADAR_TWICE in faults:
            self._loop.call_later(1.0, self.mark_radar, mask, True)

    def notify_radar(self, mask: Mask) -> None:
        self._need_link()
        self.mark_radar(mask, tell_self=False)

    def mark_radar(self, mask: Mask, tell_self: bool) -> None:
        now_s, kernel = self._loop.time(), self.kernel
        for phy in kernel.peers(self):
            for channel in self._dfs_channels(mask):
                phy.available.pop(channel, None)
                phy.unavailable[channel] = now_s
            if tell_self or phy is not self:
                for background, (check, _) in list(phy._checks.items()):
                    if check.block.mask & mask:
                        check.result = "radar"
                        phy.abort_check(background)
                phy.tell(events.RadarDetected(phy.name, mask))
        self._loop.call_later(kernel.late(kernel.hardware.nop_s, 0.04), self._end_nop, mask, now_s)

    def _end_nop(self, mask: Mask, since_s: float) -> None:
        for phy in self.kernel.peers(self):
            for channel in channels_in(mask):
                if phy.unavailable.get(channel) == since_s:
                    del phy.unavailable[channel]
                    if Fault.NOP_UNREPORTED not in self.kernel.faults:
                        phy.tell(events.ChannelsUsable(phy.name, BIT[channel]))

    # CAC.

    def rehearse_check(self, block: Block) -> None:
        """Raises if a start there would be refused its CAC."""
        if not (self.may_send(block) or self.kernel.hardware.offloaded):
            self._admit_check(block, background=False)

    def _admit_check(self, block: Block, background: bool) -> None:
        hardware, faults = self.kernel.hardware, self.kernel.faults
        channels = self._dfs_channels(block.mask)
        if (
            hardware.region is None
            or not hardware.permits(block)
            or block.width_mhz not in hardware.radar_widths_mhz
            or any(channel in self.unavailable for channel in channels)
            or all(channel in self.available for channel in channels)
            or Fault.CAC_REFUSED in faults
            or (Fault.CAC_REFUSED_160 in faults and block.width_mhz == 160)
        ):
            raise RadioError("Invalid argument")
        if background and not hardware.background_chain:
            raise RadioError("Operation not supported")
        if background in self._checks or (
            not background and (self.sending or self._held_elsewhere(block))
        ):
            raise RadioError("Device or resource busy")

    def start_check(self, block: Block, background: bool = False, aside: bool = False) -> None:
        (self._need_interface if background or aside else self._need_link)()
        self._admit_check(block, background)
        hardware, faults = self.kernel.hardware, self.kernel.faults
        check = Check(self.name, block, self._loop.time(), background)
        if self.kernel.device.chain_hears or not background:
            self.kernel.air.checks.append(check)
        if Fault.CAC_ABORTS in faults:
            timer = self._loop.call_later(0.5, self.abort_check, background)
        else:
            cac_s = self.kernel.late(hardware.cac_for(block.mask), 1 / 30)
            timer = self._loop.call_later(cac_s, self._finish_check, background)
        self._checks[background] = check, timer
        if not background:
            self._aside = aside
            self.tell(self.cac(), hostapd=False)

    def _end_check(self, background: bool) -> Check:
        check, timer = self._checks.pop(background)
        timer.cancel()
        check.end_s = self._loop.time()
        return check

    def abort_check(self, background: bool = False) -> None:
        if background in self._checks:
            self.tell(events.CacAborted(self.name, self._end_check(background).block.mask))
            self.tell(self.cac(), hostapd=False)

    def remove_chain(self) -> None:
        """On Linux 7, any interface that goes down ends a switch's block on data."""
        self.abort_check(background=True)
        if self._aside:
            self.abort_check()
        if self.has_chain_interface and self._switch and self.sending:
            self.sending.quiet_s = None
        self.has_chain_interface = False

    def _finish_check(self, background: bool) -> None:
        if Fault.CAC_SILENT in self.kernel.faults:
            return
        check = self._end_check(background)
        check.result = "clear"
        partial = Fault.CAC_PARTIAL in self.kernel.faults
        mask = BLOCKS[check.block.channel, 20].mask if partial else check.block.mask
        unheard = not self.kernel.device.radar_command if background else self._aside
        self._mark_clear(mask, unheard)
        self.tell(self.cac(), hostapd=False)

    def _mark_clear(self, mask: Mask, unheard: bool = False) -> None:
        """`unheard`: by this radio's hostapd, since the result names another interface."""
        for phy in self.kernel.peers(self):
            for channel in self._dfs_channels(mask):
                phy.unavailable.pop(channel, None)
                phy.available[channel] = self._loop.time()
            phy.tell(events.CacFinished(phy.name, mask), hostapd=not (unheard and phy is self))
            for background, (check, _) in list(phy._checks.items()):
                if phy.may_send(check.block):
                    phy.abort_check(background)
        self.kernel.expire_unused_cacs()

    # The access point.

    def start_ap(self, block: Block) -> None:
        self._need_link()
        if self.sending or False in self._checks or not self.may_send(block):
            raise RadioError("Invalid argument")
        if self._held_elsewhere(block):
            raise RadioError("Device or resource busy")
        self.dead = False
        self._send(block)

    def _send(self, block: Block) -> None:
        device = self.kernel.device
        self.sending = Transmission(
            self.name, block, self._loop.time(), device.beacon_s, device.bss_count
        )
        self.sending.power_dbm = self.power_dbm
        self.kernel.air.transmissions.append(self.sending)
        self._tell_repeaters(block, 0)
        self.tell(self.air())

    def set_power(self, power_dbm: float) -> None:
        self._need_interface()
        self.power_dbm = power_dbm
        if self.sending and self.sending.power_dbm is not None:
            self.sending.power_dbm = max(self.sending.power_dbm, power_dbm)

    def _stop_sending(self) -> None:
        assert self.sending is not None
        if self._switch:
            self._switch.cancel()
        self.sending.end_s = self._loop.time()
        self.sending = self._switch = self._target = None
        self._ready = False
        self.kernel.expire_unused_cacs()

    def stop_ap(self) -> None:
        if self.sending:
            self._tell_repeaters(None, 0)
            self._stop_sending()
            self.tell(self.air())
            if self.uplink and self.uplink.sending:
                self.uplink.sending.quiet_s = None
                self.finish_switches()
            kernel = self.kernel
            in_2_ghz = kernel.device.dual_band or kernel.device.multi_link
            last = not (in_2_ghz or any(p.beaconing() for p in kernel.phys.values()))
            if last and not kernel.device.self_managed:
                kernel.forget()

    def link_down(self) -> None:
        self.up = False
        if Fault.INTERFACE_GONE in self.kernel.faults:
            self.restart_sharer()
        self.abort_check()
        self.stop_ap()

    @property
    def switching(self) -> bool:
        return self._switch is not None

    def switch(self, block: Block, count: int, blocks_data: bool) -> None:
        device = self.kernel.device
        able = device.can_announce or device.offloaded
        refused = Fault.SWITCH_REFUSED in self.kernel.faults or not self.may_reserve(block)
        if not able or refused or not self.sending or self._switch or not self.may_send(block):
            raise RadioError("Invalid argument")
        if blocks_data and self.sending.quiet_s is None:
            self.sending.quiet_s = self._loop.time()
        self.sending.announced = block
        takes_s = max(count - 1, 0.1) * self.sending.beacon_s + device.retune_s
        self._switch, self._target = self._loop.call_later(takes_s, self._end_countdown), block
        self.tell(events.SwitchAnnounced(self.name, block, count, blocks_data))
        self._tell_repeaters(block, max(1, count - 1))

    def _tell_repeaters(self, block: Block | None, count: int) -> None:
        was_on, delay_s = self.air().block, self.kernel.device.beacon_s
        for phy in () if self.uplink else self.kernel.in_range:
            if phy.uplink:
                self._loop.call_later(delay_s, phy.uplink.hear_root, self, was_on, block, count)

    def may_reserve(self, block: Block) -> bool:
        """All that switch must be going to one channel."""
        targets = self._target, self.uplink and self.uplink.target
        return all(target.channel == block.channel for target in targets if target)

    def _end_countdown(self) -> None:
        self._ready = True
        self.finish_switches()

    def finish_switches(self) -> None:
        """The radio switches when all its interfaces are ready. If one stays, the others stop."""
        sharer = self.uplink if self.uplink and self.uplink.sending else None
        if sharer is None:
            if self._ready and self._target:
                self._land(self._target)
        elif self._ready and not sharer.target:
            self.stop_ap()
        elif sharer.ready and sharer.target:
            if not self._target and (self.sending or False in self._checks):
                sharer.lose_link()
            elif self._ready or not self._target:
                target = sharer.target
                sharer.end()
                if self._target:
                    self._land(self._target)
                sharer.join(target)

    def _land(self, block: Block) -> None:
        assert self.sending is not None
        if block.channel == self.sending.block.channel:
            # Linux 6.1 cannot change the width alone, and stops the AP.
            self.stop_ap()
        else:
            self._stop_sending()
            self._send(block)
            if Fault.DEAD_AFTER_SWITCH in self.kernel.faults:
                self.dead, self.sending.quiet_s = True, self._loop.time()
