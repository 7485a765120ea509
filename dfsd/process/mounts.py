"""Whether a file outlasts a reboot."""

import re
from pathlib import Path

_RAM_FILE_SYSTEMS = ("tmpfs", "ramfs", "rootfs", "devtmpfs")
_RAM_DISK = re.compile(r"/dev/z?ram[0-9]*")


def _unescaped(word: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), word)


def _is_in_ram(path: Path, mounts: list[list[str]]) -> bool:
    holders = (mount for mount in reversed(mounts) if path.is_relative_to(_unescaped(mount[1])))
    # The deepest mount point counts, and of equals the last, which hides those before it.
    mount = max(holders, key=lambda each: len(each[1]), default=None)
    if mount is None:
        return False
    device, _, kind, options = mount[:4]
    if kind == "overlay" and (upper := re.search("upperdir=([^,]*)", options)):
        return _is_in_ram(Path(_unescaped(upper[1])), [m for m in mounts if m is not mount])
    return kind in _RAM_FILE_SYSTEMS or bool(_RAM_DISK.fullmatch(device))


def is_in_ram(path: Path, table: str | None = None) -> bool:
    """`table` is in the form of /proc/mounts, and by default this machine's."""
    table = table or Path("/proc/self/mounts").read_text(errors="replace")
    return _is_in_ram(path, [line.split() for line in table.splitlines()])
