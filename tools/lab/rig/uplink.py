"""A station interface beside the access point, on the same radio, as in a repeater."""

from pathlib import Path

from tools.lab.rig import radios
from tools.lab.rig.hostapd import PSK, SSID
from tools.lab.rig.system import Process, run, wait_for


class Uplink(Process):
    NAME = "uplink"

    def __init__(self, radio: int, upstream_radio: int, directory: Path) -> None:
        super().__init__(directory / "uplink.log")
        self._config_path = directory / "uplink.conf"
        self._config_path.write_text(
            f'p2p_disabled=1\nnetwork={{\nssid="{SSID}{upstream_radio}.0"\npsk={PSK}\n}}\n'
        )
        run("iw", "phy", radios.phy(radio), "interface", "add", self.NAME, "type", "managed")
        run("ip", "link", "set", self.NAME, "address", f"02:00:00:00:{radio:02x}:77")

    def start(self) -> None:
        self.spawn(
            "stdbuf", "-oL", "wpa_supplicant", "-t", "-i", self.NAME, "-c", self._config_path
        )
        wait_for(lambda: "CTRL-EVENT-CONNECTED" in self.log(), "the uplink to join", 60)
