"""Finds the BSSs on which the stations of another can wait, and what keeps them from it."""

import asyncio
import contextlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dfsd.core.remedies import Remedies
from dfsd.core.stakes import Hindrance
from dfsd.hostapd.control_socket import ask_if_there, bss_socket
from dfsd.hostapd.files import Keys, bss_keys, bsss_with_transition
from dfsd.hostapd.neighbor import own_report
from dfsd.hostapd.protocol import TRANSITION_PROBES, Bss, has_command, parse_bsss
from dfsd.hostapd.security import Security, parse_security, why_unlike
from dfsd.process.threads import in_thread


class Partners(NamedTuple):
    """With a hindrance, these are the BSSs that would do without it."""

    bsss: list[Bss]
    hindrance: Hindrance | None = None


def _bridge_of(interface: str) -> Path | None:
    master = Path(f"/sys/class/net/{interface}/master")
    return master.resolve() if master.exists() else None


class Hostapds:
    """Those whose sockets are in one folder. `socket` is that of the radio's first BSS."""

    def __init__(self, radio: str, socket: Path) -> None:
        self._radio, self._socket = radio, socket

    async def tell(self, bss: Bss, command: str) -> str:
        path = await bss_socket(self._socket, self._radio, bss.interface)
        return await ask_if_there(path, command)

    async def own_bsss(self) -> list[Bss]:
        path = await bss_socket(self._socket, self._radio, self._radio)
        return parse_bsss(await ask_if_there(path, "STATUS"))

    async def as_target(self, bss: Bss) -> Bss:
        """hostapd's own report knows more than its STATUS, unless it is from before a switch."""
        report = own_report(await self.tell(bss, "SHOW_NEIGHBOR"), bss.address)
        return replace(bss, neighbor=report) if report and report.channel == bss.channel else bss

    async def _alike(self) -> dict[Bss, list[Bss]]:
        """For each BSS of this radio: those of other radios with its SSID, on its bridge."""
        own = await self.own_bsss()
        names, paths = {bss.interface for bss in own}, []
        with contextlib.suppress(OSError):
            paths = [p for p in self._socket.parent.iterdir() if p.is_socket()]
        asked = (ask_if_there(path, "STATUS") for path in paths if path.name not in names)
        found = {bss for reply in await asyncio.gather(*asked) for bss in parse_bsss(reply)}
        return {
            bss: sorted(
                other
                for other in found
                if other.ssid == bss.ssid and other.interface not in names
                if (bridge := _bridge_of(bss.interface)) and bridge == _bridge_of(other.interface)
            )
            for bss in own
        }

    async def _lacks_transition(self, bss: Bss) -> bool:
        replies = [await self.tell(bss, probe) for probe in TRANSITION_PROBES]
        return any(reply and not has_command(reply) for reply in replies)

    async def _security(self, bss: Bss, keys: Mapping[str, Keys]) -> Security | None:
        return parse_security(await self.tell(bss, "GET_CONFIG"), keys.get(bss.interface))

    async def _fit(
        self, bss: Bss, alike: list[Bss], keys: Mapping[str, Keys], say: Remedies
    ) -> Partners:
        """The target's hostapd must be able too: it tells of the arrival, and invites back."""
        ours, fit, hindrance = await self._security(bss, keys), [], None
        if await self._lacks_transition(bss):
            return Partners(alike, _lacking(bss, say))
        for other in alike:
            theirs = await self._security(other, keys)
            if ours is None or theirs is None:
                mute = (other if ours else bss).interface
                hindrance = Hindrance(
                    f"{mute} does not answer", say.open_socket(self._socket.parent)
                )
            elif unlike := why_unlike(ours, theirs):
                hindrance = Hindrance(f"{other.interface} has {unlike}", say.match_security)
            elif await self._lacks_transition(other):
                hindrance = _lacking(other, say)
            else:
                fit.append(await self.as_target(other))
        return Partners(fit) if fit else Partners(alike, hindrance)

    async def partners(self, forced: bool, say: Remedies) -> dict[Bss, Partners]:
        """For each BSS of this radio. `forced`: even if its config lacks bss_transition."""
        keys, enabled = await in_thread(bss_keys), await in_thread(bsss_with_transition)
        found = {}
        for bss, alike in (await self._alike()).items():
            found[bss] = partners = (
                await self._fit(bss, alike, keys, say) if alike else Partners([])
            )
            if alike and not (partners.hindrance or forced or bss.interface in enabled):
                off = Hindrance(say.transition_is_off(bss.interface), say.enable_transition)
                found[bss] = Partners(partners.bsss, off)
        return found


def _lacking(bss: Bss, say: Remedies) -> Hindrance:
    return Hindrance(
        f"the hostapd of {bss.interface} is built without 802.11v", say.add_transition()
    )
