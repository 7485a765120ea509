"""The dates on the log page of OpenWrt's LuCI, which the browser writes in its user's language."""

# ruff: noqa: RUF001

import re
from typing import NamedTuple

from dfsd.replay.months import month_number

_DIRECTION_MARKS = re.compile("[\u200e\u200f\u061c]")
_TIME = re.compile(
    r"(?<![\d.])(\d\d?)(?:[:.時]|시 | h | นาฬิกา )(\d\d?)(?:[:.分]|분 | min | นาที )(\d\d?)(?!\d)"
)
_OFFSET = re.compile(r"(?<!\d)([-+−])(\d\d?)(?:[:.](\d\d))?")
_WORD = re.compile(r"[^\s\d,’']+")
# The halves of the day, without their dots. @ stands for the time.
_AM = re.compile(
    r"(?:上午|清晨|凌晨|午前|오전|\bde|\böö|\bam) ?@"
    r"|@(?: s| ч)? (?:a ?m|πμ|pg|ص|dop|дп|fm|ap|priekšp|priešpiet|sa)\b"
)
_PM = re.compile(
    r"(?:下午|中午|晚上|午後|오후|\bdu|\bös|\bpm) ?@"
    r"|@(?: s| ч)? (?:p ?m|μμ|ptg|م|odp|pop|пп|em|ip|pēcp|popiet|ch)\b"
)
_BUDDHIST_YEARS = 543  # ahead, in Thailand


class Worded(NamedTuple):
    year: int
    month: int
    day: int
    of_day_s: int
    zone: str  # +5:30, or a name such as CEST


def _date(text: str) -> tuple[int, int, int] | None:
    """Where the month is a number, it stands in the middle in all of the usual languages."""
    numbers = [int(digits) for digits in re.findall(r"\d{1,9}", text)]
    if len(numbers) == 2:
        croatian = bool(re.match(r"\d+\. ", text))
        months = (month_number(word, croatian) for word in _WORD.findall(text))
        numbers.insert(1, next(filter(None, months), 0))
    if len(numbers) != 3:
        return None
    year, month, day = numbers if numbers[0] > 31 else reversed(numbers)
    year -= _BUDDHIST_YEARS if year > 2500 else 0
    return (year, month, day) if year >= 1969 else None


def parse_worded(text: str) -> Worded | None:
    """`4 Nov 2025, 13:40:17 GMT`, `2026年3月3日 GMT+8 10:00:00`"""
    text = " ".join(_DIRECTION_MARKS.sub("", text).split())
    if not (time := _TIME.search(text)):
        return None
    hour, minute, second = map(int, time.groups())
    before, after = text[: time.start()], text[time.end() :]
    around = f"{before}@{after}".replace(".", "").lower()
    if (late := _PM.search(around)) or _AM.search(around):
        hour = hour % 12 + (12 if late else 0)
    offset = _OFFSET.search(f"{before} {after}")
    day = _date(_OFFSET.sub("", before)) or _date(_OFFSET.sub("", after))
    if day is None or hour > 24 or minute > 59 or second > 60:
        return None
    zone = offset[0].replace("−", "-") if offset else after.rpartition(" ")[2]
    return Worded(*day, hour % 24 * 3600 + minute * 60 + second, zone)
