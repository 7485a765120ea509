"""Durations as people write and read them."""

import re

MAX_DURATION_S = 10 * 366 * 86400.0

_UNIT_S = {
    name: seconds
    for names, seconds in {
        "ms": 0.001,
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }.items()
    for name in names.split()
}
_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")


def parse_duration_s(text: str) -> float:
    """Read `90`, `90s`, `30m` or `1h30m`. Raises ValueError."""
    rest = text.strip().lower()
    if re.fullmatch(_NUMBER, rest):
        rest += "s"
    total_s = 0.0
    while True:
        part = _PART.match(rest)
        if not part or part[2] not in _UNIT_S:
            raise ValueError(f"{text!r} is not a duration; write it like 90s, 30m or 1h30m")
        total_s += float(part[1]) * _UNIT_S[part[2]]
        rest = rest[part.end() :]
        if not rest:
            break
    if total_s > MAX_DURATION_S:
        raise ValueError(f"{text!r} is longer than the limit of 10 years")
    return total_s


def format_duration(seconds: float) -> str:
    """The two largest units: `0.4 s`, `29 min 30 s`, `3 d 4 h`."""
    if seconds < 10:
        return f"{round(seconds, 2):g} s"
    whole = round(seconds)
    if whole < 120:
        return f"{whole} s"
    for size, name, minor_size, minor_name in (
        (86400, "d", 3600, "h"),
        (3600, "h", 60, "min"),
        (60, "min", 1, "s"),
    ):
        if whole >= size:
            major, minor = whole // size, whole % size // minor_size
            return f"{major} {name} {minor} {minor_name}" if minor else f"{major} {name}"
    raise AssertionError(seconds)
