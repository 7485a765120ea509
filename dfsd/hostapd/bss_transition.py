"""802.11v through hostapd's sockets: moves stations to another BSS of their network, and back."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dfsd.core.events import StationsMoved
from dfsd.core.remedies import PLAIN, Remedies
from dfsd.hostapd.partners import Hostapds
from dfsd.hostapd.protocol import Bss, Station, parse_station, transition_command

_MOVES_WITHIN_S = 5.0
_FORGETS_WITHIN_S = 6.0
_POLL_S = 0.25
_INVITATIONS = 3  # a station's scan can miss an AP that has only just begun
_MOST_STATIONS = 2007


class _Journey(NamedTuple):
    address: str
    origin: Bss
    targets: Sequence[Bss]


class BssTransition:
    def __init__(self, radio: str, socket: Path, remedies: Remedies = PLAIN) -> None:
        self._radio, self._remedies = radio, remedies
        self._hostapds = Hostapds(radio, socket)
        self._away: dict[str, tuple[str, Bss]] = {}  # by address: its own BSS, and where it is

    async def _station(self, bss: Bss, address: str) -> Station | None:
        return parse_station(await self._hostapds.tell(bss, f"STA {address}"))

    async def _stations(self, bss: Bss) -> list[Station]:
        found: list[Station] = []
        while len(found) < _MOST_STATIONS:
            reply = await self._hostapds.tell(
                bss, f"STA-NEXT {found[-1].address}" if found else "STA-FIRST"
            )
            if not (station := parse_station(reply)):
                break
            found.append(station)
        return found

    async def send_away(self, may_drop: bool, forced: bool) -> StationsMoved:
        journeys, problem = [], ""
        partners = await self._hostapds.partners(forced, self._remedies)
        for bss, (targets, hindrance) in partners.items():
            if not bss.stations:
                continue
            if hindrance or not targets:
                alone = f"no other radio has the SSID of {bss.interface} on the same bridge"
                problem = "; ".join(hindrance) if hindrance else alone
                continue
            stations = await self._stations(bss)
            willing = [station for station in stations if station.takes_transitions]
            journeys += [_Journey(station.address, bss, targets) for station in willing]
            if len(willing) < bss.stations:
                problem = f"a station of {bss.interface} cannot be asked to move (802.11v)"
        if not journeys or (problem and not may_drop):
            return StationsMoved(self._radio, 0, 0, problem or "no station could be asked")
        arrived = await self._move(journeys, urgent=may_drop)
        self._away |= {each.address: (each.origin.interface, bss) for each, bss in arrived}
        moved = len(arrived) - await self._still_counted([each for each, _ in arrived])
        return StationsMoved(self._radio, moved, len(journeys) - moved, problem)

    async def _still_counted(self, journeys: list[_Journey]) -> int:
        """hostapd counts a station for 5 s after it has left, and one may come straight back."""
        loop = asyncio.get_running_loop()
        until_s = loop.time() + _FORGETS_WITHIN_S
        while journeys and loop.time() < until_s:
            await asyncio.sleep(_POLL_S)
            journeys = [each for each in journeys if await self._station(each.origin, each.address)]
        return len(journeys)

    async def invite(self) -> None:
        away, self._away = self._away, {}
        # The kernel tells dfsd and hostapd at once that a switch is over. hostapd may be slower,
        # and describes its old channel until it has read that.
        await asyncio.sleep(_POLL_S)
        for _ in range(_INVITATIONS):
            homes = {
                bss.interface: await self._hostapds.as_target(bss)
                for bss in await self._hostapds.own_bsss()
            }
            journeys = [
                _Journey(address, bss, [homes[home]])
                for address, (home, bss) in away.items()
                if home in homes
            ]
            for journey, _ in await self._move(journeys, urgent=False):
                del away[journey.address]

    async def _move(self, journeys: list[_Journey], urgent: bool) -> list[tuple[_Journey, Bss]]:
        loop, arrived = asyncio.get_running_loop(), []
        began_s, under_way = loop.time(), []
        for each in journeys:
            request = transition_command(each.address, each.targets, urgent)
            if (await self._hostapds.tell(each.origin, request)).strip() == "OK":
                under_way.append(each)
        while under_way and loop.time() < began_s + _MOVES_WITHIN_S:
            await asyncio.sleep(_POLL_S)
            for each in list(under_way):
                if target := await self._arrival(each, loop.time() - began_s):
                    under_way.remove(each)
                    arrived.append((each, target))
                    # A station leaves without a word, and hostapd would count it for minutes more.
                    await self._hostapds.tell(each.origin, f"DEAUTHENTICATE {each.address} tx=0")
        return arrived

    async def _arrival(self, journey: _Journey, within_s: float) -> Bss | None:
        for target in journey.targets:
            station = await self._station(target, journey.address)
            # An older entry is left from an earlier visit. hostapd counts in whole seconds.
            if station and station.authorized and station.connected_s <= within_s + 1:
                return target
        return None
