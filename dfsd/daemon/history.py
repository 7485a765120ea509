"""The latest radars, moves and changes of state, kept across restarts, one line of JSON each."""

import contextlib
import json
from collections import deque
from collections.abc import Callable
from typing import Any

from dfsd.core.notes import Note
from dfsd.daemon.host import Host
from dfsd.daemon.saving import Saver
from dfsd.paths import HISTORY_FILE

FILE = HISTORY_FILE
MAX_ENTRIES = 400
_HEADER = b'{"version": 1}\n'
_SHAPE = {"time": float, "kind": str, "radio": str, "message": str}


def _refuse(constant: str) -> None:
    raise ValueError(constant)


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        entry = json.loads(line, parse_constant=_refuse)
    except (ValueError, RecursionError):
        return None
    whole = isinstance(entry, dict) and all(isinstance(entry.get(k), t) for k, t in _SHAPE.items())
    return entry if whole else None


def parse(data: bytes) -> tuple[list[dict[str, Any]], int]:
    """The entries, and how many lines could not be read."""
    entries = [_parse(line) for line in data.removeprefix(_HEADER).splitlines()]
    return [entry for entry in entries if entry], entries.count(None)


class History:
    def __init__(self, host: Host, tell: Callable[[Note], None]) -> None:
        self._host = host
        self.entries: deque[dict[str, Any]] = deque(maxlen=MAX_ENTRIES)
        # Encoded one by one: all at once would hold the event loop for over a millisecond.
        self._lines: deque[bytes] = deque(maxlen=MAX_ENTRIES)
        self.saver = Saver("the history", self._save, tell, delay_s=1.0, pause_s=60.0)
        try:
            entries, unreadable = parse(host.read(FILE) or _HEADER)
            for entry in entries:
                self._keep(entry)
            problem = f"{unreadable} line(s) are damaged" if unreadable else None
        except OSError as error:
            problem = error.strerror
        if problem:
            with contextlib.suppress(OSError):
                problem += f"; a copy is kept as {host.set_aside(FILE)}"
            tell(Note("warning", "disk", "", f"{FILE}: {problem}"))

    def _keep(self, entry: dict[str, Any]) -> None:
        # The last drill stays for `dfsd report`, however much has happened since.
        if len(self.entries) == MAX_ENTRIES and self.entries[0]["kind"] == "drill":
            later = (each["kind"] for each in (*self.entries, entry)[1:])
            if "drill" not in later:
                del self.entries[1], self._lines[1]
        self.entries.append(entry)
        self._lines.append(json.dumps(entry).encode() + b"\n")

    def add(self, note: Note) -> None:
        if note.to_history:
            head = {"kind": note.kind, "radio": note.radio, "message": note.message}
            self._keep({"time": round(float(self._host.wall_s()), 3)} | head | note.fields)
        if note.worth_a_write:
            self.saver.request()

    async def _save(self) -> None:
        await self._host.write(FILE, _HEADER + b"".join(self._lines))
