"""The virtual radios: radio N has the interface wlanN."""

import re
import socket
import struct
import time
from pathlib import Path
from typing import Literal

from tools.lab.rig import remote_stations
from tools.lab.rig.block import Block, channel_mhz
from tools.lab.rig.load import first_in_line
from tools.lab.rig.system import run, wait_for


def load(
    count: int,
    country: str,
    stations_are_remote: bool = True,
    *options: str,
    independent: bool = False,
) -> None:
    if stations_are_remote:
        run("modprobe", "rfkill")
        run("insmod", remote_stations.cfg80211_module(independent))
    run("modprobe", "mac80211_hwsim", f"radios={count}", *options)
    set_country(country)


def unload() -> None:
    """Make the kernel forget everything about Wi-Fi, as a reboot would."""
    run("rmmod", "mac80211_hwsim", "mac80211", "cfg80211")


def set_country(country: str) -> None:
    run("iw", "reg", "set", country)
    wait_for(lambda: f"country {country}:" in run("iw", "reg", "get"), f"country {country}", 10)


def phy(radio: int) -> str:
    """By its place in line, since its interface may be in another network namespace."""
    folders = Path("/sys/kernel/debug/ieee80211").iterdir()
    names = sorted((folder.name for folder in folders), key=lambda name: int(name[3:]))
    return names[radio]


def radar(radio: int) -> float:
    """Make the radio detect radar on the block that it is tuned to; return when."""
    trigger = Path(f"/sys/kernel/debug/ieee80211/{phy(radio)}/hwsim/dfs_simulate_radar")
    with trigger.open("wb", buffering=0) as file, first_in_line():
        at = time.time()
        file.write(b"1")
    return at


def disturb_chain(radio: int, how: Literal["radar", "cancel"]) -> float:
    """Make the background chain detect radar, or its driver give up the CAC; return when."""
    at = time.time()
    Path(f"/sys/kernel/debug/ieee80211/{phy(radio)}/hwsim/dfs_background_cac").write_text(how)
    return at


def start_background_cac(interface: str, channel: int) -> None:
    """Debian 12's iw cannot."""
    from pyroute2.netlink.nl80211 import NL80211  # slow to import, and only needed here

    with NL80211() as resolver:
        resolver.bind()
        family = resolver.prid
    index, radar_detect = socket.if_nametoindex(interface), 94
    body = struct.pack("=HHIHHIHH", 8, 3, index, 8, 38, channel_mhz(channel), 4, 308)
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 16) as line:
        line.send(
            struct.pack("=IHHIIBBH", 20 + len(body), family, 5, 1, 0, radar_detect, 1, 0) + body
        )
        assert struct.unpack_from("=16xi", line.recv(999)) == (0,), "the kernel refused it"


def dfs_states(radio: int) -> dict[int, str]:
    """The kernel's view of each DFS channel: usable, available or unavailable."""
    listing = run("iw", "phy", phy(radio), "channels")
    found = re.findall(r"MHz \[(\d+)\][^*]*?DFS state: (\w+)", listing)
    return {int(channel): state for channel, state in found}


def tuned_block(radio: int) -> Block | None:
    found = re.search(r"channel (\d+) .*width: (\d+)", run("iw", "dev", f"wlan{radio}", "info"))
    return Block(int(found[1]), int(found[2])) if found else None


def deafen(radio: int, deaf: bool = True) -> None:
    """The radio neither hears nor reaches any other, and the kernel notices nothing."""
    set_range(radio, 2 if deaf else 1)


def set_range(radio: int, groups: int) -> None:
    """Two radios hear each other if they have a bit of `groups` in common."""
    Path(f"/sys/kernel/debug/ieee80211/{phy(radio)}/hwsim/group").write_text(str(groups))


def transmit_power_dbm(radio: int, interface: str | None = None) -> float:
    found = re.search(
        r"txpower ([\d.]+) dBm", run("iw", "dev", interface or f"wlan{radio}", "info")
    )
    assert found, "the kernel reports no transmit power"
    return float(found[1])
