"""Asks the kernel and hostapd how things stand, and has the answers judged. It only reads."""

import asyncio
import contextlib
import errno
import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass

from dfsd.core.events import Hardware, Hostapd
from dfsd.core.radio import RadioError
from dfsd.daemon.config import Config, RadioConfig
from dfsd.errors import InputError
from dfsd.linux.privileges import has_net_admin
from dfsd.setup.check_files import check_files
from dfsd.setup.check_site import Facts, check_conf, check_scout, check_site
from dfsd.setup.findings import Finding, error, fine, warning
from dfsd.setup.hostapd_conf import HostapdConf


@dataclass(frozen=True)
class _Reading:
    hardware: Hardware
    beaconing: bool


class _Inspection:
    def __init__(self, confs: Sequence[HostapdConf]) -> None:
        self.findings: list[Finding] = []
        self._confs = {conf.interface: conf for conf in confs}
        self._wiphys: dict[int, str] = {}

    async def _read_kernel(self, name: str) -> _Reading | None:
        from dfsd.linux.kernel import describe_absence
        from dfsd.linux.wiphy import Wiphy

        remedy = "'iw dev' lists the Wi-Fi interfaces; correct the name, or load the driver"
        # Asked first, because asking for nl80211 can load a kernel module.
        if name not in (known for _, known in socket.if_nameindex()):
            self.findings.append(error(name, f"there is no Wi-Fi interface {name}", remedy))
            return None
        try:
            with contextlib.closing(await Wiphy.open(name)) as wiphy:
                hardware = (await wiphy.read_channels()).hardware
                beaconing = any(each.beaconing for each in await wiphy.read_interfaces())
        except OSError as failure:
            self.findings.append(error(name, describe_absence(name, failure), remedy))
            return None
        if (other := self._wiphys.setdefault(wiphy.interface.wiphy, name)) != name:
            remedy = "name one interface for each radio: the first BSS, or a spare radio as scout"
            self.findings.append(error(name, f"is on the same radio as {other}", remedy))
            return None
        return _Reading(hardware, beaconing)

    async def _read_hostapd(self, radio: RadioConfig, conf: HostapdConf | None) -> Hostapd | None:
        from dfsd.linux.hostapd_socket import HostapdSocket
        from dfsd.linux.hostapd_text import StatusError, parse_status

        name, path = radio.interface, radio.hostapd_socket
        try:
            with contextlib.closing(HostapdSocket(path, lambda _: None)) as connection:
                hostapd = parse_status(await connection.ask("STATUS"), "").hostapd
        except StatusError as failure:
            remedy = "dfsd steers a single-link access point in 5 GHz; correct hostapd.conf"
            self.findings.append(error(name, str(failure), remedy))
        except RadioError as failure:
            remedy = f"start or restart hostapd, with ctrl_interface={path.parent} in hostapd.conf"
            if conf and conf.socket and conf.socket.resolve() != path.resolve():
                remedy = f"set 'hostapd_socket: {conf.socket}', as {conf.path} has it"
            elif os.strerror(errno.EACCES) in str(failure):
                remedy = "run dfsd as root"
            self.findings.append(error(name, str(failure), remedy))
        else:
            self.findings.append(fine(name, f"hostapd answers at {path}"))
            return hostapd
        return None

    def _read_conf(self, radio: RadioConfig) -> HostapdConf | None:
        name = radio.interface
        if name in self._confs:
            self.findings += check_conf(radio.settings, self._confs[name])
        else:
            message = "found no readable hostapd.conf for it, so ieee80211h was not checked"
            self.findings.append(warning(name, message, "name the file with --hostapd-conf"))
        return self._confs.get(name)

    async def inspect(self, radio: RadioConfig) -> None:
        settings = radio.settings
        own = await self._read_kernel(radio.interface)
        conf = self._read_conf(radio)
        hostapd = await self._read_hostapd(radio, conf)
        self.findings += check_site(settings, Facts(own.hardware if own else None, hostapd, conf))
        if settings.scout and (scout := await self._read_kernel(settings.scout)):
            if scout.beaconing:
                remedy = "stop the hostapd that uses it; a scout must be spare"
                self.findings.append(error(settings.scout, "is on air", remedy))
            elif own:
                self.findings.append(check_scout(settings.scout, scout.hardware, own.hardware))


async def _inspect_radios(config: Config, confs: Sequence[HostapdConf]) -> list[Finding]:
    inspection = _Inspection(confs)
    for radio in config.radios:
        try:
            await inspection.inspect(radio)
        except InputError as failure:
            remedy = "correct that line of hostapd.conf"
            inspection.findings.append(error(radio.interface, str(failure), remedy))
    return inspection.findings


def _valid(config: Config) -> Finding:
    return fine("config", f"valid; {config.rulebook.country}: {config.rulebook.in_force().name}")


def check_file(config: Config) -> list[Finding]:
    """What can be told without the machine."""
    sites = (check_site(settings, Facts()) for settings in config.settings)
    return [_valid(config), *(finding for site in sites for finding in site)]


def check(config: Config, confs: Sequence[HostapdConf]) -> list[Finding]:
    if config.radios[0].simulated:
        return check_file(config)
    rights = (
        fine("permissions", "may steer radios (CAP_NET_ADMIN)")
        if has_net_admin()
        else error("permissions", "a real radio needs CAP_NET_ADMIN", "run dfsd as root")
    )
    radios = asyncio.run(_inspect_radios(config, confs))
    # Radios may share a scout.
    return list(dict.fromkeys([_valid(config), rights, *check_files(config), *radios]))
