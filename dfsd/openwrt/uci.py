"""OpenWrt's wireless settings, with what a YAML file adds, as a Config. No I/O.

They come from netifd, which reports what it has applied of /etc/config/wireless, and the names that
it gave the interfaces.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from dfsd.core.settings import RadioSettings
from dfsd.daemon.config import RADIO_KEYS, SITE_KEYS, Config, NothingToSteerError, parse_config
from dfsd.errors import InputError
from dfsd.hostapd.conf import HostapdConf
from dfsd.inputs.document import Fields, Node
from dfsd.openwrt.device import Json, WifiDevice
from dfsd.openwrt.remedies import UciRemedies
from dfsd.paths import OPENWRT_STATE_DIR, WIRELESS
from dfsd.rules.channels import format_channels
from dfsd.setup.channel_limits import allowed_by, limits, not_carried_over, without_escape

_SAID_BY_UCI = {
    "interface": "name the radio as 'radio: radio1'",
    "allowed": f"set the list 'channels' in {WIRELESS}",
    "width": f"set the width in LuCI, or 'htmode' in {WIRELESS}",
    "hostapd_socket": "OpenWrt decides that",
    "backend": "the radios are real",
    "control_socket": "LuCI's page looks for dfsd at the usual place",
}
_SAY = UciRemedies()


def _why_left_alone(device: WifiDevice, conf: HostapdConf) -> str | None:
    if conf.country_code in ("", "00"):
        leader = device.country_from
        if leader and leader.name != device.name and not device.raw_line("country_code"):
            return f"the country 00 of {leader.name} counts for every radio; set a real one in LuCI"
        return "it has no country, so hostapd uses no DFS channel; set one in LuCI"
    for key in "ieee80211h", "ieee80211d":
        if not (conf.number(key) or device.country or device.raw_line(key)):
            return "without the option 'country' hostapd uses no DFS channel; set it in LuCI"
        if not conf.number(key):
            written = device.as_written(key)
            return f"with '{written}' hostapd uses no DFS channel; take that out of {WIRELESS}"
    if conf.channel and not conf.block:
        return f"{conf.channel} is no 5 GHz channel; pick one in LuCI"
    return None


def _not_followed(device: WifiDevice, settings: RadioSettings) -> Iterator[str]:
    """Each setting that bears on the channel, and does not have the effect that it should."""
    conf, own, leader = device.as_hostapd_conf(), device.text("country_code"), device.country_from
    if leader and own and own.upper() != device.country.upper():
        yield (
            f"its country {own} has no effect, since {device.country} of {leader.name} counts for"
            " every radio; set one country"
        )
    if conf.number("enable_background_radar"):
        yield (
            f"with '{device.as_written('enable_background_radar')}' hostapd picks channels too, and"
            f" works against dfsd; take that out of {WIRELESS}"
        )
    if (narrow_mhz := device.text("chanbw")) in ("5", "10"):
        yield (
            f"dfsd knows no channels of {narrow_mhz} MHz ('chanbw'), and takes them for 20 MHz;"
            f" if you need them, {_SAY.leave_radio_alone}"
        )
    joins = conf.block if device.meshes and settings.preferred[:1] != (conf.block,) else None
    if joins and joins.channel != joins.channels[0]:
        yield (
            f"after radar the mesh meets on {joins.channels[0]}, but a node that restarts joins on"
            f" {joins.channel}; pick {joins.channels[0]} in LuCI on every node"
        )
    for each in *not_carried_over(conf, _SAY, literal=True), *without_escape(settings, _SAY):
        yield f"{each.message}; {each.remedy}"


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


def _dfs_first(settings: RadioSettings) -> RadioSettings:
    """A mesh joins on LuCI's channel, which must be its escape. So the better ones are added."""
    dfs = settings.rulebook.in_force().dfs
    ranked = sorted(settings.preferred, key=lambda block: not block.mask & dfs)
    return replace(settings, preferred=tuple(ranked))


def _with_device_settings(config: Config, devices: Mapping[str, WifiDevice]) -> Config:
    """What UCI says of each radio, and a config only of the whole site or not at all."""
    radios, notices = [], list(config.notices)
    for radio in config.radios:
        device, settings = devices[radio.interface], radio.settings
        settings = replace(settings, outdoor=settings.outdoor or device.as_hostapd_conf().outdoor)
        settings = _dfs_first(settings) if device.meshes else settings
        # dfsd's cap replaces OpenWrt's, so it must not be the higher one.
        if (sender := settings.transmitter) and (
            txpower := re.match("[0-9]+", device.text("txpower"))
        ):
            eirp_dbm = int(txpower[0]) + sender.antenna_gain_dbi
            lowest_dbm = eirp_dbm if sender.eirp_dbm is None else min(eirp_dbm, sender.eirp_dbm)
            settings = replace(settings, transmitter=replace(sender, eirp_dbm=lowest_dbm))
        notices += (f"{device.name}: {text}" for text in _not_followed(device, settings))
        radios.append(replace(radio, settings=settings))
    return replace(config, radios=tuple(radios), notices=tuple(notices))


def config_from(status: Json, devices: list[WifiDevice], additions: Node | None) -> Config:
    """Raises NothingToSteerError, or InputError for the YAML file."""
    root = additions or Node({}, WIRELESS, 0, "")
    site = _added(root, tuple(SITE_KEYS))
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
        named = (WifiDevice(name, each["config"], None).country for name, each in status.items())
        country = next((code for code in named if code.isalpha()), None)
    if country is None:
        raise NothingToSteerError("; ".join(notices) or "no 5 GHz access point is up")
    keys = {"state_dir": replace(root, value=str(OPENWRT_STATE_DIR))} | site.present
    keys |= {"country": replace(root, value=country), "radios": replace(root, value=nodes)}
    config = parse_config(replace(root, value=keys))
    return _with_device_settings(replace(config, notices=tuple(notices)), steered)
