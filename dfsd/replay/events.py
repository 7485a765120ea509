"""What one line from hostapd or a driver says."""

import re
from enum import Enum, auto
from typing import NamedTuple

from dfsd.hostapd.protocol import OPER_WIDTH_MHZ, parse_radar
from dfsd.linux.nl80211 import WIDTH_MHZ, spectrum
from dfsd.rules.channels import BIT, BLOCKS, Block, Mask, channel_at


class Kind(Enum):
    RADAR = auto()
    DRIVER_RADAR = auto()  # in the kernel's log, which names no interface and seldom a channel
    CAC_STARTED = auto()
    CAC_PASSED = auto()
    CAC_REFUSED = auto()
    BAD_CHANNEL = auto()  # hostapd's own settings for the channel contradict each other
    ENABLED = auto()
    DISABLED = auto()
    BSS_DISABLED = auto()  # of the whole radio only if this is its first BSS
    SWITCHING = auto()
    SWITCHED = auto()
    JOINED = auto()
    PRESENT = auto()  # a station that joined earlier
    LEFT = auto()


class Event(NamedTuple):
    kind: Kind
    interface: str
    mask: Mask = 0
    block: Block | None = None  # only if the line gives its width
    cac_s: float = 0.0
    station: str = ""
    origin: Mask = 0  # the primary channel before a switch


class UnusableError(Exception):
    """A DFS line that cannot be used. The message is the reason."""


class IgnoredError(UnusableError):
    """A radar that the AP itself did not take for one of its own."""


# The lookahead spares most positions in a line all that follows.
EVENT = re.compile(
    r"(?=[ACDIRSdinr])(?<![\w-])(?:"
    r"(?P<event>DFS-[A-Z-]+|AP-(?:ENABLED|DISABLED|CSA-FINISHED|STA-(?:DIS)?CONNECTED)"
    r"|CTRL-EVENT-CHANNEL-SWITCH)"
    r"|interface state \w+ ?(?:[-\u2013](?:>|&gt;)|\u2192) ?(?P<state>\w+)"
    r"|IEEE 802\.11 driver (?P<switch>had|starting) channel switch"
    r"|STA (?P<station>\S+) (?:IEEE 802\.11|WPA): "
    r"(?P<did>(?:re|dis)?associated|deauthenticated|group key handshake completed)"
    r"|(?P<failure>DFS start_dfs_cac\(\) failed|Can't set freq params|no DFS channels left)"
    r"|(?P<driver>(?<![Nn]o )(?i:radar (?:detected|found on|event: channel))))"
)
_INTERFACE = re.compile(
    r"(?<![\w.-])(\w[\w.-]{0,14}):\s*(?:<\d>)?$|IFNAME=(\w[\w.-]{0,14})\s+(?:<\d>)?$", re.ASCII
)
_FIELD = re.compile(r"(?<![\w>;])(\w+)=(-?[0-9]{1,9})(?![0-9])")
_OLD_FREQUENCY = re.compile(r"iface-(?:>|&gt;)freq=([0-9]{4})\b")
# Forums mask addresses, as in xx:xx:xx:xx:xx:01.
_STATION = re.compile(r"[^\s=]+(?!\S)")
# mwlwifi, mwifiex and wl18xx, and with debugging on, the ath drivers.
_DRIVER_RADAR = re.compile(
    r"radar detected(?: by firmware|; indicating)|(?:dfs|event:) radar detected(?:\s*$| in pdev)"
    r"|(?:radar detected on|radar event:) channel (?P<channel>[0-9]{2,3})\b"
    r"|DFS: radar found on freq=(?P<mhz>[0-9]{4})\b",
    re.IGNORECASE,
)
_USUAL_CAC_S = 60
_BAD_CHANNEL = "no 5 GHz channel in it"
_WITHOUT_EFFECT = ("DFS-NEW-CHANNEL", "DFS-NOP-FINISHED", "DFS-PRE-CAC-EXPIRED")
_FAILURES = {
    "DFS start_dfs_cac() failed": Kind.CAC_REFUSED,
    "Can't set freq params": Kind.BAD_CHANNEL,
    "no DFS channels left": Kind.DISABLED,
}
_STATION_KINDS = {
    "AP-STA-CONNECTED": Kind.JOINED,
    "associated": Kind.JOINED,
    "reassociated": Kind.JOINED,
    "group key handshake completed": Kind.PRESENT,
}


def radio_of(interface: str) -> str:
    """The first BSS of its radio, by the usual names: wlan0_1, wlan0-1, phy0-ap1."""
    if match := re.fullmatch(r"(.*-ap)[0-9]+", interface):
        return f"{match[1]}0"
    return re.sub(r"(?<=[0-9])[-_.][0-9]+$", "", interface)


def _block(mhz: int, width_mhz: int) -> Block | None:
    return BLOCKS.get((channel_at(mhz), width_mhz))


def _cac_start(interface: str, fields: dict[str, int]) -> Event:
    paired = fields.get("sec_chan") or fields.get("chan_offset")
    # Unlike the other events, this one has the width codes of hostapd.conf.
    width_mhz = OPER_WIDTH_MHZ.get(fields.get("width", 0), 40 if paired else 20)
    mhz = fields.get("freq", 0)
    if not (block := _block(mhz, width_mhz) or _block(mhz, 20)):
        raise UnusableError(_BAD_CHANNEL)
    cac_s = fields.get("cac_time", _USUAL_CAC_S)
    return Event(Kind.CAC_STARTED, interface, block.mask, block, cac_s)


def _dfs_event(name: str, interface: str, rest: str, fields: dict[str, int]) -> Event | None:
    if rest.startswith("Ignoring"):
        raise IgnoredError("hostapd ignored it")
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
    if "chan_width" not in fields:  # a pager or a forum has cut the line
        return Event(kind, interface, mask)
    block = _block(fields.get("freq", 0), WIDTH_MHZ.get(fields["chan_width"], 20))
    return Event(kind, interface, mask, block or _block(fields.get("freq", 0), 20))


def _switch(kind: Kind, interface: str, rest: str, fields: dict[str, int]) -> Event:
    """One line has the width in megahertz, one has nl80211's code, and AP-CSA-FINISHED has none."""
    mhz = fields.get("freq", 0)
    block = _block(mhz, fields.get("ch_width") or WIDTH_MHZ.get(fields.get("width", -1), 0))
    least = block or _block(mhz, 20)
    old = _OLD_FREQUENCY.search(rest)
    origin = BIT.get(channel_at(int(old[1])), 0) if old else 0
    return Event(kind, interface, least.mask if least else 0, block, origin=origin)


def _driver_radar(line: str) -> Event:
    if "radar detected, but ignored" in line.lower():
        raise IgnoredError("the driver ignored it")
    if not (said := _DRIVER_RADAR.search(line)):
        raise UnusableError("it speaks of radar in a form that is not known")
    channel = int(said["channel"] or channel_at(int(said["mhz"] or 0)))
    phy = re.search(r"\bphy[0-9]{1,3}\b", line)
    return Event(Kind.DRIVER_RADAR, phy[0] if phy else "", BIT.get(channel, 0))


def parse_event(match: re.Match[str]) -> Event | None:
    """`match` is of EVENT. None: the event changes nothing that a replay needs."""
    line, name = match.string, match["event"] or ""
    if match["driver"]:
        return _driver_radar(line)
    if match["failure"]:
        return Event(_FAILURES[match["failure"]], "")
    named = _INTERFACE.search(line[max(0, match.start() - 40) : match.start()])
    interface = named[1] or named[2] if named else ""
    rest = " ".join(line[match.end() :].split())
    if match["did"] or name.startswith("AP-STA-"):
        station = _STATION.match(match["station"] or rest.rstrip("`"))
        kind = _STATION_KINDS.get(match["did"] or name, Kind.LEFT)
        return station and Event(kind, interface, station=station[0][:40].lower())
    fields = {key: int(value) for key, value in _FIELD.findall(rest)}
    if name.startswith("DFS-"):
        return _dfs_event(name, interface, rest, fields)
    if match["switch"] or name in ("AP-CSA-FINISHED", "CTRL-EVENT-CHANNEL-SWITCH"):
        kind = Kind.SWITCHING if match["switch"] == "starting" else Kind.SWITCHED
        return _switch(kind, interface, rest, fields)
    if name == "AP-DISABLED":
        return Event(Kind.BSS_DISABLED, interface)
    enabled = name == "AP-ENABLED" or match["state"] == "ENABLED"
    return Event(Kind.ENABLED if enabled else Kind.DISABLED, interface)
