"""The machine's disk, and cutting its power."""

import json
import subprocess
from pathlib import Path
from typing import Any, NoReturn

from tools.lab.paths import GUEST_OUT, POWER_CUT_FILE
from tools.lab.rig.system import run

_NOTE = GUEST_OUT / POWER_CUT_FILE


def mount_disk() -> Path:
    """An ext4 file system that outlives a power cut, with only what was written through."""
    mount_point = Path("/run/disk")
    mount_point.mkdir()
    subprocess.run(["modprobe", "--quiet", "crc32c_generic"], check=False)  # gone from Linux 7
    run("modprobe", "--all", "virtio_blk", "ext4")
    # A long commit interval, so that only fsync gets data onto the disk in time.
    run("mount", "-t", "ext4", "-o", "commit=300", "/dev/vda", mount_point)
    return mount_point


def cut(note: dict[str, Any]) -> NoReturn:
    """Reset with no sync. The host starts the machine again, and `note_from_before` has `note`."""
    _NOTE.write_text(json.dumps(note))
    Path("/proc/sysrq-trigger").write_text("b")
    raise RuntimeError("the machine did not reset")


def note_from_before() -> dict[str, Any] | None:
    return json.loads(_NOTE.read_text()) if _NOTE.exists() else None
