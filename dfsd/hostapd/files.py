"""Where hostapd's config files are, for what its socket does not tell."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from dfsd.process.programs import command_lines

_USUAL_PLACES = ("etc/hostapd/*.conf", "etc/hostapd.conf", "var/run/hostapd-*.conf")
_LARGEST_BYTES = 1 << 20
_OF_THE_RADIO = ("interface", "ieee80211h")
_KEPT = ("bss_transition", "vlan_file", "qos_map_set")
_KEY_FILES = ("wpa_psk_file", "sae_password_file")
_OF_SECURITY = ("wpa_passphrase", "sae_password", "wpa_psk", "ieee80211w", *_KEY_FILES)
_FIXED_VLAN = re.compile(rb"^[0-9]+[ \t]+(\S+)", re.MULTILINE)

Settings = dict[str, dict[str, str]]
_Section = dict[str, list[str]]


class Keys(NamedTuple):
    """What GET_CONFIG leaves out of a BSS's security. Each secret is kept only as its hash."""

    passphrases: frozenset[int] = frozenset()
    derived: frozenset[int] = frozenset()
    listed: frozenset[int] = frozenset()  # in files, for single stations or VLANs
    pmf: int = 0


def _in_use(root: Path) -> Iterator[Path]:
    """The files named on the command line of each running hostapd."""
    for _, line in command_lines("hostapd", root):
        words = line.split(b"\0")[1:]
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


def _sections(root: Path, keys: Iterable[str]) -> dict[str, _Section]:
    """Every value of those keys, by interface, each from the first file that names it. A
    multi-link AP has a file for each band, and there the one that is set up for DFS counts."""
    names = "|".join(("bss", "mld_ap", *_OF_THE_RADIO, *keys))
    wanted = re.compile(f"^({names})=([^\\r\\n]*)".encode(), re.MULTILINE)
    found: dict[str, _Section] = {}
    for path in conf_paths(root):
        sections: list[_Section] = [{"interface": [""]}]
        with contextlib.suppress(OSError):
            for key, value in (map(os.fsdecode, pair) for pair in wanted.findall(_read(path))):
                if key == "bss":
                    sections.append({"interface": [value]})
                else:
                    sections[0 if key in _OF_THE_RADIO else -1].setdefault(key, []).append(value)
        for each in sections:
            first = found.setdefault(name := _last_word(each["interface"]), each)
            if "mld_ap" in first.keys() & each and "ieee80211h" in each.keys() - first:
                found[name] = each
    return found


def _last_word(values: list[str]) -> str:
    """The last setting counts, without a comment after it."""
    return next(iter(values[-1].split()), "") if values else ""


def bss_settings(root: Path = Path("/")) -> Settings:
    return {
        name: {key: _last_word(values) for key, values in section.items()}
        for name, section in _sections(root, _KEPT).items()
    }


def _keys_of(section: _Section) -> Keys:
    listed: set[int] = set()
    for key in section.keys() & _KEY_FILES:
        with contextlib.suppress(OSError, ValueError):
            lines = _read(Path(_last_word(section[key]))).splitlines()
            listed |= {hash(line) for line in lines if line.strip() and not line.startswith(b"#")}
    passphrases = section.get("wpa_passphrase", [])[-1:] + section.get("sae_password", [])
    derived = (key.lower() for key in section.get("wpa_psk", [])[-1:])
    pmf = {"1": 1, "2": 2}.get(_last_word(section.get("ieee80211w", [])), 0)
    return Keys(
        frozenset(map(hash, passphrases)), frozenset(map(hash, derived)), frozenset(listed), pmf
    )


def bss_keys(root: Path = Path("/")) -> dict[str, Keys]:
    return {name: _keys_of(each) for name, each in _sections(root, _OF_SECURITY).items()}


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
