"""Works a Platform out from what the driver and hostapd say of themselves. No I/O."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from dfsd.core.events import Hardware
from dfsd.core.platform import Platform
from dfsd.linux.attributes import Attributes, split
from dfsd.linux.nl80211 import IFTYPE_AP, Attr, band_5_ghz
from dfsd.rules.channels import Mask, within

_BAND_VHT_CAPA, _BAND_IFTYPE_DATA = 8, 9
_IFTYPES, _HE_CAP_PHY = 1, 3
_VHT_160_BITS, _HE_160_BIT = 0xC, 0x08
_RADIO_RANGE, _RANGE_START_KHZ, _RANGE_END_KHZ = 2, 1, 2

# What nl80211 has no flag for, by the start of the driver's name.
_NO_START_NOTIFICATION = ("mwifiex",)
_BOOTS_AT_LINK_UP = ("ath10k",)
_WAITS_FOR_FIRMWARE = ("ath10k", "ath11k", "ath12k", "mwifiex", "brcmfmac")
# The waits that their sources allow for. None was measured.
_RETUNE_S = {"ath10k": 0.6, "mwifiex": 0.5, "ath11k": 0.3, "ath12k": 0.3, "mt7": 0.2}
# Before March 2025 mt7915 claimed a background chain on each of its chips. mt7996 checks.
_TRUE_TO_CHAIN = ("mac80211_hwsim", "hwsim", "mt7996")
_WITHOUT_CHAIN = ("mt798",)
MT7915_PCI_ID = 0x7915


@dataclass(frozen=True)
class Chip:
    """The 5 GHz band's capabilities. The radar widths say nothing: most drivers list them all."""

    driver: str = ""
    vht_160: bool = True
    he_160: bool = True
    radios: tuple[Mask, ...] = ()  # where one wiphy holds several: the 5 GHz channels of each
    pci_id: int | None = None

    @property
    def has_chain(self) -> bool | None:
        """Whether a claim to a background chain holds. None if that cannot be told."""
        mt7915 = self.driver.startswith("mt7915") and self.pci_id == MT7915_PCI_ID
        if mt7915 or self.driver.startswith(_TRUE_TO_CHAIN):
            return True
        return False if self.driver.startswith(_WITHOUT_CHAIN) else None

    @property
    def announces_start(self) -> bool:
        """Whether the kernel tells that a countdown has begun."""
        return not self.driver.startswith(_NO_START_NOTIFICATION)


def _channels_of(radio: bytes) -> Mask:
    mask = 0
    for span in (Attributes(data) for kind, data in split(radio) if kind == _RADIO_RANGE):
        mask |= within(span.u32(_RANGE_START_KHZ) / 1000, span.u32(_RANGE_END_KHZ) / 1000)
    return mask


def parse_chip(driver: str, payloads: Iterable[bytes], pci_id: int | None = None) -> Chip:
    vht_160 = he_160 = False
    radios: dict[int, Mask] = {}
    for message in map(Attributes, payloads):
        radios |= {n: _channels_of(radio) for n, radio in split(message.raw(Attr.WIPHY_RADIOS))}
        band = band_5_ghz(message)
        vht_160 |= bool(band.u32(_BAND_VHT_CAPA, 0) & _VHT_160_BITS)
        for role in band.nested(_BAND_IFTYPE_DATA):
            if IFTYPE_AP in Attributes(role.raw(_IFTYPES)):
                he_160 |= bool(int.from_bytes(role.raw(_HE_CAP_PHY)[:1], "little") & _HE_160_BIT)
    return Chip(driver, vht_160, he_160, tuple(mask for _, mask in sorted(radios.items())), pci_id)


def platform_of(
    hardware: Hardware,
    chip: Chip,
    reach: Mask,
    multi_link: bool,
    modes: Collection[str],
    outdoor: bool = False,
    has_radar_command: bool = True,
    has_own_socket: bool = True,
) -> Platform:
    """The last four are hostapd's."""
    # hostapd checks 160 MHz against the newest mode in use.
    sends_160 = chip.he_160 if "he" in modes else chip.vht_160 or (chip.he_160 and not modes)
    # After a switch to 160 MHz hostapd sets the VHT flag for it, and nothing clears that. On a
    # radio that lacks the flag, every later start would fail.
    switches_160 = sends_160 and (chip.vht_160 or "vht" not in modes)
    retunes_s = (wait_s for name, wait_s in _RETUNE_S.items() if chip.driver.startswith(name))
    return Platform(
        chip.driver,
        reach,
        widest_mhz=160 if sends_160 else 80,
        widest_switch_mhz=160 if switches_160 else 80,
        shuns_indoor=outdoor,
        reports_dfs=hardware.can_announce or not hardware.offloaded,
        multi_link=multi_link,
        hears_of_chain=has_radar_command,
        has_own_socket=has_own_socket,
        slow_link_up=chip.driver.startswith(_BOOTS_AT_LINK_UP),
        slow_requests=chip.driver.startswith(_WAITS_FOR_FIRMWARE),
        has_chain=chip.has_chain,
        likely_retune_s=next(retunes_s, 0.0),
    )
