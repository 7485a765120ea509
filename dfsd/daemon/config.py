"""The site file. docs/configuration.md describes every key."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dfsd.core.settings import (
    BssTransitionPolicy,
    Looks,
    RadioSettings,
    ReturnPolicy,
    WeatherChannels,
    Window,
)
from dfsd.errors import DfsdError, InputError
from dfsd.inputs.document import Fields, Node, load_document
from dfsd.inputs.overwrite import is_state
from dfsd.paths import CONTROL_SOCKET, HOSTAPD_DIR, STATE_DIR
from dfsd.radar.tolerances import LIMITS, USUAL_TOLERANCES, Tolerances
from dfsd.rules.channels import WIDTHS_MHZ, Block, Mask, parse_block, parse_channels, union
from dfsd.rules.countries import parse_country
from dfsd.rules.power import Transmitter
from dfsd.rules.profile import load_profile
from dfsd.rules.rulebook import RuleBook, Timings
from dfsd.rules.tdwr import Location

if TYPE_CHECKING:
    from dfsd.peers.config import PeersConfig

MAX_RADIOS = 16
FEED_ONLY = "pulse feed"  # stands for the interface of a listener that has none
RULE_KEYS = ("cac", "weather_cac", "nop", "move", "closing")
_LISTENER_KEYS = ("interface", "backend", "pulse_feed", "eirp_dbm", "antenna_gain_dbi")
_MAX_SOCKET_PATH = 107


class Change(Enum):
    """What it takes to put a key's new value in force."""

    RELOAD = auto()
    AFRESH = auto()  # a reload too, which replaces the Daemon
    RESTART = auto()


class Key(NamedTuple):
    """Its default is that of its field."""

    fields: str  # of the dataclasses that make up a Config. `read` gives a tuple for several
    read: Callable[[Node], Any] | None = None  # None: it is read together with other keys
    change: Change = Change.RELOAD

    def value(self, holders: Sequence[object]) -> object:
        names = self.fields.split()
        return tuple(next(getattr(h, n) for h in holders if hasattr(h, n)) for n in names)


def _given(found: Fields, keys: dict[str, Key], holder: Any) -> dict[str, Any]:
    """Those of a dataclass's fields that the file sets."""
    values: dict[str, Any] = {}
    own = {field.name for field in dataclasses.fields(holder)}
    for name, node in found.present.items():
        names, read = keys[name].fields.split(), keys[name].read
        if read and names[0] in own:
            values |= zip(names, read(node), strict=True) if names[1:] else {names[0]: read(node)}
    return values


@dataclass(frozen=True)
class RadioConfig:
    """The core's settings for a radio, and how the daemon reaches it."""

    settings: RadioSettings
    hostapd_socket: Path
    simulated: bool = False
    pulse_feed: Path | None = None
    pulse_tolerances: Tolerances = USUAL_TOLERANCES

    @property
    def interface(self) -> str:
        return self.settings.interface


@dataclass(frozen=True)
class Config:
    """The whole file, checked."""

    rulebook: RuleBook
    radios: tuple[RadioConfig, ...]
    state_dir: Path = STATE_DIR
    control_socket: Path = CONTROL_SOCKET
    metrics_file: Path | None = None
    hook: Path | None = None
    notices: tuple[str, ...] = ()  # what the source of the config could not do as asked
    peers: "PeersConfig | None" = None
    listener: RadioConfig | None = None  # it listens where the other end of a link serves
    observe: bool = False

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

    def _values(self, change: Change) -> dict[str, list[object]]:
        """Of each key whose change takes this much, its value for each radio."""
        holders = [(self, radio, radio.settings) for radio in self.receivers]
        keys = (SITE_KEYS | RADIO_KEYS).items()
        return {n: [key.value(h) for h in holders] for n, key in keys if key.change is change}

    @property
    def wiring(self) -> tuple[object, ...]:
        """What takes a new Daemon to change. A pulse feed's detector depends on further keys."""
        fed = [(r.settings.rulebook, r.settings.transmitter) for r in self.radios if r.pulse_feed]
        return self._values(Change.AFRESH), fed

    def needs_restart_since(self, before: "Config") -> str | None:
        """The key that no reload can change, if there is one."""
        now, then = self._values(Change.RESTART), before._values(Change.RESTART)
        return next((name for name in now if set(now[name]) != set(then[name])), None)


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
    real = not simulation and not all(r.get("backend", _is_simulated, False) for r in receivers)
    rulebook = _rulebook(site, country, real)
    common = RadioSettings("", rulebook, **_given(site, SITE_KEYS, RadioSettings))
    config = Config(
        rulebook,
        tuple(_radio(radio, common, simulation) for radio in radios),
        **_given(site, SITE_KEYS, Config),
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


def _is_simulated(node: Node) -> bool:
    return node.choice(("nl80211", "simulated")) == "simulated"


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


def _output_path(node: Node) -> Path:
    if is_state(path := node.path()):
        raise node.error("dfsd keeps its state in that file; name another")
    return path


def parse_interface(node: Node) -> str:
    if not re.fullmatch(r"(?!\.\.?$)[!-.0-9;-~]{1,15}", node.text()):
        raise node.error(f"{node.text()!r} is not an interface name, such as wlan0")
    return node.text()


def _blocks(node: Node) -> tuple[Block, ...]:
    return tuple(word.parsed(parse_block) for word in node.words())


def _allowed(node: Node) -> Mask:
    mask = union(word.parsed(parse_channels) for word in node.words())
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
    usual = Looks()
    looks = Looks(
        fields.get("look", _positive_duration_s, usual.look_s),
        fields.get("pause", _positive_duration_s, usual.pause_s),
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


def _one_of(kind: type[StrEnum]) -> Callable[[Node], StrEnum]:
    return lambda node: kind(node.choice(list(kind)))


def _cac_ahead(node: Node) -> tuple[tuple[Block, ...], bool]:
    return ((), True) if str(node.value).strip().lower() == "auto" else (_blocks(node), False)


def _background_cac(node: Node) -> tuple[bool, bool]:
    confirmed = node.text().lower() == "confirmed"
    return confirmed or node.flag(), confirmed


def _pulse_feed(node: Node) -> tuple[Path, Tolerances]:
    if not isinstance(node.value, dict):
        return node.path(), USUAL_TOLERANCES
    feed = node.mapping(("path", *LIMITS))
    named = {key: feed[key].number(*LIMITS[key]) for key in LIMITS if key in feed}
    return feed["path"].path(), Tolerances(**named)


SITE_KEYS = {
    **dict.fromkeys(("country", "edition", "rules"), Key("rulebook")),
    "environment": Key("outdoor", lambda node: node.choice(("indoor", "outdoor")) == "outdoor"),
    "location": Key("location", _location),
    "radios": Key("radios"),
    "state_dir": Key("state_dir", Node.path, Change.RESTART),
    "control_socket": Key("control_socket", _socket_path, Change.RESTART),
    "metrics_file": Key("metrics_file", _output_path),
    "hook": Key("hook", Node.path),
    "observe": Key("observe", Node.flag, Change.AFRESH),
    "peers": Key("peers listener", change=Change.AFRESH),
}
RADIO_KEYS = {
    "interface": Key("interface", parse_interface, Change.AFRESH),
    "backend": Key("simulated", _is_simulated, Change.RESTART),
    "hostapd_socket": Key("hostapd_socket", _socket_path, Change.AFRESH),
    "pulse_feed": Key("pulse_feed pulse_tolerances", _pulse_feed, Change.AFRESH),
    "preferred": Key("preferred", _blocks),
    "allowed": Key("allowed", _allowed),
    "width": Key("width_mhz", read_width_mhz),
    "weather_channels": Key("weather_channels", _one_of(WeatherChannels)),
    "return": Key("return_policy", _one_of(ReturnPolicy)),
    "return_window": Key("return_window", lambda node: node.parsed(_window)),
    "radar_backoff": Key("radar_backoff", Node.flag),
    "bss_transition": Key("bss_transition", _bss_transition),
    "cac_ahead": Key("cac_ahead cac_ahead_auto", _cac_ahead),
    "scout": Key("scout", parse_interface, Change.AFRESH),
    "background_cac": Key("background_cac chain_confirmed", _background_cac, Change.AFRESH),
    "off_channel_cac": Key("off_channel_cac", _looks),
    "eirp_dbm": Key("eirp_dbm", lambda node: node.number(0, 60)),
    "antenna_gain_dbi": Key("antenna_gain_dbi", lambda node: node.number(-10, 45)),
    "tpc": Key("tpc", Node.flag),
    "beacon_bytes": Key("beacon_bytes", lambda node: node.integer(100, 2400)),
}


def _radio(
    radio: Fields, common: RadioSettings, simulation: bool, unnamed: str | None = None
) -> RadioConfig:
    given: dict[str, Any] = {"interface": unnamed or parse_interface(radio["interface"])}
    if antenna := _given(radio, RADIO_KEYS, Transmitter):
        given["transmitter"] = Transmitter(**antenna)
    settings = replace(common, **given | _given(radio, RADIO_KEYS, RadioSettings))
    if settings.scout and settings.background_cac:
        raise radio["background_cac"].error("use either this or 'scout'")
    if settings.off_channel_cac and not settings.scout:
        raise radio["off_channel_cac"].error("needs a 'scout': an AP cannot look away on Linux")
    config = RadioConfig(settings, HOSTAPD_DIR / settings.interface)
    config = replace(config, **_given(radio, RADIO_KEYS, RadioConfig))
    return replace(config, simulated=True) if simulation else config


def _check_interfaces(config: Config, radios: list[Fields]) -> None:
    names = [radio.interface for radio in config.receivers]
    for index, (radio, fields) in enumerate(zip(config.receivers, radios, strict=True)):
        if radio.interface in names[:index]:
            raise fields["interface"].error(f"{radio.interface} is listed twice")
        if radio.settings.scout in names:
            raise fields["scout"].error(f"{radio.settings.scout} is in use; a scout must be spare")
        if radio.simulated != config.simulated:
            raise fields.node.error("real and simulated radios cannot share a daemon")
