"""No output may replace an input, or dfsd's saved state.

`open_text` notes each file that a command reads, and the writers ask here first. Files are told
apart by device and inode, so a link or another spelling of the path makes no difference.
"""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dfsd.errors import InputError
from dfsd.paths import HISTORY_FILE, LEDGER_FILE

_STATE = re.compile(rb'\{"version": ?1(?:,"crc32"|\}\n)')  # how each of the two begins
_commands: list[dict[str, os.stat_result]] = []  # for each that is running, its inputs by name


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Around one command. After it, an inode may be given to another file."""
    _commands.append({})
    try:
        yield
    finally:
        _commands.pop()


def note_input(name: str, stream: BinaryIO) -> None:
    # Nothing is lost by writing to a terminal or a pipe that was read.
    with suppress(OSError):
        if _commands and stat.S_ISREG((found := os.fstat(stream.fileno())).st_mode):
            _commands[-1][name] = found


def is_state(path: str | Path) -> bool:
    """By its name, since a command may not know the daemon's folder; or by how it begins."""
    if Path(os.path.realpath(path)).name in (LEDGER_FILE, HISTORY_FILE):
        return True
    with suppress(OSError):
        if Path(path).is_file() and Path(path).stat().st_nlink > 1:
            with Path(path).open("rb") as stream:
                return bool(_STATE.match(stream.read(40)))
    return False


def refuse_to_replace_input(path: str | Path) -> None:
    if is_state(path):
        raise InputError(f"{path}: dfsd keeps its state in that file; write to another name")
    with suppress(OSError):  # what is not there is no input
        target = Path(path).stat()
        for name, found in _commands[-1].items() if _commands else ():
            if os.path.samestat(target, found):
                which = "" if name == str(path) else f" ({name})"
                raise InputError(
                    f"{path}: this command reads that file{which}; write to another name"
                )


def write_output(path: str | Path, text: str) -> None:
    refuse_to_replace_input(path)
    try:
        Path(path).write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
