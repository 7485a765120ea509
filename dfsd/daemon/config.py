"""The site file. docs/configuration.md describes every key."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from dfsd.core.settings import (
    BssTransitionPolicy,
    Looks,
    RadioSettings,
    ReturnPolicy,
    WeatherChannels,
    Window,
)
from dfsd.daemon.paths import CONTROL_SOCKET, HOSTAPD_DIR, STATE_DIR
from dfsd.errors import DfsdError, InputError
from dfsd.inputs.document import Fields, Node, load_document
from dfsd.radar.tolerances import LIMITS, USUAL_TOLERANCES, Tolerances
from dfsd.rules.channels import WIDTHS_MHZ, Block, Mask, parse_block, parse_channels
from dfsd.rules.countries import parse_country
from dfsd.rules.power import Transmitter
from dfsd.rules.profile import load_profile
from dfsd.rules.rulebook import RuleBook, Timings
from dfsd.rules.tdwr import Location

if TYPE_CHECKING:
    from dfsd.peers.config import PeersConfig

MAX_RADIOS = 16
FEED_ONLY = "pulse feed"  # stands for the interface of a listener that has none
SITE_KEYS = (
    *("country", "environment", "location", "edition", "rules", "radios"),
    *("state_dir", "control_socket", "metrics_file", "hook", "peers"),
)
RULE_KEYS = ("cac", "weather_cac", "nop", "move", "closing")
RADIO_KEYS = (
    *("interface", "backend", "hostapd_socket", "pulse_feed"),
    *("preferred", "allowed", "width", "weather_channels"),
    *("return", "return_window", "radar_backoff", "bss_transition"),
    *("cac_ahead", "scout", "background_cac", "off_channel_cac"),
    *("eirp_dbm", "antenna_gain_dbi", "tpc", "beacon_bytes"),
)
_LISTENER_KEYS = ("interface", "backend", "pulse_feed", "eirp_dbm", "antenna_gain_dbi")
_MAX_SOCKET_PATH = 107


@dataclass(frozen=True)
class RadioConfig:
    settings: RadioSettings
    simulated: bool
    hostapd_socket: Path
    pulse_feed: Path | None
    pulse_tolerances: Tolerances = USUAL_TOLERANCES

    @property
    def interface(self) -> str:
        return self.settings.interface


@dataclass(frozen=True)
class Config:
    rulebook: RuleBook
    radios: tuple[RadioConfig, ...]
    state_dir: Path
    control_socket: Path
    metrics_file: Path | None
    hook: Path | None
    notices: tuple[str, ...] = ()  # what the source of the config could not do as asked
    peers: "PeersConfig | None" = None
    listener: RadioConfig | None = None  # it listens where the other end of a link serves

    @property
    def receivers(self) -> tuple[RadioConfig, ...]:
        return (*self.radios, self.listener) if self.listener else self.radios

    @property
    def simulated(self) -> bool:
        return self.receivers[0].simulated

    @property
    def spare_interfaces(self) -> list[str]:
        """Those that only listen."""
        names = [
            *(each.scout for each in self.settings),
            self.listener.interface if self.listener else None,
        ]
        return [name for name in dict.fromkeys(names) if name and name != FEED_ONLY]

    @property
    def settings(self) -> list[RadioSettings]:
        return [radio.settings for radio in self.radios]

    @property
    def wiring(self) -> tuple[object, ...]:
        """What takes a new Daemon to change."""
        radios = [
            (s.interface, s.scout, s.background_cac, r.simulated, r.hostapd_socket, r.pulse_feed)
            for r, s in zip(self.radios, self.settings, strict=True)
        ]
        feeds = [
            (each.pulse_tolerances, each.settings.rulebook, each.settings.transmitter)
            for each in self.radios
            if each.pulse_feed
        ]
        return radios, feeds, self.state_dir, self.control_socket, self.peers, self.listener

    def needs_restart_since(self, before: "Config") -> str | None:
        """The key that no reload can change, if there is one."""
        changed = {
            "state_dir": self.state_dir != before.state_dir,
            "control_socket": self.control_socket != before.control_socket,
            "backend": self.simulated != before.simulated,
        }
        return next((key for key, differs in changed.items() if differs), None)


class NothingToSteerError(DfsdError):
    """The settings are sound, and name no radio for dfsd."""


def load_config(path: str | Path, simulation: bool = False, host_name: str | None = None) -> Config:
    return parse_config(load_document(path), simulation, host_name)


def parse_config(node: Node, simulation: bool = False, host_name: str | None = None) -> Config:
    """In a simulation no radio is real, whatever its `backend` says."""
    site = node.mapping(SITE_KEYS)
    country = site["country"].parsed(parse_country)
    peers, listener = _peers(site["peers"], host_name) if "peers" in site else (None, None)
    listed = [] if listener and "radios" not in site else site["radios"].items()
    radios = [item.mapping(RADIO_KEYS) for item in listed]
    receivers = [*radios, listener] if listener else radios
    if not receivers or len(radios) > MAX_RADIOS:
        raise site["radios"].error(f"list from 1 to {MAX_RADIOS} radios")
    real = not simulation and not all(map(_is_simulated, receivers))
    rulebook = _rulebook(site, country, real)
    common = RadioSettings(
        "",
        rulebook,
        outdoor=site.get("environment", lambda n: n.choice(("indoor", "outdoor")), "") == "outdoor",
        location=site.get("location", _location, None),
    )
    config = Config(
        rulebook,
        tuple(_radio(radio, common, simulation) for radio in radios),
        state_dir=site.get("state_dir", Node.path, STATE_DIR),
        control_socket=site.get("control_socket", _socket_path, CONTROL_SOCKET),
        metrics_file=site.get("metrics_file", Node.path, None),
        hook=site.get("hook", Node.path, None),
        peers=peers,
        listener=_radio(listener, common, simulation, FEED_ONLY) if listener else None,
    )
    _check_interfaces(config, receivers)
    return config


def _peers(node: Node, host_name: str | None) -> "tuple[PeersConfig, Fields | None]":
    from dfsd.peers.config import KEYS, parse_peers

    fields = node.mapping(KEYS)
    listener = fields.get("listener", lambda each: each.mapping(_LISTENER_KEYS), None)
    if listener and "interface" not in listener and "pulse_feed" not in listener:
        raise listener.node.error("needs the 'interface' of a spare radio, or a 'pulse_feed'")
    return parse_peers(fields, host_name), listener


def _is_simulated(radio: Fields) -> bool:
    return radio.get("backend", lambda n: n.choice(("nl80211", "simulated")), "") == "simulated"


def _rulebook(site: Fields, country: str, real: bool) -> RuleBook:
    edition = site.get("edition", lambda node: node.text().lower(), None)
    if edition and edition != "current":
        try:
            load_profile(country, edition)
        except InputError as error:
            raise site["edition"].error(str(error)) from None
    if "rules" not in site:
        return RuleBook(country, edition, Timings(), real)
    fields, today = site["rules"].mapping(RULE_KEYS), RuleBook(country).in_force()
    timings = Timings(*(fields.get(key, _positive_duration_s, None) for key in RULE_KEYS))
    asked = timings.applied_to(today)
    for key, rule_s, loosened in (
        ("cac", today.cac_s, asked.cac_s < today.cac_s),
        ("weather_cac", today.weather_cac_s, asked.weather_cac_s < today.weather_cac_s),
        ("nop", today.nop_s, asked.nop_s < today.nop_s),
        ("move", today.move_s, asked.move_s > today.move_s),
        ("closing", today.closing.total_s, asked.closing.total_s > today.closing.total_s),
    ):
        if real and loosened:
            raise fields[key].error(
                f"on a real radio a setting can only tighten the rule of {rule_s:g} s"
            )
    return RuleBook(country, edition, timings, real)


def _positive_duration_s(node: Node) -> float:
    if node.duration_s() < 0.1:
        raise node.error("must be 100ms or more")
    return node.duration_s()


def _location(node: Node) -> Location:
    fields = node.mapping(("latitude", "longitude"))
    return Location(fields["latitude"].number(-90, 90), fields["longitude"].number(-180, 180))


def _socket_path(node: Node) -> Path:
    path = node.path()
    if len(bytes(path)) > _MAX_SOCKET_PATH:
        raise node.error(f"a socket's path may have {_MAX_SOCKET_PATH} bytes at most")
    return path


def parse_interface(node: Node) -> str:
    if not re.fullmatch(r"(?!\.\.?$)[!-.0-9;-~]{1,15}", node.text()):
        raise node.error(f"{node.text()!r} is not an interface name, such as wlan0")
    return node.text()


def _blocks(node: Node) -> tuple[Block, ...]:
    return tuple(word.parsed(parse_block) for word in node.words())


def _allowed(node: Node) -> Mask:
    mask = 0
    for word in node.words():
        mask |= word.parsed(parse_channels)
    if not mask:
        raise node.error("names no channel; leave the key out to allow all")
    return mask


def read_width_mhz(node: Node) -> int:
    number = replace(node, value=node.text().lower().removesuffix("mhz").lstrip("0"))
    return int(number.choice([str(width_mhz) for width_mhz in WIDTHS_MHZ]))


def parse_time_of_day_s(text: str) -> float:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])", text.strip())
    if not match:
        raise ValueError(f"{text.strip()!r} is not a time of day, such as 03:00")
    return (int(match[1]) * 3600.0 + int(match[2]) * 60) % 86400


def _window(text: str) -> Window:
    start, dash, end = text.replace("\N{EN DASH}", "-").partition("-")
    if not dash:
        raise ValueError(f"{text!r} is not a stretch of the day, such as 03:00-05:00")
    return Window(parse_time_of_day_s(start), parse_time_of_day_s(end))


def _looks(node: Node) -> Looks | None:
    if isinstance(node.value, str):
        return Looks() if node.flag() else None
    fields = node.mapping(("look", "pause"))
    looks = Looks(
        fields.get("look", _positive_duration_s, Looks.look_s),
        fields.get("pause", _positive_duration_s, Looks.pause_s),
    )
    # The weather band needs 1 h in 24, and one look ends before the kernel's 60 s.
    if looks.pause_s > 19 * min(looks.look_s, 55.0):
        raise node.error("looks this far apart never add up; listen at least 5% of the time")
    return looks


def _bss_transition(node: Node) -> BssTransitionPolicy:
    if node.text().lower() in list(BssTransitionPolicy):
        return BssTransitionPolicy(node.text().lower())
    try:
        return BssTransitionPolicy.ALWAYS if node.flag() else BssTransitionPolicy.NEVER
    except InputError:
        raise node.error(f"expected auto, true or false, not {node.text()!r}") from None


def _transmitter(radio: Fields) -> Transmitter | None:
    if not any(key in radio for key in ("eirp_dbm", "antenna_gain_dbi", "tpc")):
        return None
    return Transmitter(
        radio.get("eirp_dbm", lambda node: node.number(0, 60), None),
        radio.get("antenna_gain_dbi", lambda node: node.number(-10, 45), 0.0),
        radio.get("tpc", Node.flag, False),
    )


def _pulse_feed(node: Node) -> tuple[Path, Tolerances]:
    if not isinstance(node.value, dict):
        return node.path(), USUAL_TOLERANCES
    feed = node.mapping(("path", *LIMITS))
    named = {key: feed[key].number(*LIMITS[key]) for key in LIMITS if key in feed}
    return feed["path"].path(), Tolerances(**named)


def _radio(
    radio: Fields, common: RadioSettings, simulation: bool, unnamed: str | None = None
) -> RadioConfig:
    interface = (
        unnamed if unnamed and "interface" not in radio else parse_interface(radio["interface"])
    )
    confirmed = radio.get("background_cac", Node.text, "").lower() == "confirmed"
    ahead = radio.present.get("cac_ahead")
    ahead_auto = bool(ahead and str(ahead.value).strip().lower() == "auto")
    settings = replace(
        common,
        interface=interface,
        preferred=radio.get("preferred", _blocks, ()),
        allowed=radio.get("allowed", _allowed, None),
        width_mhz=radio.get("width", read_width_mhz, None),
        weather_channels=WeatherChannels(
            radio.get("weather_channels", lambda n: n.choice(list(WeatherChannels)), "auto")
        ),
        return_policy=ReturnPolicy(
            radio.get("return", lambda node: node.choice(list(ReturnPolicy)), "auto")
        ),
        return_window=radio.get("return_window", lambda node: node.parsed(_window), Window()),
        radar_backoff=radio.get("radar_backoff", Node.flag, True),
        bss_transition=radio.get("bss_transition", _bss_transition, common.bss_transition),
        cac_ahead=() if ahead_auto else radio.get("cac_ahead", _blocks, ()),
        cac_ahead_auto=ahead_auto,
        scout=radio.get("scout", parse_interface, None),
        background_cac=confirmed or radio.get("background_cac", Node.flag, False),
        chain_confirmed=confirmed,
        off_channel_cac=radio.get("off_channel_cac", _looks, None),
        transmitter=_transmitter(radio),
        beacon_bytes=radio.get("beacon_bytes", lambda n: n.integer(100, 2400), common.beacon_bytes),
    )
    if settings.scout and settings.background_cac:
        raise radio["background_cac"].error("use either this or 'scout'")
    if settings.off_channel_cac and not settings.scout:
        raise radio["off_channel_cac"].error("needs a 'scout': an AP cannot look away on Linux")
    feed = radio.get("pulse_feed", _pulse_feed, None)
    pulse_feed, pulse_tolerances = feed or (None, USUAL_TOLERANCES)
    return RadioConfig(
        settings,
        simulated=_is_simulated(radio) or simulation,
        hostapd_socket=radio.get("hostapd_socket", _socket_path, HOSTAPD_DIR / interface),
        pulse_feed=pulse_feed,
        pulse_tolerances=pulse_tolerances,
    )


def _check_interfaces(config: Config, radios: list[Fields]) -> None:
    names = [radio.interface for radio in config.receivers]
    for index, (radio, fields) in enumerate(zip(config.receivers, radios, strict=True)):
        if radio.interface in names[:index]:
            raise fields["interface"].error(f"{radio.interface} is listed twice")
        if radio.settings.scout in names:
            raise fields["scout"].error(f"{radio.settings.scout} is in use; a scout must be spare")
        if radio.simulated != config.simulated:
            raise fields.node.error("real and simulated radios cannot share a daemon")
