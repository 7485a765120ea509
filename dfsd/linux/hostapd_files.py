"""Where hostapd's config files are, for what its socket does not tell."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

_USUAL_PLACES = ("etc/hostapd/*.conf", "etc/hostapd.conf", "var/run/hostapd-*.conf")
_LARGEST_BYTES = 1 << 20
_SETTING = re.compile(
    rb"^(interface|bss|bss_transition|ieee80211h|vlan_file|qos_map_set)=(\S*)", re.MULTILINE
)
_FIXED_VLAN = re.compile(rb"^[0-9]+[ \t]+(\S+)", re.MULTILINE)

Settings = dict[str, dict[str, str]]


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


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_LARGEST_BYTES)


def bss_settings(root: Path = Path("/")) -> Settings:
    """By interface, each from the first file that names it."""
    found: Settings = {}
    for path in conf_paths(root):
        sections: list[dict[str, str]] = [{}]
        with contextlib.suppress(OSError):
            for key, value in _SETTING.findall(_read(path)):
                if key == b"bss":
                    sections.append({"interface": os.fsdecode(value)})
                else:
                    of_radio = key in (b"interface", b"ieee80211h")
                    sections[0 if of_radio else -1][key.decode()] = os.fsdecode(value)
        found = {each.get("interface", ""): each for each in sections} | found
    return found


def _is_on(section: dict[str, str], key: str) -> bool:
    return bool(re.match("0*[1-9]", section.get(key, "")))


def bsss_with_transition(root: Path = Path("/")) -> set[str]:
    return {name for name, each in bss_settings(root).items() if _is_on(each, "bss_transition")}


def runs_dfs(settings: Settings, radio: str) -> bool:
    """Taken for granted where no file is found, which `dfsd check` warns of."""
    return radio not in settings or _is_on(settings[radio], "ieee80211h")


def fixed_vlans(settings: Settings, bsss: Iterable[str]) -> set[str] | None:
    """The interfaces that their vlan_file names. None if some file cannot be read."""
    try:
        files = [settings[bss].get("vlan_file") for bss in bsss]
        lines = (_FIXED_VLAN.findall(_read(Path(file))) for file in files if file)
        return {os.fsdecode(name) for names in lines for name in names}
    except (KeyError, OSError):
        return None


def qos_maps(root: Path = Path("/")) -> dict[str, bytes]:
    """As the kernel takes them."""
    maps = {}
    for name, section in bss_settings(root).items():
        with contextlib.suppress(KeyError, ValueError):
            maps[name] = bytes(map(int, section["qos_map_set"].split(",")))
    return maps
