"""Runs the user's program on radar and moves: from a thread, in order, at a low priority."""

import asyncio
import contextlib
import os
import queue
import signal
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path

from dfsd.core.notes import Note

TIME_LIMIT_S = 30.0
_BACKLOG = 32
# On one core, even starting a program would compete with the deadlines of the first 200 ms.
_HEAD_START_S = 0.25


def _text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def environment(note: Note) -> dict[str, str]:
    fields = {"event": note.kind, "radio": note.radio, "message": note.message} | note.fields
    return {f"DFSD_{key.upper()}": _text(value) for key, value in fields.items()}


class Hook:
    def __init__(self, tell: Callable[[Note], None]) -> None:
        self._tell = tell
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.Queue[tuple[Path, Note]] = queue.Queue(_BACKLOG)
        self._thread: threading.Thread | None = None

    def observe(self, program: Path | None, note: Note) -> None:
        if program and note.to_hook:
            self._loop.call_later(_HEAD_START_S, self._enqueue, program, note)

    def _enqueue(self, program: Path, note: Note) -> None:
        if self._thread is None:
            self._thread = threading.Thread(target=self._work, daemon=True)
            self._thread.start()
        try:
            self._jobs.put_nowait((program, note))
        except queue.Full:
            self._complain(f"{program} is {_BACKLOG} events behind; one is skipped")

    def _complain(self, message: str) -> None:
        self._tell(Note("warning", "hook", "", f"hook {message}"))

    def _work(self) -> None:
        os.nice(10)  # on Linux, this thread and its children only
        while True:
            program, note = self._jobs.get()
            if problem := _run(program, note):
                with contextlib.suppress(RuntimeError):  # the daemon has stopped
                    self._loop.call_soon_threadsafe(self._complain, f"{program} {problem}")


def _run(program: Path, note: Note) -> str | None:
    try:
        process = subprocess.Popen(
            [program],
            env=os.environ | environment(note),
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        return f"cannot be run: {error.strerror}"
    try:
        status = process.wait(TIME_LIMIT_S)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        return f"was killed after {TIME_LIMIT_S:g} s"
    return f"ended with status {status}" if status else None
