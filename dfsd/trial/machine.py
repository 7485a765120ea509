"""What a report says of the machine and its radios. It only reads, and each text that comes from
outside must have the form of a version or of a chip's name."""

import asyncio
import contextlib
import os
import random
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from dfsd import __version__
from dfsd.core.events import TIME_UNIT_S, Hardware, Hostapd
from dfsd.core.radio import RadioError
from dfsd.daemon.config import Config, RadioConfig
from dfsd.hostapd import protocol
from dfsd.hostapd.control_socket import ask_status, find_socket, try_radar_command
from dfsd.linux.platform import Chip
from dfsd.rules.channels import EVERY_CHANNEL, WEATHER_BAND, channels_in
from dfsd.trial.triggers import SYS, debugfs_triggers

Json = dict[str, Any]

_VERSION = r"([0-9]{1,4}(?:\.[0-9]{1,4}){0,2})"
_SYSTEMS = "openwrt|immortalwrt|debian|raspbian|ubuntu|fedora|arch|alpine|nixos|gentoo|buildroot"
_HEX = "[0-9A-Fa-f]"
_CHIP_IDS = {
    "pci": rf"^PCI_ID=({_HEX}{{4}}:{_HEX}{{4}})$",
    "sdio": rf"^SDIO_ID=({_HEX}{{4}}:{_HEX}{{4}})$",
    "usb": rf"^PRODUCT=({_HEX}{{1,4}}/{_HEX}{{1,4}})/",
    "soc": r"^OF_COMPATIBLE_0=([a-z]{2,12},[a-z0-9-]{2,24})$",
}


def _found(pattern: str, text: str) -> str | None:
    match = re.search(pattern, text, re.MULTILINE)
    return match[1] if match else None


def _read(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _hostapd_version() -> str | None:
    places = os.pathsep.join(("/usr/local/sbin", "/usr/sbin", "/sbin"))
    if program := shutil.which("hostapd") or shutil.which("hostapd", path=places):
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            said = subprocess.run([program, "-v"], capture_output=True, timeout=10, check=False)
            return _found(f"hostapd v{_VERSION}", (said.stdout + said.stderr).decode("latin-1"))
    return None


def versions() -> Json:
    """A kernel's full name can hold that of whoever built it."""
    release, uname = _read(Path("/etc/os-release")), os.uname()
    return {
        "dfsd": __version__,
        "python": ".".join(map(str, sys.version_info[:3])),
        "kernel": _found(f"^{_VERSION}", uname.release),
        "processor": _found(r"^(\w{1,16})$", uname.machine),
        "system": _found(rf'^ID="?({_SYSTEMS})"?$', release),
        "system_version": _found(f'^VERSION_ID="?{_VERSION}', release),
        "hostapd": _hostapd_version(),
    }


def _chip(chip: Chip, interface: str | None) -> Json:
    uevent = _read(SYS / "class/net" / interface / "device/uevent") if interface else ""
    trigger = next(debugfs_triggers(interface), None) if interface else None
    return {
        "driver": _found(r"^([\w-]{1,24})$", chip.driver),
        "ids": {bus: found for bus, form in _CHIP_IDS.items() if (found := _found(form, uevent))},
        "vht_160": chip.vht_160,
        "he_160": chip.he_160,
        "radios": max(1, len(chip.radios)),
        "trigger": trigger and trigger.name,
    }


def _kernel(hardware: Hardware) -> Json:
    return {
        "country": _found("^([A-Z0-9]{2})$", hardware.country),
        "region": hardware.region,
        "channels": channels_in(hardware.permitted),
        "dfs_channels": channels_in(hardware.dfs),
        "radar_widths": sorted(hardware.radar_widths_mhz),
        "cac_s": hardware.cac_for(EVERY_CHANNEL & ~WEATHER_BAND),
        "weather_cac_s": hardware.cac_for(WEATHER_BAND),
        "can_announce": hardware.can_announce,
        "background_chain": hardware.background_chain,
        "offloaded": hardware.offloaded,
        "self_managed": hardware.self_managed,
    }


def _hostapd(hostapd: Hostapd) -> Json:
    return {
        "phase": hostapd.phase.value,
        "block": hostapd.block and str(hostapd.block),
        "widest": hostapd.widest_mhz,
        "beacon_int": round(hostapd.beacon_s / TIME_UNIT_S),
        "bss": hostapd.bss_count,
        "stations": hostapd.stations,
    }


async def _ask_hostapd(radio: RadioConfig, observing: bool) -> Json:
    path = await find_socket(radio.hostapd_socket, radio.interface)
    status = await ask_status(path)
    has_radar = None if observing else await try_radar_command(path)
    modes = ["ht"] * status.ht + list(status.modes)
    able = {"modes": modes, "radar_command": has_radar, "multi_link": status.multi_link}
    return _hostapd(status.hostapd) | able


def _simulated(config: Config, radio: RadioConfig) -> Json:
    from dfsd.sim.air import Air
    from dfsd.sim.clock import run_in_virtual_time
    from dfsd.sim.habits import Device
    from dfsd.sim.machine import SimulatedMachine

    async def read() -> Json:
        machine = SimulatedMachine(
            replace(config, radios=(radio,)), Device(), Air(), random.Random()
        )
        status = _hostapd(machine.hostapds[radio.interface].status())
        return {
            "chip": _chip(Chip(Device.driver), None),
            "kernel": _kernel(machine.kernel.hardware),
            "hostapd": {key: status[key] for key in ("widest", "beacon_int", "bss")},
        }

    return run_in_virtual_time(read())


def abilities(config: Config, radio: RadioConfig) -> Json:
    """A part that cannot be read is None, and the findings of `check` say why."""
    if radio.simulated:
        return _simulated(config, radio)
    from dfsd.linux.wiphy import Wiphy

    found: Json = dict.fromkeys(("chip", "kernel", "hostapd"))
    with contextlib.suppress(OSError):
        seen, chip = Wiphy.open(radio.interface).read_channels()
        found |= {"chip": _chip(chip, radio.interface), "kernel": _kernel(seen.hardware)}
    with contextlib.suppress(RadioError, protocol.StatusError):
        found["hostapd"] = asyncio.run(_ask_hostapd(radio, config.observe))
    return found
