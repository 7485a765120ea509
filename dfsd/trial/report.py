"""Puts a report together. Nothing is copied into it whole: each field is named here, in
machine.py or in sieve.py. docs/json.md lists them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, astuple
from itertools import chain
from typing import Any, NamedTuple, get_args

from dfsd.core import commands, events
from dfsd.core.settings import RadioSettings
from dfsd.daemon.config import RULE_KEYS, Config
from dfsd.rules.channels import format_channels
from dfsd.setup.findings import Finding, Level
from dfsd.sim.reported import FORMAT, MARK
from dfsd.trial.machine import abilities, versions
from dfsd.trial.sieve import Sieve

Json = dict[str, Any]


class Recollection(NamedTuple):
    """The daemon's answers. Without one there is only the saved history."""

    status: Json | None
    history: Json
    trace: list[Json]


def _aliases(config: Config | None, status: Json | None) -> dict[str, str]:
    """An interface's name can hold its MAC address, or whatever its owner chose."""
    names = [each.interface for each in config.radios] + config.spare_interfaces if config else []
    names += (radio["interface"] for radio in (status["radios"] if status else ()))
    return {name: f"wlan{number}" for number, name in enumerate(dict.fromkeys(names))}


def _time_of_day(seconds: float) -> str:
    return f"{int(seconds // 3600):02d}:{int(seconds % 3600 // 60):02d}"


def _radio_keys(settings: RadioSettings, aliases: Mapping[str, str]) -> Json:
    looks, chain = settings.off_channel_cac, settings.background_cac
    return {
        "interface": aliases[settings.interface],
        "preferred": list(map(str, settings.preferred)) or None,
        "allowed": settings.allowed and format_channels(settings.allowed),
        "width": settings.width_mhz,
        "weather_channels": settings.weather_channels.value,
        "return": settings.return_policy.value,
        "return_window": "-".join(map(_time_of_day, settings.return_window)),
        "radar_backoff": settings.radar_backoff,
        "bss_transition": settings.bss_transition.value,
        "cac_ahead": "auto" if settings.cac_ahead_auto else [*map(str, settings.cac_ahead)] or None,
        "scout": settings.scout and aliases[settings.scout],
        "background_cac": "confirmed" if settings.chain_confirmed else chain,
        "off_channel_cac": looks and {"look": f"{looks.look_s}s", "pause": f"{looks.pause_s}s"},
        "beacon_bytes": settings.beacon_bytes,
        **(asdict(settings.transmitter) if settings.transmitter else {}),
    }


def _set(keys: Json) -> Json:
    return {key: value for key, value in keys.items() if value is not None}


def _config_keys(config: Config, aliases: Mapping[str, str]) -> Json:
    """As a config file would have them."""
    book, backend = config.rulebook, {"backend": "simulated"} if config.simulated else {}
    timings = zip(RULE_KEYS, astuple(book.timings), strict=True)
    keys = {
        "country": book.country,
        "edition": book.edition,
        "rules": {key: f"{value}s" for key, value in timings if value} or None,
        "environment": "outdoor" if config.receivers[0].settings.outdoor else "indoor",
        "observe": config.observe,
        "radios": [_set(_radio_keys(each, aliases)) | backend for each in config.settings],
    }
    return _set(keys)


def _withheld(config: Config) -> list[str]:
    """The keys that are set, and whose values are private."""
    used = {
        "location": config.receivers[0].settings.location,
        "peers": config.peers,
        "listener": config.listener,
        "pulse_feed": any(each.pulse_feed for each in config.receivers),
        "metrics_file": config.metrics_file,
        "hook": config.hook,
    }
    return [key for key, value in used.items() if value]


def _kinds_of(kind: type) -> Iterator[str]:
    yield kind.__name__
    yield from chain.from_iterable(map(_kinds_of, kind.__subclasses__()))


def _history(history: Json, sieve: Sieve) -> Iterator[Json]:
    for entry in history["entries"]:
        # These two name a peer or the network's settings, and their fields say the rest.
        unsaid = {"message": None} if entry["kind"] in ("radar", "settings_lost") else {}
        ago = {"ago_s": round(history["now"] - entry["time"], 3)}
        yield sieve.fields(ago | entry | unsaid)


def build(config: Config | None, findings: Sequence[Finding], known: Recollection) -> Json:
    """`config` is None if it cannot be read."""
    aliases, status = _aliases(config, known.status), known.status
    book = config.rulebook if config else None
    public = (book.country, book.in_force().name, "ETSI FCC JP") if book else ()
    kinds = (*get_args(events.Event), *get_args(commands.Command))
    radios = {each.interface: abilities(config, each) for each in config.radios} if config else {}
    drivers = [radio["chip"]["driver"] or "" for radio in radios.values() if radio["chip"]]
    sieve = Sieve(aliases, [*public, *drivers], (n for kind in kinds for n in _kinds_of(kind)))
    states = {each["interface"]: sieve.fields(each) for each in status["radios"]} if status else {}
    history = list(_history(known.history, sieve))
    # All that such a finding says is the broker's name, and this machine's.
    findings = [each for each in findings if (each.subject, each.level) != ("peers", Level.OK)]
    return {
        MARK: FORMAT,
        "versions": versions(),
        "daemon": status
        and {
            "observing": bool(status.get("observing")),
            "reload_failed": bool(status.get("reload_error")),
        },
        "config": config and _config_keys(config, aliases),
        "withheld": _withheld(config) if config else [],
        "radios": [
            {"interface": aliases[name], **radios.get(name, {}), "status": states.get(name)}
            for name in radios | states
        ],
        "check": [sieve.fields(asdict(finding)) for finding in findings],
        "drill": next((entry for entry in reversed(history) if entry["kind"] == "drill"), None),
        "history": history,
        "trace": list(map(sieve.fields, known.trace)),
    }
