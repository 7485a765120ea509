"""Debian's packages: installed on the host, or unpacked beside it from a newer suite."""

import os
import re
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


class LabError(Exception):
    """The lab cannot run here; the message says why."""


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    environment["PATH"] += ":/usr/sbin:/sbin"
    try:
        done = subprocess.run(
            command, cwd=cwd, env=environment, capture_output=True, text=True, check=False
        )
    except FileNotFoundError:
        raise LabError(f"{command[0]} is missing; the lab needs Debian 12") from None
    if done.returncode != 0:
        raise LabError(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def install_missing(packages: Iterable[str]) -> None:
    listing = output_of("dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n")
    missing = [name for name in packages if f"{name} installed" not in listing.splitlines()]
    if not missing:
        return
    if os.geteuid() != 0:
        raise LabError(f"first run, as root: apt-get install {' '.join(missing)}")
    print(f"lab: installing {' '.join(missing)}", file=sys.stderr)
    output_of("apt-get", "update")
    output_of("apt-get", "install", "--yes", "--no-install-recommends", *missing)


def _mirror() -> str:
    """The one from which the host takes its own release."""
    asked = ("--format", "$(REPO_URI) $(RELEASE)", "--no-release-info")
    for line in output_of("apt-get", "indextargets", *asked).splitlines():
        if line.endswith((" bookworm", " stable", " oldstable")):
            return line.split()[0]
    raise LabError("apt has no source for Debian 12 itself")


class Suite:
    """Keeps apt's lists in `work`, so that the host stays as it is. None: the host's sources."""

    def __init__(self, name: str | None, work: Path) -> None:
        self.name = name or "the host's apt sources"
        self._work = work
        for folder in "lists", "cache/archives":
            (work / folder / "partial").mkdir(parents=True)
        options = {"Dir::State::Lists": work / "lists", "Dir::Cache": work / "cache"}
        if name:
            sources = work / "sources.list"
            sources.write_text(f"deb [signed-by={_KEYRING}] {_mirror()} {name} main\n")
            options |= {
                "Dir::Etc::SourceList": sources,
                "Dir::Etc::SourceParts": Path("-"),
                "Dir::State::status": Path(os.devnull),
            }
        self._options = [f"--option={key}={value}" for key, value in options.items()]
        output_of("apt-get", *self._options, "update")

    def newest(self, pattern: str) -> str:
        found = output_of("apt-cache", *self._options, "search", "--names-only", pattern)
        if not found:
            raise LabError(f"no package in {self.name} matches {pattern}")
        names = (line.split()[0] for line in found.splitlines())
        return max(names, key=lambda name: [int(part) for part in re.findall(r"\d+", name)])

    def unpack(self, *packages: str) -> Path:
        print(f"lab: fetching {' '.join(packages)}", file=sys.stderr)
        output_of("apt-get", *self._options, "download", *packages, cwd=self._work)
        root = self._work / "unpacked"
        for package in self._work.glob("*.deb"):
            output_of("dpkg-deb", "--extract", package, root)
        return root
