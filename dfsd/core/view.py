"""What is known of one radio right now, and what that makes lawful."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from dfsd.core import events
from dfsd.core.commands import Resume, SetPower, Switch, Turn, removes_chain
from dfsd.core.events import Hardware, Hostapd, KernelSeen, OtherInterface, Phase, Role, Source
from dfsd.core.ledger import HANDOVER_S, Ledger
from dfsd.core.platform import Platform
from dfsd.core.power_cap import PowerCap
from dfsd.core.settings import RadioSettings
from dfsd.core.site import Severity, Site, leader_of
from dfsd.core.stakes import Stakes
from dfsd.rules.budget import Beacons, data_budget_s
from dfsd.rules.channels import BIT, Block, Mask, channels_in, format_channels, mask_of, union
from dfsd.rules.profile import Profile

# Until hostapd has answered: its usual interval, and a size that few beacons reach.
_UNKNOWN = Hostapd("", Phase.DISABLED, None, widest_mhz=160)


class Radar(NamedTuple):
    mask: Mask
    at_s: float
    source: Source
    hostapd_knows: bool  # the kernel has told it too, so it escapes by itself


class Announcement(NamedTuple):
    block: Block | None
    at_s: float
    ends_s: float
    blocks_data: bool


class UsualWidth(NamedTuple):
    """hostapd.conf's width. hostapd loses it when it narrows, so it is kept from first sight."""

    instance: str
    width_mhz: int


class RadioView:
    def __init__(
        self, settings: RadioSettings, ledger: Ledger, seed: int, usual: UsualWidth | None
    ) -> None:
        self.name = settings.interface
        self.settings, self.ledger, self.usual, self._seed = settings, ledger, usual, seed
        self.pinned: Block | None = None  # by the operator
        self.requests = 0  # how often the operator has pinned a block
        self.site: Site | None = None
        self.platform = Platform()
        self.radio_problem = self.hostapd_problem = "starting"
        self.hostapd: Hostapd | None = None
        self._last_hostapd = _UNKNOWN  # the budgets need its beacons even while it is frozen
        self.hostapd_tried = False
        self.stations_served = 0  # when the AP was last on air
        self.phase_since_s = self.leader_since_s = self.on_air_since_s = -math.inf
        self.others: tuple[OtherInterface, ...] = ()
        self.announced: dict[str, Announcement] = {}  # by those others
        self.linked: tuple[events.LinkedRadio, ...] = ()
        self.link_complete = False
        self._alone: tuple[Site, Site] | None = None
        self.claimed: Mask = 0  # by the daemon's other radios
        self.favourite: Mask = 0  # these two share the band best with other machines
        self.favoured_escape: Mask = 0
        self._others_listen: Mask = 0
        self._in_flux: Mask = 0  # they are leaving these channels, or heading for them
        self._unsettled: tuple[Mask, float] = 0, -math.inf  # lately in flux, and until when
        self._radars: list[Radar] = []  # of this turn
        self.beaconing: Block | None = None
        self.irregular = self.air_pending = self.air_known = self.stations_silent = False
        self.announcement: Announcement | None = None
        self.events_lost_s = -math.inf
        self.cac_overdue_s: float | None = None  # while one runs on the AP's own interface
        self.cap = PowerCap(self.name)
        self.stakes = Stakes()
        self.lost: tuple[str, ...] = ()
        self.available: Mask = 0
        self.unavailable: Mask = 0
        self._available_since_s: dict[int, float] = {}
        self.forgotten_s: float | None = None  # when the kernel forgot the served block's CAC
        self._followed = False  # whether dfsd has seen for itself how the radio got where it is

    @property
    def absence(self) -> str | None:
        """Why there is nothing to steer."""
        if self.site is None:
            return self.radio_problem
        return None if self.hostapd else self.hostapd_problem or "hostapd is missing"

    @property
    def hardware(self) -> Hardware | None:
        return self.site.hardware if self.site else None

    @property
    def rules(self) -> Profile:
        return self.site.rules if self.site else self.settings.rulebook.in_force()

    @property
    def hostapd_disabled(self) -> bool:
        return self.hostapd is not None and self.hostapd.phase is Phase.DISABLED

    @property
    def may_tear_down(self) -> bool:
        """By choice. The law may force it all the same."""
        return not self.stakes.teardown

    @property
    def beacons(self) -> Beacons:
        last = self._last_hostapd
        size_bytes = self.settings.beacon_bytes or last.beacon_bytes
        return Beacons(last.beacon_s, last.bss_count, size_bytes, last.bsss_with_stations)

    @property
    def on_air(self) -> Block | None:
        if self.site is None:
            return None
        if self.site.hardware.offloaded and self.platform.reports_dfs and self.hostapd:
            # Such a driver is told to start the AP first, and runs its CAC afterwards.
            return self.beaconing if self.hostapd.phase is Phase.ENABLED else None
        return self.beaconing

    @property
    def node(self) -> OtherInterface | None:
        """The config's interface itself, where that is a mesh node and no AP."""
        meshes = (other for other in self.others if other.role is Role.MESH and self.site)
        return next((mesh for mesh in meshes if mesh.name == self.name), None)

    @property
    def served(self) -> Block | None:
        """Where the config's interface beacons, as an AP or as a mesh node."""
        return self.node.block if self.node else self.on_air

    @property
    def countdown(self) -> Announcement | None:
        """That interface's."""
        return self.announced.get(self.name) if self.node else self.announcement

    def rebuild_site(self, hardware: Hardware | None = None) -> None:
        """Work the site out again, after the settings or the hardware have changed."""
        if hardware := hardware or self.hardware:
            self.site = self._new_site(hardware, self.others)

    def _new_site(self, hardware: Hardware, others: tuple[OtherInterface, ...]) -> Site:
        width_mhz = self.usual.width_mhz if self.usual else 80
        choices = self._last_hostapd.widest_mhz, width_mhz, self.pinned, self._seed
        around = self.platform, others
        return Site(self.settings, hardware, *choices, *around, in_use_mhz=self._in_use_mhz)

    @property
    def site_alone(self) -> Site:
        """As if no other interface held the radio where it is."""
        assert self.site is not None
        if self._alone is None or self._alone[0] is not self.site:
            self._alone = self.site, self._new_site(self.site.hardware, ())
        return self._alone[1]

    @property
    def _in_use_mhz(self) -> int:
        return self.beaconing.width_mhz if self.beaconing else 0

    def reconfigure(self, settings: RadioSettings) -> None:
        self.settings, self.pinned = settings, None
        self.rebuild_site()

    @property
    def why_unsteered(self) -> str | None:
        return self.site.why_unsteered if self.site else None

    @contextmanager
    def supposing(self, pinned: Block) -> Iterator[None]:
        before = self.pinned, self.site
        self.pinned = pinned
        self.rebuild_site()
        try:
            yield
        finally:
            self.pinned, self.site = before

    def see_kernel(self, event: KernelSeen, now_s: float) -> None:
        if self.hardware != event.hardware:
            self.rebuild_site(event.hardware)
        if self.beaconing and self.beaconing.mask & self.available & ~mask_of(event.available):
            self.forgotten_s = now_s
        self._available_since_s = dict(event.available)
        self.available = mask_of(event.available)
        self.unavailable = mask_of(event.unavailable)
        self._accept({c: event.available[c] for c in channels_in(self.unaccepted)}, now_s)

    def see(self, event: events.RadioEvent, now_s: float) -> None:
        """Readings and radars concern the ledger, so the master passes them on by other ways."""
        match event:
            case events.RadioGone():
                self.site = self.beaconing = self.announcement = self.forgotten_s = None
                self.radio_problem, self.cac_overdue_s, self.announced = event.problem, None, {}
                self._set_usable(self.available | self.unavailable)
            case events.PlatformSeen():
                self.platform = event.platform
                self.rebuild_site()
            case events.OthersSeen():
                self._see_others(event.others, now_s)
            case events.OtherAnnounced():
                self.announced[event.interface] = self._announcement(event, now_s)
            case events.LinkSeen():
                self.linked, self.link_complete = event.radios, event.complete
            case events.HostapdSeen():
                self._see_hostapd(event.hostapd, event.problem, now_s)
            case events.AirSeen():
                self.on_air_since_s = self.on_air_since_s if self.beaconing else now_s
                self._see_air(event.block, event.irregular)
            case events.EventsLost():
                self.events_lost_s = now_s
            case events.AirPending():
                self.air_pending = True
            case events.CacSeen(block=block):
                cac_s = self.hardware.cac_for(block.mask) if block and self.hardware else 0.0
                self.cac_overdue_s = now_s + self.platform.cac_overdue_s(cac_s) if cac_s else None
            case events.StakesSeen():
                self.stakes = event.stakes
            case events.SettingsLost():
                self.lost = event.settings
            case events.StationsSilent():
                self.stations_silent = True
            case events.CacFinished():
                self._set_available(event.mask, now_s)
            case events.ChannelsUsable():
                self._set_usable(event.mask)
            case events.SwitchAnnounced():
                self.announcement = self._announcement(event, now_s)
            case events.Done(command=SetPower() as command, error=error):
                self.cap.on_done(command, error, now_s)
            case events.Done(command=command) if removes_chain(command):
                self.unblock_data()
            case events.Favoured(block=block, escape=escape):
                self.favourite = block.mask if block else 0
                self.favoured_escape = escape.mask if escape else 0
            case events.SwitchRequested():
                self.pinned, self.requests = event.block, self.requests + 1
                self.rebuild_site()

    def _announcement(
        self, event: events.SwitchAnnounced | events.OtherAnnounced, now_s: float
    ) -> Announcement:
        ends_s = now_s + event.count * self.beacons.interval_s
        return Announcement(event.block, now_s, ends_s, event.blocks_data)

    def unblock_data(self) -> None:
        """When any interface stops, newer kernels end the block on data for all."""
        self.announcement = self.announcement and self.announcement._replace(blocks_data=False)
        self.announced = {k: a._replace(blocks_data=False) for k, a in self.announced.items()}

    def _see_others(self, others: tuple[OtherInterface, ...], now_s: float) -> None:
        before, self.others = self.others, others
        blocks = {other.name: other.block for other in others}
        for other in (other for other in before if other.block != blocks.get(other.name)):
            self.announced.pop(other.name, None)
            if blocks.get(other.name) is None:
                self.unblock_data()
        if leader_of(others) != leader_of(before):
            self.leader_since_s = now_s
            self.rebuild_site()

    def _see_hostapd(self, hostapd: Hostapd | None, problem: str, now_s: float) -> None:
        if (hostapd and hostapd.phase) != (self.hostapd and self.hostapd.phase):
            self.phase_since_s = now_s
        self.hostapd, self.hostapd_problem, self.hostapd_tried = hostapd, problem, True
        if hostapd is None:
            return
        before = self.usual and self.usual.width_mhz, self._last_hostapd.widest_mhz
        self._last_hostapd = hostapd
        self._count_stations()  # now, since the last one's leaving can end service in this turn
        if hostapd.block and (self.usual is None or self.usual.instance != hostapd.instance):
            self.usual = UsualWidth(hostapd.instance, hostapd.block.width_mhz)
        if before != (self.usual and self.usual.width_mhz, hostapd.widest_mhz):
            self.rebuild_site()

    def _see_air(self, block: Block | None, irregular: bool) -> None:
        if block != self.beaconing:
            # An AP that has only just started can announce a switch before its start is read of.
            if self.beaconing or (self.announcement and self.announcement.block == block):
                self.announcement = None
            if block is None:
                self.unblock_data()
            self.forgotten_s, self.stations_silent = None, False
        self.beaconing, self.irregular, self.air_pending = block, irregular, False
        self.air_known = True
        self._followed |= block is None
        if self.site and self.site.widest_for(self._in_use_mhz) != self.site.widest_mhz:
            self.rebuild_site()

    def see_radar(self, radar: Radar, may_be_on: Block | None) -> None:
        """If the kernel has yet to say whether the AP has started there, it is taken to have."""
        self._radars.append(radar)
        if may_be_on and self.air_pending:
            self._see_air(may_be_on, irregular=False)

    def see_neighbours(self, claimed: Mask, listening: Mask, in_flux: Mask, now_s: float) -> None:
        if lately := in_flux | self._in_flux:
            mask, until_s = self._unsettled
            self._unsettled = lately | (mask if now_s < until_s else 0), now_s + HANDOVER_S
        self.claimed, self._others_listen, self._in_flux = claimed, listening, in_flux

    def settles_s(self, mask: Mask) -> float:
        """Where a CAC does not last, one radio's monitoring is all that keeps a channel ready for
        another. So two must not change there at once."""
        assert self.site is not None
        unsettled, until_s = self._unsettled
        shared = mask & unsettled & self.site.dfs and not self.site.rules.cac_lasts_s
        return until_s if shared else -math.inf

    def radar_on(self, block: Block | None) -> Radar | None:
        return next((radar for radar in self._radars if block and radar.mask & block.mask), None)

    def end_turn(self, now_s: float) -> None:
        self._radars.clear()
        self._count_stations()
        # The kernel listens for a mesh as for an AP, but not for an uplink.
        blocks = self.on_air, *(other.block for other in self.others if other.role is Role.MESH)
        self.ledger.watch(self.name, union(block.mask for block in blocks if block), now_s)

    def _count_stations(self) -> None:
        if self.on_air and self.hostapd and self.hostapd.phase is Phase.ENABLED:
            self.stations_served = self.hostapd.stations

    def begin_cac(self, block: Block, now_s: float) -> None:
        self.ledger.begin_cac(block.mask & ~self._others_listen, now_s)

    def expire_announcement(self, turn: Turn) -> None:
        if self.announcement and turn.due(self.announcement.ends_s + self.platform.others_retune_s):
            self.announcement = None

    def expire_announced(self, name: str, turn: Turn) -> None:
        announcement = self.announced.get(name)
        if announcement and turn.due(announcement.ends_s + self.platform.others_retune_s):
            del self.announced[name]

    def resume_on(self, origin: Block, target: Block) -> Resume:
        switch = (
            None if target == origin else self.switch_to(self.platform.first_hop(origin, target))
        )
        return Resume(self.name, origin, self._lapses_at_s(origin), switch)

    def _lapses_at_s(self, block: Block) -> float:
        assert self.site is not None
        return self.ledger.lapses_at_s(block.mask & self.site.dfs)

    def switch_ends_s(self, switch: Switch, now_s: float) -> float:
        return now_s + (switch.count + 2) * self.beacons.interval_s + self.platform.retune_s

    def switch_to(self, block: Block) -> Switch:
        # Three beacons reach sleeping stations; more than a second outlasts an FCC CAC.
        count = max(1, min(3, int(1.0 / self.beacons.interval_s)))
        return Switch(self.name, block, count, self.on_air, self._lapses_at_s(block))

    def _set_usable(self, mask: Mask) -> None:
        self.available &= ~mask
        self.unavailable &= ~mask
        for channel in channels_in(mask):
            self._available_since_s.pop(channel, None)

    def set_unavailable(self, mask: Mask) -> None:
        self._set_usable(mask)
        self.unavailable |= mask

    def _set_available(self, mask: Mask, now_s: float) -> None:
        if self.site is None:
            return
        mask &= self.site.hardware.dfs
        self.unavailable &= ~mask
        self.available |= mask
        ended_s = dict.fromkeys(channels_in(mask), now_s)
        self._available_since_s |= ended_s
        self._accept(ended_s, now_s)

    @property
    def unaccepted(self) -> Mask:
        """The kernel holds a CAC result that the ledger does not accept, and will not repeat it."""
        return self.available & ~self.ledger.cleared

    @property
    def ready(self) -> Mask:
        """Channels that can be used at once."""
        assert self.site is not None
        cleared = self.ledger.cleared & ~self.ledger.lapsing & self.available
        return ~self.site.dfs | (0 if self.site.hardware.offloaded else cleared)

    def _acceptable(self, channel: int, ended_s: float | None, now_s: float) -> bool:
        """Whether a CAC of the kernel's, ended then or at some time, satisfies the rules."""
        assert self.site is not None
        bit = BIT[channel]
        if bit & self.site.beyond_kernel:
            if ended_s is None and self._followed:
                return False  # dfsd would have seen a long CAC
            proven = not self.site.unproven(bit, self.ledger.cleared)
            return proven or self.ledger.had_long_cac(channel, ended_s)
        began_s = (now_s if ended_s is None else ended_s) - self.site.hardware.cac_for(bit)
        return began_s >= self.ledger.counts_from_s(bit)

    def _accept(self, ended_s: Mapping[int, float], now_s: float) -> None:
        assert self.site is not None
        by_time: dict[float, Mask] = {}
        for channel, at_s in ended_s.items():
            if self._acceptable(channel, at_s, now_s):
                by_time[at_s] = by_time.get(at_s, 0) | BIT[channel]
        for at_s, mask in by_time.items():
            self.ledger.clear(mask, at_s, self.site.rules.cac_lasts_s, now_s)
            self.ledger.note_long_cac(mask & self.site.beyond_kernel, at_s)

    def accept_beacons_as_cac(self, now_s: float) -> None:
        """The kernel lets nobody beacon without its CAC, so beacons prove that much."""
        site, block = self.site, self.on_air
        if site is None or block is None or not self.platform.reports_dfs:
            return
        kernel_is_laxer = site.hardware.region == "etsi" and site.rules.cac_lasts_s < math.inf
        if not (self._followed and kernel_is_laxer):
            open_ = channels_in(block.mask & site.dfs & ~self.ledger.cleared)
            ended_s = self._available_since_s
            if proven := mask_of(c for c in open_ if self._acceptable(c, ended_s.get(c), now_s)):
                # They do not show its age, so one that expires counts only while they go on.
                lasts_s = math.inf if site.rules.cac_lasts_s == math.inf else 0.0
                self.ledger.clear(proven, now_s, lasts_s, now_s)
        self._followed = True

    @property
    def caps_quickly(self) -> bool:
        return self.cap.is_quick(self.platform, self.beacons.interval_s, data_budget_s(self.rules))

    def capped_in_time(self, block: Block) -> bool:
        """Whether the power is sure to be low enough there, whenever a switch sets out for it."""
        assert self.site is not None
        return self.caps_quickly or self.cap.covers(self.site, block.mask)

    def heading_for(self, block: Block) -> str:
        return f"{'the operator asked for' if block == self.pinned else 'on the way to'} {block}"

    def offence_on_air(self) -> str | None:
        return self.offence(None if self.irregular else self.on_air)

    def offence(self, block: Block | None) -> str | None:
        """Why it would be unlawful to transmit on the block right now."""
        assert self.site is not None
        if block is None:
            return "its shape is none of 20, 40, 80 and 160 MHz"
        if ban := self.ban(block):
            return ban
        # Firmware that reports no CAC runs one all the same, of a length that dfsd cannot know.
        hit = block.mask & self.site.dfs & ~self.ledger.cleared if self.platform.reports_dfs else 0
        if hit:
            return f"{format_channels(hit)} without a CAC of {self.site.rules.cac_for(hit):g} s"
        return None

    def ban(self, block: Block) -> str | None:
        """Why no CAC could make the block lawful right now."""
        assert self.site is not None
        objection = self.site.objections.get(block.mask)
        if objection and objection.severity is Severity.UNLAWFUL:
            return objection.reason
        if hit := block.mask & self.ledger.barred:
            return f"{format_channels(hit)} in non-occupancy ({self.ledger.cause(hit)})"
        return None
