"""Asks the kernel and hostapd how things stand, and has the answers judged. It only reads."""

import asyncio
import contextlib
import errno
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dfsd.core.events import Hardware
from dfsd.core.radio import RadioError
from dfsd.core.settings import BssTransitionPolicy
from dfsd.daemon.config import Config, RadioConfig
from dfsd.daemon.paths import on_openwrt
from dfsd.errors import InputError
from dfsd.linux.air import Air
from dfsd.linux.bss_transition import find_partners, why_no_transition
from dfsd.linux.hostapd_files import bsss_with_transition
from dfsd.linux.hostapd_socket import ask_once, find_socket
from dfsd.linux.hostapd_text import (
    RADAR_PROBE,
    MultiLinkError,
    Status,
    StatusError,
    has_radar_command,
    parse_status,
)
from dfsd.linux.platform import Chip, platform_of
from dfsd.linux.privileges import has_net_admin
from dfsd.linux.survey import survey
from dfsd.rules.channels import Mask
from dfsd.setup.check_files import check_files, check_peers
from dfsd.setup.check_site import Facts, check_conf, check_scout, check_site
from dfsd.setup.findings import Finding, error, fine, warning
from dfsd.setup.hostapd_conf import HostapdConf


@dataclass(frozen=True)
class _Reading:
    hardware: Hardware
    chip: Chip
    air: Air


async def _has_radar_command(radio: RadioConfig) -> bool | None:
    with contextlib.suppress(RadioError):
        return has_radar_command(await ask_once(radio.hostapd_socket, RADAR_PROBE))
    return None


class _Inspection:
    def __init__(self, confs: Sequence[HostapdConf]) -> None:
        self.findings: list[Finding] = []
        self._confs = {conf.interface: conf for conf in confs}
        self._radios: dict[tuple[int, Mask], str] = {}

    def _read_kernel(self, name: str) -> _Reading | None:
        from dfsd.linux.kernel import describe_absence
        from dfsd.linux.wiphy import Wiphy

        air = Air(name, lambda _: None)
        try:
            wiphy = Wiphy.open(name)
            seen, chip = wiphy.read_channels()
            air.radios = chip.radios
            air.see(wiphy.read_interfaces())
        except OSError as failure:
            remedy = "'iw dev' lists the Wi-Fi interfaces; correct the name, or load the driver"
            self.findings.append(error(name, describe_absence(name, failure), remedy))
            return None
        if (other := self._radios.setdefault((wiphy.number, air.reach), name)) != name:
            remedy = "name one interface for each radio: the first BSS, or a spare radio as scout"
            self.findings.append(error(name, f"is on the same radio as {other}", remedy))
            return None
        return _Reading(seen.hardware, chip, air)

    async def _read_hostapd(self, radio: RadioConfig, conf: HostapdConf | None) -> Status | None:
        name, path = radio.interface, radio.hostapd_socket
        try:
            status = parse_status(await ask_once(path, "STATUS"), "")
        except MultiLinkError as failure:
            remedy = "for escapes and returns, run the 5 GHz AP without mld_ap"
            self.findings.append(warning(name, str(failure), remedy))
        except StatusError as failure:
            remedy = "dfsd steers an access point in 5 GHz; correct hostapd.conf"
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
            return status
        return None

    def _read_conf(self, radio: RadioConfig) -> HostapdConf | None:
        name = radio.interface
        if name in self._confs:
            self.findings += check_conf(radio.settings, self._confs[name])
        else:
            message = "found no readable hostapd.conf for it, so ieee80211h was not checked"
            self.findings.append(warning(name, message, "name the file with --hostapd-conf"))
        return self._confs.get(name)

    async def _inspect_partners(self, radio: RadioConfig) -> None:
        forced = radio.settings.bss_transition is BssTransitionPolicy.ALWAYS
        enabled = None if forced else bsss_with_transition()
        for bss, partners in (await find_partners(radio.hostapd_socket)).items():
            there = " or ".join(partner.interface for partner in partners)
            message = (
                f"during a planned outage, the stations of {bss.interface} can wait on {there}"
            )
            if not (hindrance := why_no_transition(bss, partners, enabled)):
                self.findings.append(fine(radio.interface, message))
            elif partners:
                remedy = "set bss_transition=1 for both in hostapd.conf"
                self.findings.append(
                    warning(radio.interface, f"{message}, but {hindrance}", remedy)
                )

    async def inspect(self, radio: RadioConfig) -> None:
        settings = radio.settings
        radio = replace(
            radio, hostapd_socket=await find_socket(radio.hostapd_socket, radio.interface)
        )
        own = self._read_kernel(radio.interface)
        conf = self._read_conf(radio)
        status = await self._read_hostapd(radio, conf)
        facts = Facts(None, status.hostapd if status else None, conf)
        if own:
            air, said = own.air, (status.modes, status.outdoor) if status else ((), False)
            if status:
                air.see_bsss(status.bsss)
            told = await _has_radar_command(radio) if status else None
            platform = platform_of(
                own.hardware, own.chip, air.reach, air.multi_link, *said, told is not False
            )
            facts = replace(facts, hardware=own.hardware, platform=platform, others=air.others())
            if status:
                with contextlib.suppress(RadioError):
                    found = await survey(
                        radio.interface, radio.hostapd_socket, status, air, on_openwrt()
                    )
                    facts = replace(facts, stakes=found.stakes)
            facts = replace(facts, has_radar_command=told)
        self.findings += check_site(settings, facts)
        if own and status and settings.bss_transition is not BssTransitionPolicy.NEVER:
            await self._inspect_partners(radio)
        if settings.scout and (scout := self._read_kernel(settings.scout)):
            if any(each.beaconing for each in scout.air.bsss()):
                remedy = "stop the hostapd that uses it; a scout must be spare"
                self.findings.append(error(settings.scout, "is on air", remedy))
            elif own:
                self.findings.append(check_scout(settings.scout, scout.hardware, own.hardware))

    def inspect_listener(self, listener: RadioConfig) -> None:
        name, country = listener.interface, listener.settings.rulebook.country
        if (reading := self._read_kernel(name)) is None:
            return
        if reading.air.others() or any(each.beaconing for each in reading.air.bsss()):
            remedy = "name a radio that nothing else uses"
            self.findings.append(error(name, "is in use, so it cannot listen", remedy))
        elif reading.hardware.country != country:
            message = f"the kernel's country is {reading.hardware.country}, not {country}"
            self.findings.append(error(name, message, f"run 'iw reg set {country}'"))
        elif not reading.hardware.radar_widths_mhz:
            self.findings.append(error(name, "cannot detect radar", "use a driver built with DFS"))
        else:
            self.findings.append(fine(name, "can listen for radar"))


async def _inspect_radios(config: Config, confs: Sequence[HostapdConf]) -> list[Finding]:
    inspection = _Inspection(confs)
    for radio in config.radios:
        try:
            await inspection.inspect(radio)
        except InputError as failure:
            remedy = "correct that line of hostapd.conf"
            inspection.findings.append(error(radio.interface, str(failure), remedy))
    if config.listener and config.listener.interface in config.spare_interfaces:
        inspection.inspect_listener(config.listener)
    return inspection.findings


def _valid(config: Config) -> Finding:
    return fine("config", f"valid; {config.rulebook.country}: {config.rulebook.in_force().name}")


def check_file(config: Config) -> list[Finding]:
    """What can be told without the machine."""
    sites = (check_site(settings, Facts()) for settings in config.settings)
    return [_valid(config), *check_peers(config), *(finding for site in sites for finding in site)]


def check(config: Config, confs: Sequence[HostapdConf]) -> list[Finding]:
    if config.simulated:
        return check_file(config)
    rights = (
        fine("permissions", "may steer radios (CAP_NET_ADMIN)")
        if has_net_admin()
        else error("permissions", "a real radio needs CAP_NET_ADMIN", "run dfsd as root")
    )
    radios = asyncio.run(_inspect_radios(config, confs))
    # Radios may share a scout.
    return list(
        dict.fromkeys([_valid(config), rights, *check_files(config), *check_peers(config), *radios])
    )
