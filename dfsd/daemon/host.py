"""The machine around the daemon: its disk, its boot and its wall clock."""

import asyncio
import os
import time
from pathlib import Path
from typing import Protocol

MAX_FILE_BYTES = 1024 * 1024


class Host(Protocol):
    """The file methods raise OSError."""

    boot_id: str

    def wall_s(self) -> float: ...

    def since_midnight_s(self) -> float: ...

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

    async def write(self, name: str, data: bytes) -> None: ...

    def set_aside(self, name: str) -> str:
        """Keep a damaged file under another name, which is returned."""


def replace_file(path: Path, data: bytes, durable: bool) -> None:
    """A reader, or the next boot, finds the old file or the new one, whole."""
    draft = path.with_name(f".{path.name}.new")
    with draft.open("wb") as stream:
        stream.write(data)
        if durable:
            stream.flush()
            os.fsync(stream.fileno())
    draft.replace(path)
    if durable:
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class RealHost:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        try:
            self.boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            self.boot_id = os.urandom(
                16
            ).hex()  # every start then counts as a boot, which is stricter

    def wall_s(self) -> float:
        return time.time()

    def since_midnight_s(self) -> float:
        now = time.localtime()
        return now.tm_hour * 3600.0 + now.tm_min * 60 + now.tm_sec

    def read(self, name: str) -> bytes | None:
        try:
            with (self._state_dir / name).open("rb") as stream:
                return stream.read(MAX_FILE_BYTES)
        except (FileNotFoundError, NotADirectoryError):
            return None

    async def write(self, name: str, data: bytes) -> None:
        await asyncio.to_thread(self._write, name, data)

    def _write(self, name: str, data: bytes) -> None:
        if not self._state_dir.is_dir():
            self._state_dir.mkdir(parents=True)
            _sync_folder(self._state_dir.parent)
        replace_file(self._state_dir / name, data, durable=True)

    def set_aside(self, name: str) -> str:
        """The file itself stays until it is replaced, so a crash now cannot lose the warning."""
        path = self._state_dir / name
        aside = path.with_name(f"{name}.damaged")
        if path.is_dir():
            path.replace(aside)
        else:
            aside.unlink(missing_ok=True)
            aside.write_bytes(self.read(name) or b"")
        return str(aside)
