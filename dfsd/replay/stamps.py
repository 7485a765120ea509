"""The time stamp at the start of a log line, in the forms that loggers write."""

import re
import time
from datetime import date
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

DAY_S = 86400
LEAP_YEAR = 2000  # stands in for a missing year, so that 29 February can be read


class Scale(Enum):
    DATED = auto()  # seconds since 1970
    YEARLESS = auto()  # seconds since 1 January of a leap year
    UPTIME = auto()


class Stamp(NamedTuple):
    scale: Scale
    seconds: float
    of_day_s: float | None  # local time
    precise: bool  # has a fraction of a second
    end: int  # where the rest of the line begins


# English, and the German and French names that journalctl prints in those locales.
_MONTH_NAMES = (
    "jan jän janv|feb févr|mar mär mrz mars|apr avr avril|may mai|jun juin|jul juil"
    "|aug août|sep sept|oct okt|nov|dec dez déc"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
}
_LEAD = r"[\s\ufeff>]*(?:<\d{1,3}>(?:1 )?)?\[?\s*"
_WEEKDAY = r"(?:[^\W\d]{2,3}\s+)?"
_TIME = r"(?P<h>[01]?\d|2[0-3]):(?P<m>[0-5]\d):(?P<s>[0-5]\d|60)(?:[.,](?P<fraction>\d{1,9}))?"
_NAMED = re.compile(
    rf"{_LEAD}{_WEEKDAY}(?P<month>[^\W\d]{{3,5}})\.?\s+(?P<day>\d\d?)\s+{_TIME}"
    r"(?:\s+(?P<year>(?:19|20)\d\d)\b)?\]?",
    re.IGNORECASE,
)
_ISO = re.compile(
    rf"{_LEAD}{_WEEKDAY}(?P<year>\d{{4}})-(?P<month>\d\d)-(?P<day>\d\d)(?:T|\s+){_TIME}"
    r"(?:Z|(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?\]?",
    re.IGNORECASE,
)
_COUNTED = re.compile(rf"{_LEAD}(?P<seconds>\d{{1,10}}\.\d{{3,9}})(?:\]|:|(?=\s))")
_EPOCH = date(1970, 1, 1)
_LEAST_DATE_S = 9e8  # a smaller count is an uptime, or a clock that nobody has set


@lru_cache(maxsize=64)
def _days(year: str | None, month: str, day: str) -> int | None:
    number = int(month) if month.isdecimal() else _MONTHS.get(month.lower(), 0)
    try:
        named = date(int(year or LEAP_YEAR), number, int(day))
    except ValueError:
        return None
    return (named - (_EPOCH if year else date(LEAP_YEAR, 1, 1))).days


def _calendar_stamp(match: re.Match[str]) -> Stamp | None:
    year, fraction = match["year"], match["fraction"]
    days = _days(year, match["month"], match["day"])
    if days is None:
        return None
    of_day_s = (
        int(match["h"]) * 3600 + int(match["m"]) * 60 + float(f"{match['s']}.{fraction or 0}")
    )
    seconds = days * DAY_S + of_day_s
    if match.re is _ISO and match["sign"]:
        zone_s = int(match["zone_h"]) * 3600 + int(match["zone_m"] or 0) * 60
        seconds -= zone_s if match["sign"] == "+" else -zone_s
    scale = Scale.DATED if year else Scale.YEARLESS
    return Stamp(scale, seconds, of_day_s, fraction is not None, match.end())


def parse_stamp(line: str) -> Stamp | None:
    if match := _NAMED.match(line) or _ISO.match(line):
        return _calendar_stamp(match)
    if not (match := _COUNTED.match(line)):
        return None
    seconds = float(match["seconds"])
    if seconds < _LEAST_DATE_S:
        return Stamp(Scale.UPTIME, seconds, None, True, match.end())
    of_day_s = (seconds + time.localtime(seconds).tm_gmtoff) % DAY_S
    return Stamp(Scale.DATED, seconds, of_day_s, True, match.end())
