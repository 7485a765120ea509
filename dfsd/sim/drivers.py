"""Real drivers, as their source code describes them. None of the times was measured.

Each is the wait that the source allows for, or else a guess on the slow side.
"""

from dataclasses import replace

from dfsd.linux.platform import MT7915_PCI_ID
from dfsd.sim.habits import Device

_TO_40, _TO_80 = frozenset({20, 40}), frozenset({20, 40, 80})
_ATH11K = Device(self_managed=True, weather_cac_s=600.0, retune_s=0.3, reading_s=1.0, request_s=1.0)
# It waits up to 200 ms for its queue to drain before it retunes.
_MT76 = Device(retune_s=0.2, link_up_s=0.3, request_s=0.2)
_REALTEK = Device(
    radar_widths_mhz=frozenset(), can_announce=False, link_up_s=1.0, radio_widest_mhz=80
)

_DEVICES = {
    "hwsim": Device(),
    "ath9k": Device(radar_widths_mhz=_TO_40, widest_mhz=40, retune_s=0.05),
    "ath10k": Device(radio_widest_mhz=80, retune_s=0.6, link_up_s=3.0, request_s=5.0),
    "ath11k": _ATH11K,
    "ath12k": replace(_ATH11K, radar_widths_mhz=_TO_80),
    "mt76x2": replace(_MT76, radar_widths_mhz=_TO_80, radio_widest_mhz=80),
    "mt7615": _MT76,
    "mt7915": replace(_MT76, background_chain=True, vht_160=False, pci_id=MT7915_PCI_ID),
    "mt7996": replace(_MT76, background_chain=True),
    "mwifiex": Device(
        radar_widths_mhz=_TO_80, radio_widest_mhz=80, announces_start=False, retune_s=0.5
    ),
    "brcmfmac": Device(
        offloaded=True, can_announce=False, weather_cac_s=600.0, radio_widest_mhz=80
    ),
    "rtw88": _REALTEK,
    "rtw89": _REALTEK,
    "mt7981": replace(_MT76, background_chain=True, chain_hears=False),
    "mt7996-mlo": replace(_MT76, background_chain=True, multi_link=True, radar_command=False),
}
_WITH_CHANNEL_144 = ("ath10k", "ath11k", "ath12k", "mt7")
DRIVERS = {
    name: replace(device, driver=name, shared_144=name.startswith(_WITH_CHANNEL_144))
    for name, device in _DEVICES.items()
}
