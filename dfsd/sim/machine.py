"""A simulated access point: kernel, hostapds and disk, without dfsd."""

import asyncio
import errno
import os
import random
from functools import partial

from dfsd.daemon.config import Config
from dfsd.rules.channels import BLOCKS, WIDTHS_MHZ, Block
from dfsd.sim.air import Air, Drop
from dfsd.sim.habits import Device, Fault
from dfsd.sim.hostapd import SimulatedHostapd
from dfsd.sim.kernel import Kernel, Phy
from dfsd.sim.radio import SimulatedRadio


class SimulatedMachine:
    """It is the daemon's Host as well."""

    def __init__(
        self, config: Config, device: Device, air: Air, chance: random.Random, midnight_s: float = 0
    ) -> None:
        rulebook = config.rulebook
        self.kernel = Kernel(device, rulebook.country, rulebook.in_force(), air, chance)
        self.hostapds: dict[str, SimulatedHostapd] = {}
        self.files: dict[str, bytes] = {}
        self.writes = 0
        self.boot_id = "boot"
        self.wall_offset_s = -midnight_s
        widest_mhz = min(device.widest_mhz, device.radio_widest_mhz)
        for settings in config.settings:
            wish = next(iter(settings.preferred), BLOCKS[100, settings.width_mhz or 80])
            phy = Phy(settings.interface, self.kernel)
            configured = device.channel or _no_wider(wish, widest_mhz)
            self.hostapds[phy.name] = hostapd = SimulatedHostapd(phy, configured)
            hostapd.on_drop = partial(self._record_drop, phy.name)
        for name in config.spare_interfaces:
            Phy(name, self.kernel)

    def _record_drop(self, radio: str) -> None:
        self.kernel.air.drops.append(Drop(radio, self.kernel.loop.time(), self.since_midnight_s()))

    def radios(self) -> dict[str, SimulatedRadio]:
        """For one run of the daemon."""
        phys = self.kernel.phys
        return {name: SimulatedRadio(phy, self.hostapds.get(name)) for name, phy in phys.items()}

    def power_off(self) -> None:
        for hostapd in self.hostapds.values():
            hostapd.kill()
        for phy in self.kernel.phys.values():
            phy.link_down()
            phy.remove_chain()
            phy.restart_sharer()
            phy.power_dbm = None
        self.kernel.forget(power_cut=True)
        now_s = asyncio.get_running_loop().time()
        self.kernel.air.power_cuts_s.append(now_s)
        self.boot_id = f"boot at {now_s}"

    def wall_s(self) -> float:
        return self.kernel.loop.time() + self.wall_offset_s

    def since_midnight_s(self) -> float:
        return self.wall_s() % 86400

    def read(self, name: str) -> bytes | None:
        return self.files.get(name)

    async def write(self, name: str, data: bytes) -> None:
        if Fault.DISK_FULL in self.kernel.faults:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self.files[name] = data
        self.writes += 1

    def set_aside(self, name: str) -> str:
        self.files[f"{name}.damaged"] = self.files[name]
        return f"{name}.damaged"


def _no_wider(block: Block, widest_mhz: int) -> Block:
    width_mhz = max(w for w in WIDTHS_MHZ if w <= min(block.width_mhz, widest_mhz))
    return BLOCKS[block.channel, width_mhz]
