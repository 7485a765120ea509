"""Which blocks one radio could ever use, and why not the others. Nothing here depends on time."""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from dfsd.core.events import Hardware, OtherInterface
from dfsd.core.platform import Platform
from dfsd.core.remedies import PLAIN, Remedies
from dfsd.core.settings import RadioSettings, WeatherChannels
from dfsd.core.stakes import Hindrance, Stakes
from dfsd.rules import tdwr
from dfsd.rules.channels import (
    BIT,
    BLOCKS,
    SPANS,
    WEATHER_BAND,
    WIDTHS_MHZ,
    Block,
    Mask,
    channels_in,
    format_channels,
    union,
    within,
)
from dfsd.rules.power import Transmitter, conducted_limit_dbm
from dfsd.rules.regdb import WORLD

_PLAIN = Platform()
RARE_IN_CLIENTS = within(5835, 5895)  # channels 169-177


class Severity(Enum):
    UNLAWFUL = auto()  # never to be on air there
    UNWANTED = auto()  # to be left in an orderly way
    IMPRACTICAL = auto()  # never chosen, but adopted


class Objection(NamedTuple):
    severity: Severity
    reason: str
    remedy: str


def leader_of(others: Iterable[OtherInterface]) -> OtherInterface | None:
    """One that is on a channel comes before one that is still searching."""
    return min((o for o in others if o.leads), key=lambda o: o.block is None, default=None)


class Site:
    def __init__(
        self,
        settings: RadioSettings,
        hardware: Hardware,
        widest_mhz: int,
        usual_width_mhz: int,
        pinned: Block | None = None,
        seed: int = 0,
        platform: Platform = _PLAIN,
        others: Sequence[OtherInterface] = (),
        remedies: Remedies = PLAIN,
        in_use_mhz: int = 0,
    ) -> None:
        self.settings, self.hardware, self.platform = settings, hardware, platform
        self.remedies = remedies
        self.leader = leader = leader_of(others)
        # Why dfsd leaves the choice of channel to others, and only enforces the rules.
        self.why_unsteered = f"{leader.name} shares the radio" if leader else platform.obstacle
        self._kernel_bands = hardware.bands()
        self.rules = settings.rulebook.in_force(
            hardware.country, hardware.region, self._kernel_bands
        )
        self.dfs: Mask = self.rules.dfs | hardware.dfs
        # Channels on which the rules ask for a longer CAC than the kernel's.
        bits = (BIT[channel] for channel in channels_in(self.dfs))
        self.beyond_kernel = union(b for b in bits if hardware.cac_for(b) < self.rules.cac_for(b))
        self._hostapd_widest_mhz = widest_mhz
        self.width_mhz = settings.width_mhz or max(
            (block.width_mhz for block in settings.preferred), default=usual_width_mhz
        )
        self._pinned_mhz = pinned.width_mhz if pinned else 0
        self.widest_mhz = self.widest_for(in_use_mhz)
        wishes = (pinned, *settings.preferred) if pinned else settings.preferred
        if leader and leader.block:
            wishes = (BLOCKS[leader.block.channel, min(leader.block.width_mhz, self.width_mhz)],)
        self.preferred = tuple(map(self._narrowed, wishes))
        self._rank = {block.mask: n for n, block in reversed(list(enumerate(self.preferred)))}
        self._low_power = self.rules.only_if_named if self._has_stronger_channel() else 0
        self.objections = {
            span.mask: objection for span in SPANS if (objection := next(self._object(span), None))
        }
        self.candidates = self._candidates(random.Random(seed))
        self.usable = union(block.mask for block in self.candidates)
        # hostapd would widen an escape over these, as over channel 144 in the EU. Where there are
        # channels without DFS, another escape does as well.
        left_out = hardware.dfs & hardware.permitted & ~self.usable
        hides = platform.hears_of_chain and not (hardware.offloaded or self.usable & ~self.dfs)
        self.hidden = left_out if hides else 0
        trusted = settings.chain_confirmed if platform.has_chain is None else platform.has_chain
        self.has_chain = hardware.background_chain and trusted

    def widest_for(self, in_use_mhz: int) -> int:
        """From a wider block than was asked for, hostapd may be unable to reach a narrow one."""
        return max(self.width_mhz, self._pinned_mhz, in_use_mhz)

    def _has_stronger_channel(self) -> bool:
        """Whether more than low power is lawful here. Outdoors, some countries permit no more."""
        narrow = (
            BLOCKS[c, 20] for c in channels_in(self.rules.permitted & ~self.rules.only_if_named)
        )
        return any(next(self._against_law(block), None) is None for block in narrow)

    def _narrowed(self, wish: Block) -> Block:
        """A wish that is too wide for hostapd or the radio keeps its primary channel."""
        for width_mhz in reversed(WIDTHS_MHZ):
            if width_mhz <= min(wish.width_mhz, self._hostapd_widest_mhz, self.platform.widest_mhz):
                block = BLOCKS[wish.channel, width_mhz]
                if not block.mask & self.dfs or width_mhz in self.hardware.radar_widths_mhz:
                    return block
        return wish

    def _candidates(self, chance: random.Random) -> tuple[Block, ...]:
        """In random order, which breaks every tie in the ranking: that is the uniform spreading."""
        blocks = []
        for span in chance.sample(SPANS, len(SPANS)):
            primary = chance.choice(span.channels)
            if span.mask in self.objections:
                continue
            if span.mask in self._rank:
                blocks.append(self.preferred[self._rank[span.mask]])
            else:
                blocks.append(span if self.preferred else BLOCKS[primary, span.width_mhz])
        return tuple(blocks)

    def switchable(self, block: Block) -> bool:
        return block.width_mhz <= self.platform.widest_switch_mhz

    def can_be_armed(self, block: Block, current: Block) -> bool:
        hardware, platform = self.hardware, self.platform
        shunned = hardware.indoor_only if platform.shuns_indoor else 0
        barred = ~hardware.permitted | self.hidden | current.mask & hardware.dfs
        closed = {width: barred | hardware.too_narrow.get(width, 0) for width in WIDTHS_MHZ}
        usable = self.switchable(block) and not block.mask & shunned
        return usable and platform.escapes_to(block, current, closed)

    def to_hide(self, escapes: Iterable[Block], current: Block) -> Mask:
        """What hostapd must take for barred, to go no wider than these. Its log shows a radar."""
        return self.hidden & union(
            wider.mask
            for escape in escapes
            for wider in SPANS
            if wider.channel == escape.channel and wider.width_mhz <= current.width_mhz
            if not wider.mask & current.mask & self.dfs
        )

    def rank(self, block: Block) -> int:
        return self._rank.get(block.mask, len(self.preferred))

    def unproven(self, mask: Mask, cleared: Mask) -> Mask:
        """Where a new CAC must have its full length. One that lasts until radar spares it that."""
        return mask & self.dfs & ~(cleared if self.rules.cac_lasts_s == math.inf else 0)

    def power_cap_dbm(self, mask: Mask, transmitter: Transmitter) -> float:
        """At the antenna port, by the rules and by the kernel."""
        return conducted_limit_dbm(self.rules, mask, transmitter, self._kernel_bands or ())

    def may_chain(self) -> bool:
        chained = self.settings.weather_channels is WeatherChannels.CHAINED
        return chained and not self.why_no_own_cac()

    def why_no_own_cac(self) -> Hindrance | None:
        """On the AP's interface, as a pause, a chained CAC and one ahead of the start need."""
        if self.hardware.offloaded:
            return Hindrance("the driver runs each CAC itself", "use a mac80211 driver")
        if self.platform.multi_link:
            return Hindrance(
                "the AP's interface serves other bands too",
                f"run the 5 GHz AP without {self.remedies.multi_link}",
            )
        return None

    def why_no_pause(self, stakes: Stakes) -> Hindrance | None:
        """Wherever the AP is."""
        return self.why_no_own_cac() or stakes.no_pause or self.why_no_origin()

    def why_no_switch_after_pause(self, goal: Block) -> Hindrance | None:
        if not self.hardware.can_announce:
            return Hindrance("the driver cannot switch channel", "update it, or its firmware")
        if not self.switchable(goal):
            widest_mhz = self.platform.widest_switch_mhz
            reason = f"the radio switches to {widest_mhz} MHz at most"
            return Hindrance(reason, self.remedies.prefer(f"a block of {widest_mhz} MHz"))
        return None

    def why_no_origin(self) -> Hindrance | None:
        """After a pause the beacons must start on one block, and switch to the other."""
        if self.rules.cac_lasts_s or self.usable & ~self.dfs:
            return None
        return Hindrance(
            "the beacons must resume on a channel without DFS, and none is allowed",
            f"add one to {self.remedies.allowed}, if the rules have one",
        )

    def may_look_off_channel(self, mask: Mask) -> bool:
        return bool(self.settings.off_channel_cac and self.rules.off_channel_for(mask))

    def _object(self, block: Block) -> Iterator[Objection]:
        """The gravest first."""
        country = self.settings.rulebook.country
        lawful = f"{self.remedies.drop_wish}; 'dfsd rules {country}' lists the lawful channels"
        for reason in self._against_law(block):
            yield Objection(Severity.UNLAWFUL, reason, lawful)
        yield from (Objection(Severity.UNWANTED, *why) for why in self._against_config(block.mask))
        yield from (Objection(Severity.IMPRACTICAL, *why) for why in self._against_practice(block))

    def _against_law(self, block: Block) -> Iterator[str]:
        return chain(self._against_rules(block), self._against_kernel(block))

    def _against_rules(self, block: Block) -> Iterator[str]:
        rules, settings, mask = self.rules, self.settings, block.mask
        if hit := mask & ~rules.permitted:
            yield f"{format_channels(hit)} not permitted ({rules.name})"
        if any(block.width_mhz > band.widest_mhz and mask & band.mask for band in rules.bands):
            yield f"{block.width_mhz} MHz is not permitted there ({rules.name})"
        if settings.outdoor and (hit := mask & (rules.indoor_only | self.hardware.indoor_only)):
            yield f"{format_channels(hit)} for indoor use only"
        if settings.transmitter and self.power_cap_dbm(mask, settings.transmitter) < 0:
            yield "with this antenna the power limit is below the 0 dBm that the kernel can set"
        if rules.tdwr and settings.location:
            for radar in tdwr.radars_near(settings.location):
                if mask & radar.mask:
                    yield (
                        f"within {tdwr.SEPARATION_MHZ} MHz of the {radar.site} weather radar"
                        f" ({radar.frequency_mhz} MHz, {radar.distance_km:.0f} km away)"
                    )

    def _against_kernel(self, block: Block) -> Iterator[str]:
        hardware, mask = self.hardware, block.mask
        if hit := mask & ~hardware.permitted:
            yield f"the kernel (country {hardware.country}) forbids {format_channels(hit)}"
        if mask & hardware.too_narrow.get(block.width_mhz, 0):
            yield f"the kernel does not permit {block.width_mhz} MHz there"
        if hit := mask & self.dfs & ~hardware.dfs:
            yield f"the kernel would not listen for radar on {format_channels(hit)}"
        if mask & self.dfs and hardware.country == WORLD and hardware.region is None:
            yield f"the kernel (country {WORLD}) forbids every CAC until a country is set"
        if mask & self.dfs and hardware.region is None:
            yield f"the kernel has no DFS region for country {hardware.country}"
        if mask & self.dfs and not hardware.radar_widths_mhz:
            yield "the driver cannot detect radar: it has no DFS, or this build of it has none"
        if mask & self.dfs and block.width_mhz not in hardware.radar_widths_mhz:
            yield f"the driver cannot detect radar at {block.width_mhz} MHz"

    def _against_config(self, mask: Mask) -> Iterator[tuple[str, str]]:
        allowed, say = self.settings.allowed, self.remedies
        if allowed is not None and (hit := mask & ~allowed):
            remedy = f"add those channels to {say.allowed}, or {say.prefer('another block')}"
            yield f"{format_channels(hit)} not in 'allowed'", remedy
        if mask & WEATHER_BAND and self.settings.weather_channels is WeatherChannels.NEVER:
            yield "weather band, and weather_channels is 'never'", "set weather_channels to auto"

    def _against_practice(self, block: Block) -> Iterator[tuple[str, str]]:
        mask, settings, say = block.mask, self.settings, self.remedies
        name_them, another = f"name those channels in {say.allowed}", say.prefer("another block")
        named = settings.allowed or union(wish.mask for wish in settings.preferred)
        if mask & self._low_power & ~named:
            yield "low power only, and not named in 'allowed'", name_them
        if hit := mask & RARE_IN_CLIENTS & ~named:
            yield f"few clients can use {format_channels(hit)}", name_them
        if mask & self.beyond_kernel and not (self.may_chain() or self.may_look_off_channel(mask)):
            reason = (
                f"{'weather band: ' if mask & WEATHER_BAND else ''}the rules ask for a CAC of"
                f" {self.rules.cac_for(mask):g} s, and the kernel's lasts"
                f" {self.hardware.cac_for(mask):g} s (see weather_channels)"
            )
            hindrance = self.why_no_own_cac()
            chain_it = f"{hindrance.remedy} and set" if hindrance else "set"
            yield reason, f"{another}, or {chain_it} 'weather_channels: chained'"
        if self.leader and self.leader.block and mask not in self._rank:
            yield f"{self.leader.name} holds the radio on {self.leader.block}", "use another radio"
        if hit := mask & ~self.platform.reach:
            yield f"{format_channels(hit)} on another radio of this device", another
        if mask & self.dfs and not self.platform.reports_dfs:
            yield "the firmware would not report a radar there", "use a mac80211 driver"
        if block.width_mhz > self._hostapd_widest_mhz:
            yield f"hostapd is set up for {self._hostapd_widest_mhz} MHz at most", say.use_wide_mode
        if block.width_mhz > self.platform.widest_mhz:
            narrower = say.prefer("a narrower block")
            remedy = f"{narrower}; some radios reach 160 MHz only with {say.he_mode}"
            yield f"the radio sends {self.platform.widest_mhz} MHz at most", remedy
        indoors = mask & self.hardware.indoor_only if self.platform.shuns_indoor else 0
        if indoors and mask not in self._rank:
            reason = f"{format_channels(indoors)} for indoor use, and hostapd is set to outdoors"
            yield reason, f"set 'environment: outdoor', or {say.drop_option('country3')}"
        if block.width_mhz > self.widest_mhz and mask not in self._rank:
            yield f"wider than the {self.width_mhz} MHz asked for", say.widen

    def why_cac_refused(self, block: Block, others: Sequence[OtherInterface]) -> str:
        """The likely cause. hostapd passes no error on, and the kernel's is a bare EINVAL."""
        if others:
            return f"{', '.join(other.name for other in others)} is up on the same radio"
        if self.hardware.own_region == "none":
            return "the device has no DFS region of its own"
        if block.width_mhz == WIDTHS_MHZ[-1]:
            return "many drivers list 160 MHz for radar although the chip cannot do it"
        return "this build of the driver or its firmware lacks DFS; see dmesg"

    def country_warning(self) -> str | None:
        kernels, configs = self.hardware.country, self.settings.rulebook.country
        text = f"the kernel's country is {kernels}, the config's is {configs}"
        return None if kernels == configs else text
