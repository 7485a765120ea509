"""A wpa_supplicant station in its own network namespace, so that its traffic goes over the air."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from tools.lab.rig.hostapd import PSK, SSID
from tools.lab.rig.system import Process, run, wait_for

PING_INTERVAL_S = 0.02


class Station(Process):
    def __init__(
        self,
        radio: int,
        ap_radio: int,
        ap_bss: int,
        directory: Path,
        top: str = "",
        network: str = "",
    ) -> None:
        """`top` and `network` are further lines for those parts of wpa_supplicant's config."""
        super().__init__(directory / f"station{radio}.log")
        self.radio, self.ap_radio = radio, ap_radio
        self._namespace = f"station{radio}"
        self._inside = ("ip", "netns", "exec", self._namespace)
        self._ap_interface = f"wlan{ap_radio}_{ap_bss}" if ap_bss else f"wlan{ap_radio}"
        self._ap_address, self._address = f"192.168.{radio}.1", f"192.168.{radio}.2"
        self._pings = [Process(directory / f"ping{radio}.log") for _ in range(2)]
        self._config_path = directory / f"station{radio}.conf"
        self._config_path.write_text(
            f"p2p_disabled=1\n{top}\n"
            f'network={{\nssid="{SSID}{ap_radio}.{ap_bss}"\npsk={PSK}\n{network}\n}}\n'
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
    def traffic(self, interval_s: float = PING_INTERVAL_S, size: int = 56) -> Iterator[None]:
        """Ping both ways, so that neither side falls silent only because the other did."""
        bridge = Path(f"/sys/class/net/{self._ap_interface}/master")
        interface = bridge.resolve().name if bridge.exists() else self._ap_interface
        run("ip", "address", "replace", f"{self._ap_address}/24", "dev", interface)
        ping = ("ping", "-n", "-i", str(interval_s), "-s", str(size))
        self._pings[0].spawn(*ping, "-q", "-I", interface, self._address)
        self._pings[1].spawn(*self._inside, *ping, "-D", self._ap_address)
        try:
            time.sleep(0.5)
            yield
        finally:
            for process in self._pings:
                process.kill()

    def reply_gap_s(self, since: float, until: float) -> float:
        """The longest wait for an answer to its pings, through whichever access point."""
        stamps = re.findall(r"^\[([\d.]+)\] \d+ bytes", self._pings[1].log(), re.MULTILINE)
        moments = [since, *(at for at in map(float, stamps) if since < at < until), until]
        return max(later - earlier for earlier, later in pairwise(moments))

    def remove(self) -> None:
        self.kill()
        run("ip", "netns", "delete", self._namespace)
