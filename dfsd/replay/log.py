"""Streams a log, and keeps only its radars and what each radio did."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dfsd.errors import InputError
from dfsd.inputs.durations import MAX_DURATION_S
from dfsd.inputs.text import MAX_LINE_CHARS, open_text
from dfsd.replay.clock import LogClock
from dfsd.replay.events import EVENT, Event, Kind, UnusableError, parse_event, radio_of
from dfsd.replay.stamps import parse_stamp
from dfsd.replay.track import Track
from dfsd.rules.channels import Mask

MAX_RADARS = 20_000
_MAX_PERIODS = 200_000
_MAX_TRACKS = 256
_REPEAT_S = 2.0  # the kernel hands a radar to each radio, and loggers write some lines twice
# A CAC that seems to overrun by more saw the clock being set. With an offloading driver, hostapd
# announces 60 s even for the 600 s of the weather band.
_CAC_LATE_S = 660.0
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")
# The word before the program's name. In logread's lines it is a priority, such as daemon.notice.
_HOST = re.compile(r"\s+(?![a-z0-9]+\.(?:emerg|alert|crit|err|warn|notice|info|debug))([\w.-]+)\s")


@dataclass(slots=True)
class LoggedRadar:
    at_s: float
    mask: Mask


@dataclass(slots=True)
class Unused:
    count: int
    first_line: int


class Log:
    def __init__(self, source: str, dfs: Mask) -> None:
        """`dfs`: the channels on which a radar can be replayed."""
        self.source = source
        self.clock = LogClock()
        self.radars: list[LoggedRadar] = []
        self.tracks: dict[tuple[str, str], Track] = {}  # by host and radio
        self.lines = 0
        self.dfs_lines = 0
        self.repeats = 0
        self.unused: dict[str, Unused] = {}  # by reason
        self._dfs = dfs

    @property
    def unused_lines(self) -> int:
        return sum(each.count for each in self.unused.values())

    def read(self, number: int, line: str) -> None:
        self.lines += 1
        stamp, clock = parse_stamp(line), self.clock
        match = EVENT.search(line) if "-" in line else None
        # Another program's lines may count in another way, as dmesg's do.
        if stamp and (match or not clock.last or stamp.scale is clock.last.scale):
            clock.advance(stamp)
        if not match:
            return
        is_dfs = match[1].startswith("DFS-")
        self.dfs_lines += is_dfs
        try:
            if stamp is None:
                raise UnusableError("no time stamp")
            if event := parse_event(match):
                host = _HOST.match(line, stamp.end, match.start())
                self._follow(event, host[1] if host else "", number)
        except UnusableError as reason:
            if is_dfs:
                self.unused.setdefault(str(reason), Unused(0, number)).count += 1

    def _follow(self, event: Event, host: str, number: int) -> None:
        clock, radio = self.clock, radio_of(event.interface)
        if event.kind is Kind.RADAR:
            self._radar(event.mask)
        if (host, radio) not in self.tracks:
            self.tracks[host, radio] = Track(radio or "unnamed")
        track = self.tracks[host, radio]
        due_s = track.cac_due_s(event)
        if due_s is not None and clock.now_s > due_s + _CAC_LATE_S:
            # Not if other DFS events came since: their times would lose their order.
            others_s = (each.latest_s for each in self.tracks.values() if each.has_dfs_lines)
            if max(others_s) <= due_s:
                clock.take_back(due_s)
        track.follow(event, max(clock.now_s, track.latest_s))
        for what, count, limit in (
            ("radars", len(self.radars), MAX_RADARS),
            ("changes of state", len(track.periods) + len(track.visits), _MAX_PERIODS),
            ("interfaces", len(self.tracks), _MAX_TRACKS),
        ):
            if count > limit:
                raise InputError(
                    f"{self.source}:{number}: more than {limit:,} {what}; replay a part of the log"
                )

    def _radar(self, mask: Mask) -> None:
        if not mask & self._dfs:
            raise UnusableError("not a DFS channel in the config's country")
        now_s = self.clock.now_s
        for radar in reversed(self.radars):
            if now_s - radar.at_s > _REPEAT_S:
                break
            if not mask & ~radar.mask:
                self.repeats += 1
                return
        self.radars.append(LoggedRadar(now_s, mask))

    def finish(self) -> None:
        clock = self.clock
        if clock.last is None:
            raise InputError(
                f"{self.source}: no line starts with a time stamp; give the output of logread,"
                " journalctl or hostapd -t, or a syslog file (unpacked, if it is compressed)"
            )
        if clock.jumps > max(2, clock.steps_forward):
            raise InputError(f"{self.source}: its time runs backwards; put the oldest line first")
        if clock.now_s > MAX_DURATION_S:
            raise InputError(f"{self.source}: it spans more than the limit of 10 years")
        for track in self.tracks.values():
            track.finish(max(clock.now_s, track.latest_s))


def _lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """NULs, which a power cut leaves, part two lines. An overlong line comes in pieces."""
    number = 1
    with open_text(path) as stream:
        for piece in iter(lambda: stream.readline(MAX_LINE_CHARS), ""):
            plain = _COLOUR.sub("", piece) if "\x1b" in piece else piece
            for line in plain.split("\0"):
                if line and not line.isspace():
                    yield number, line
            number += piece.endswith("\n")


def read_log(path: str | Path, dfs: Mask) -> Log:
    log = Log("standard input" if str(path) == "-" else str(path), dfs)
    for number, line in _lines(path):
        log.read(number, line)
    log.finish()
    return log
