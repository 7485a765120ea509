"""When a radio had stations."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

# Stations that are back so soon after leaving, or after an outage, did not leave by choice.
REJOIN_S = 120.0
MOST_STATIONS = 2007


@dataclass(slots=True)
class Visit:
    """A time in which at least one station was associated, or trying to be."""

    start_s: float
    end_s: float = math.inf


class Attendance:
    def __init__(self) -> None:
        self.visits: list[Visit] = []
        self._stations: set[str] = set()
        self._bsss: dict[str, tuple[str, str]] = {}  # each station's latest, and the one before
        self._restarted = False
        self._rejoin_by_s = 0.0

    def _meet(self, station: str, bss: str) -> bool:
        """Whether the station is new to the log."""
        if station in self._bsss or len(self._bsss) == MOST_STATIONS:
            return False
        self._bsss[station] = bss, bss
        return True

    def joined(self, station: str, bss: str, at_s: float) -> None:
        self._meet(station, bss)
        if station in self._bsss and (latest := self._bsss[station][0]) != bss:
            self._bsss[station] = bss, latest
        if not self._stations:
            if self.visits and at_s <= self._rejoin_by_s:
                self.visits[-1].end_s = math.inf
            else:
                self.visits.append(Visit(at_s))
        if len(self._stations) < MOST_STATIONS:
            self._stations.add(station)

    def found(self, station: str, bss: str) -> None:
        """If it is new to the log, it has been there since before the log began."""
        if self._meet(station, bss) and not (self._restarted and self.visits):
            self.visits[:] = [Visit(0.0)]
            self._stations.add(station)

    def left(self, station: str, bss: str, at_s: float) -> None:
        self.found(station, bss)
        latest, former = self._bsss.get(station, (bss, bss))
        if bss == former != latest:
            return  # it has roamed, and its old BSS notices only now
        if self._stations == {station}:
            self._all_left(at_s)
        self._stations.discard(station)

    def ap_stopped(self, at_s: float) -> None:
        self._restarted = True
        self._all_left(at_s)

    def ap_was_away(self, since_s: float, until_s: float) -> None:
        if self.visits and since_s <= self._rejoin_by_s:
            self._rejoin_by_s = max(self._rejoin_by_s, until_s + REJOIN_S)

    def _all_left(self, at_s: float) -> None:
        if self._stations:
            self._stations.clear()
            self.visits[-1].end_s, self._rejoin_by_s = at_s, at_s + REJOIN_S

    def wait_through(self, outages: Iterable[tuple[float, float]]) -> None:
        """Stations that an outage dropped go without service for all of it."""
        ends_s = [visit.end_s for visit in self.visits]
        for start_s, end_s in outages:
            index = bisect_left(ends_s, start_s)
            if index < len(ends_s) and (visit := self.visits[index]).start_s <= start_s:
                following = self.visits[index + 1 : index + 2]
                until_s = min([end_s, *(each.start_s for each in following)])
                ends_s[index] = visit.end_s = max(visit.end_s, until_s)
