"""Finds hostapd.conf, and reads each value as hostapd does.

hostapd has no comments after a value. It reads a number as C does, up to the first character that
is no digit, and so most such comments happen to work. Only the keys named here are kept, so no
secret gets further.
"""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from dfsd.core.events import TIME_UNIT_S
from dfsd.errors import InputError
from dfsd.hostapd.files import conf_paths
from dfsd.hostapd.protocol import MODES, OPER_WIDTH_MHZ, beacon_bytes, widest_mhz
from dfsd.inputs.document import Fields, Node
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.paths import HOSTAPD_DIR
from dfsd.rules.channels import BIT, BLOCKS, WIDTHS_MHZ, Block
from dfsd.rules.countries import parse_country

_OF_THE_FIRST_BSS = ("interface", "ctrl_interface")
_NUMBERS = (
    *("channel", "op_class", "beacon_int", "ieee80211d", "ieee80211h", "ieee80211n"),
    *("enable_background_radar", "acs_exclude_dfs", "min_tx_power"),
    *("punct_bitmap", "punct_acs_threshold", "mld_ap"),
    *MODES.values(),
    *(f"{mode}_oper_chwidth" for mode in MODES),
)
_KEYS = (
    *_OF_THE_FIRST_BSS,
    *_NUMBERS,
    *("country_code", "country3", "hw_mode", "ht_capab", "chanlist", "freqlist", "acs_chan_bias"),
)
_CLASS_CHWIDTH = {128: 1, 129: 2, 130: 3}
_FIRST_6_GHZ_CLASS = 131
_TWO_SEGMENTS = 3
_OUTDOORS = ord("O")


def _leading_number(text: str) -> int:
    digits = re.match(r"\s*\+?([0-9]{1,9})", text)
    return int(digits[1]) if digits else 0


@dataclass(frozen=True)
class HostapdConf:
    """The properties raise InputError, with the file and line."""

    path: Path
    fields: Fields
    bss_count: int

    def text(self, key: str) -> str:
        return self.fields.get(key, Node.text, "")

    def number(self, key: str, default: int = 0) -> int:
        return _leading_number(self.text(key)) if key in self.fields else default

    def misread(self) -> list[Node]:
        """Where hostapd wants a number, finds none, and takes 0 without a word."""
        nodes = (self.fields[key] for key in _NUMBERS if key in self.fields)
        return [node for node in nodes if not re.match(r"\+?[0-9]|acs_survey", node.text())]

    def ranges(self, key: str) -> list[range]:
        """Of a list such as `36-48,100`. In a chanlist, a space counts as a comma."""
        items = re.split("[ ,]" if key == "chanlist" else ",", self.text(key))
        ends = ((item, item.partition("-")[2] if "-" in item else item) for item in items)
        return [range(_leading_number(low), _leading_number(high) + 1) for low, high in ends]

    @property
    def interface(self) -> str:
        return self.fields["interface"].text()

    @property
    def socket(self) -> Path | None:
        folder = self.text("ctrl_interface")
        if folder in ("/run/hostapd", "/run/hostapd/"):
            folder = str(HOSTAPD_DIR)  # the same place
        return Path(folder) / self.interface if folder else None

    @property
    def country_code(self) -> str:
        return self.text("country_code")[:2].upper()

    @property
    def country(self) -> str | None:
        node = self.fields.present.get("country_code")
        return replace(node, value=self.country_code).parsed(parse_country) if node else None

    @property
    def outdoor(self) -> bool:
        digits = re.match(r"(?:0x)?([0-9a-f]{1,8})", self.text("country3").lower())
        return bool(digits and int(digits[1], 16) & 0xFF == _OUTDOORS)

    @property
    def beacon_s(self) -> float:
        return max(1, self.number("beacon_int", 100)) * TIME_UNIT_S

    @property
    def channel(self) -> int:
        """0 where hostapd picks one itself."""
        return self.number("channel")

    @property
    def in_5_ghz(self) -> bool:
        if self.number("op_class") >= _FIRST_6_GHZ_CLASS:
            return False
        if self.channel:
            return self.channel in BIT
        return bool(re.match(r"(a|any)\b", self.text("hw_mode")))

    @property
    def _modes(self) -> list[str]:
        return [mode for mode, key in MODES.items() if self.number(key)]

    @property
    def widest_mhz(self) -> int:
        return widest_mhz(bool(self.number("ieee80211n")), self._modes)

    @property
    def beacon_bytes(self) -> int:
        return beacon_bytes(bool(self.number("ieee80211n")), self._modes)

    @property
    def _chwidth(self) -> int:
        """hostapd goes by the operating class, or else by the newest mode alone."""
        if not self._modes:
            return 0
        if self.number("op_class"):
            return _CLASS_CHWIDTH.get(self.number("op_class"), 0)
        return self.number(f"{self._modes[-1]}_oper_chwidth")

    @property
    def has_two_segments(self) -> bool:
        return self._chwidth == _TWO_SEGMENTS

    @property
    def width_mhz(self) -> int:
        ht_mhz = 40 if re.search(r"\[HT40[-+]\]", self.text("ht_capab")) else 20
        return min(OPER_WIDTH_MHZ.get(self._chwidth, ht_mhz), self.widest_mhz)

    @property
    def block(self) -> Block | None:
        widths_mhz = (w for w in reversed(WIDTHS_MHZ) if w <= self.width_mhz)
        return next(filter(None, (BLOCKS.get((self.channel, w)) for w in widths_mhz)), None)


def conf_of(path: Path, settings: Iterable[Node]) -> HostapdConf:
    """A later setting replaces an earlier one, and an empty one takes it back."""
    latest: dict[str, Node] = {}
    bss_count = 1
    for node in settings:
        bss_count += node.key == "bss"
        if node.key in _KEYS and (bss_count == 1 or node.key not in _OF_THE_FIRST_BSS):
            latest[node.key] = node
    present = {key: node for key, node in latest.items() if node.value}
    return HostapdConf(path, Fields(Node(None, str(path), 1, ""), present), bss_count)


def setting(line: str, source: str, number: int) -> Node:
    key, _, value = map(str.strip, line.partition("="))
    return Node(value, source, number, key)


def read_hostapd_conf(path: str | Path) -> HostapdConf:
    lines = enumerate(read_text(path, MAX_DOCUMENT_CHARS).split("\n"), 1)
    conf = conf_of(Path(path), (setting(line, str(path), number) for number, line in lines))
    if "interface" not in conf.fields:
        raise InputError(f"{path}: no line 'interface=...'; is this a hostapd.conf?")
    return conf


def one_for_each_interface(confs: Iterable[HostapdConf]) -> dict[str, HostapdConf]:
    """The first. A multi-link AP has a file for each band, and there that of 5 GHz counts."""
    found: dict[str, HostapdConf] = {}
    for conf in confs:
        first = found.setdefault(conf.interface, conf)
        if conf.number("mld_ap") and first.number("mld_ap") and not first.in_5_ghz:
            found[conf.interface] = conf
    return found


def find_hostapd_confs(root: Path = Path("/")) -> list[HostapdConf]:
    """One for each interface; that of a running hostapd comes first."""
    confs = []
    for path in conf_paths(root):
        with contextlib.suppress(InputError, OSError):
            confs.append(read_hostapd_conf(path))
    return list(one_for_each_interface(confs).values())
