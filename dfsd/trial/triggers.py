"""The ways to make a real radio report a radar. Of the drivers', only hwsim's has been run."""

import asyncio
import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dfsd.core.radio import RadioError
from dfsd.hostapd.control_socket import ask_once, find_socket
from dfsd.rules.channels import Block, frequency_mhz

SYS = Path("/sys")
# Below the wiphy's folder in debugfs, with the values to try. Atheros' drivers take any.
# mt7915 and mt7996 take 1 for the main receiver since 2025, and the number of its band before.
_FILES = {
    **{
        f"{driver}/dfs_simulate_radar": ("1",)
        for driver in ("hwsim", "ath9k", "ath10k", "ath11k", "ath12k")
    },
    "mt76/radar_trigger": ("1", "0"),
}
_WIDTH_CODES = {20: 1, 40: 2, 80: 3, 160: 5}


class DebugfsTrigger(NamedTuple):
    path: Path
    value: str

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/{self.path.name}"

    def pull(self) -> float:
        """Returns when, on CLOCK_MONOTONIC. Raises OSError."""
        with self.path.open("wb", buffering=0) as file:
            at_s = time.monotonic()
            file.write(self.value.encode())
        return at_s


def _folder_of(interface: str) -> Path:
    """Raises OSError."""
    wiphy = (SYS / "class/net" / interface / "phy80211/name").read_text().strip()
    return SYS / "kernel/debug/ieee80211" / wiphy


def debugfs_triggers(interface: str) -> Iterator[DebugfsTrigger]:
    with contextlib.suppress(OSError):
        folder = _folder_of(interface)
        for name, values in _FILES.items():
            if os.access(folder / name, os.W_OK):
                yield from (DebugfsTrigger(folder / name, value) for value in values)


def why_no_debugfs_trigger(interface: str) -> str:
    try:
        os.listdir(_folder_of(interface))  # noqa: PTH208  (iterdir would not fail at once)
    except PermissionError:
        return "only root may use debugfs, and nobody in a kernel that is locked down"
    except OSError:
        return "debugfs is not mounted, or the kernel was built without its Wi-Fi part"
    return "the driver has no test trigger in debugfs, or this build of it has none"


class HostapdTrigger:
    """hostapd's testing command. The kernel learns nothing of such a radar."""

    def __init__(self, socket: Path, interface: str) -> None:
        self._socket = asyncio.run(find_socket(socket, interface))

    def _ask(self, command: str) -> tuple[float, str]:
        async def ask() -> tuple[float, str]:
            return time.monotonic(), (await ask_once(self._socket, command)).strip()

        return asyncio.run(ask())

    def pull(self, block: Block) -> float:
        """Returns when, on CLOCK_MONOTONIC. Raises RadioError."""
        at_s, answer = self._ask(
            f"RADAR DETECTED freq={frequency_mhz(block.channel)} ht_enabled=1"
            f" chan_offset={block.secondary_offset} chan_width={_WIDTH_CODES[block.width_mhz]}"
            f" cf1={block.center_mhz} cf2=0"
        )
        if answer != "OK":
            raise RadioError("this hostapd has no RADAR command")
        return at_s
