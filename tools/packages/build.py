"""Stages what the packages share, and builds each."""

import contextlib
import subprocess
import tempfile
import time
from pathlib import Path

from dfsd import __version__
from tools.packages import deb, ipk, payload
from tools.packages.payload import PROJECT, Version


def _from_git(*arguments: str) -> int | None:
    with contextlib.suppress(OSError, ValueError):
        done = subprocess.run(["git", *arguments], cwd=PROJECT, capture_output=True, check=False)
        return int(done.stdout)
    return None


def build_all(out: Path, revision: int | None = None) -> list[Path]:
    version = Version(
        __version__,
        revision or _from_git("rev-list", "--count", "HEAD") or 1,
        _from_git("log", "-1", "--format=%ct") or int(time.time()),
    )
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        payload.stage(staged := Path(name, "payload"))
        builders = enumerate((deb.build, ipk.build, ipk.build_feed))
        return [build(staged, Path(name, str(n)), version, out) for n, build in builders]
