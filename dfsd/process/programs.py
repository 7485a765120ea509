"""Finds other programs in /proc. It blocks."""

import contextlib
from collections.abc import Iterator
from pathlib import Path


def command_lines(program: str, root: Path) -> Iterator[tuple[Path, bytes]]:
    """Of each process that runs it, with that process's folder."""
    for process in root.glob("proc/[0-9]*"):
        with contextlib.suppress(OSError):  # it has ended meanwhile
            if (process / "comm").read_bytes().strip() == program.encode():
                yield process, (process / "cmdline").read_bytes()
