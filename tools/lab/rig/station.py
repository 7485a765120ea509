"""A wpa_supplicant station in its own network namespace, so that its traffic goes over the air."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tools.lab.rig.hostapd import PSK, SSID
from tools.lab.rig.system import Process, run, wait_for

PING_INTERVAL_S = 0.02


class Station(Process):
    def __init__(self, radio: int, ap_radio: int, ap_bss: int, directory: Path) -> None:
        super().__init__(directory / f"station{radio}.log")
        self.radio, self.ap_radio = radio, ap_radio
        self._namespace = f"station{radio}"
        self._inside = ("ip", "netns", "exec", self._namespace)
        self._ap_interface = f"wlan{ap_radio}_{ap_bss}" if ap_bss else f"wlan{ap_radio}"
        self._ap_address, self._address = f"192.168.{radio}.1", f"192.168.{radio}.2"
        self._pings = [Process(directory / f"ping{radio}.log") for _ in range(2)]
        self._config_path = directory / f"station{radio}.conf"
        self._config_path.write_text(
            f'p2p_disabled=1\nnetwork={{\nssid="{SSID}{ap_radio}.{ap_bss}"\npsk={PSK}\n}}\n'
        )

    def start(self, phy: str) -> None:
        interface = f"wlan{self.radio}"
        run("ip", "netns", "add", self._namespace)
        run("iw", "phy", phy, "set", "netns", "name", self._namespace)
        run("ip", "-n", self._namespace, "address", "add", f"{self._address}/24", "dev", interface)
        supplicant = ("wpa_supplicant", "-t", "-i", interface, "-c", self._config_path)
        self.spawn(*self._inside, "stdbuf", "-oL", *supplicant)

    @property
    def drops(self) -> int:
        return self.log().count("CTRL-EVENT-DISCONNECTED")

    @property
    def connected(self) -> bool:
        log = self.log()
        return log.rfind("CTRL-EVENT-CONNECTED") > log.rfind("CTRL-EVENT-DISCONNECTED")

    def wait_until_connected(self, timeout_s: float = 60) -> None:
        wait_for(lambda: self.connected, "the station to join", timeout_s)

    @contextmanager
    def traffic(self) -> Iterator[None]:
        """Ping both ways, so that neither side falls silent only because the other did."""
        run("ip", "address", "replace", f"{self._ap_address}/24", "dev", self._ap_interface)
        ping = ("ping", "-q", "-n", "-i", str(PING_INTERVAL_S))
        self._pings[0].spawn(*ping, "-I", self._ap_interface, self._address)
        self._pings[1].spawn(*self._inside, *ping, self._ap_address)
        try:
            time.sleep(0.5)
            yield
        finally:
            for process in self._pings:
                process.kill()

    def remove(self) -> None:
        self.kill()
        run("ip", "netns", "delete", self._namespace)
