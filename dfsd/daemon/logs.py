"""structlog's processors, set up for a terminal, for JSON, for the journal, or for syslog."""

import os
import queue
import sys
import threading
from collections.abc import Callable, MutableMapping
from typing import Any

from dfsd import lean
from dfsd.core.notes import Note

_PRIORITY = {"debug": 7, "info": 6, "warning": 4, "error": 3}
_BACKLOG_LINES = 1000


def _to_stderr(text: str) -> None:
    os.write(sys.stderr.fileno(), f"{text}\n".encode(errors="replace"))


def _to_syslog(text: str) -> None:
    """Takes what `_journal` gives."""
    import syslog

    syslog.openlog("dfsd", syslog.LOG_PID, syslog.LOG_DAEMON)
    for line in text.replace("\0", " ").split("\n"):
        syslog.syslog(int(line[1]), line[3:].encode(errors="replace").decode())


class _Sink:
    """Writes from a thread, so that a reader that stalls loses lines instead of delaying a move."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write_one = write
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG_LINES)
        self.lost = 0
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def msg(self, line: str | None) -> None:
        try:
            self._lines.put_nowait(line)
        except queue.Full:
            self.lost += 1

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            try:
                self._write_one(line)
            except OSError:
                self.lost += 1

    def close(self) -> None:
        self.msg(None)
        self._thread.join(1.0)


def _stderr_is_journal() -> bool:
    stat = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stat.st_dev}:{stat.st_ino}"


def _sentence(_logger: object, _level: str, entry: MutableMapping[str, Any]) -> dict[str, Any]:
    """For people, the message says all that the fields do."""
    radio = f"{entry['radio']}: " if entry.get("radio") else ""
    kept = {key: entry[key] for key in ("level", "timestamp") if key in entry}
    return kept | {"event": radio + entry["message"]}


def _journal(_logger: object, level: str, entry: MutableMapping[str, Any]) -> str:
    """The journal adds the time itself, and reads the priority from the prefix."""
    return "\n".join(f"<{_PRIORITY[level]}>{line}" for line in entry["event"].splitlines())


def _processors(style: str) -> list[Any]:
    if style in ("journal", "syslog"):
        return [_sentence, _journal]
    # The whole of structlog needs uuid, which OpenWrt packs apart from the Python that dfsd needs.
    with lean.parts_of("structlog"), lean.without("rich", "better_exceptions", "colorama"):
        from structlog.processors import JSONRenderer, TimeStamper, add_log_level

        if style == "json":
            return [add_log_level, TimeStamper("iso"), JSONRenderer(default=repr)]
        from structlog.dev import ConsoleRenderer
    colors = sys.stderr.isatty() and "NO_COLOR" not in os.environ
    stamp = TimeStamper("%Y-%m-%d %H:%M:%S", utc=False)
    return [add_log_level, stamp, _sentence, ConsoleRenderer(pad_event_to=0, colors=colors)]


class Log:
    def __init__(self, style: str, level: str) -> None:
        if style == "auto":
            style = "journal" if _stderr_is_journal() else "console"
        self._sink = _Sink(_to_syslog if style == "syslog" else _to_stderr)
        self._processors, self._level = _processors(style), level

    def _log(self, level: str, event: str, /, **fields: object) -> None:
        if _PRIORITY[level] <= _PRIORITY[self._level]:
            entry: Any = fields | {"event": event}
            for processor in self._processors:
                entry = processor(None, level, entry)
            self._sink.msg(entry)

    def write(self, note: Note) -> None:
        if self._sink.lost:
            lost, self._sink.lost = self._sink.lost, 0
            self._log("warning", "log", message=f"{lost} log line(s) could not be written")
            if self._sink.lost:  # that line was lost too
                self._sink.lost = lost
        radio = {"radio": note.radio} if note.radio else {}
        self._log(note.level, note.kind, message=note.message, **radio, **note.fields)

    def close(self) -> None:
        self._sink.close()
