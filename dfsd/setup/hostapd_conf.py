"""Finds and reads hostapd.conf. Only the keys named here are kept, so no secret gets further."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

from dfsd.core.events import TIME_UNIT_S
from dfsd.daemon.paths import HOSTAPD_DIR
from dfsd.errors import InputError
from dfsd.inputs.document import Fields, Node
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.linux.hostapd_files import conf_paths
from dfsd.linux.hostapd_text import MODES, OPER_WIDTH_MHZ, beacon_bytes, widest_mhz
from dfsd.rules.channels import BIT, BLOCKS, WIDTHS_MHZ, Block

_OF_THE_FIRST_BSS = ("interface", "ctrl_interface")
_KEYS = (
    *_OF_THE_FIRST_BSS,
    *("country_code", "country3", "ieee80211d", "ieee80211h", "ieee80211n", "hw_mode"),
    *("channel", "chanlist", "op_class", "ht_capab", "beacon_int", "min_tx_power"),
    "enable_background_radar",
    *MODES.values(),
    *(f"{mode}_oper_chwidth" for mode in MODES),
)
_CLASS_WIDTH_MHZ = {128: 80, 129: 160, 130: 80}
_FIRST_6_GHZ_CLASS = 131


@dataclass(frozen=True)
class HostapdConf:
    """The properties raise InputError, with the file and line."""

    path: Path
    fields: Fields
    bss_count: int

    def text(self, key: str) -> str:
        return self.fields.get(key, Node.text, "")

    def number(self, key: str, default: int = 0) -> int:
        return self.fields.get(key, lambda node: node.integer(0, 65535), default)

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
    def beacon_s(self) -> float:
        return max(1, self.number("beacon_int", 100)) * TIME_UNIT_S

    @property
    def channel(self) -> int:
        """0 where hostapd picks one itself."""
        return 0 if self.text("channel") == "acs_survey" else self.number("channel")

    @property
    def in_5_ghz(self) -> bool:
        if self.number("op_class") >= _FIRST_6_GHZ_CLASS:
            return False
        return self.channel in BIT if self.channel else self.text("hw_mode") in ("a", "any")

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
    def width_mhz(self) -> int:
        widths_mhz = [
            40 if re.search(r"\[HT40[-+]?\]", self.text("ht_capab")) else 20,
            _CLASS_WIDTH_MHZ.get(self.number("op_class"), 20),
            *(OPER_WIDTH_MHZ.get(self.number(f"{m}_oper_chwidth"), 20) for m in self._modes),
        ]
        return min(max(widths_mhz), self.widest_mhz)

    @property
    def block(self) -> Block | None:
        widths_mhz = (w for w in reversed(WIDTHS_MHZ) if w <= self.width_mhz)
        return next(filter(None, (BLOCKS.get((self.channel, w)) for w in widths_mhz)), None)


def read_hostapd_conf(path: str | Path) -> HostapdConf:
    present: dict[str, Node] = {}
    bss_count = 1
    for number, line in enumerate(read_text(path, MAX_DOCUMENT_CHARS).split("\n"), 1):
        key, _, value = map(str.strip, line.partition("="))
        bss_count += key == "bss"
        if key in _KEYS and value and (bss_count == 1 or key not in _OF_THE_FIRST_BSS):
            present[key] = Node(value, str(path), number, key)
    if "interface" not in present:
        raise InputError(f"{path}: no line 'interface=...'; is this a hostapd.conf?")
    return HostapdConf(Path(path), Fields(Node(None, str(path), 1, ""), present), bss_count)


def find_hostapd_confs(root: Path = Path("/")) -> list[HostapdConf]:
    """One for each interface; that of a running hostapd comes first."""
    found: dict[str, HostapdConf] = {}
    for path in conf_paths(root):
        with contextlib.suppress(InputError, OSError):
            conf = read_hostapd_conf(path)
            found.setdefault(conf.interface, conf)
    return list(found.values())
