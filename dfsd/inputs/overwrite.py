"""No output may replace an input.

`open_text` notes each file that a command reads, and the writers ask here first. Files are told
apart by device and inode, so a link or another spelling of the path makes no difference.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dfsd.errors import InputError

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


def refuse_to_replace_input(path: str | Path) -> None:
    with suppress(OSError):  # what is not there is no input
        target = Path(path).stat()
        for name, found in _commands[-1].items() if _commands else ():
            if os.path.samestat(target, found):
                which = "" if name == str(path) else f" ({name})"
                raise InputError(
                    f"{path}: this command reads that file{which}; write to another name"
                )
