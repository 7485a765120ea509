"""An access point as people have it: one hostapd, two bands, several BSSs, and a network around."""

import json
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

from tools.lab.rig.block import Block
from tools.lab.rig.hostapd import Hostapd, config_text, config_text_2_ghz
from tools.lab.rig.site import AP, SPARE, STATION, Site
from tools.lab.rig.station import Station
from tools.lab.rig.system import run, wait_for

MAIN, GUEST, OFFICE, LOW = "wlan0", "wlan0_1", "wlan0_2", f"wlan{SPARE}"
BRIDGE = "br0"
WPA3_STATION = 3
_PASSPHRASE = "a lab's passphrase"
_BY_BSS = (
    ("bridge=br0", f"wpa_passphrase={_PASSPHRASE}"),
    ("bridge=br0",),
    ("wpa_key_mgmt=SAE", "ieee80211w=2", f"sae_password={_PASSPHRASE}"),
)


def _listing(*command: str) -> list[dict[str, Any]]:
    program, *words = command
    return list(json.loads(run(program, "-json", *words)))


def _answers(address: str) -> bool:
    run("ip", "neighbour", "flush", "all")
    return (
        subprocess.run(["ping", "-c1", "-W2", address], capture_output=True, check=False).returncode
        == 0
    )


class Household:
    """MAIN (WPA2) and 2.4 GHz are in the LAN, GUEST is in VLAN 20, and OFFICE (WPA3) is routed."""

    def __init__(
        self,
        site: Site,
        country: str,
        block: str,
        hostapds_bridge: bool = False,
        route_on_main: bool = False,
        **options: Any,
    ) -> None:
        self._site, self._route_on_main = site, route_on_main
        site.power_on(country, radio_count=4)
        if not hostapds_bridge:
            run("ip", "link", "add", BRIDGE, "type", "bridge", "forward_delay", "0")
        site.cleanup.callback(self._remove_bridge)
        parts = config_text(AP, country, Block.parse(block), bss_count=3, **options).split("\nbss=")
        config = "\nbss=".join(
            "\n".join([part.strip(), *lines]) for part, lines in zip(parts, _BY_BSS, strict=True)
        )
        config = config.replace("\nwpa_psk=", "\n#wpa_psk=", 1) + "\n"
        self.hostapd = Hostapd(AP, config, site.directory)
        low = site.directory / "hostapd-low.conf"
        low.write_text(config_text_2_ghz(LOW, country, "low", bridge=BRIDGE))
        self.hostapd.further_configs.append(low)
        site.cleanup.callback(self.hostapd.kill)

    @staticmethod
    def _exists(interface: str) -> bool:
        return Path("/sys/class/net", interface).exists()

    def _remove_bridge(self) -> None:
        if self._exists(BRIDGE):
            run("ip", "link", "delete", BRIDGE)

    @property
    def whole(self) -> bool:
        """hostapd makes the further BSSs only when it goes on air."""
        return self._exists(OFFICE) and self.hostapd.status()["state"] == "ENABLED"

    def set_up_network(self) -> None:
        """What the admin's script does, as far as the interfaces are there."""
        steps = [
            f"ip link set {BRIDGE} up type bridge vlan_filtering 1",
            f"ip address replace 192.168.{STATION}.1/24 dev {BRIDGE}",
            f"ip link set {LOW} master {BRIDGE}",
            f"bridge vlan add dev {MAIN} vid 30",
        ]
        if self._route_on_main:
            Path(f"/proc/sys/net/ipv6/conf/{MAIN}/disable_ipv6").write_text("0")
            steps += [f"ip address replace fd00:1::1/64 dev {MAIN} nodad"]
            steps += [f"ip route replace 10.1.0.0/16 dev {MAIN}"]
        if self.whole:
            if any(
                each["vlan"] == 1
                for each in _listing("bridge", "vlan", "show", "dev", GUEST)[0]["vlans"]
            ):
                steps += [f"bridge vlan del dev {GUEST} vid 1"]
            steps += [
                f"bridge vlan add dev {GUEST} vid 20 pvid untagged",
                f"bridge link set dev {GUEST} isolated on",
                f"ip link set {OFFICE} mtu 1400",
                f"ip address replace 192.168.{WPA3_STATION}.1/24 dev {OFFICE}",
                f"ip route replace 10.3.0.0/16 via 192.168.{WPA3_STATION}.2",
            ]
        for step in steps:
            run(*step.split())

    def start(self) -> None:
        """Up to the first beacon, with the network set up."""
        self.hostapd.start()
        wait_for(lambda: self.whole, "the AP to go on air", 80)
        self.set_up_network()

    def settings(self) -> set[str]:
        """As iproute2 shows them."""
        found = set()
        for link in _listing("ip", "-details", "address"):
            if (name := link["ifname"]) in (MAIN, GUEST, OFFICE, LOW, BRIDGE):
                port = link.get("linkinfo", {}).get("info_slave_data", {})
                found |= {f"{name} {key} {link.get(key)}" for key in ("ifindex", "mtu", "master")}
                found |= {
                    f"{name} up {'UP' in link['flags']}",
                    f"{name} isolated {port.get('isolated')}",
                }
                found |= {
                    f"{name} address {a['local']}"
                    for a in link["addr_info"]
                    if a["scope"] != "link"
                }
        for port in _listing("bridge", "vlan"):
            found |= {f"{port['ifname']} {vlan}" for vlan in port["vlans"]}
        return found | {f"{route['dev']} route {route['dst']}" for route in _listing("ip", "route")}

    def join(self) -> list[Station]:
        wpa3 = f'key_mgmt=SAE\nieee80211w=2\nsae_password="{_PASSPHRASE}"'
        return [
            self._site.join(network=f'psk="{_PASSPHRASE}"'),
            self._site.join(WPA3_STATION, ap_bss=2, network=wpa3),
        ]

    @staticmethod
    def check_reachable(stations: list[Station]) -> None:
        """The AP asks for each address afresh, by a broadcast, which takes a good group key."""
        for station in stations:
            station.wait_until_connected(90)
            wait_for(partial(_answers, f"192.168.{station.radio}.2"), "an answer to a ping", 60)
