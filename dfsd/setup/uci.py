"""OpenWrt's wireless settings, with what a YAML file adds, as a Config. No I/O.

They come from netifd, which reports what it has applied of /etc/config/wireless, and the names that
it gave the interfaces.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dfsd.daemon.config import RADIO_KEYS, SITE_KEYS, Config, NothingToSteerError, parse_config
from dfsd.daemon.paths import OPENWRT_STATE_DIR
from dfsd.errors import InputError
from dfsd.inputs.document import Fields, Node
from dfsd.rules.channels import format_channels
from dfsd.setup.channel_limits import allowed_by, limits, without_escape
from dfsd.setup.hostapd_conf import HostapdConf, conf_of, setting

WIRELESS = "/etc/config/wireless"
_SAID_BY_UCI = {
    "interface": "name the radio as 'radio: radio1'",
    "allowed": f"set the list 'channels' in {WIRELESS}",
    "width": f"set the width in LuCI, or 'htmode' in {WIRELESS}",
    "hostapd_socket": "OpenWrt decides that",
    "backend": "the radios are real",
    "control_socket": "LuCI's page looks for dfsd at the usual place",
}
_NO = ("0", "false", "no", "off", "disabled")

Json = Mapping[str, Any]


@dataclass(frozen=True)
class WifiDevice:
    name: str
    options: Json
    interface: str | None  # of its first AP, once netifd has named it

    def text(self, key: str) -> str:
        value = self.options.get(key, "")
        return " ".join(map(str, value)) if isinstance(value, list) else str(value).strip()

    def flag(self, key: str, default: bool) -> bool:
        return self.text(key).lower() not in _NO if self.text(key) else default

    @property
    def in_5_ghz(self) -> bool:
        if band := self.text("band"):
            return band == "5g"
        channel = self.text("channel")
        return self.text("hwmode").endswith("a") or (channel.isdecimal() and int(channel) > 14)

    def as_hostapd_conf(self) -> HostapdConf:
        """What OpenWrt makes of it, less the chanlist that it adds to a fixed channel."""
        width = re.search("(40|80|160|320)", self.text("htmode"))
        width_mhz = int(width[1]) if width else 20
        extra = self.options.get("hostapd_options", [])
        lines = [
            f"country_code={self.text('country')}",
            f"country3={self.text('country3')}",
            f"min_tx_power={self.text('min_tx_power')}",
            f"acs_exclude_dfs={self.flag('acs_exclude_dfs', False):d}",
            *map(str, extra if isinstance(extra, list) else [extra]),
            *(f"chanlist={self.text(key)}" for key in ("chanlist", "channels") if self.text(key)),
            f"channel={self.text('channel')}",
            *("ieee80211n=1", "ieee80211ac=1", "ieee80211ax=0", "ieee80211be=0", "op_class=0"),
            f"ht_capab={'[HT40+]' * (width_mhz > 20)}",
            f"vht_oper_chwidth={min(2, width_mhz // 80)}",
        ]
        return conf_of(
            Path(WIRELESS), (setting(line, f"{WIRELESS}: {self.name}", 0) for line in lines)
        )


def devices_in(status: Json, last_names: Mapping[str, str]) -> Iterator[WifiDevice]:
    """The 5 GHz radios that are to run an AP. While one is down, its name is the last one known."""
    for name, device in status.items():
        aps = [i for i in device.get("interfaces", ()) if i["config"].get("mode", "ap") == "ap"]
        if aps and not device.get("disabled"):
            interface = aps[0].get("ifname") or last_names.get(name)
            if (found := WifiDevice(name, device["config"], interface)).in_5_ghz:
                yield found


def _why_left_alone(device: WifiDevice, conf: HostapdConf) -> str | None:
    if conf.country_code in ("", "00"):
        return "it has no country, so hostapd uses no DFS channel; set one in LuCI"
    for key in "doth", "country_ie":
        if not device.flag(key, True):
            return f"with '{key} 0' hostapd uses no DFS channel; take that out of {WIRELESS}"
    if conf.channel and not conf.block:
        return f"{conf.channel} is no 5 GHz channel; pick one in LuCI"
    return None


def _added(node: Node, known: tuple[str, ...]) -> Fields:
    fields = node.mapping(known)
    for key in fields.present.keys() & _SAID_BY_UCI.keys():
        raise fields[key].error(f"not needed on OpenWrt: {_SAID_BY_UCI[key]}")
    return fields


def _additions(site: Fields, status: Json) -> dict[str, dict[str, Node]]:
    by_radio: dict[str, dict[str, Node]] = {}
    for item in site["radios"].items() if "radios" in site else ():
        fields = _added(item, ("radio", *RADIO_KEYS))
        name = fields["radio"].text()
        if name not in status:
            raise fields["radio"].error(f"{WIRELESS} has no {name}, only {', '.join(status)}")
        if name in by_radio:
            raise fields["radio"].error(f"{name} is listed twice")
        by_radio[name] = {key: node for key, node in fields.present.items() if key != "radio"}
    return by_radio


def _radio_node(
    device: WifiDevice, conf: HostapdConf, country: str, added: dict[str, Node]
) -> Node:
    def node(key: str, value: object) -> Node:
        return Node(str(value), f"{WIRELESS}: {device.name}", 0, key)

    keys = added | {"interface": node("ifname", device.interface)}
    keys["width"] = node("htmode", conf.width_mhz)
    if conf.block:
        further = added["preferred"].words() if "preferred" in added else []
        keys["preferred"] = replace(
            node("channel", ""), value=[node("channel", conf.block), *further]
        )
    if found := limits(conf, country, literal=True):
        keys["allowed"] = node("channels", format_channels(allowed_by(conf, found)))
    return replace(node("", ""), value=keys)


def _with_device_settings(config: Config, devices: Mapping[str, WifiDevice]) -> Config:
    """What UCI says of each radio, and a config only of the whole site or not at all."""
    radios, notices = [], list(config.notices)
    for radio in config.radios:
        device, settings = devices[radio.interface], radio.settings
        settings = replace(settings, outdoor=settings.outdoor or device.as_hostapd_conf().outdoor)
        # dfsd's cap replaces OpenWrt's, so it must not be the higher one.
        if (sender := settings.transmitter) and (
            txpower := re.match("[0-9]+", device.text("txpower"))
        ):
            eirp_dbm = int(txpower[0]) + sender.antenna_gain_dbi
            lowest_dbm = eirp_dbm if sender.eirp_dbm is None else min(eirp_dbm, sender.eirp_dbm)
            settings = replace(settings, transmitter=replace(sender, eirp_dbm=lowest_dbm))
        if device.flag("background_radar", False):
            notices.append(
                f"{device.name}: with 'background_radar' hostapd picks channels too, and works"
                f" against dfsd; take that out of {WIRELESS}"
            )
        notices += (
            f"{device.name}: {each.message}; {each.remedy}" for each in without_escape(settings)
        )
        radios.append(replace(radio, settings=settings))
    return replace(config, radios=tuple(radios), notices=tuple(notices))


def config_from(status: Json, devices: list[WifiDevice], additions: Node | None) -> Config:
    """Raises NothingToSteerError, or InputError for the YAML file."""
    root = additions or Node({}, WIRELESS, 0, "")
    site = _added(root, SITE_KEYS)
    added = _additions(site, status) if status else {}
    country, notices = None, []
    steered: dict[str, WifiDevice] = {}
    nodes = []
    for device in devices:
        conf = device.as_hostapd_conf()
        try:
            if why := _why_left_alone(device, conf):
                raise InputError(why)
            if device.interface is None or device.interface in steered:
                continue  # it is down, or one link of a multi-link AP
            own = str(conf.country)
            nodes.append(_radio_node(device, conf, country or own, added.get(device.name, {})))
        except InputError as error:
            notices.append(f"{device.name} is left to hostapd: {error}")
            continue
        steered[device.interface], country = device, country or own
        if own != country:
            notices.append(
                f"{device.name} is set to {own}, and another radio to {country}; set one country"
            )
    peers = site.present.get("peers")
    if country is None and peers and isinstance(peers.value, dict) and "listener" in peers.value:
        # The far end of a link has a station, and no access point.
        named = (str(device["config"].get("country", "")) for device in status.values())
        country = next((code for code in named if code.isalpha()), None)
    if country is None:
        raise NothingToSteerError("; ".join(notices) or "no 5 GHz access point is up")
    keys = {"state_dir": replace(root, value=str(OPENWRT_STATE_DIR))} | site.present
    keys |= {"country": replace(root, value=country), "radios": replace(root, value=nodes)}
    config = parse_config(replace(root, value=keys))
    return _with_device_settings(replace(config, notices=tuple(notices)), steered)
