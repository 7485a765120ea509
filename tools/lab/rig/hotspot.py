"""An access point that wpa_supplicant runs, as it does for NetworkManager."""

from pathlib import Path

from tools.lab.rig.block import Block
from tools.lab.rig.hostapd import PSK, SSID
from tools.lab.rig.system import Process


class Hotspot(Process):
    def __init__(self, radio: int, country: str, block: Block, directory: Path) -> None:
        super().__init__(directory / "hotspot.log")
        config = directory / "hotspot.conf"
        config.write_text(
            f"ctrl_interface=/run/wpa_supplicant\np2p_disabled=1\ncountry={country}\n"
            f'network={{\nssid="{SSID}{radio}.0"\nmode=2\nfrequency={block.primary_mhz}\n'
            f"key_mgmt=WPA-PSK\nproto=RSN\npairwise=CCMP\npsk={PSK}\n}}\n"
        )
        self.spawn("stdbuf", "-oL", "wpa_supplicant", "-t", "-i", f"wlan{radio}", "-c", config)
