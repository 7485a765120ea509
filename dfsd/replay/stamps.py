"""The time stamp at the start of a log line, in the forms that loggers write."""

import re
import time
from datetime import date
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from dfsd.replay.luci import parse_worded
from dfsd.replay.months import month_number

DAY_S = 86400
LEAP_YEAR = 2000  # stands in for a missing year, so that 29 February can be read


class Scale(Enum):
    DATED = auto()  # seconds since 1970
    YEARLESS = auto()  # seconds since 1 January of a leap year
    UPTIME = auto()


class Stamp(NamedTuple):
    scale: Scale
    seconds: float
    local_s: float  # the same, but as the log's own clock shows it
    precise: bool  # has a fraction of a second
    end: int  # where the rest of the line begins


# What may stand before a stamp: a forum's quoting, grep's file name and line number, the level
# that `dmesg -x` prints, and syslog's priority.
_LEAD = (
    r"[\s\ufeff>`\"|*]*(?:[a-z./][\w./-]{0,80}:(?! ))??(?:\d{1,9}[:-])??(?:kern +:\w+ *: )?"
    r"(?:<\d{1,3}>(?:1 )?)?\[?\s*"
)
_WEEKDAY = r"(?:(?P<weekday>[^\W\d]{1,4})\.?,?\s+)?"
_TIME = r"(?P<h>[01]?\d|2[0-3]):(?P<m>[0-5]\d):(?P<s>[0-5]\d|60)(?:[.,](?P<fraction>\d{1,9}))?"
_HALF = r"(?: (?P<half>[AP]M)(?=[\s\]]))?"
_NAMED = re.compile(
    rf"{_LEAD}{_WEEKDAY}(?P<month>[^\W\d]{{3,9}}|\d\d?[月월])\.?\s+(?P<day>\d\d?)\s+{_TIME}"
    r"(?:\s+(?P<year>(?:19|20)\d\d)\b)?(?P<half>)(?P<zone>)\]?"
)
# A zone can be told from a host's name only after a weekday, as journalctl's short-full has it.
_ZONE = r"(?P<zone>Z|[+-]\d\d:?(?:\d\d)?|(?(weekday) (?:[A-Z]{3,5}|[+-]\d{2,4})(?=\s)))?\]?"
_YEAR_FIRST = re.compile(
    rf"{_LEAD}{_WEEKDAY}(?P<year>\d{{4}})[-/](?P<month>\d\d)[-/](?P<day>\d\d)(?:[Tt]|\s+)"
    rf"{_TIME}{_HALF}{_ZONE}"
)
# Not 03/04/2025, which is March to some and April to others.
_DAY_FIRST = re.compile(
    rf"{_LEAD}{_WEEKDAY}(?P<day>\d\d?)[-. ](?P<month>(?<=\.)\d\d?|[^\W\d]{{3,9}})[-. ]"
    rf"(?P<year>\d{{4}}),?\s+{_TIME}{_HALF}{_ZONE}"
)
_COUNTED = re.compile(rf"{_LEAD}(?P<seconds>\d{{1,10}}\.\d{{3,9}})(?: <[ \d.]+[ *]>\]|\]|:|(?=\s))")
_LUCI = re.compile(rf"{_LEAD}(?<=\[)(?P<text>.{{15,100}}?)\](?=\s+\w+\.\w+:)")
_CROATIAN_WEEKDAYS = ("uto", "sri", "čet", "pet", "sub", "ned")
# Only a change of zone matters, so a name need only say whether it is summer.
_SUMMER = re.compile(r"[CEW]EST|[MOW]ESZ|SELČ|BST|[A-Z]{1,2}DT")
_LONGEST_CHARS = 240
_LONGEST_PREFIX_CHARS = 160
_GAP = re.compile(r"[\s,;|=\]]+")
_AFTER_STAMP = re.compile(r"[\s,;|\"]*(?:[^\s:]+\s+){0,3}?[^\s:]+:(?:\s|$)")
_HOST_NAME = re.compile(
    r"\b(?!(?:\w+\.)?(?:emerg|alert|crit|err|error|warn|warning|notice|info|debug)\b)"
    r"(?<![.-])(?:[a-z][\w.-]*|\d+(?:\.\d+){3})(?![\w.-]*=)",
    re.IGNORECASE,
)
_EPOCH = date(1970, 1, 1)
_LEAST_DATE_S = 9e8  # a smaller count is an uptime, or a clock that nobody has set


def _days(year: int | None, month: int, day: int) -> int | None:
    try:
        named = date(year or LEAP_YEAR, month, day)
    except ValueError:
        return None
    return (named - (_EPOCH if year else date(LEAP_YEAR, 1, 1))).days


@lru_cache(maxsize=64)
def _written_days(year: str | None, month: str, day: str, weekday: str | None) -> int | None:
    digits = month.rstrip("月월")
    number = (
        int(digits) if digits.isdecimal() else month_number(month, weekday in _CROATIAN_WEEKDAYS)
    )
    return _days(int(year) if year else None, number, int(day))


@lru_cache(maxsize=8)
def _zone_s(zone: str) -> int:
    if offset := re.fullmatch(r"([-+])(\d\d?)[:.]?(\d\d)?", zone.strip()):
        return (int(offset[2]) * 3600 + int(offset[3] or 0) * 60) * int(f"{offset[1]}1")
    return 3600 if _SUMMER.fullmatch(zone.strip()) else 0


def _calendar_stamp(match: re.Match[str]) -> Stamp | None:
    year, fraction, hour = match["year"], match["fraction"], int(match["h"])
    days = _written_days(year, match["month"], match["day"], match["weekday"])
    if days is None:
        return None
    if half := match["half"]:
        hour = hour % 12 + (12 if half == "PM" else 0)
    of_day_s = hour * 3600 + int(match["m"]) * 60 + float(f"{match['s']}.{fraction or 0}")
    local_s, scale = days * DAY_S + of_day_s, Scale.DATED if year else Scale.YEARLESS
    zone_s = _zone_s(match["zone"] or "")
    return Stamp(scale, local_s - zone_s, local_s, fraction is not None, match.end())


def _luci_stamp(match: re.Match[str]) -> Stamp | None:
    worded = parse_worded(match["text"])
    if worded is None or (days := _days(worded.year, worded.month, worded.day)) is None:
        return None
    local_s = days * DAY_S + worded.of_day_s
    return Stamp(Scale.DATED, local_s - _zone_s(worded.zone), local_s, False, match.end())


def parse_stamp(line: str) -> Stamp | None:
    line = line[:_LONGEST_CHARS]
    if "[" in line[:20] and (match := _LUCI.match(line)) and (stamp := _luci_stamp(match)):
        return stamp
    if match := _NAMED.match(line) or _YEAR_FIRST.match(line) or _DAY_FIRST.match(line):
        return _calendar_stamp(match)
    if not (match := _COUNTED.match(line)):
        return None
    seconds = float(match["seconds"])
    if seconds < _LEAST_DATE_S:
        return Stamp(Scale.UPTIME, seconds, seconds, True, match.end())
    local_s = seconds + time.localtime(seconds).tm_gmtoff
    return Stamp(Scale.DATED, seconds, local_s, True, match.end())


def find_stamp(line: str) -> tuple[Stamp, str] | None:
    """Behind what a log server has put before it, with the host's name if that is among it."""
    for gap in _GAP.finditer(line, 0, _LONGEST_PREFIX_CHARS):
        stamp = parse_stamp(line[gap.end() :])
        # A heading, or a message's text, may hold a date too.
        if stamp and _AFTER_STAMP.match(line, end := gap.end() + stamp.end):
            host = _HOST_NAME.search(line, 0, gap.end())
            return stamp._replace(end=end), host[0] if host else ""
    return None


def format_stamp(scale: Scale, local_s: float) -> str:
    """No more than the log tells: `2025-03-03 10:07:10`, `Mar 03 10:07:10`, `uptime 5000 s`."""
    whole_s = int(round(local_s, 4) // 1)
    if scale is Scale.UPTIME:
        return f"uptime {whole_s} s"
    if scale is Scale.YEARLESS:
        return time.strftime("%b %d %H:%M:%S", calendar_time(scale, whole_s))
    return time.strftime("%Y-%m-%d %H:%M:%S", calendar_time(scale, whole_s))


def calendar_time(scale: Scale, local_s: float) -> time.struct_time:
    origin = date(LEAP_YEAR, 1, 1) if scale is Scale.YEARLESS else _EPOCH
    return time.gmtime(local_s + (origin - _EPOCH).days * DAY_S)
