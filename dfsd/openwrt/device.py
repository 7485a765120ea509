"""One radio of netifd's status, read as OpenWrt's scripts read it. No I/O.

Up to 24.10 those are shell scripts. From 25.12 they are in ucode, take hostapd's names for an
option too, and give one country to all radios.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dfsd.hostapd.conf import HostapdConf, conf_of, setting
from dfsd.paths import WIRELESS

Json = Mapping[str, Any]

# The aliases in wifi-scripts' schema that bear on the channel. The usual one comes first.
_ALIASES = {
    "country": "country_code",
    "country_ie": "ieee80211d",
    "doth": "ieee80211h",
    "channels": "chanlist",
    "channel_list": "chanlist",
    "background_radar": "enable_background_radar",
}
_COPIED = ("channel", "chanlist", "min_tx_power", "acs_chan_bias")
_NO = ("0", "false", "no", "off", "disabled")


def uci_name(key: str) -> str:
    """The name of one of hostapd's options that every release of OpenWrt knows."""
    return next((alias for alias, name in _ALIASES.items() if name == key), key)


def _listed(value: object) -> list[str]:
    """netifd reports a value that it cannot read as null."""
    return [*map(str, value)] if isinstance(value, list) else [str(value)] * (value is not None)


@dataclass(frozen=True)
class WifiDevice:
    name: str
    options: Json
    interface: str | None  # of its first AP, or else its mesh, once netifd has named it
    raw_lines: tuple[str, ...] = ()  # they go into hostapd's config last, and so override the rest
    country_from: "WifiDevice | None" = None  # the radio whose country counts for all
    meshes: bool = False

    def _option_for(self, key: str) -> str:
        """An alias overrides hostapd's name."""
        given = [each for each, value in self.options.items() if value != ""]
        return next((each for each in reversed(given) if _ALIASES.get(each) == key), key)

    def text(self, key: str) -> str:
        return " ".join(_listed(self.options.get(self._option_for(key)))).strip()

    def flag(self, key: str, default: bool) -> bool:
        return self.text(key).lower() not in _NO if self.text(key) else default

    def raw_line(self, key: str) -> str | None:
        return next((each for each in reversed(self.raw_lines) if each.startswith(f"{key}=")), None)

    def as_written(self, key: str) -> str:
        """How the owner has set one of hostapd's flags."""
        return self.raw_line(key) or f"{self._option_for(key)} {self.flag(key, True):d}"

    @property
    def in_5_ghz(self) -> bool:
        if band := self.text("band"):
            return band == "5g"
        channel = self.text("channel")
        return self.text("hwmode").endswith("a") or (channel.isdecimal() and int(channel) > 14)

    @property
    def country(self) -> str:
        return (self.country_from or self).text("country_code")

    def _mode_lines(self) -> Iterator[str]:
        htmode = self.text("htmode")
        width_mhz = int(found[0]) if (found := re.search("40|80|160|320", htmode)) else 20
        yield f"ieee80211n={htmode.startswith(('HT', 'VHT', 'HE', 'EHT')):d}"
        yield f"ht_capab={'[HT40+]' * (width_mhz > 20)}"
        modes = {"vht": "ac", "he": "ax", "eht": "be"}
        for newer, (mode, amendment) in enumerate(modes.items()):
            if htmode.lower().startswith(tuple(modes)[newer:]):
                yield f"ieee80211{amendment}=1"
                yield f"{mode}_oper_chwidth={min(2, width_mhz // 80)}"

    def as_hostapd_conf(self) -> HostapdConf:
        """What OpenWrt makes of it, less the chanlist that 24.10 adds to a fixed channel."""
        lines = [f"interface={self.name}", *(f"{key}={self.text(key)}" for key in _COPIED)]
        for key in "acs_exclude_dfs", "enable_background_radar":
            lines.append(f"{key}={self.flag(key, False):d}")
        if self.country:
            lines += f"country_code={self.country}", f"country3={self.text('country3')}"
            lines += (f"{key}={self.flag(key, True):d}" for key in ("ieee80211d", "ieee80211h"))
        lines += *self._mode_lines(), *self.raw_lines
        source = f"{WIRELESS}: {self.name}"
        return conf_of(Path(WIRELESS), (setting(line, source, 0) for line in lines))


def _country_from(options: Json, status: Json) -> WifiDevice | None:
    """The last radio with the option `country` sets it for all, even if it is disabled.

    Only the scripts in ucode report a `type`. With unknown ones, a radio's own country stands.
    """
    if "type" not in options and "country" in options:
        return None
    radios = (WifiDevice(name, status[name]["config"], None) for name in reversed([*status]))
    return next((each for each in radios if each.options.get("country")), None)


def _in_mode(device: Json, mode: str) -> list[Json]:
    return [i for i in device.get("interfaces", ()) if i["config"].get("mode", "ap") == mode]


def devices_in(
    status: Json, last_names: Mapping[str, str], shell_scripts: bool = False
) -> Iterator[WifiDevice]:
    """The 5 GHz radios with an AP or a mesh. While one is down, its name is the last one known."""
    for name, device in status.items():
        aps, meshes = _in_mode(device, "ap"), _in_mode(device, "mesh")
        if (aps or meshes) and not device.get("disabled"):
            options = device["config"]
            interface = (aps or meshes)[0].get("ifname") or last_names.get(name)
            raw = _listed(options.get("hostapd_options"))
            raw += (line for ap in aps for line in _listed(ap["config"].get("hostapd_bss_options")))
            leader = None if shell_scripts else _country_from(options, status)
            found = WifiDevice(name, options, interface, tuple(raw), leader, bool(meshes))
            if found.in_5_ghz:
                yield found
