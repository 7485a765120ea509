"""What is known of one radio right now, and what that makes lawful."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from dfsd.core.events import UNKNOWN_BEACON_BYTES, Hardware, Hostapd, KernelSeen, Phase, Tenant
from dfsd.core.ledger import Ledger
from dfsd.core.platform import Platform
from dfsd.core.settings import RadioSettings
from dfsd.core.site import Severity, Site
from dfsd.rules.channels import BIT, Block, Mask, channels_in, format_channels, mask_of


@dataclass(frozen=True, slots=True)
class Announcement:
    block: Block | None
    at_s: float
    ends_s: float
    blocks_data: bool


@dataclass(frozen=True, slots=True)
class UsualWidth:
    """hostapd.conf's width. hostapd loses it when it narrows, so it is kept from first sight."""

    instance: str
    width_mhz: int


def leader_of(tenants: Iterable[Tenant]) -> Tenant | None:
    """One that is on a channel comes before one that is still searching."""
    return min((t for t in tenants if t.leads), key=lambda t: t.block is None, default=None)


class RadioView:
    def __init__(
        self, settings: RadioSettings, ledger: Ledger, seed: int, usual: UsualWidth | None
    ) -> None:
        self.settings = settings
        self.ledger = ledger
        self.usual = usual
        self.pinned: Block | None = None
        self.site: Site | None = None
        self.radio_problem = "starting"
        self.hostapd: Hostapd | None = None
        self.hostapd_problem = "starting"
        self.hostapd_tried = False
        self.phase_since_s = -math.inf
        self.beacon_s = 0.1024  # these four outlive hostapd's answers, as the budgets need them
        self.bss_count = 1
        self.beacon_bytes = UNKNOWN_BEACON_BYTES
        self.bsss_with_stations = 1
        self.platform = Platform()
        self.tenants: tuple[Tenant, ...] = ()
        self.leader_since_s = -math.inf
        self.air_pending = False
        self.stations_silent = False
        self.beaconing: Block | None = None
        self.irregular = False
        self.announcement: Announcement | None = None
        self.available: Mask = 0
        self.unavailable: Mask = 0
        self.available_since_s: dict[int, float] = {}
        self.forgotten_s: float | None = None  # when the kernel forgot the served block's CAC
        self.followed = False  # whether dfsd has seen for itself how the radio got where it is
        self._widest_mhz = 160
        self._seed = seed

    @property
    def on_air(self) -> Block | None:
        if self.site is None:
            return None
        if self.site.hardware.offloaded and self.platform.reports_dfs and self.hostapd:
            # Such a driver is told to start the AP first, and runs its CAC afterwards.
            return self.beaconing if self.hostapd.phase is Phase.ENABLED else None
        return self.beaconing

    def resurvey(self, hardware: Hardware | None = None) -> None:
        """Work the site out again, after the settings or the hardware have changed."""
        hardware = hardware or (self.site.hardware if self.site else None)
        if hardware is not None:
            width_mhz = self.usual.width_mhz if self.usual else 80
            self.site = Site(
                self.settings,
                hardware,
                self._widest_mhz,
                width_mhz,
                self.pinned,
                self._seed,
                self.platform,
                leader_of(self.tenants),
            )

    @property
    def hands_off(self) -> str | None:
        return self.site.hands_off if self.site else None

    @contextmanager
    def supposing(self, pinned: Block) -> Iterator[None]:
        before = self.pinned, self.site
        self.pinned = pinned
        self.resurvey()
        try:
            yield
        finally:
            self.pinned, self.site = before

    def see_kernel(self, event: KernelSeen, now_s: float) -> None:
        if self.site is None or self.site.hardware != event.hardware:
            self.resurvey(event.hardware)
        if self.beaconing and self.beaconing.mask & self.available & ~mask_of(event.available):
            self.forgotten_s = now_s
        self.available_since_s = dict(event.available)
        self.available = mask_of(event.available)
        self.unavailable = mask_of(event.unavailable)
        self._believe({c: event.available[c] for c in channels_in(self.unvouched)}, now_s)

    def lose_radio(self, problem: str) -> None:
        self.site = self.beaconing = self.announcement = self.forgotten_s = None
        self.radio_problem = problem
        self.set_usable(self.available | self.unavailable)

    def see_platform(self, platform: Platform) -> None:
        self.platform = platform
        self.resurvey()

    def see_tenants(self, tenants: tuple[Tenant, ...], now_s: float) -> None:
        before, self.tenants = self.tenants, tenants
        if leader_of(tenants) != leader_of(before):
            self.leader_since_s = now_s
            self.resurvey()

    def see_hostapd(self, hostapd: Hostapd | None, problem: str, now_s: float) -> None:
        if (hostapd and hostapd.phase) != (self.hostapd and self.hostapd.phase):
            self.phase_since_s = now_s
        self.hostapd, self.hostapd_problem, self.hostapd_tried = hostapd, problem, True
        if hostapd is None:
            return
        self.beacon_s, self.bss_count = hostapd.beacon_s, hostapd.bss_count
        self.beacon_bytes, self.bsss_with_stations = (
            hostapd.beacon_bytes,
            hostapd.bsss_with_stations,
        )
        before = self.usual and self.usual.width_mhz, self._widest_mhz
        self._widest_mhz = hostapd.widest_mhz
        if hostapd.block and (self.usual is None or self.usual.instance != hostapd.instance):
            self.usual = UsualWidth(hostapd.instance, hostapd.block.width_mhz)
        if before != (self.usual and self.usual.width_mhz, self._widest_mhz):
            self.resurvey()

    def see_air(self, block: Block | None, irregular: bool) -> None:
        if block != self.beaconing:
            self.announcement = self.forgotten_s = None
            self.stations_silent = False
        self.beaconing, self.irregular, self.air_pending = block, irregular, False
        self.followed |= block is None

    def set_usable(self, mask: Mask) -> None:
        self.available &= ~mask
        self.unavailable &= ~mask
        for channel in channels_in(mask):
            self.available_since_s.pop(channel, None)

    def set_unavailable(self, mask: Mask) -> None:
        self.set_usable(mask)
        self.unavailable |= mask

    def set_available(self, mask: Mask, now_s: float) -> None:
        if self.site is None:
            return
        mask &= self.site.hardware.dfs
        self.unavailable &= ~mask
        self.available |= mask
        ended_s = dict.fromkeys(channels_in(mask), now_s)
        self.available_since_s |= ended_s
        self._believe(ended_s, now_s)

    @property
    def unvouched(self) -> Mask:
        """The kernel holds a CAC result that the ledger does not accept, and will not repeat it."""
        return self.available & ~self.ledger.cleared

    @property
    def ready(self) -> Mask:
        """Channels that can be used at once."""
        assert self.site is not None
        cleared = self.ledger.cleared & ~self.ledger.lapsing & self.available
        return ~self.site.dfs | (0 if self.site.hardware.offloaded else cleared)

    def _credible(self, channel: int, ended_s: float | None, now_s: float) -> bool:
        """Whether a CAC of the kernel's, ended then or at some time, satisfies the rules."""
        assert self.site is not None
        bit = BIT[channel]
        if bit & self.site.beyond_kernel:
            if ended_s is None and self.followed:
                return False  # dfsd would have seen a long CAC
            proven = not self.site.unproven(bit, self.ledger.cleared)
            return proven or self.ledger.had_long_cac(channel, ended_s)
        began_s = (now_s if ended_s is None else ended_s) - self.site.hardware.cac_for(bit)
        return began_s >= self.ledger.counts_from_s(bit)

    def _believe(self, ended_s: Mapping[int, float], now_s: float) -> None:
        assert self.site is not None
        by_time: dict[float, Mask] = {}
        for channel, at_s in ended_s.items():
            if self._credible(channel, at_s, now_s):
                by_time[at_s] = by_time.get(at_s, 0) | BIT[channel]
        for at_s, mask in by_time.items():
            self.ledger.clear(mask, at_s, self.site.rules.cac_lasts_s, now_s)
            self.ledger.note_long_cac(mask & self.site.beyond_kernel, at_s)

    def vouch_for_air(self, now_s: float) -> None:
        """The kernel lets nobody beacon without its CAC, so beacons prove that much."""
        site, block = self.site, self.on_air
        if site is None or block is None or not self.platform.reports_dfs:
            return
        kernel_is_laxer = site.hardware.region == "etsi" and site.rules.cac_lasts_s < math.inf
        if not (self.followed and kernel_is_laxer):
            proven = mask_of(
                channel
                for channel in channels_in(block.mask & site.dfs & ~self.ledger.cleared)
                if self._credible(channel, self.available_since_s.get(channel), now_s)
            )
            if proven:
                self.ledger.clear(proven, now_s, site.rules.cac_lasts_s, now_s)
        self.followed = True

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
