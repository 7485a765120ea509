"""A scenario: a config, a device, and what happens to them. docs/labs/simulator.md has the keys."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from dfsd.core.events import TIME_UNIT_S, Role
from dfsd.daemon.config import (
    Config,
    load_config,
    parse_config,
    parse_time_of_day_s,
    read_width_mhz,
)
from dfsd.errors import InputError
from dfsd.inputs.document import Fields, Node, load_document
from dfsd.rules.channels import Block, Mask, parse_block, parse_channel, parse_channels
from dfsd.rules.countries import parse_country
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.habits import Device, Fault
from dfsd.sim.reported import device_in, load_report, parse_report, scenario_in

_DOWN_S = {"dfsd": 1.0, "hostapd": 1.0, "machine": 20.0}


@dataclass(frozen=True)
class RadarBurst:
    mask: Mask | None  # None: on whatever is in use
    always_heard: bool = False  # as in a replay


@dataclass(frozen=True)
class Waveform:
    signal: str
    level_dbm: float | None = None  # None: 1 dB above the threshold
    frequency_mhz: float | None = None  # None: the primary channel in use


@dataclass(frozen=True)
class Report:
    """`dfsd radar`"""

    mask: Mask


@dataclass(frozen=True)
class Request:
    """`dfsd switch`"""

    block: Block


@dataclass(frozen=True)
class Drill:
    """`dfsd drill`"""

    by_driver: bool  # if not, dfsd reports the radar itself


@dataclass(frozen=True)
class Restart:
    what: str
    down_s: float
    orderly: bool = False


@dataclass(frozen=True)
class Stations:
    count: int
    refusing: int = 0  # to move to another BSS


@dataclass(frozen=True)
class Traffic:
    kbit_per_s: float


@dataclass(frozen=True)
class Trouble:
    fault: Fault
    lasts_s: float | None


@dataclass(frozen=True)
class HandSwitch:
    """`hostapd_cli chan_switch`"""

    block: Block
    count: int = 5


@dataclass(frozen=True)
class Uplink:
    """A station interface on the AP's radio, or a mesh."""

    up: bool
    block: Block | None = None  # None: it is searching
    count: int | None = None  # its root or a neighbour goes there, and announces that unless 0
    role: Role = Role.UPLINK


@dataclass(frozen=True)
class Regulatory:
    """`iw reg set`, or with no country anything else that makes the kernel forget."""

    country: str | None


@dataclass(frozen=True)
class ClockJump:
    by_s: float


@dataclass(frozen=True)
class Reload:
    """SIGHUP to hostapd."""


@dataclass(frozen=True)
class Damage:
    """To the saved ledger."""


Action = (
    RadarBurst
    | Waveform
    | Report
    | Request
    | Drill
    | Restart
    | Stations
    | Traffic
    | Trouble
    | HandSwitch
    | Uplink
    | Regulatory
    | ClockJump
    | Reload
    | Damage
)


@dataclass(frozen=True)
class Happening:
    at_s: float
    action: Action
    radio: str | None = None  # None: the first radio, or for hostapd all of them


@dataclass(frozen=True)
class Scenario:
    config: Config
    duration_s: float
    events: tuple[Happening, ...] = ()
    seed: int = 0
    device: Device = field(default_factory=Device)
    start_of_day_s: float = 12 * 3600.0


def _radar(event: Fields) -> Action:
    node = event["radar"]
    return RadarBurst(None if node.text().lower() == "operating" else node.parsed(parse_channels))


def _waveform(event: Fields) -> Action:
    return Waveform(
        event["waveform"].text(),
        event.get("level_dbm", lambda node: node.number(-150, 30), None),
        event.get("frequency_mhz", lambda node: node.number(5000, 6000), None),
    )


def _restart(event: Fields) -> Action:
    what = event["restart"].choice(_DOWN_S)
    down_s = event.get("for", Node.duration_s, _DOWN_S[what])
    return Restart(what, down_s, event.get("orderly", Node.flag, False))


def _kernel_country(node: Node) -> str:
    return "00" if node.text() == "00" else node.parsed(parse_country)


def _regulatory(event: Fields) -> Action:
    node = event["regulatory"]
    return Regulatory(None if node.text().lower() == "reset" else _kernel_country(node))


def _stations(event: Fields) -> Action:
    count = event["stations"].integer(0, 2007)
    return Stations(count, event.get("refusing", lambda node: node.integer(0, count), 0))


def _sharer(role: Role, event: Fields) -> Action:
    word = event[role].text().lower()
    if word in ("searching", "down"):
        return Uplink(up=word == "searching", role=role)
    count = event.get("count", lambda node: node.integer(0, 255), None)
    return Uplink(True, event[role].parsed(parse_block), count, role)


def _clock(event: Fields) -> Action:
    node = event["clock"]
    size = replace(node, value=node.text().lstrip("+-")).duration_s()
    return ClockJump(-size if node.text().startswith("-") else size)


def _only(key: str, word: str, action: Action) -> Callable[[Fields], Action]:
    def read(event: Fields) -> Action:
        event[key].choice([word])
        return action

    return read


# Each kind of event: its reader, and the keys that go with it.
_ACTIONS: dict[str, tuple[Callable[[Fields], Action], tuple[str, ...]]] = {
    "radar": (_radar, ()),
    "waveform": (_waveform, ("level_dbm", "frequency_mhz")),
    "report": (lambda event: Report(event["report"].parsed(parse_channels)), ()),
    "switch": (lambda event: Request(event["switch"].parsed(parse_block)), ()),
    "drill": (lambda event: Drill(event["drill"].choice(("driver", "dfsd")) == "driver"), ()),
    "restart": (_restart, ("for", "orderly")),
    "stations": (_stations, ("refusing",)),
    "traffic": (lambda event: Traffic(event["traffic"].number(0, 1e8)), ()),
    "fault": (
        lambda event: Trouble(
            Fault(event["fault"].choice(list(Fault))), event.get("for", Node.duration_s, None)
        ),
        ("for",),
    ),
    "chan_switch": (
        lambda event: HandSwitch(
            event["chan_switch"].parsed(parse_block),
            event.get("count", lambda node: node.integer(1, 255), HandSwitch.count),
        ),
        ("count",),
    ),
    "uplink": (lambda event: _sharer(Role.UPLINK, event), ("count",)),
    "mesh": (lambda event: _sharer(Role.MESH, event), ("count",)),
    "regulatory": (_regulatory, ()),
    "clock": (_clock, ()),
    "reload": (_only("reload", "hostapd", Reload()), ()),
    "damage": (_only("damage", "state", Damage()), ()),
}
OF_AN_ACCESS_POINT = Request | Drill | Stations | Traffic | HandSwitch | Uplink
_COMMON_KEYS = ("at", "radio")
_EVENT_KEYS = (*_COMMON_KEYS, *_ACTIONS, *{k: 0 for _, keys in _ACTIONS.values() for k in keys})


def read_happening(node: Node, config: Config, duration_s: float) -> Happening:
    event = node.mapping(_EVENT_KEYS)
    kinds = [kind for kind in _ACTIONS if kind in event]
    if len(kinds) != 1:
        raise node.error(f"an event needs exactly one of: {', '.join(_ACTIONS)}")
    read, extra_keys = _ACTIONS[kinds[0]]
    node.mapping((*_COMMON_KEYS, kinds[0], *extra_keys))
    at_s, action = event["at"].duration_s(), read(event)
    if at_s > duration_s:
        raise event["at"].error(f"is after the end of the run, at {duration_s:g} s")
    if isinstance(action, Waveform):
        from dfsd.radar.signals import load_signal_set

        try:
            load_signal_set(config.rulebook.in_force().signals).signal(action.signal)
        except InputError as error:
            raise event["waveform"].error(str(error)) from None
    names = [settings.interface for settings in config.settings]
    if isinstance(action, RadarBurst | Waveform):
        names += config.spare_interfaces
    elif not names and isinstance(action, OF_AN_ACCESS_POINT):
        raise event[kinds[0]].error("this machine has no access point")
    radio = event.get("radio", Node.text, None)
    if radio is not None and radio not in names:
        raise event["radio"].error(f"expected one of: {', '.join(names)}")
    return Happening(at_s, action, radio)


_DEVICE_KEYS: dict[str, tuple[str, Callable[[Node], object]]] = {
    "channel": ("channel", lambda node: node.parsed(parse_block)),
    "chanlist": ("chanlist", lambda node: tuple(w.parsed(parse_channel) for w in node.words())),
    "widest": ("widest_mhz", read_width_mhz),
    "beacon_int": ("beacon_s", lambda node: node.integer(15, 65535) * TIME_UNIT_S),
    "bss": ("bss_count", lambda node: node.integer(1, 256)),
    "kernel_country": ("kernel_country", _kernel_country),
    "weather_cac": ("weather_cac_s", lambda node: max(1.0, node.duration_s())),
    "radar_widths": ("radar_widths_mhz", lambda node: frozenset(map(read_width_mhz, node.words()))),
    "driver": ("driver", lambda node: node.choice(list(DRIVERS))),
    **{
        name: (f"{name}_s", Node.duration_s)
        for name in ("reaction", "escape", "retune", "link_up", "reading", "request")
    },
    **{
        name: (name, Node.flag)
        for name in ("can_announce", "background_chain", "offloaded", "self_managed", "late_timers")
    },
    **{
        name: (name, Node.flag)
        for name in ("radar_command", "dual_band", "multi_link", "shared_144")
    },
    **{
        name: (name, Node.flag)
        for name in ("hand_made", "hand_made_route", "bss_sockets", "hostapd_exits")
    },
}


def _file_named(node: Node) -> Path:
    beside = Path(node.source).parent / node.text()
    path = next((p for p in (beside, Path(node.text())) if p.is_file()), None)
    if path is None:
        raise node.error(f"there is no file {beside}")
    return path


def _reported(node: Node, radio: str | None = None) -> Device:
    path = _file_named(node)
    return device_in(load_report(path), str(path), radio)


def _device(node: Node) -> Device:
    if isinstance(node.value, str):
        return _reported(node)
    fields = node.mapping(("report", "radio", *_DEVICE_KEYS))
    values = {
        _DEVICE_KEYS[key][0]: _DEVICE_KEYS[key][1](value)
        for key, value in fields.present.items()
        if key in _DEVICE_KEYS
    }
    base = DRIVERS[str(values.get("driver", Device.driver))]
    if "report" in fields or "radio" in fields:
        base = _reported(fields["report"], fields.get("radio", Node.text, None))
    return replace(base, **values)  # type: ignore[arg-type]


def _config(node: Node, host_name: str) -> Config:
    if not isinstance(node.value, str):
        return parse_config(node, True, host_name)
    return load_config(_file_named(node), True, host_name)


KEYS = ("config", "duration", "seed", "start", "device", "events")


def parse_scenario(node: Node, host_name: str = "simulated") -> Scenario:
    fields = node.mapping(KEYS)
    config, duration_s = _config(fields["config"], host_name), fields["duration"].duration_s()
    if duration_s <= 0:
        raise fields["duration"].error("must be more than 0")
    events = fields["events"].items() if "events" in fields else []
    return Scenario(
        config,
        duration_s,
        tuple(read_happening(event, config, duration_s) for event in events),
        seed=fields.get("seed", lambda seed: seed.integer(-(2**53), 2**53), 0),
        device=fields.get("device", _device, Device()),
        start_of_day_s=fields.get(
            "start", lambda start: start.parsed(parse_time_of_day_s), Scenario.start_of_day_s
        ),
    )


def scenario_of_report(text: str, source: str) -> Scenario:
    node, device = scenario_in(parse_report(text, source), source)
    return replace(parse_scenario(node), device=device)


def load_scenario(path: str | Path) -> Scenario:
    return parse_scenario(load_document(path))
