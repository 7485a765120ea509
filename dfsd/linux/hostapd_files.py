"""Where hostapd's config files are, for what its socket does not tell."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

_USUAL_PLACES = ("etc/hostapd/*.conf", "etc/hostapd.conf", "var/run/hostapd-*.conf")
_LARGEST_BYTES = 1 << 20
_SETTING = re.compile(rb"^(interface|bss|bss_transition)=(\S*)", re.MULTILINE)


def _in_use(root: Path) -> Iterator[Path]:
    """The files named on the command line of each running hostapd."""
    for process in root.glob("proc/[0-9]*"):
        with contextlib.suppress(OSError):
            if (process / "comm").read_bytes().strip() == b"hostapd":
                words = (process / "cmdline").read_bytes().split(b"\0")[1:]
                yield from (Path(os.fsdecode(word)) for word in words if word.startswith(b"/"))


def conf_paths(root: Path = Path("/")) -> Iterator[Path]:
    """Those of a running hostapd come first. Not all need be configs."""
    usual = (path for pattern in _USUAL_PLACES for path in sorted(root.glob(pattern)))
    for path in [*_in_use(root), *usual]:
        with contextlib.suppress(OSError):
            if path.is_file():
                yield path


def bsss_with_transition(root: Path = Path("/")) -> set[str]:
    """The interfaces that have `bss_transition=1`, each by the first file that names it."""
    found: dict[str, bool] = {}
    for path in conf_paths(root):
        sections: list[tuple[str, bool]] = [("", False)]
        with contextlib.suppress(OSError), path.open("rb") as file:
            for key, value in _SETTING.findall(file.read(_LARGEST_BYTES)):
                if key == b"bss":
                    sections.append((os.fsdecode(value), False))
                elif key == b"interface":
                    sections[0] = os.fsdecode(value), sections[0][1]
                else:
                    sections[-1] = sections[-1][0], bool(re.match(rb"0*[1-9]", value))
        found = dict(sections) | found
    return {name for name, enabled in found.items() if enabled}
