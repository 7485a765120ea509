"""Stages what the packages share, and builds each."""

import contextlib
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from dfsd import __version__
from tools.packages import apk, deb, ipk, payload
from tools.packages.payload import PROJECT, Version


class Packages(NamedTuple):
    deb: Path
    apk: Path
    ipk: Path
    feed: Path


def _from_git(*arguments: str) -> int | None:
    with contextlib.suppress(OSError, ValueError):
        done = subprocess.run(["git", *arguments], cwd=PROJECT, capture_output=True, check=False)
        return int(done.stdout)
    return None


def build_packages(out: Path, revision: int | None = None) -> Packages:
    version = Version(
        __version__,
        revision or _from_git("rev-list", "--count", "HEAD") or 1,
        _from_git("log", "-1", "--format=%ct") or int(time.time()),
    )
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        payload.stage(staged := Path(name, "payload"))
        builders = enumerate((deb.build, apk.build, ipk.build, ipk.build_feed))
        return Packages(*(build(staged, Path(name, str(n)), version, out) for n, build in builders))


def build_all(out: Path, revision: int | None = None) -> list[Path]:
    """The same, for callers that unpack these three."""
    built = build_packages(out, revision)
    return [built.deb, built.ipk, built.feed]
