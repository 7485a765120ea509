"""What one line of hostapd's log says."""

import re
from enum import Enum, auto
from typing import NamedTuple

from dfsd.linux.hostapd_text import OPER_WIDTH_MHZ, parse_radar
from dfsd.linux.nl80211 import spectrum
from dfsd.rules.channels import BLOCKS, Mask, channel_at


class Kind(Enum):
    RADAR = auto()
    CAC_STARTED = auto()
    CAC_PASSED = auto()
    ENABLED = auto()
    DISABLED = auto()
    SWITCHED = auto()
    JOINED = auto()
    LEFT = auto()


class Event(NamedTuple):
    kind: Kind
    interface: str
    mask: Mask = 0
    cac_s: float = 0.0
    station: str = ""


class UnusableError(Exception):
    """A DFS line that cannot be used. The message is the reason."""


EVENT = re.compile(
    r"(?<![\w-])(DFS-[A-Z-]+|AP-(?:ENABLED|DISABLED|CSA-FINISHED|STA-(?:DIS)?CONNECTED)"
    r"|CTRL-EVENT-CHANNEL-SWITCH|interface state \w+->\w+)"
)
_INTERFACE = re.compile(r"(?<![\w.-])([\w.-]{1,15}):\s*$")
_FIELD = re.compile(r"\b(\w+)=(-?[0-9]{1,9})(?![0-9])")
_STATION = re.compile(r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}", re.IGNORECASE)
_USUAL_CAC_S = 60
_BAD_CHANNEL = "no 5 GHz channel in it"
_WITHOUT_EFFECT = ("DFS-NEW-CHANNEL", "DFS-NOP-FINISHED", "DFS-PRE-CAC-EXPIRED")


def radio_of(interface: str) -> str:
    """The first BSS of its radio, by the usual names: wlan0_1, wlan0-1, phy0-ap1."""
    if match := re.fullmatch(r"(.*-ap)[0-9]+", interface):
        return f"{match[1]}0"
    return re.sub(r"(?<=[0-9])[-_.][0-9]+$", "", interface)


def _block_mask(mhz: int, width_mhz: int) -> Mask:
    block = BLOCKS.get((channel_at(mhz), width_mhz))
    return block.mask if block else 0


def _cac_start(interface: str, fields: dict[str, int]) -> Event:
    paired = fields.get("sec_chan") or fields.get("chan_offset")
    # Unlike the other events, this one has the width codes of hostapd.conf.
    width_mhz = OPER_WIDTH_MHZ.get(fields.get("width", 0), 40 if paired else 20)
    mhz = fields.get("freq", 0)
    if not (mask := _block_mask(mhz, width_mhz) or _block_mask(mhz, 20)):
        raise UnusableError(_BAD_CHANNEL)
    return Event(Kind.CAC_STARTED, interface, mask, fields.get("cac_time", _USUAL_CAC_S))


def _dfs_event(name: str, interface: str, rest: str, fields: dict[str, int]) -> Event | None:
    if rest.startswith("Ignoring"):
        raise UnusableError("hostapd ignored it")
    if name in _WITHOUT_EFFECT or "background" in rest:
        return None
    if name == "DFS-CAC-START":
        return _cac_start(interface, fields)
    if name == "DFS-RADAR-DETECTED":
        kind, mask = Kind.RADAR, parse_radar(f"{name} {rest}")
    elif name == "DFS-CAC-COMPLETED":
        if fields.get("success") == 0:
            return None
        numbers = (fields.get(key, 0) for key in ("freq", "chan_width", "cf1", "cf2"))
        kind, mask = Kind.CAC_PASSED, spectrum(*numbers) if "success" in fields else 0
    else:
        raise UnusableError("unknown event")
    if not mask:
        raise UnusableError(_BAD_CHANNEL)
    return Event(kind, interface, mask)


def parse_event(match: re.Match[str]) -> Event | None:
    """`match` is of EVENT. None: the event changes nothing that a replay needs."""
    name, line = match[1], match.string
    named = _INTERFACE.search(line[max(0, match.start() - 40) : match.start()])
    interface = named[1] if named else ""
    rest = " ".join(line[match.end() :].split())
    if name.startswith("AP-STA-"):
        station = _STATION.match(rest)
        kind = Kind.JOINED if name == "AP-STA-CONNECTED" else Kind.LEFT
        return Event(kind, interface, station=station[0].lower()) if station else None
    fields = {key: int(value) for key, value in _FIELD.findall(rest)}
    if name.startswith("DFS-"):
        return _dfs_event(name, interface, rest, fields)
    if name in ("AP-CSA-FINISHED", "CTRL-EVENT-CHANNEL-SWITCH"):
        # Here the width is in megahertz.
        mask = _block_mask(fields.get("freq", 0), fields.get("ch_width", 20))
        return Event(Kind.SWITCHED, interface, mask)
    if radio_of(interface) != interface and name.endswith("DISABLED"):
        return None  # a further BSS can stop alone
    return Event(Kind.ENABLED if name.endswith("ENABLED") else Kind.DISABLED, interface)
