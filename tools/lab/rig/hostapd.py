"""A stock hostapd with an ordinary WPA2 configuration."""

import socket
from pathlib import Path
from typing import Literal

from tools.lab.rig.block import Block
from tools.lab.rig.system import Process, wait_for

CONTROL_DIR = Path("/run/hostapd")
_PROGRAM = Path("/usr/sbin/hostapd")
SSID = "lab"
# A ready key: deriving one from a passphrase is slow under emulation.
PSK = "5a" * 32

Standard = Literal["ht", "vht", "he"]


def config_text(
    radio: int,
    country: str,
    block: Block,
    standard: Standard = "vht",
    bss_count: int = 1,
    **settings: str | int,
) -> str:
    ht40 = {0: "", 1: "[HT40+]", -1: "[HT40-]"}[block.secondary_offset]
    width_code = {20: 0, 40: 0, 80: 1, 160: 2}[block.width_mhz]
    lines = [
        f"interface=wlan{radio}",
        f"country_code={country}",
        "ieee80211d=1",
        "ieee80211h=1",
        "hw_mode=a",
        f"channel={block.channel}",
        "ieee80211n=1",
        f"ht_capab={ht40}[SHORT-GI-20][SHORT-GI-40]",
    ]
    if standard != "ht":
        lines += [
            "ieee80211ac=1",
            "vht_capab=[VHT160][SHORT-GI-80]",
            f"vht_oper_chwidth={width_code}",
            f"vht_oper_centr_freq_seg0_idx={block.centre_channel}",
        ]
    if standard == "he":
        lines += [
            "ieee80211ax=1",
            f"he_oper_chwidth={width_code}",
            f"he_oper_centr_freq_seg0_idx={block.centre_channel}",
        ]
    lines += [f"{name}={value}" for name, value in settings.items()]
    for bss in range(bss_count):
        if bss:
            lines += [f"bss=wlan{radio}_{bss}", f"bssid=02:00:00:00:{radio:02x}:{bss:02x}"]
        lines += _network(f"{SSID}{radio}.{bss}")
    return "\n".join(lines) + "\n"


def config_text_2_ghz(interface: str, country: str, ssid: str, **settings: str | int) -> str:
    lines = [f"interface={interface}", f"country_code={country}", "hw_mode=g", "channel=6"]
    lines += [f"{name}={value}" for name, value in settings.items()]
    return "\n".join(lines + _network(ssid)) + "\n"


def _network(ssid: str) -> list[str]:
    return [
        f"ctrl_interface={CONTROL_DIR}",
        f"ssid={ssid}",
        "wmm_enabled=1",
        "wpa=2",
        "wpa_key_mgmt=WPA-PSK",
        "rsn_pairwise=CCMP",
        f"wpa_psk={PSK}",
    ]


class Hostapd(Process):
    def __init__(self, radio: int, config: str, directory: Path, interface: str = "") -> None:
        stem = f"hostapd-{interface}" if interface else f"hostapd{radio}"
        super().__init__(directory / f"{stem}.log")
        self.interface = interface or f"wlan{radio}"
        self.config_path = directory / f"{stem}.conf"
        self.config_path.write_text(config)
        self.further_configs: list[Path] = []  # of other radios in the same process
        self._program = _PROGRAM

    def remove_radar_command(self) -> None:
        """Like a hostapd built without testing options, as OpenWrt's is. Call before `start`."""
        code = _PROGRAM.read_bytes()
        assert code.count(b"RADAR \0") == 1
        self._program = Path("/tmp/hostapd")
        self._program.write_bytes(code.replace(b"RADAR \0", b"GONE! \0"))
        self._program.chmod(0o755)

    def start(self) -> None:
        self.spawn("stdbuf", "-oL", self._program, "-t", self.config_path, *self.further_configs)
        self.wait_until_answering()

    def wait_until_answering(self) -> None:
        def answers() -> bool:
            try:
                return self.request("PING") == "PONG"
            except OSError:
                return False

        wait_for(answers, "hostapd's control socket", 20)

    def request(self, command: str) -> str:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as control:
            control.bind("")
            control.settimeout(10)
            control.sendto(command.encode(), str(CONTROL_DIR / self.interface))
            return control.recv(8192).decode().strip()

    def status(self) -> dict[str, str]:
        return dict(line.split("=", 1) for line in self.request("STATUS").splitlines())

    def switch(self, target: str, count: int = 3, flags: str = "vht") -> str:
        """What an operator would do with hostapd_cli chan_switch."""
        block = Block.parse(target)
        return self.request(
            f"CHAN_SWITCH {count} {block.primary_mhz} center_freq1={block.centre_mhz} "
            f"sec_channel_offset={block.secondary_offset} bandwidth={block.width_mhz} ht {flags}"
        )
