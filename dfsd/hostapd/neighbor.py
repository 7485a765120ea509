"""The neighbor report, by which a request names the BSS that a station should move to. No I/O."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

# The operating classes at 20 MHz, and at 40 MHz with the second channel above and below, by the
# frequency at which they begin.
_NARROW_CLASSES = {
    0: (81, 83, 84),
    5150: (115, 116, 117),
    5250: (118, 119, 120),
    5470: (121, 122, 123),
    5735: (125, 126, 127),
    5925: (131, 132, 132),
}
_5_GHZ_MHZ, _6_GHZ_MHZ = 5150, 5925
_WIDE_CLASSES, _WIDE_CLASSES_6_GHZ = {1: 128, 2: 129, 3: 130}, {1: 133, 2: 134, 3: 135}
_DFS_CHANNELS = range(50, 145)  # 50 is the middle of 36/160

# Bits of the BSSID information.
_REACHABLE, _SAME_SECURITY, _SAME_KEY_SCOPE, _SPECTRUM_MANAGEMENT, _QOS = 3, 4, 8, 0x10, 0x20
_MODE_BITS = {"n": 1 << 11, "ac": 1 << 12, "ax": 1 << 14, "be": 1 << 21}
_WIDE_BANDWIDTH, _HIGHEST_PREFERENCE = "0603", "0301ff"


class Phy(IntEnum):
    OFDM = 4
    ERP = 6
    HT = 7
    VHT = 9
    HE = 14


class Neighbor(NamedTuple):
    operating_class: int
    channel: int
    info: int = 0  # nothing is known
    phy: int = Phy.HT
    subelements: str = ""

    def as_candidate(self, address: str) -> str:
        where = f"{self.operating_class},{self.channel},{self.phy:d}"
        return f"{address},{self.info:#06x},{where},{_HIGHEST_PREFERENCE}{self.subelements}"


def operating_class(mhz: int, secondary_offset: int = 0, chwidth: int = 0) -> int:
    wide = _WIDE_CLASSES_6_GHZ if mhz >= _6_GHZ_MHZ else _WIDE_CLASSES
    narrow = _NARROW_CLASSES[max(low for low in _NARROW_CLASSES if low <= max(0, mhz))]
    return wide.get(chwidth) or narrow[{1: 1, -1: 2}.get(secondary_offset, 0)]


def from_status(numbers: Mapping[str, int]) -> Neighbor:
    """What hostapd would report, as far as STATUS tells. It is for a BSS with the same security."""
    mhz, channel = numbers.get("freq", 0), numbers.get("channel", 0)
    high, offset = mhz >= _5_GHZ_MHZ, numbers.get("secondary_channel", 0)
    modes = [mode for mode in _MODE_BITS if numbers.get(f"ieee80211{mode}")]
    newest = "he" if "ax" in modes else "vht"
    chwidth = numbers.get(f"{newest}_oper_chwidth", 0) if high else 0
    center = channel + 2 * offset if modes else 0
    if chwidth:
        center = numbers.get(f"{newest}_oper_centr_freq_seg0_idx", 0)
    info = _REACHABLE | _SAME_SECURITY | _SAME_KEY_SCOPE | sum(map(_MODE_BITS.__getitem__, modes))
    if modes:
        info |= _QOS  # each of them needs WMM
    if high and mhz < _6_GHZ_MHZ and (center or channel) in _DFS_CHANNELS:
        info |= _SPECTRUM_MANAGEMENT
    phys = {"ax": Phy.HE, "ac": Phy.VHT, "n": Phy.HT}
    phy = next((phys[mode] for mode in phys if mode in modes), Phy.OFDM if high else Phy.ERP)
    width = chwidth + 1 if chwidth else abs(offset)
    bandwidth = f"{_WIDE_BANDWIDTH}{width & 0xFF:02x}{center & 0xFF:02x}00"
    return Neighbor(operating_class(mhz, offset, chwidth), channel, info, phy, bandwidth)


def own_report(reply: str, address: str) -> Neighbor | None:
    """From SHOW_NEIGHBOR. hostapd keeps a report of its own BSS only where 802.11k is on."""
    found = re.search(rf"^{address} .*\bnr=((?:[0-9a-f]{{2}}){{13,}})\b", reply, re.MULTILINE)
    if not found:
        return None
    data = bytes.fromhex(found[1])
    info, (its_class, channel, phy) = int.from_bytes(data[6:10], "little"), data[10:13]
    return Neighbor(its_class, channel, info, phy, data[13:].hex())
