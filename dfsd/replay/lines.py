"""Takes a file apart into log lines, whatever a terminal, a forum or journalctl made of them."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from dfsd.inputs.text import MAX_LINE_CHARS, open_text

Lines = Iterator[tuple[int, str]]

_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")
_NEXT_LOGREAD_LINE = re.compile(
    r"\s(?=[A-Z][a-z]{2} [A-Z][a-z]{2} +\d\d? [\d:]{8} \d{4} [a-z0-9]+\.[a-z]+ )"
)
# journalctl -o json, json-pretty, export and verbose
_JSON_FIELD = re.compile(
    r'"(__REALTIME_TIMESTAMP|_HOSTNAME|SYSLOG_IDENTIFIER|MESSAGE)" ?: ?("(?:[^"\\]|\\.)*")'
)
_PLAIN_FIELD = re.compile(r" *(__REALTIME_TIMESTAMP|_HOSTNAME|SYSLOG_IDENTIFIER|MESSAGE)=(.*)")
_VERBOSE_HEAD = re.compile(r"(\S+ [\d-]{10} [\d:.]+ \S+) \[s=[0-9a-f]+;")
_RECORD_START = re.compile(rf'\x1e?(?:data: )?\{{(?:\s*$| ?")|__CURSOR=|{_VERBOSE_HEAD.pattern}')


def _pieces(path: str | Path) -> Lines:
    """NULs, which a power cut leaves, part two lines. An overlong line comes in pieces."""
    number = 1
    with open_text(path) as stream:
        for piece in iter(lambda: stream.readline(MAX_LINE_CHARS), ""):
            plain = _COLOUR.sub("", piece) if "\x1b" in piece else piece
            for line in plain.replace("\N{NO-BREAK SPACE}", " ").split("\0"):
                if line and not line.isspace():
                    yield number, line
            number += piece.endswith("\n")


def _fields(line: str) -> Iterable[tuple[str, str]]:
    if head := _VERBOSE_HEAD.match(line):
        return [("stamp", head[1])]
    if field := _PLAIN_FIELD.match(line):
        return [(field[1], field[2])]
    try:
        return [(key, json.loads(quoted)) for key, quoted in _JSON_FIELD.findall(line)]
    except ValueError:
        return []


def _as_line(record: dict[str, str]) -> str:
    micros = record.get("__REALTIME_TIMESTAMP")
    stamp = f"{micros[:-6]}.{micros[-6:]}" if micros else record.get("stamp", "")
    source = f"{record.get('_HOSTNAME', '')} {record.get('SYSLOG_IDENTIFIER', '')}"
    return f"{stamp} {source}: {record.get('MESSAGE', '')}"


def _journal(first_number: int, first: str, rest: Lines) -> Lines:
    """One line for each record, whose fields come in any order."""
    start, record = first_number, dict(_fields(first))
    for number, line in rest:
        if _RECORD_START.match(line):
            yield start, _as_line(record)
            start, record = number, {}
        record.update(_fields(line))
    yield start, _as_line(record)


def log_lines(path: str | Path) -> Lines:
    """Each with its number in the file."""
    pieces = _pieces(path)
    for number, line in pieces:
        # A prompt or journalctl's heading may come before the first record.
        if number <= 3 and _RECORD_START.match(line):
            yield from _journal(number, line, pieces)
        elif len(line) > 160:  # a paste may have lost its line ends
            yield from ((number, part) for part in _NEXT_LOGREAD_LINE.split(line) if part.strip())
        else:
            yield number, line
