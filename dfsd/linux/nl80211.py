"""nl80211's numbers, and what its messages mean. No I/O."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from dfsd.core import events
from dfsd.core.events import Hardware, KernelSeen, RadioEvent
from dfsd.linux.attributes import Attributes, MalformedError, split
from dfsd.rules.channels import BIT, BLOCKS, Block, Mask, channel_at, frequency_mhz, overlapping
from dfsd.rules.regdb import Rule, rules_on


class Cmd(IntEnum):
    GET_WIPHY = 1
    SET_WIPHY = 2
    GET_INTERFACE = 5
    SET_INTERFACE = 6
    NEW_INTERFACE = 7
    DEL_INTERFACE = 8
    START_AP = 15
    STOP_AP = 16
    GET_STATION = 17
    NEW_STATION = 19
    DEL_STATION = 20
    GET_REG = 31
    GET_SCAN = 32
    TRIGGER_SCAN = 33
    REG_CHANGE = 36
    CONNECT = 46
    DISCONNECT = 48
    SET_CHANNEL = 65
    PROBE_CLIENT = 84
    CH_SWITCH_NOTIFY = 88
    RADAR_DETECT = 94
    CHANNEL_SWITCH = 102
    SET_QOS_MAP = 104
    CH_SWITCH_STARTED_NOTIFY = 110
    WIPHY_REG_CHANGE = 113
    NOTIFY_RADAR = 134
    REMOVE_LINK = 149


class Attr(IntEnum):
    WIPHY = 1
    IFINDEX = 3
    IFNAME = 4
    IFTYPE = 5
    MAC = 6
    STA_INFO = 21
    WIPHY_BANDS = 22
    REG_ALPHA2 = 33
    REG_RULES = 34
    WIPHY_FREQ = 38
    SCAN_FREQUENCIES = 44
    BSS = 47
    SUPPORTED_COMMANDS = 50
    SSID = 52
    FOUR_ADDRESSES = 83
    TX_POWER_SETTING = 97
    TX_POWER_LEVEL = 98
    INTERFACE_COMBINATIONS = 120
    DFS_REGION = 146
    SCAN_FLAGS = 158
    CHANNEL_WIDTH = 159
    CENTER_FREQ1 = 160
    CENTER_FREQ2 = 161
    RADAR_EVENT = 168
    SPLIT_WIPHY_DUMP = 174
    CH_SWITCH_COUNT = 183
    CH_SWITCH_BLOCK_TX = 184
    HANDLE_DFS = 191
    QOS_MAP = 199
    SOCKET_OWNER = 204
    SELF_MANAGED_REG = 216
    EXT_FEATURES = 217
    RADAR_BACKGROUND = 308
    MLO_LINKS = 312
    MLO_LINK_ID = 313
    WIPHY_RADIOS = 331
    WIPHY_INTERFACE_COMBINATIONS = 332
    VIF_RADIO_MASK = 333


class Freq(IntEnum):
    FREQ = 1
    DISABLED = 2
    NO_IR = 3
    RADAR = 5
    MAX_TX_POWER = 6
    DFS_STATE = 7
    DFS_TIME = 8
    NO_HT40_MINUS = 9
    NO_HT40_PLUS = 10
    NO_80MHZ = 11
    NO_160MHZ = 12
    DFS_CAC_TIME = 13
    INDOOR_ONLY = 14
    NO_20MHZ = 16


class RadarEvent(IntEnum):
    DETECTED = 0
    CAC_FINISHED = 1
    CAC_ABORTED = 2
    NOP_FINISHED = 3
    PRE_CAC_EXPIRED = 4


IFTYPE_STATION, IFTYPE_AP, IFTYPE_AP_VLAN, IFTYPE_MESH = 2, 3, 4, 7
_ROLES = {IFTYPE_STATION: events.Role.UPLINK, IFTYPE_MESH: events.Role.MESH}
CHAIN_PREFIX = "dfsd-chain"  # of the idle interface that runs background CACs
TX_POWER_LIMITED = 1
# enum nl80211_chan_width. 4 is 80+80.
WIDTH_MHZ = {0: 20, 1: 20, 2: 40, 3: 80, 4: 80, 5: 160}
_WIDTH_CODE = {20: 1, 40: 2, 80: 3, 160: 5}
_REGIONS = {1: "fcc", 2: "etsi", 3: "jp"}
_UNAVAILABLE, _AVAILABLE = 1, 2
_BAND_5_GHZ = 1
_BAND_FREQS = 1
_RULE_START_KHZ, _RULE_END_KHZ, _RULE_WIDTH_KHZ, _RULE_EIRP_MBM = 2, 3, 4, 6
_COMBINATION_RADAR_WIDTHS = 5
_INACTIVE_MS, _PEER_LINK, _CONNECTED_S = 1, 6, 16
_ESTABLISHED = bytes([4])
_FEATURE_DFS_OFFLOAD = 25
_FEATURE_RADAR_BACKGROUND = 60


def channel_attributes(block: Block) -> dict[int, int | bytes]:
    return {
        Attr.WIPHY_FREQ: frequency_mhz(block.channel),
        Attr.CHANNEL_WIDTH: _WIDTH_CODE[block.width_mhz],
        Attr.CENTER_FREQ1: block.center_mhz,
    }


def spectrum(primary_mhz: int, width_code: int, center_mhz: int, second_center_mhz: int) -> Mask:
    """The channels that a report covers. Its primary channel may lie outside the DFS band."""
    width_mhz = WIDTH_MHZ.get(width_code, 20)
    if not center_mhz:
        block = BLOCKS.get((channel_at(primary_mhz), width_mhz))
        center_mhz = block.center_mhz if block else primary_mhz
    mask = overlapping(center_mhz - width_mhz / 2, center_mhz + width_mhz / 2)
    return mask | overlapping(second_center_mhz - 40, second_center_mhz + 40)


def _spectrum(message: Attributes) -> Mask:
    return spectrum(
        message.u32(Attr.WIPHY_FREQ),
        message.u32(Attr.CHANNEL_WIDTH, 0),
        message.u32(Attr.CENTER_FREQ1, 0),
        message.u32(Attr.CENTER_FREQ2, 0),
    )


class Tuning(NamedTuple):
    block: Block
    regular: bool  # `block` is exactly what is in use


def parse_tuning(message: Attributes) -> Tuning | None:
    """None outside 5 GHz."""
    primary_mhz = message.u32(Attr.WIPHY_FREQ, 0)
    channel = channel_at(primary_mhz)
    if channel not in BIT:
        return None
    code = message.u32(Attr.CHANNEL_WIDTH, 0)
    block = BLOCKS.get((channel, WIDTH_MHZ.get(code, 20)), BLOCKS[channel, 20])
    return Tuning(block, code in WIDTH_MHZ and block.mask == _spectrum(message))


def parse_countdown(message: Attributes) -> tuple[Block | None, int, bool]:
    """Where to, unless that is no block; the count; and whether data is blocked."""
    tuning = parse_tuning(message)
    block = tuning.block if tuning and tuning.regular else None
    return block, message.u32(Attr.CH_SWITCH_COUNT, 0), Attr.CH_SWITCH_BLOCK_TX in message


def parse_radar_event(radio: str, message: Attributes) -> RadioEvent | None:
    """None for what needs no answer."""
    kind = message.u32(Attr.RADAR_EVENT)
    try:
        mask = _spectrum(message)
    except MalformedError:
        if kind == RadarEvent.DETECTED:
            return events.RadarDetected(radio, None)
        raise
    match kind:
        case RadarEvent.DETECTED:
            return events.RadarDetected(radio, mask if message.u32(Attr.WIPHY_FREQ) else None)
        case RadarEvent.CAC_FINISHED:
            return events.CacFinished(radio, mask)
        case RadarEvent.CAC_ABORTED:
            return events.CacAborted(radio, mask)
        case RadarEvent.NOP_FINISHED | RadarEvent.PRE_CAC_EXPIRED:
            return events.ChannelsUsable(radio, mask)
    return None


@dataclass(frozen=True, slots=True)
class Interface:
    """As nl80211 reports it, with what dfsd knows of it from elsewhere."""

    name: str
    index: int
    wiphy: int
    kind: int
    tuned: Tuning | None  # in 5 GHz
    has_ssid: bool
    other_band: bool = False  # it is tuned, but not to 5 GHz
    link_id: int | None = None  # of the link in 5 GHz, on a multi-link interface
    link_count: int = 0
    radio_mask: int = 0  # which of the wiphy's radios it may use; 0 is all
    up: bool = True
    wds: bool = False
    held: Block | None = None  # a dfsd has taken it down, because of this block
    amiss: frozenset[events.MeshSetting] = frozenset()
    lot: int | None = None

    @property
    def role(self) -> events.Role:
        return _ROLES.get(self.kind, events.Role.OTHER)

    @property
    def has_other_links(self) -> bool:
        """Beside that in 5 GHz, which it may lack for now."""
        return self.link_count > (0 if self.other_band else 1)

    @property
    def beaconing(self) -> Tuning | None:
        """An interface in a CAC has a channel too, but no SSID yet."""
        return self.tuned if self.kind == IFTYPE_AP and self.has_ssid else None


def _parse_interface(message: Attributes) -> Interface:
    # A multi-link interface has no channel of its own, even with a single link.
    links = message.nested(Attr.MLO_LINKS)
    place = next((link for link in links if parse_tuning(link)), message)
    tuned, link_id = parse_tuning(place), place.raw(Attr.MLO_LINK_ID)
    return Interface(
        message.text(Attr.IFNAME),
        message.u32(Attr.IFINDEX),
        message.u32(Attr.WIPHY),
        message.u32(Attr.IFTYPE),
        tuned,
        Attr.SSID in message,
        other_band=not tuned and any(Attr.WIPHY_FREQ in each for each in (message, *links)),
        link_id=link_id[0] if link_id else None,
        link_count=len(links),
        radio_mask=message.u32(Attr.VIF_RADIO_MASK, 0),
        wds=any(message.raw(Attr.FOUR_ADDRESSES)),
    )


def parse_interfaces(payloads: Iterable[bytes]) -> list[Interface]:
    return [_parse_interface(each) for each in map(Attributes, payloads) if Attr.IFINDEX in each]


class Station(NamedTuple):
    """A client of an AP, or a neighbour in a mesh."""

    address: bytes
    silent_s: float  # since it last sent or acknowledged
    connected_s: int
    has_mesh_link: bool


def parse_station(payload: bytes) -> Station:
    message = Attributes(payload)
    info = Attributes(message.raw(Attr.STA_INFO))
    return Station(
        message.raw(Attr.MAC),
        info.u32(_INACTIVE_MS, 0) / 1000,
        info.u32(_CONNECTED_S, 0),
        info.raw(_PEER_LINK) == _ESTABLISHED,
    )


def _has_feature(features: bytes, number: int) -> bool:
    return bool(int.from_bytes(features, "little") >> number & 1)


def _lacks(channel: int, flags: Attributes) -> Iterable[int]:
    """The widths that the kernel does not permit on this channel."""
    upper_half = BLOCKS[channel, 40].secondary_offset < 0
    forbidding = {
        20: Freq.NO_20MHZ,
        40: Freq.NO_HT40_MINUS if upper_half else Freq.NO_HT40_PLUS,
        80: Freq.NO_80MHZ,
        160: Freq.NO_160MHZ,
    }
    return (width_mhz for width_mhz, flag in forbidding.items() if flag in flags)


def _region(domain: Attributes) -> str | None:
    return _REGIONS.get(int.from_bytes(domain.raw(Attr.DFS_REGION)[:1], "little"))


def _rules(regdom: bytes) -> list[Rule]:
    return [
        Rule(
            rule.u32(_RULE_START_KHZ) // 1000,
            rule.u32(_RULE_END_KHZ) // 1000,
            rule.u32(_RULE_WIDTH_KHZ, 0) // 1000,
            rule.u32(_RULE_EIRP_MBM) / 100,
        )
        for rule in Attributes(regdom).nested(Attr.REG_RULES)
    ]


def _eirp_dbm(channel: int, flags: Attributes, domains: Iterable[list[Rule]]) -> float | None:
    """A channel's own figure is only the last resort.

    Drivers lower it to what their amplifier gives, and an antenna may lawfully add to that.
    """
    by_rules = (rule.eirp_dbm for rules in domains for rule in rules_on(rules, channel))
    return min(by_rules, default=flags.u32(Freq.MAX_TX_POWER, 0) / 100 or None)


def band_5_ghz(wiphy: Attributes) -> Attributes:
    return Attributes(Attributes(wiphy.raw(Attr.WIPHY_BANDS)).raw(_BAND_5_GHZ))


def parse_wiphy(
    radio: str, payloads: Iterable[bytes], regdom: bytes, now_s: float, own_regdom: bytes = b""
) -> KernelSeen:
    """From the pieces of a split dump, the only kind that carries DFS states."""
    channels: dict[int, Attributes] = {}
    width_codes, features, can_announce = 0, b"", False
    for message in map(Attributes, payloads):
        features = message.raw(Attr.EXT_FEATURES) or features
        for _, command in split(message.raw(Attr.SUPPORTED_COMMANDS)):
            can_announce |= int.from_bytes(command, sys.byteorder) == Cmd.CHANNEL_SWITCH
        # Where a wiphy holds several radios, the first list is that of its first radio alone.
        for kind in Attr.INTERFACE_COMBINATIONS, Attr.WIPHY_INTERFACE_COMBINATIONS:
            for combination in message.nested(kind):
                width_codes |= combination.u32(_COMBINATION_RADAR_WIDTHS, 0)
        for flags in band_5_ghz(message).nested(_BAND_FREQS):
            mhz = flags.u32(Freq.FREQ)
            if channel_at(mhz) in BIT and mhz % 5 == 0:
                channels[channel_at(mhz)] = flags
    permitted = dfs = indoor_only = 0
    too_narrow: dict[int, Mask] = {}
    cac_s: dict[int, float] = {}
    eirp_dbm: dict[int, float] = {}
    domains = [_rules(each) for each in {regdom, own_regdom}]
    entered_s: dict[int, dict[int, float]] = {_UNAVAILABLE: {}, _AVAILABLE: {}}
    for channel, flags in channels.items():
        bit = BIT[channel]
        # A passed CAC lifts "no initiating radiation" on a DFS channel, and nothing does elsewhere.
        if Freq.DISABLED in flags or (Freq.NO_IR in flags and Freq.RADAR not in flags):
            continue
        permitted |= bit
        if (limit_dbm := _eirp_dbm(channel, flags, domains)) is not None:
            eirp_dbm[channel] = limit_dbm
        indoor_only |= bit if Freq.INDOOR_ONLY in flags else 0
        for width_mhz in _lacks(channel, flags):
            too_narrow[width_mhz] = too_narrow.get(width_mhz, 0) | bit
        if Freq.RADAR in flags:
            dfs |= bit
            cac_s[channel] = flags.u32(Freq.DFS_CAC_TIME, 0) / 1000 or 60.0
            if (state := flags.u32(Freq.DFS_STATE, 0)) in entered_s:
                entered_s[state][channel] = now_s - flags.u32(Freq.DFS_TIME, 0) / 1000
    domain, own_region = Attributes(regdom), _region(Attributes(own_regdom or regdom))
    offloaded = _has_feature(features, _FEATURE_DFS_OFFLOAD)
    detects = (width for width, code in _WIDTH_CODE.items() if width_codes >> code & 1 or offloaded)
    hardware = Hardware(
        country=domain.text(Attr.REG_ALPHA2),
        region=_region(domain),
        permitted=permitted,
        dfs=dfs,
        cac_s=cac_s,
        radar_widths_mhz=frozenset(detects),
        indoor_only=indoor_only,
        too_narrow=too_narrow,
        self_managed=Attr.SELF_MANAGED_REG in domain,
        offloaded=offloaded,
        background_chain=_has_feature(features, _FEATURE_RADAR_BACKGROUND),
        can_announce=can_announce,
        own_region=None if own_region == _region(domain) else own_region or "none",
        eirp_dbm=eirp_dbm,
    )
    return KernelSeen(radio, hardware, entered_s[_AVAILABLE], entered_s[_UNAVAILABLE])
