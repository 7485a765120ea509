"""What the core is told."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from dfsd.core.commands import Command
from dfsd.core.platform import Platform
from dfsd.core.stakes import Stakes
from dfsd.rules.channels import BIT, WIDTHS_MHZ, Block, Mask, channels_in, mask_of
from dfsd.rules.profile import Band, bands_of
from dfsd.rules.regdb import Domain, Limits, channel_limits

KERNEL_NOP_S = 1800.0
TIME_UNIT_S = 0.001024  # of a beacon interval


@dataclass(frozen=True)
class Hardware:
    """What the kernel lets one radio do."""

    country: str
    region: str | None
    permitted: Mask
    dfs: Mask
    cac_s: Mapping[int, float]
    radar_widths_mhz: frozenset[int]
    indoor_only: Mask = 0
    too_narrow: Mapping[int, Mask] = field(default_factory=dict)  # by width: channels that lack it
    self_managed: bool = False
    offloaded: bool = False
    background_chain: bool = False
    can_announce: bool = True
    nop_s: float = KERNEL_NOP_S
    own_region: str | None = None  # where the device names another than `region`, or "none"
    eirp_dbm: Mapping[int, float] = field(default_factory=dict)  # by permitted channel

    @classmethod
    def under(
        cls, domain: Domain, cac_for: Callable[[Mask], float], lacking: Mask = 0
    ) -> "Hardware":
        """A radio that detects radar at every width, and has every channel but those `lacking`."""
        limits = {
            c: each for c, each in channel_limits(domain.rules).items() if not BIT[c] & lacking
        }
        dfs = mask_of(channel for channel, each in limits.items() if each.dfs)
        too_narrow = {w: mask_of(c for c in limits if limits[c].widest_mhz < w) for w in WIDTHS_MHZ}
        return cls(
            domain.country,
            domain.region,
            mask_of(limits),
            dfs,
            {channel: cac_for(BIT[channel]) for channel in channels_in(dfs)},
            frozenset(WIDTHS_MHZ),
            indoor_only=mask_of(channel for channel, each in limits.items() if each.indoor_only),
            too_narrow={width_mhz: mask for width_mhz, mask in too_narrow.items() if mask},
            eirp_dbm={channel: each.eirp_dbm for channel, each in limits.items()},
        )

    def bands(self) -> tuple[Band, ...] | None:
        """None if the kernel names no power limits."""
        limits = {
            channel: Limits(
                dbm, bool(BIT[channel] & self.dfs), bool(BIT[channel] & self.indoor_only)
            )
            for channel, dbm in self.eirp_dbm.items()
        }
        return bands_of(limits) or None

    def permits(self, block: Block) -> bool:
        return not block.mask & (~self.permitted | self.too_narrow.get(block.width_mhz, 0))

    def shares_dfs_with(self, other: "Hardware") -> bool:
        """Whether the kernel copies radars and passed CACs between the two."""
        return (self.own_region or self.region) == (other.own_region or other.region)

    def cac_for(self, mask: Mask) -> float:
        return max((self.cac_s[channel] for channel in channels_in(mask & self.dfs)), default=0.0)


class Phase(StrEnum):
    DISABLED = "disabled"
    PREPARING = "preparing"  # waiting for the country, or scanning
    LISTENING = "listening"
    ENABLED = "enabled"


@dataclass(frozen=True)
class Hostapd:
    """What hostapd says of itself. Whether it is on air is for the kernel to say."""

    instance: str  # changes when hostapd restarts
    phase: Phase
    block: Block | None
    widest_mhz: int
    beacon_s: float = 0.1024
    bss_count: int = 1
    stations: int = 0
    cac_left_s: float | None = None
    beacon_bytes: int = 1000  # more than nearly any has
    bsss_with_stations: int = 1


@dataclass(frozen=True)
class RadioEvent:
    """News of one radio."""

    radio: str  # the name of an interface in the config


@dataclass(frozen=True)
class KernelSeen(RadioEvent):
    """A whole reading of one radio. The mappings say when each channel entered that state."""

    hardware: Hardware
    available: Mapping[int, float]
    unavailable: Mapping[int, float]


@dataclass(frozen=True)
class RadioGone(RadioEvent):
    """Its interface is missing, or cannot be read."""

    problem: str


@dataclass(frozen=True)
class AirSeen(RadioEvent):
    """Where the kernel has the radio beaconing, if anywhere."""

    block: Block | None
    irregular: bool = False  # a shape, such as 80+80, of which `block` is only a part


class AirPending(RadioEvent):
    """Beacons may have begun. AirSeen follows, but a slow driver can take seconds to say."""


@dataclass(frozen=True)
class CacSeen(RadioEvent):
    """Where the kernel runs a CAC on the AP's own interface, if anywhere."""

    block: Block | None


@dataclass(frozen=True)
class StakesSeen(RadioEvent):
    """What a teardown or a link down would now cost the machine."""

    stakes: Stakes


@dataclass(frozen=True)
class SettingsLost(RadioEvent):
    """All that teardowns have taken from the machine, and that nobody has put back."""

    settings: tuple[str, ...]


class Role(StrEnum):
    UPLINK = "uplink"  # it switches when its root does
    MESH = "mesh"  # it switches when it is told to, or when a neighbour does
    OTHER = "other"


class MeshSetting(StrEnum):
    """Of wpa_supplicant."""

    FREQUENCY = "frequency"  # on a DFS channel, it escapes by itself, and to anywhere
    AP_SCAN = "ap_scan"  # unless it is 2, it does not join again when its link has been down
    BEACON_INT = "beacon_int"  # a switch takes five beacons
    CTRL_INTERFACE = "ctrl_interface"  # without it, dfsd cannot have it repeat a lost SAE frame


@dataclass(frozen=True)
class OtherInterface:
    """An interface that is up or held down on the same radio, and is none of hostapd's BSSs."""

    name: str
    leads: bool  # it decides the channel: an uplink, a mesh node, or another AP that is on air
    block: Block | None = None
    role: Role = Role.OTHER
    held: Block | None = None  # a dfsd has taken it down, because of this block
    amiss: frozenset[MeshSetting] = frozenset()
    lot: int | None = None  # by which a mesh's wpa_supplicant will pick its own escape, if known


@dataclass(frozen=True)
class OthersSeen(RadioEvent):
    """All of them, in place of the last list."""

    others: tuple[OtherInterface, ...]


@dataclass(frozen=True)
class OtherAnnounced(RadioEvent):
    """One of those interfaces is counting down."""

    interface: str
    block: Block | None
    count: int
    blocks_data: bool


@dataclass(frozen=True)
class NeighboursSeen(RadioEvent):
    """The answer to CountNeighbours."""

    count: int  # that have a link
    unlinked: int = 0


@dataclass(frozen=True)
class PlatformSeen(RadioEvent):
    """The habits of this driver, kernel and hostapd."""

    platform: Platform


class StationsSilent(RadioEvent):
    """Stations are associated, and none of them has answered PollStations."""


@dataclass(frozen=True)
class StationsMoved(RadioEvent):
    """The answer to SendStationsAway."""

    moved: int
    stayed: int  # although they were asked
    problem: str = ""  # why some could not be asked


@dataclass(frozen=True)
class TrafficSeen(RadioEvent):
    """The answer to ReadTraffic."""

    total_bytes: int  # sent and received by all BSSs


@dataclass(frozen=True)
class HostapdSeen(RadioEvent):
    """None, with the problem, if it does not answer as an AP that dfsd can steer."""

    hostapd: Hostapd | None
    problem: str = ""


class Source(StrEnum):
    DRIVER = "driver"
    KERNEL_STATE = "kernel state"
    LOST_EVENTS = "lost events"
    OPERATOR = "operator"
    PULSES = "pulse feed"
    LISTENER = "listener"
    PEER = "peer"


@dataclass(frozen=True)
class RadarDetected(RadioEvent):
    """By the driver, or by any other of the sources."""

    mask: Mask | None  # None: wherever the radio is listening
    source: Source = Source.DRIVER


@dataclass(frozen=True)
class _OfChannels(RadioEvent):
    """News of some of its channels."""

    mask: Mask


class CacFinished(_OfChannels):
    """No radar was heard."""


class CacAborted(_OfChannels):
    """By a radar, which is then reported too, or by anything else."""


class ChannelsUsable(_OfChannels):
    """The kernel ended a NOP, or let an unused CAC expire."""


class NobodyHeard(_OfChannels):
    """A Look has found no beacon."""


@dataclass(frozen=True)
class SwitchAnnounced(RadioEvent):
    """Every BSS of the radio is counting down."""

    block: Block | None  # None: a shape that is no block
    count: int
    blocks_data: bool


@dataclass(frozen=True)
class EventsLost(RadioEvent):
    """The radio follows this with a fresh reading."""

    cause: str = "an overflow"


@dataclass(frozen=True)
class Done(RadioEvent):
    """A command has ended, and the radio has already reported what it changed."""

    command: Command
    error: str | None = None


@dataclass(frozen=True)
class SwitchRequested(RadioEvent):
    """By the operator, with `dfsd switch`."""

    block: Block


@dataclass(frozen=True)
class Favoured(RadioEvent):
    """Among equally good blocks, these share the band best with the neighbours."""

    block: Block | None
    escape: Block | None


class LinkedRadio(NamedTuple):
    block: Block
    escape: Block | None
    repeats: bool = False  # it has an uplink
    ready_for: Block | None = None  # its mesh may go back there now


@dataclass(frozen=True)
class LinkSeen(RadioEvent):
    """Where the linked peers are."""

    radios: tuple[LinkedRadio, ...]
    complete: bool = True  # all of them are being heard


@dataclass(frozen=True)
class PeerRadar:
    """The other end of a link has heard it, perhaps a while ago."""

    peer: str
    mask: Mask
    left_s: float


@dataclass(frozen=True)
class TimeOfDay:
    """Local time. Only the nightly window goes by it."""

    since_midnight_s: float


@dataclass(frozen=True)
class Tick:
    """The deadline that the core asked for has come."""


@dataclass(frozen=True)
class Leaving:
    """dfsd is about to stop, so a paused AP must resume, and no other may pause."""


Event = RadioEvent | PeerRadar | TimeOfDay | Tick | Leaving
