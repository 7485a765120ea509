"""What one radio did, pieced together from the events in its log."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import assert_never

from dfsd.replay.events import Event, Kind, radio_of
from dfsd.replay.stations import Attendance, Visit
from dfsd.rules.channels import Block, Mask

# hostapd answers a radar at once, and a switch lands within this time.
REACTION_S = 30.0
# An AP that stops again so soon after it came back has not got over the radar.
_RELAPSE_S = 15.0


class Doing(Enum):
    SERVING = auto()
    LEAVING = auto()  # after a radar, with no sign yet of how that ends
    LISTENING = auto()
    SILENT = auto()


class Mode(Enum):
    PLAIN = auto()
    MESH = auto()
    MULTI_LINK = auto()


@dataclass(slots=True)
class Period:
    doing: Doing
    mask: Mask  # 0: the log does not say
    start_s: float
    end_s: float = math.inf
    after_radar: bool = False  # part of an outage that a radar caused
    inferred: bool = False  # only a later radar names its channels
    passed: bool = False  # a CAC that the log shows from start to end


@dataclass(slots=True)
class Refusal:
    """Of CACs. It tells of the first."""

    at_s: float
    block: Block | None
    by_hostapd: bool  # which never asked the driver
    count: int = 0


class Track:
    def __init__(self, name: str, host: str = "") -> None:
        self.name = name
        self.host = host
        # Until the log says otherwise, the radio was on air before it began.
        self.periods = [Period(Doing.SERVING, 0, 0.0)]
        self.unexplained_s: list[float] = []  # radars whose outcome the log does not show
        self.radars = 0
        self.longest_cac_s = 0.0
        self.latest_s = 0.0
        self.has_dfs_lines = False
        self.mode = Mode.PLAIN
        self.refusal: Refusal | None = None
        self.usual_block: Block | None = None  # in use at the first radar, or else the first seen
        self._block: Block | None = None
        self._first_bss = name
        self._attendance = Attendance()
        self._guessing = True
        self._cac_s = 0.0
        self._only_cac_passed = False  # and nothing shows yet that beacons followed
        self._bad_channel = False

    def __str__(self) -> str:
        return f"{self.name} of {self.host}" if self.host else self.name

    @property
    def visits(self) -> list[Visit]:
        return self._attendance.visits

    @property
    def now(self) -> Period:
        return self.periods[-1]

    @property
    def in_use(self) -> Mask:
        """0 if the log does not say."""
        return self.now.mask if self.now.doing in (Doing.SERVING, Doing.LISTENING) else 0

    def _begin(self, doing: Doing, mask: Mask, at_s: float, radar: bool = False) -> None:
        before = self.now
        brief = before.doing is Doing.SERVING and at_s - before.start_s < _RELAPSE_S
        if brief and doing in (Doing.LISTENING, Doing.SILENT) and self.periods[1:]:
            radar |= self.periods[-2].after_radar
            if self._only_cac_passed:
                before.doing, before.after_radar = Doing.SILENT, radar
        before.end_s, self._guessing, self._only_cac_passed = at_s, False, False
        radar = doing is not Doing.SERVING and (radar or before.after_radar)
        self.periods.append(Period(doing, mask, at_s, after_radar=radar))
        if before.doing is not Doing.SERVING:
            self._attendance.ap_was_away(before.start_s, at_s)

    def cac_due_s(self, event: Event) -> float | None:
        """If the event ends this radio's CAC: when that should have been."""
        ends_it = event.kind is Kind.CAC_PASSED and event.mask & self.now.mask
        listening = self.now.doing is Doing.LISTENING and self._cac_s
        return self.now.start_s + self._cac_s if ends_it and listening else None

    def _stop_waiting(self) -> None:
        """Nothing has followed the radar. An outage that is not shown is not counted."""
        leaving = self.now
        if leaving.doing is Doing.LEAVING:
            self.unexplained_s.append(leaving.start_s)
            leaving.doing, leaving.mask, leaving.after_radar = Doing.SERVING, 0, False

    def follow(self, event: Event, at_s: float) -> None:
        if at_s - self.now.start_s > REACTION_S:
            self._stop_waiting()
        self.latest_s = max(self.latest_s, at_s)
        if event.kind in (Kind.RADAR, Kind.CAC_STARTED, Kind.CAC_PASSED):
            self.has_dfs_lines = True
            if radio_of(event.interface) == self.name:
                self._first_bss = event.interface  # not wlan0, if that one is an uplink
        match event.kind:
            case Kind.RADAR | Kind.DRIVER_RADAR:
                self._radar(event, at_s)
            case Kind.CAC_STARTED:
                self._cac_started(event, at_s)
            case Kind.CAC_PASSED:
                self._cac_passed(event, at_s)
            case Kind.BAD_CHANNEL:
                self._bad_channel = True
            case Kind.CAC_REFUSED:
                self.refusal = self.refusal or Refusal(at_s, self._block, self._bad_channel)
                self.refusal.count += 1
                self._disabled(at_s)
            case Kind.ENABLED:
                self._enabled(at_s)
            case Kind.DISABLED | Kind.BSS_DISABLED:
                if event.kind is Kind.DISABLED or event.interface in (self._first_bss, ""):
                    self._disabled(at_s)
            case Kind.SWITCHING:
                pass
            case Kind.SWITCHED:
                # Each BSS logs the switch, up to three times, and once without its width.
                now = self.now
                if now.doing is not Doing.SERVING or not event.mask or event.mask & ~now.mask:
                    self._begin(Doing.SERVING, event.mask, at_s)
                self._tune(event.block)
            case Kind.JOINED:
                if self.now.doing in (Doing.LISTENING, Doing.SILENT):
                    self._enabled(at_s)  # that line is missing
                self._guessing = self._only_cac_passed = False
                self._attendance.joined(event.station, event.interface, at_s)
            case Kind.PRESENT:
                self._attendance.found(event.station, event.interface)
            case Kind.LEFT:
                self._attendance.left(event.station, event.interface, at_s)
            case _:
                assert_never(event.kind)

    def _tune(self, block: Block | None) -> None:
        self._block = block or self._block
        self.usual_block = self.usual_block or block

    def _radar(self, event: Event, at_s: float) -> None:
        now, mask = self.now, event.mask
        if not self.radars:
            known = self._block if self._block and self._block.mask & now.mask else None
            self.usual_block = known or event.block or self.usual_block
        self.radars += 1
        if now.doing is Doing.SERVING and (not now.mask or now.mask & mask):
            now.mask, now.inferred = now.mask or mask, not now.mask
            self._begin(Doing.LEAVING, now.mask, at_s, radar=True)
        elif now.doing is Doing.LISTENING and now.mask & mask:
            self._begin(Doing.SILENT, 0, at_s, radar=True)

    def _cac_started(self, event: Event, at_s: float) -> None:
        if self._guessing and at_s < REACTION_S:
            self.now.doing = Doing.SILENT
        self._begin(Doing.LISTENING, event.mask, at_s)
        self._tune(event.block)
        self._cac_s, self._bad_channel = event.cac_s, False
        self.longest_cac_s = max(self.longest_cac_s, event.cac_s)

    def _cac_passed(self, event: Event, at_s: float) -> None:
        now = self.now
        if self._guessing:
            now.doing, now.mask = Doing.SILENT, event.mask
            self._tune(event.block)
        elif now.doing is Doing.LISTENING and event.mask & now.mask:
            now.passed = True
        else:
            return
        self._begin(Doing.SERVING, now.mask, at_s)
        self._only_cac_passed = True

    def _enabled(self, at_s: float) -> None:
        now = self.now
        if self._guessing:
            now.doing = Doing.SILENT
        if now.doing is not Doing.SERVING:
            self._begin(Doing.SERVING, now.mask if now.doing is Doing.LISTENING else 0, at_s)
        elif at_s - now.start_s < REACTION_S and self.periods[-2:-1]:
            before = self.periods[-2]
            if before.doing is Doing.LISTENING:
                before.end_s = now.start_s = at_s  # beacons began only now, not when the CAC passed
        self._only_cac_passed = False

    def _disabled(self, at_s: float) -> None:
        if self._guessing and at_s < REACTION_S:
            self.now.doing = Doing.SILENT
        if self.now.doing is not Doing.SILENT:
            self._begin(Doing.SILENT, 0, at_s)
        self._guessing = False
        self._attendance.ap_stopped(at_s)

    def finish(self, end_s: float) -> None:
        self._stop_waiting()
        self.now.end_s = end_s
        outages = self.outages(after_radar=True)
        if self.ends_in_outage:
            outages[-1] = outages[-1][0], math.inf
        self._attendance.wait_through(outages)

    @property
    def ends_in_outage(self) -> bool:
        """In one that a radar caused."""
        return self.now.after_radar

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
