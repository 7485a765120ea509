"""The daemon's side of `dfsd drill`. It keeps the times; what touches a real radio is the
command's own work, since the service may not write to debugfs, nor an observer give an order."""

import math
from collections.abc import Callable
from typing import Protocol, runtime_checkable

from dfsd.core.access_point import AccessPoint
from dfsd.core.drill import Drill, Trigger, refusal
from dfsd.core.events import RadarDetected, Source, Tick
from dfsd.daemon.daemon import Daemon
from dfsd.daemon.report import Json, escape_of
from dfsd.errors import DfsdError, InputError
from dfsd.rules.channels import channels_in


@runtime_checkable
class _Simulated(Protocol):
    def set_off_radar(self) -> None: ...


def _plan(daemon: Daemon, ap: AccessPoint, _: Json) -> Json:
    """What a drill would cost now."""
    under_way = daemon.drill and not daemon.drill.over
    if why := "another is under way" if under_way else refusal(ap):
        raise DfsdError(f"no drill on {ap.name}: {why}")
    view, config, block = ap.view, daemon.config, ap.view.served
    assert block is not None
    hit, escape = block.mask & ap.site.hardware.dfs, escape_of(daemon, ap)
    others = (each for each in daemon.master.aps.values() if each is not ap)
    return {
        "radio": ap.name,
        "block": str(block),
        "channels": channels_in(hit),
        "nop_s": daemon.master.nop_s,
        "backs_off": view.settings.radar_backoff and view.ledger.strikes(hit) > 0,
        "stations": view.stations_served,
        "escape": escape and str(escape.block),
        "escape_needs_cac": bool(escape and not escape.ready),
        "return": view.settings.return_policy.value,
        "shared_with": ap.site.leader and ap.site.leader.role.value,
        "also_moves": [each.name for each in others if each.listening & hit]
        + list(daemon.peers.config.linked if daemon.peers else ()),
        "observing": config.observe,
        "simulated": config.simulated,
        "hostapd_socket": next(
            str(each.hostapd_socket) for each in config.radios if each.interface == ap.name
        ),
    }


def _begin(daemon: Daemon, ap: AccessPoint, request: Json) -> Json:
    block = _plan(daemon, ap, request)["block"]
    if request.get("block", block) != block:
        raise DfsdError(f"no drill on {ap.name}: it has moved to {block} meanwhile")
    daemon.drill = drill = Drill(ap, daemon.config.observe, daemon.now_s())
    if isinstance(radio := daemon.radios[ap.name], _Simulated) and request.get("trigger", True):
        drill.fired(Trigger.SIMULATOR, daemon.now_s())
        radio.set_off_radar()
    return _progress(daemon, ap, request)


def _current(daemon: Daemon, ap: AccessPoint) -> Drill:
    drill = daemon.drill
    if drill is None or drill.radio != ap.name or (drill.over and not drill.result):
        raise DfsdError("the drill was broken off: dfsd has started afresh, or waited too long")
    return drill


def _number(request: Json, key: str) -> float:
    value = request.get(key)
    if not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise InputError(f"{key} must be a number")
    return value


def _fired(daemon: Daemon, ap: AccessPoint, request: Json) -> Json:
    """`at_s` is on CLOCK_MONOTONIC, as the daemon's times are."""
    if request.get("trigger") not in (Trigger.DEBUGFS, Trigger.HOSTAPD):
        raise InputError("trigger must be debugfs or hostapd")
    at_s = min(_number(request, "at_s"), daemon.now_s())
    _current(daemon, ap).fired(Trigger(request["trigger"]), at_s, roll_call=True)
    return _progress(daemon, ap, request)


def _report(daemon: Daemon, ap: AccessPoint, request: Json) -> Json:
    """In place of a trigger."""
    drill = _current(daemon, ap)
    if daemon.config.observe:
        raise DfsdError("an observing dfsd would not pass a radar of its own on to hostapd")
    if drill.reported_s is None and not drill.over and ap.view.served == drill.aftermath.origin:
        drill.fired(Trigger.DFSD, daemon.now_s(), roll_call=not daemon.config.simulated)
        daemon.emit(RadarDetected(ap.name, drill.aftermath.hit, Source.OPERATOR))
    return _progress(daemon, ap, request)


def _answered(daemon: Daemon, ap: AccessPoint, request: Json) -> Json:
    _current(daemon, ap).answered(int(_number(request, "lost")), _number(request, "at_s"))
    return _progress(daemon, ap, request)


def _cancel(daemon: Daemon, ap: AccessPoint, _: Json) -> Json:
    """No trigger has worked."""
    if _current(daemon, ap).reported_s is None:
        daemon.drill = None
    return {}


def _progress(daemon: Daemon, ap: AccessPoint, _: Json) -> Json:
    daemon.emit(Tick())
    drill = _current(daemon, ap)
    if result := drill.result:
        return {"radio": ap.name, "verdict": result.message} | result.fields
    return {
        "steps": [step._asdict() for step in drill.steps],
        "back_s": drill.aftermath.back_s,
        "state": ap.stage.shown.value,
        "reason": ap.stage.reason,
    }


_ACTIONS: dict[str, Callable[[Daemon, AccessPoint, Json], Json]] = {
    "plan": _plan,
    "begin": _begin,
    "fired": _fired,
    "report": _report,
    "answered": _answered,
    "cancel": _cancel,
    "progress": _progress,
}


def answer(daemon: Daemon, radio: str, request: Json) -> Json:
    action = _ACTIONS.get(str(request.get("action", "plan")))
    if action is None:
        raise InputError(f"action must be one of: {', '.join(_ACTIONS)}")
    return action(daemon, daemon.master.aps[radio], request)
