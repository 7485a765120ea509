"""What hostapd's replies and events mean, and how to word its commands. No I/O."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from dfsd.core.events import TIME_UNIT_S, Hostapd, Phase
from dfsd.hostapd.neighbor import Neighbor, from_status, operating_class
from dfsd.hostapd.stakes import Bridging
from dfsd.linux.nl80211 import spectrum
from dfsd.rules.channels import BIT, BLOCKS, SPANS, Block, Mask, channel_at, frequency_mhz

_PHASES = {"DISABLED": Phase.DISABLED, "DFS": Phase.LISTENING, "ENABLED": Phase.ENABLED}
MODES = {"vht": "ieee80211ac", "he": "ieee80211ax", "eht": "ieee80211be"}
OPER_WIDTH_MHZ = {1: 80, 2: 160, 3: 80}  # 0 is 20 or 40, and 3 is 80+80
_VHT_160_BITS = 0xC
_OUTDOORS = "0x4f"  # as country3; hostapd shows it from the version that acts on it
# The most that hostapd puts into a beacon, in bytes. The first is for the header, the rates, the
# country, security, QoS, the announcement of a switch, and 100 for what it does not report (WPS,
# roaming, vendors).
_BEACON_BYTES = {"": 330, "ht": 52, "vht": 35, "he": 80, "eht": 110}
_NEW_CHANNEL = re.compile(r"DFS-NEW-CHANNEL freq=([0-9]{4}) ")
_ADDRESS = re.compile("[0-9a-f]{2}(:[0-9a-f]{2}){5}")
_BSS_TRANSITION_BIT = 0x08
# These do nothing, and FAIL means that hostapd has the command. OpenWrt leaves the first out, which
# is for testing, and its basic packages the others too.
RADAR_PROBE = "RADAR none none"
TRANSITION_PROBES = "BSS_TM_REQ none", "STA none"
_NUMBER = re.compile(r"-?[0-9]{1,9}")
# 2.12 also writes "DFS-RADAR-DETECTED Ignoring since ...", which is no event.
_RADAR = re.compile(r"DFS-RADAR-DETECTED ((?:\w+=-?[0-9]{1,9}(?![0-9]),? *)+)")


class StatusError(Exception):
    """hostapd answered, but not as a 5 GHz AP that dfsd can steer."""


class MultiLinkError(StatusError):
    pass


class Status(NamedTuple):
    hostapd: Hostapd
    ht: bool
    modes: tuple[str, ...]  # of vht, he and eht
    vht_160: bool
    outdoor: bool = False
    bsss: tuple[str, ...] = ()  # their interfaces, those with the most stations first
    multi_link: bool = False  # one of them is


@dataclass(frozen=True, order=True)
class Bss:
    """One network that a hostapd serves."""

    interface: str
    address: str
    ssid: str
    mhz: int
    channel: int
    stations: int
    neighbor: Neighbor | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Station:
    """One that is associated."""

    address: str
    authorized: bool
    takes_transitions: bool
    connected_s: int


def _fields(reply: str) -> tuple[dict[str, str], dict[str, int]]:
    """All of them, and those that are numbers."""
    fields = dict(line.split("=", 1) for line in reply.split("\n") if "=" in line)
    return fields, {key: int(value) for key, value in fields.items() if _NUMBER.fullmatch(value)}


def widest_mhz(ht: bool, modes: Collection[str]) -> int:
    return 160 if modes else 40 if ht else 20


def beacon_bytes(ht: bool, modes: Collection[str], ssid_bytes: int = 32) -> int:
    return ssid_bytes + sum(_BEACON_BYTES[part] for part in ("", *(["ht"] * ht), *modes))


def is_link_in_5_ghz(reply: str) -> bool:
    """From a STATUS. A link that is disabled keeps its frequency."""
    _, numbers = _fields(reply)
    return "num_links" in numbers and channel_at(numbers.get("freq", 0)) in BIT


def parse_status(reply: str, instance: str, of_link: bool = False) -> Status:
    """`of_link`: the socket is a single link's."""
    fields, numbers = _fields(reply)
    if "state" not in fields or "channel" not in numbers or numbers.get("beacon_int", 0) < 1:
        raise StatusError(f"hostapd's answer to STATUS makes no sense: {reply[:40]!r}")
    # The interface's socket leads to whichever link is first, and to none once they are disabled.
    if "num_links" in numbers and not of_link:
        raise MultiLinkError("hostapd has no socket for the 5 GHz link of this multi-link AP")
    channel, mhz = numbers["channel"], numbers.get("freq", 0)
    if (channel and channel not in BIT) or (mhz and channel_at(mhz) not in BIT):
        raise StatusError(f"hostapd is on channel {channel}, which is not in the 5 GHz band")
    ht = bool(numbers.get("ieee80211n"))
    modes = tuple(mode for mode, key in MODES.items() if numbers.get(key))
    width_mhz = 40 if numbers.get("secondary_channel") else 20
    if modes:
        width_mhz = OPER_WIDTH_MHZ.get(numbers.get(f"{modes[-1]}_oper_chwidth", 0), width_mhz)
    caps = fields.get("vht_caps_info", "")
    names = {key[4:-1]: name for key, name in fields.items() if key.startswith("bss[")}
    busiest = sorted(names, key=lambda n: -numbers.get(f"num_sta[{n}]", 0))
    # hostapd writes some bytes of an SSID as several characters.
    ssid_bytes = min(32, max((len(fields.get(f"ssid[{n}]", "")) for n in names), default=32))
    hostapd = Hostapd(
        instance,
        _PHASES.get(fields["state"], Phase.PREPARING),
        BLOCKS.get((channel, width_mhz)),
        widest_mhz=widest_mhz(ht, modes),
        beacon_s=numbers["beacon_int"] * TIME_UNIT_S,
        bss_count=max(1, len(names)),
        stations=sum(max(0, count) for key, count in numbers.items() if key.startswith("num_sta[")),
        cac_left_s=numbers.get("cac_time_left_seconds"),
        beacon_bytes=beacon_bytes(ht, modes, ssid_bytes),
        bsss_with_stations=sum(numbers.get(f"num_sta[{n}]", 0) > 0 for n in names),
    )
    vht_160 = bool(re.fullmatch("[0-9a-f]{1,8}", caps) and int(caps, 16) & _VHT_160_BITS)
    outdoor = fields.get("country3", "").lower() == _OUTDOORS
    bsss = tuple(names[n] for n in busiest)
    multi_link = any(f"mld_addr[{n}]" in fields for n in names)
    return Status(hostapd, ht, modes, vht_160, outdoor, bsss, multi_link)


def parse_bsss(reply: str) -> list[Bss]:
    """From a STATUS in any band. None unless it is enabled."""
    fields, numbers = _fields(reply)
    where, neighbor = (numbers.get("freq", 0), numbers.get("channel", 0)), from_status(numbers)
    return [
        Bss(
            name,
            address,
            fields.get(f"ssid[{n}]", ""),
            *where,
            numbers.get(f"num_sta[{n}]", 0),
            neighbor,
        )
        for key, name in fields.items()
        if key.startswith("bss[") and fields.get("state") == "ENABLED" and "/" not in name
        if _ADDRESS.fullmatch(address := fields.get(f"bssid[{(n := key[4:-1])}]", ""))
    ]


def parse_bridging(reply: str) -> Bridging:
    """From STATUS-DRIVER."""
    fields, _ = _fields(reply)
    return Bridging(
        fields.get("brname", ""), "added_if_into_bridge" in fields, "added_bridge" in fields
    )


def parse_station(reply: str) -> Station | None:
    if not _ADDRESS.fullmatch(address := reply.partition("\n")[0]):
        return None
    fields, numbers = _fields(reply)
    third_byte = re.match("[0-9a-f]{4}([0-9a-f]{2})", fields.get("ext_capab", ""))
    takes_transitions = bool(third_byte and int(third_byte[1], 16) & _BSS_TRANSITION_BIT)
    authorized = "[AUTHORIZED]" in fields.get("flags", "")
    return Station(address, authorized, takes_transitions, numbers.get("connected_time", 0))


def has_command(reply_to_probe: str) -> bool:
    return reply_to_probe.strip() == "FAIL"


def parse_radar(line: str) -> Mask | None:
    """The channels named by a radar event. Its fields come in any order, and cf1 can be 0."""
    match = _RADAR.search(line)
    if not match:
        return None
    pairs = re.findall(r"(\w+)=(-?[0-9]+)", match[1])
    freq, width, cf1, cf2 = (
        int(dict(pairs).get(k, 0)) for k in ("freq", "chan_width", "cf1", "cf2")
    )
    return spectrum(freq, width, cf1, cf2) or None


def parse_escape(line: str, width_mhz: int) -> Block | None:
    """Where hostapd says that it is escaping to. It stays as wide as that channel lets it."""
    match = _NEW_CHANNEL.search(line)
    channel = channel_at(int(match[1])) if match else 0
    fitting = (s for s in SPANS if s.channel == channel and s.width_mhz <= width_mhz)
    return max(fitting, key=lambda span: span.width_mhz, default=None)


def start_commands(block: Block, status: Status, radio_has_vht_160: bool = True) -> list[str]:
    settings: dict[str, object] = {"channel": block.channel}
    if status.ht:
        # hostapd adds these flags to the user's own, and resets only the 40 MHz side.
        settings["ht_capab"] = {1: "[HT40+]", -1: "[HT40-]", 0: "[]"}[block.secondary_offset]
    # From 2.11 each switch stores an operating class, which would override all of this.
    settings["op_class"] = 0
    for mode in status.modes:
        settings[f"{mode}_oper_chwidth"] = {80: 1, 160: 2}.get(block.width_mhz, 0)
        settings[f"{mode}_oper_centr_freq_seg0_idx"] = channel_at(block.center_mhz)
        if mode != "eht":
            settings[f"{mode}_oper_centr_freq_seg1_idx"] = 0
    # hostapd drops this flag when it narrows. It can never be cleared, and on a radio that lacks
    # it every later start would fail.
    flag_lost = "vht" in status.modes and radio_has_vht_160 and not status.vht_160
    if block.width_mhz == 160 and flag_lost:
        settings["vht_capab"] = "[VHT160]"
    return [*(f"SET {key} {value}" for key, value in settings.items()), "ENABLE"]


def switch_command(block: Block, count: int, status: Status) -> str:
    words = [
        f"CHAN_SWITCH {count} {frequency_mhz(block.channel)}",
        f"sec_channel_offset={block.secondary_offset}",
        f"center_freq1={block.center_mhz}",
        f"bandwidth={block.width_mhz}",
        "blocktx",
        *(["ht"] if status.ht else []),
        *status.modes,
    ]
    return " ".join(words)


def arm_command(channels: tuple[int, ...]) -> str:
    # An empty list would mean every channel. Channel 1 means none, as it is not in this band.
    return "SET chanlist " + " ".join(map(str, channels or (1,)))


def passed_cac_command(channel: int) -> str:
    return _radar_command("CAC-FINISHED", channel)


def hide_command(channel: int) -> str:
    """It changes only hostapd's own table, where the channel stays barred until the next start."""
    return _radar_command("DETECTED", channel)


def _radar_command(event: str, channel: int) -> str:
    mhz = frequency_mhz(channel)
    return f"RADAR {event} freq={mhz} ht_enabled=1 chan_offset=0 chan_width=1 cf1={mhz} cf2=0"


def transition_command(station: str, targets: Iterable[Bss], urgent: bool) -> str:
    """`abridged` rules out every BSS that is not named."""
    words = [f"BSS_TM_REQ {station} pref=1 abridged=1 valid_int=255"]
    for bss in targets:
        neighbor = bss.neighbor or Neighbor(operating_class(bss.mhz), bss.channel)
        words.append(f"neighbor={neighbor.as_candidate(bss.address)}")
    return " ".join(words + ["disassoc_imminent=1"] * urgent)
