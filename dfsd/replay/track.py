"""What one radio did, pieced together from the events in its log."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import assert_never

from dfsd.replay.events import Event, Kind
from dfsd.rules.channels import Mask

# hostapd answers a radar at once, and a switch lands within this time.
_REACTION_S = 30.0
# Stations that are back so soon after leaving, or after an outage, did not leave by choice.
REJOIN_S = 120.0
_MOST_STATIONS = 2007


class Doing(Enum):
    SERVING = auto()
    LEAVING = auto()  # after a radar, with no sign yet of how that ends
    LISTENING = auto()
    SILENT = auto()


@dataclass(slots=True)
class Period:
    doing: Doing
    mask: Mask  # 0: the log does not say
    start_s: float
    end_s: float = math.inf
    after_radar: bool = False  # part of an outage that a radar caused


@dataclass(slots=True)
class Visit:
    """A time in which at least one station was associated, or trying to be."""

    start_s: float
    end_s: float = math.inf


class Track:
    def __init__(self, name: str) -> None:
        self.name = name
        # Until the log says otherwise, the radio was on air before it began.
        self.periods = [Period(Doing.SERVING, 0, 0.0)]
        self.visits: list[Visit] = []
        self.unexplained_s: list[float] = []  # radars whose outcome the log does not show
        self.radars = 0
        self.longest_cac_s = 0.0
        self.latest_s = 0.0
        self.has_dfs_lines = False
        self._guessing = True
        self._cac_s = 0.0
        self._stations: set[str] = set()
        self._seen: set[str] = set()
        self._restarted = False
        self._rejoin_by_s = 0.0

    @property
    def _now(self) -> Period:
        return self.periods[-1]

    def _begin(self, doing: Doing, mask: Mask, at_s: float, radar: bool = False) -> None:
        before = self._now
        before.end_s, self._guessing = at_s, False
        radar = doing is not Doing.SERVING and (radar or before.after_radar)
        self.periods.append(Period(doing, mask, at_s, after_radar=radar))
        if (
            self.visits
            and before.doing is not Doing.SERVING
            and before.start_s <= self._rejoin_by_s
        ):
            self._rejoin_by_s = max(self._rejoin_by_s, at_s + REJOIN_S)

    def cac_due_s(self, event: Event) -> float | None:
        """If the event ends this radio's CAC: when that should have been."""
        ends_it = event.kind is Kind.CAC_PASSED and event.mask & self._now.mask
        listening = self._now.doing is Doing.LISTENING and self._cac_s
        return self._now.start_s + self._cac_s if ends_it and listening else None

    def _stop_waiting(self) -> None:
        """Nothing has followed the radar. An outage that is not shown is not counted."""
        leaving = self._now
        if leaving.doing is Doing.LEAVING:
            self.unexplained_s.append(leaving.start_s)
            leaving.doing, leaving.mask, leaving.after_radar = Doing.SERVING, 0, False

    def follow(self, event: Event, at_s: float) -> None:
        if at_s - self._now.start_s > _REACTION_S:
            self._stop_waiting()
        self.latest_s, now, mask = at_s, self._now, event.mask
        self.has_dfs_lines |= event.kind in (Kind.RADAR, Kind.CAC_STARTED, Kind.CAC_PASSED)
        match event.kind:
            case Kind.RADAR:
                self._radar(mask, at_s)
            case Kind.CAC_STARTED:
                if self._guessing and at_s < _REACTION_S:
                    now.doing = Doing.SILENT
                self._begin(Doing.LISTENING, mask, at_s)
                self._cac_s = event.cac_s
                self.longest_cac_s = max(self.longest_cac_s, event.cac_s)
            case Kind.CAC_PASSED:
                if self._guessing:
                    now.doing, now.mask = Doing.SILENT, mask
                    self._begin(Doing.SERVING, mask, at_s)
                elif now.doing is Doing.LISTENING and mask & now.mask:
                    self._begin(Doing.SERVING, now.mask, at_s)
            case Kind.ENABLED:
                self._enabled(at_s)
            case Kind.DISABLED:
                if self._guessing and at_s < _REACTION_S:
                    now.doing = Doing.SILENT
                if now.doing is not Doing.SILENT:
                    self._begin(Doing.SILENT, 0, at_s)
                self._guessing, self._restarted = False, True
                self._all_left(at_s)
            case Kind.SWITCHED:
                # AP-CSA-FINISHED repeats the switch, without its width.
                if now.doing is not Doing.SERVING or not mask or mask & ~now.mask:
                    self._begin(Doing.SERVING, mask, at_s)
            case Kind.JOINED:
                self._joined(event.station, at_s)
            case Kind.LEFT:
                self._left(event.station, at_s)
            case _:
                assert_never(event.kind)

    def _radar(self, mask: Mask, at_s: float) -> None:
        now = self._now
        self.radars += 1
        if now.doing is Doing.SERVING and (not now.mask or now.mask & mask):
            now.mask = now.mask or mask
            self._begin(Doing.LEAVING, now.mask, at_s, radar=True)
        elif now.doing is Doing.LISTENING and now.mask & mask:
            self._begin(Doing.SILENT, 0, at_s, radar=True)

    def _enabled(self, at_s: float) -> None:
        now = self._now
        if self._guessing:
            now.doing = Doing.SILENT
        if now.doing is not Doing.SERVING:
            self._begin(Doing.SERVING, now.mask if now.doing is Doing.LISTENING else 0, at_s)
        elif at_s - now.start_s < _REACTION_S and self.periods[-2:-1]:
            before = self.periods[-2]
            if before.doing is Doing.LISTENING:
                before.end_s = now.start_s = at_s  # beacons began only now, not when the CAC passed

    def _meet(self, station: str) -> bool:
        """Whether the station is new to the log."""
        if station in self._seen or len(self._seen) == _MOST_STATIONS:
            return False
        self._seen.add(station)
        return True

    def _joined(self, station: str, at_s: float) -> None:
        self._meet(station)
        if self._now.doing in (Doing.LISTENING, Doing.SILENT):
            self._enabled(at_s)  # that line is missing
        self._guessing = False
        if not self._stations:
            if self.visits and at_s <= self._rejoin_by_s:
                self.visits[-1].end_s = math.inf
            else:
                self.visits.append(Visit(at_s))
        if len(self._stations) < _MOST_STATIONS:
            self._stations.add(station)

    def _left(self, station: str, at_s: float) -> None:
        if self._meet(station) and not (self._restarted and self.visits):
            # It has been there since before the log began.
            self.visits[:] = [Visit(0.0)]
            self._stations.add(station)
        if self._stations == {station}:
            self._all_left(at_s)
        self._stations.discard(station)

    def _all_left(self, at_s: float) -> None:
        if self._stations:
            self._stations.clear()
            self.visits[-1].end_s, self._rejoin_by_s = at_s, at_s + REJOIN_S

    def finish(self, end_s: float) -> None:
        self._stop_waiting()
        self._now.end_s = end_s

    def outages(self, after_radar: bool) -> list[tuple[float, float]]:
        """Those that a radar caused, or the others. Adjoining periods make one outage."""
        found: list[tuple[float, float]] = []
        joining = False
        for period in self.periods:
            counts = period.doing is not Doing.SERVING and period.after_radar == after_radar
            if counts:
                found.append((found.pop()[0] if joining else period.start_s, period.end_s))
            joining = counts
        return found
