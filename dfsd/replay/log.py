"""Streams a log, and keeps only its radars and what each radio did."""

import re
from bisect import insort
from dataclasses import dataclass
from pathlib import Path

from dfsd.errors import InputError
from dfsd.inputs.durations import MAX_DURATION_S
from dfsd.replay.author import by_another
from dfsd.replay.clock import LogClock
from dfsd.replay.events import (
    EVENT,
    Event,
    IgnoredError,
    Kind,
    UnusableError,
    parse_event,
    radio_of,
)
from dfsd.replay.lines import log_lines
from dfsd.replay.stamps import Stamp, find_stamp, format_stamp, parse_stamp
from dfsd.replay.track import REACTION_S, Mode, Track
from dfsd.rules.channels import Block, Mask

MAX_RADARS = 20_000
_MAX_PERIODS = 200_000
_MAX_TRACKS = 256
_MAX_CLOCK_CHANGES = 100_000
_REPEAT_S = 2.0  # the kernel hands a radar to each radio, and loggers write some lines twice
# A CAC that seems to overrun by more saw the clock being set. With an offloading driver, hostapd
# announces 60 s even for the 600 s of the weather band.
_CAC_LATE_S = 660.0
# The word before the program's name. In logread's lines it is a priority, such as daemon.notice.
_HOST = re.compile(
    r"\s+(?![a-z0-9]+\.(?:emerg|alert|crit|err|warn|notice|info|debug))([\w.-]+)\s+"
    r"(?:[a-z0-9]+\.[a-z]+\s+)?(?:hostapd|kernel|wpa|netifd|(?!phy\d)[a-z][^\s:]*:\s)"
)
# Debian's hostapd leaves the journal once it has started, and then writes none of these there.
_WHILE_RUNNING = ("DFS-RADAR", "DFS-CAC-COMPLETED", "DFS-NOP", "AP-STA", "AP-CSA", "CTRL-EVENT")
_MESH_EVENT = re.compile(r"([\w.-]+): MESH-(?:GROUP|PEER)-")
_MESH_NAME, _LINK = re.compile(r"mesh\d*: "), re.compile(r"mld\d*(?:_link\d+)?: |\blink_id=\d")
_REACTIONS = (Kind.SWITCHING, Kind.SWITCHED, Kind.DISABLED, Kind.BSS_DISABLED, Kind.CAC_STARTED)


@dataclass(slots=True)
class LoggedRadar:
    at_s: float
    mask: Mask
    time: str  # by the log's own clock
    line: int
    track: Track
    assumed: bool = False  # its line names no block, so it is taken to be on the one in use


@dataclass(slots=True)
class Unused:
    count: int
    first_line: int


@dataclass(slots=True)
class Switches:
    """It tells of the first."""

    time: str
    block: Block | None
    count: int = 0


@dataclass(frozen=True, slots=True)
class _Entry:
    event: Event
    at_s: float
    stamp: Stamp
    host: str
    line: int

    @property
    def time(self) -> str:
        return format_stamp(self.stamp.scale, self.stamp.local_s)


class Log:
    def __init__(self, source: str, dfs: Mask, configured: Mask = 0) -> None:
        """A radar can be replayed on `dfs`. The AP is on `configured` until the log says more."""
        self.source = source
        self.clock = LogClock()
        self.radars: list[LoggedRadar] = []
        self.tracks: dict[tuple[str, str], Track] = {}  # by host and radio
        self.lines = 0
        self.dfs_lines = 0
        self.repeats = 0
        self.unused: dict[str, Unused] = {}  # by reason
        self.unused_radars = 0
        self.switches: Switches | None = None
        self.has_hostapds_events = False  # if not, a radar may have gone unlogged
        self._dfs = dfs
        self._configured = configured
        self._unstamped: tuple[int, str] | None = None
        self._meshes: set[str] = set()
        self._last_active: dict[str, Track] = {}  # by host, for lines that name no interface
        self._driver_radars: dict[str, _Entry] = {}  # by host, until the next lines tell more

    @property
    def unused_lines(self) -> int:
        return sum(each.count for each in self.unused.values())

    def read(self, number: int, line: str) -> None:
        self.lines += 1
        stamp, clock, match, server = parse_stamp(line), self.clock, EVENT.search(line), ""
        if stamp is None:
            stamp, server = find_stamp(line) or (None, "")
        if stamp and match:
            head, bracket = line[stamp.end : match.start()], line[stamp.end - 1] == "]"
            if by_another(head, bracket, leads=bool(match["event"])):
                self._pass_over_quote(match, number)
                match = None
        # Another program's lines may count in another way, as dmesg's do.
        if stamp and (match or not clock.last or stamp.scale is clock.last.scale):
            clock.advance(stamp)
            if len(clock.settings) > _MAX_CLOCK_CHANGES:
                raise self._too_many("jumps of the clock", _MAX_CLOCK_CHANGES, number)
        if "MESH-" in line and len(self._meshes) < _MAX_TRACKS:
            self._meshes.update(_MESH_EVENT.findall(line))
        if not match:
            return
        name = match["event"] or ""
        self.has_hostapds_events |= name.startswith(_WHILE_RUNNING) or bool(match["failure"])
        is_radar = name == "DFS-RADAR-DETECTED" or bool(match["driver"])
        is_dfs = is_radar or name.startswith("DFS-")
        self.dfs_lines += is_dfs
        try:
            event = parse_event(match)
            if stamp is None:
                self._unstamped = self._unstamped or (number, line.strip()[:60])
                raise UnusableError("no time stamp in a known form")
            if event:
                named = _HOST.match(line, stamp.end)
                host = named[1] if named else server
                self._follow(_Entry(event, clock.now_s, stamp, host, number))
                if event.kind is Kind.RADAR:
                    self._see_mode(self._track(host, event.interface), event.interface, line)
        except UnusableError as reason:
            if is_dfs:
                self._pass_over(reason, number, is_radar and not isinstance(reason, IgnoredError))

    def _see_mode(self, track: Track, interface: str, line: str) -> None:
        if interface in self._meshes or ("wpa_supplicant" in line and _MESH_NAME.search(line)):
            track.mode = Mode.MESH
        elif _LINK.search(line):
            track.mode = Mode.MULTI_LINK

    def _pass_over_quote(self, match: re.Match[str], number: int) -> None:
        if match["driver"] or (match["event"] or "").startswith("DFS-"):
            self.dfs_lines += 1
            self._pass_over(UnusableError("another program logged it"), number, is_radar=False)

    def _pass_over(self, reason: UnusableError, number: int, is_radar: bool) -> None:
        self.unused.setdefault(str(reason), Unused(0, number)).count += 1
        self.unused_radars += is_radar

    def _too_many(self, what: str, limit: int, number: int) -> InputError:
        return InputError(
            f"{self.source}:{number}: more than {limit:,} {what}; replay a part of the log"
        )

    def _track(self, host: str, interface: str) -> Track:
        if not interface and host in self._last_active:
            return self._last_active[host]
        radio = radio_of(interface)
        # A BSS that is named after its radio, as wlan0_guest is.
        if named := re.match(r"(.*[0-9])[-_.]", radio):
            radio = named[1] if (host, named[1]) in self.tracks else radio
        if (host, radio) not in self.tracks:
            self.tracks[host, radio] = Track(radio or "unnamed", host)
        return self.tracks[host, radio]

    def _follow(self, entry: _Entry) -> None:
        clock, event = self.clock, entry.event
        if self._settle_driver_radar(entry):
            return
        track = self._track(entry.host, event.interface)
        if event.kind is Kind.RADAR:
            self._radar(entry, track)
        else:
            self._see_clock_being_set(event, track)
            was = track.now
            track.follow(event, max(clock.now_s, track.latest_s))
            if event.kind is Kind.SWITCHED and event.mask and track.now is not was:
                self.switches = self.switches or Switches(entry.time, event.block)
                self.switches.count += 1
        if event.kind in (Kind.RADAR, Kind.CAC_STARTED):
            self._last_active[entry.host] = track
        for what, count, limit in (
            ("radars", len(self.radars), MAX_RADARS),
            ("changes of state", len(track.periods) + len(track.visits), _MAX_PERIODS),
            ("interfaces", len(self.tracks), _MAX_TRACKS),
        ):
            if count > limit:
                raise self._too_many(what, limit, entry.line)

    def _see_clock_being_set(self, event: Event, track: Track) -> None:
        due_s = track.cac_due_s(event)
        if due_s is not None and self.clock.now_s > due_s + _CAC_LATE_S:
            # Not if other DFS events came since: their times would lose their order.
            others_s = (each.latest_s for each in self.tracks.values() if each.has_dfs_lines)
            if max(others_s) <= due_s:
                self.clock.take_back(due_s)

    def _settle_driver_radar(self, entry: _Entry) -> bool:
        """A driver's radar waits for hostapd's line on it, or for a radio to react.

        Returns whether the entry is such a radar, and so is dealt with.
        """
        event, waiting = entry.event, self._driver_radars.get(entry.host)
        is_drivers = event.kind is Kind.DRIVER_RADAR
        if waiting:
            waited_s = entry.at_s - waiting.at_s
            if (is_drivers or event.kind is Kind.RADAR) and waited_s <= _REPEAT_S:
                self.repeats += 1
                if not is_drivers:
                    del self._driver_radars[entry.host]
                return is_drivers
            if event.kind in _REACTIONS and waited_s <= REACTION_S:
                self._driver_radar(
                    entry.host, self._track(entry.host, event.interface), event.origin
                )
            elif is_drivers or event.kind is Kind.RADAR or waited_s > REACTION_S:
                self._driver_radar(entry.host)
        if is_drivers and self._just_logged(entry.at_s, event.mask):
            self.repeats += 1
        elif is_drivers:
            self._driver_radars[entry.host] = entry
        return is_drivers

    def _driver_radar(self, host: str, track: Track | None = None, origin: Mask = 0) -> None:
        entry = self._driver_radars.pop(host)
        if track is None:
            here = [each for each in self.tracks.values() if each.host == host]
            on_dfs = [each for each in here if each.has_dfs_lines or each.in_use & self._dfs]
            track = next(iter(on_dfs), None) or self._track(host, entry.event.interface)
        event = entry.event._replace(kind=Kind.RADAR, mask=entry.event.mask or origin)
        try:
            self._radar(_Entry(event, entry.at_s, entry.stamp, host, entry.line), track)
        except UnusableError as reason:
            self._pass_over(reason, entry.line, is_radar=True)

    def _channels_hit(self, event: Event, track: Track) -> Mask:
        """A radar bars the whole block, also where its line names one channel or none."""
        if event.block:
            return event.mask
        untold = not track.radars and track.usual_block is None
        for block in track.in_use, self._configured if untold or event.mask else 0:
            if block and (not event.mask or block & event.mask):
                return block | event.mask
        if not event.mask:
            raise UnusableError("a driver's radar, at a time when the channel in use is not known")
        return event.mask

    def _just_logged(self, at_s: float, mask: Mask) -> bool:
        for radar in reversed(self.radars):
            if at_s - radar.at_s > _REPEAT_S:
                break
            if not mask & ~radar.mask:
                return True
        return False

    def _radar(self, entry: _Entry, track: Track) -> None:
        event = entry.event
        mask = self._channels_hit(event, track)
        if not mask & self._dfs:
            raise UnusableError("not on a DFS channel of this country")
        if self._just_logged(entry.at_s, mask):
            self.repeats += 1
        else:
            radar = LoggedRadar(entry.at_s, mask, entry.time, entry.line, track, not event.block)
            insort(self.radars, radar, key=lambda each: each.at_s)
        track.follow(event._replace(mask=mask), max(entry.at_s, track.now.start_s))

    def finish(self) -> None:
        clock = self.clock
        if not self.lines:
            raise InputError(f"{self.source}: it is empty, so no line starts with a time stamp")
        if clock.last is None:
            example = " (line {} begins {!r})".format(*self._unstamped) if self._unstamped else ""
            raise InputError(
                f"{self.source}: no line starts with a time stamp in a known form{example}; give"
                " the output of logread, journalctl -o short-iso or hostapd -t, or a syslog file"
                " (unpacked, if it is compressed)"
            )
        if clock.jumps > max(2, clock.steps_forward):
            raise InputError(f"{self.source}: its time runs backwards; put the oldest line first")
        if clock.now_s > MAX_DURATION_S:
            raise InputError(f"{self.source}: it spans more than the limit of 10 years")
        for host in list(self._driver_radars):
            self._driver_radar(host)
        for track in self.tracks.values():
            track.finish(max(clock.now_s, track.latest_s))


def read_log(path: str | Path, dfs: Mask, configured: Mask = 0) -> Log:
    log = Log("standard input" if str(path) == "-" else str(path), dfs, configured)
    for number, line in log_lines(path):
        log.read(number, line)
    log.finish()
    return log
