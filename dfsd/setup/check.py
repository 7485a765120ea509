"""Asks the kernel and hostapd how things stand, and has the answers judged. It only reads."""

import asyncio
import contextlib
import errno
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dfsd.core.events import Hardware
from dfsd.core.radio import RadioError
from dfsd.core.remedies import PLAIN, Remedies
from dfsd.core.settings import BssTransitionPolicy
from dfsd.daemon.config import Config, RadioConfig
from dfsd.errors import InputError
from dfsd.hostapd.conf import HostapdConf, one_for_each_interface
from dfsd.hostapd.control_socket import (
    ask_status,
    find_socket,
    held_by_supplicant,
    is_of_link,
    try_radar_command,
)
from dfsd.hostapd.partners import Hostapds
from dfsd.hostapd.protocol import MultiLinkError, Status, StatusError
from dfsd.hostapd.settings_watch import Surroundings
from dfsd.hostapd.survey import survey
from dfsd.linux.air import Air
from dfsd.linux.platform import Chip, platform_of
from dfsd.process.privileges import has_net_admin
from dfsd.rules.channels import Mask
from dfsd.setup.check_files import check_files, check_peers
from dfsd.setup.check_site import Facts, check_conf, check_scout, check_site
from dfsd.setup.findings import Finding, error, fine, warning


class _Reading(NamedTuple):
    hardware: Hardware
    chip: Chip
    air: Air


class _Inspection:
    def __init__(self, confs: Sequence[HostapdConf], around: Surroundings) -> None:
        self._around, self._say = around, around.remedies
        self.findings: list[Finding] = []
        self._confs = one_for_each_interface(confs)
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
            remedy = self._say.find_interface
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
            status = await ask_status(path)
        except MultiLinkError as failure:
            self.findings.append(warning(name, str(failure), self._say.reach_link()))
        except StatusError as failure:
            remedy = f"dfsd steers an access point in 5 GHz; {self._say.use_5_ghz()}"
            self.findings.append(error(name, str(failure), remedy))
        except RadioError as failure:
            remedy = self._say.open_socket(path.parent)
            if conf and conf.socket and conf.socket.resolve() != path.resolve():
                remedy = self._say.use_socket(conf.socket, conf.path)
            elif held_by_supplicant(path):
                remedy = "take the interface from wpa_supplicant, and run the AP with hostapd"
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
            self.findings += check_conf(radio.settings, self._confs[name], self._say)
        else:
            message = "found no readable config of hostapd's for it, so ieee80211h was not checked"
            self.findings.append(warning(name, message, self._say.find_conf))
        return self._confs.get(name)

    async def _inspect_partners(self, radio: RadioConfig) -> None:
        forced = radio.settings.bss_transition is BssTransitionPolicy.ALWAYS
        name, hostapds = radio.interface, Hostapds(radio.interface, radio.hostapd_socket)
        for bss, (partners, hindrance) in (await hostapds.partners(forced, self._say)).items():
            who = f"during a planned outage, the stations of {bss.interface}"
            there = " or ".join(partner.interface for partner in partners)
            if hindrance:
                message = f"{who} could wait on {there}, but {hindrance.reason}"
                self.findings.append(warning(name, message, hindrance.remedy))
            elif partners:
                self.findings.append(fine(name, f"{who} can wait on {there}"))

    async def inspect(self, radio: RadioConfig, observing: bool) -> None:
        settings, name = radio.settings, radio.interface
        radio = replace(radio, hostapd_socket=await find_socket(radio.hostapd_socket, name))
        own = self._read_kernel(name)
        mesh_only = own and any(other.name == name for other in own.air.others())
        conf = None if mesh_only else self._read_conf(radio)
        status = None if mesh_only else await self._read_hostapd(radio, conf)
        facts = Facts(None, status.hostapd if status else None, conf)
        if own:
            air, said = own.air, (status.modes, status.outdoor) if status else ((), False)
            told, stakes, path = None, None, radio.hostapd_socket
            if status:
                air.see_bsss(status.bsss)
                with contextlib.suppress(RadioError):
                    told = None if observing else await try_radar_command(path)
                    puts_all_back = self._around.puts_all_back
                    stakes = (await survey(name, path, status, air, puts_all_back)).stakes
            multi_link = air.multi_link or bool(status and status.multi_link)
            # An observer counts on no command that it may not try, as in `status`.
            able = told is not False and not observing, not air.multi_link or is_of_link(path)
            platform = platform_of(own.hardware, own.chip, air.reach, multi_link, *said, *able)
            facts = Facts(own.hardware, facts.hostapd, conf, platform, air.others(), told, stakes)
        if status and observing:
            message = (
                "an observer does not try hostapd's RADAR command, and assumes that it has none"
            )
            self.findings.append(fine(name, message))
        self.findings += check_site(settings, facts, self._say)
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
            self.findings.append(error(name, message, self._say.tell_kernel(country)))
        elif not reading.hardware.radar_widths_mhz:
            self.findings.append(error(name, "cannot detect radar", "use a driver built with DFS"))
        else:
            self.findings.append(fine(name, "can listen for radar"))

    async def run(self, config: Config) -> list[Finding]:
        for radio in config.radios:
            try:
                await self.inspect(radio, config.observe)
            except InputError as failure:
                self.findings.append(error(radio.interface, str(failure), self._say.correct_value))
        if config.listener and config.listener.interface in config.spare_interfaces:
            self.inspect_listener(config.listener)
        return self.findings


def _valid(config: Config) -> Finding:
    return fine("config", f"valid; {config.rulebook.country}: {config.rulebook.in_force().name}")


def check_file(config: Config, say: Remedies = PLAIN) -> list[Finding]:
    """What can be told without the machine."""
    sites = (check_site(settings, Facts(), say) for settings in config.settings)
    return [_valid(config), *check_peers(config), *(finding for site in sites for finding in site)]


def check(config: Config, confs: Sequence[HostapdConf], around: Surroundings) -> list[Finding]:
    if config.simulated:
        return check_file(config, around.remedies)
    rights = (
        fine("permissions", "may steer radios (CAP_NET_ADMIN)")
        if has_net_admin()
        else error("permissions", "a real radio needs CAP_NET_ADMIN", "run dfsd as root")
    )
    radios = asyncio.run(_Inspection(confs, around).run(config))
    # Radios may share a scout.
    return list(
        dict.fromkeys([_valid(config), rights, *check_files(config), *check_peers(config), *radios])
    )
