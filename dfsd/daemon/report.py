"""The daemon's state as plain data, for the control socket. docs/commands.md lists the fields."""

from typing import Any

from dfsd import __version__
from dfsd.core.choice import Option
from dfsd.core.pilot import Pilot
from dfsd.core.states import State
from dfsd.daemon.daemon import Daemon
from dfsd.rules.channels import BIT, BLOCKS, CHANNELS, Block, frequency_mhz

Json = dict[str, Any]


def _name(block: Block | None) -> str | None:
    return None if block is None else str(block)


def _left_s(until_s: float | None, now_s: float) -> float | None:
    return None if until_s is None or until_s == float("inf") else round(max(0, until_s - now_s), 1)


def _wanted(pilot: Pilot) -> Block | None:
    site, course = pilot.view.site, pilot.course
    first = site.preferred[0] if site and site.preferred else None
    return pilot.intent or (course and course.goal) or first or pilot.block


def _on_dfs(pilot: Pilot) -> bool:
    block, site = pilot.block, pilot.view.site
    return bool(block and site and block.mask & site.dfs)


def _escape(pilot: Pilot) -> Option | None:
    return pilot.upkeep.escape if _on_dfs(pilot) else None


def _radio_status(pilot: Pilot, now_s: float) -> Json:
    view, block, course = pilot.view, pilot.block, pilot.course
    escape = _escape(pilot)
    scout = pilot.homing.scout
    surveys = [s for radio, s in scout.surveys.values() if radio == pilot.name] if scout else []
    ends_s = course.at_s if course else pilot.ends_s
    if course and surveys and surveys[0].block == course.goal:
        ends_s = surveys[0].ends_s(now_s)
    problem = view.hostapd_problem if view.hostapd is None and view.on_air else None
    return {
        "interface": pilot.name,
        "state": pilot.state.value,
        "channel": block and block.channel,
        "width": block and block.width_mhz,
        "dfs": _on_dfs(pilot),
        "wanted": _name(_wanted(pilot)),
        "escape": _name(escape and escape.block),
        "escape_needs_cac": bool(escape and not escape.ready),
        "countdown_s": _left_s(ends_s, now_s),
        "reason": problem or (course.reason if course else pilot.reason),
        "steered": not view.hands_off,
        "driver": view.platform.driver or None,
        "beacon_bytes": pilot.upkeep.beacons.size_bytes,
        "stations": view.hostapd and view.hostapd.stations,
        "rules": view.site and view.site.rules.name,
        "scout": scout
        and {
            "interface": scout.interface,
            "present": scout.hardware is not None,
            "checking": _name(surveys[0].block) if surveys else None,
            "countdown_s": _left_s(surveys[0].ends_s(now_s), now_s) if surveys else None,
        },
        "warnings": pilot.upkeep.warnings if view.site else [],
    }


def status(daemon: Daemon) -> Json:
    now_s = daemon.now_s()
    savers = daemon.memory.saver, daemon.history.saver
    return {
        "version": __version__,
        "country": daemon.config.rulebook.country,
        "radios": [_radio_status(pilot, now_s) for pilot in daemon.master.pilots.values()],
        "problems": [saver.problem for saver in savers if saver.problem],
    }


def status_line(daemon: Daemon) -> str:
    """For systemd, which shows it until the next one: so no countdown."""
    parts = [f"{pilot.name}: {pilot.reason}" for pilot in daemon.master.pilots.values()]
    return "; ".join(parts + list(filter(None, [daemon.memory.saver.problem])))


def _channel_state(daemon: Daemon, pilot: Pilot, channel: int) -> tuple[str, float | None]:
    """Its state, and when that ends."""
    view, bit, site = pilot.view, BIT[channel], pilot.view.site
    if view.on_air and view.on_air.mask & bit:
        return "serving", None
    if view.ledger.barred & bit:
        return "nop", view.ledger.free_at_s(bit)
    if pilot.state in (State.CAC, State.CAC_AHEAD) and pilot.listening & bit:
        return "cac", pilot.ends_s
    for scout in daemon.master.scouts.values():
        for _, survey in scout.surveys.values():
            if survey.block.mask & bit:
                return "cac", survey.ends_s(daemon.now_s())
    if site is None:
        return "unknown", None
    if not site.usable & bit:
        return "excluded", None
    if (view.unavailable | view.unvouched) & bit:
        return "nop", None
    if not site.dfs & bit:
        return "free", None
    return "cleared" if view.ready & bit else "unchecked", None


def _why_unused(pilot: Pilot, channel: int, passed_over: dict[str, str], now_s: float) -> str:
    """The reason for the best block that holds the channel."""
    if pilot.view.site is None:
        return pilot.view.radio_problem
    bit, ledger = BIT[channel], pilot.view.ledger
    if ledger.barred & pilot.view.site.usable & bit:
        return f"non-occupancy ({ledger.cause(bit)})"
    best = next((o.block for o in pilot.chooser.options() if o.block.mask & bit), None)
    if best is None:
        why = pilot.chooser.why_not(BLOCKS[channel, 20], pilot.block, now_s)
        return why.removeprefix(f"{channel} ")
    span = f"{best.channels[0]}/{best.width_mhz}"
    return f"{best}: {passed_over[span]}" if span in passed_over else pilot.reason


def _radio_channels(daemon: Daemon, pilot: Pilot) -> Json:
    now_s, site = daemon.now_s(), pilot.view.site
    passed_over = pilot.chooser.passed_over(pilot.block, now_s) if site else {}
    escape = _escape(pilot)
    channels = []
    for channel in CHANNELS:
        state, ends_s = _channel_state(daemon, pilot, channel)
        unused = state != "serving"
        channels.append(
            {
                "channel": channel,
                "mhz": frequency_mhz(channel),
                "dfs": bool((site.dfs if site else daemon.master.dfs) & BIT[channel]),
                "state": state,
                "escape": bool(escape and escape.block.mask & BIT[channel]),
                "left_s": _left_s(ends_s, now_s),
                "radars": daemon.master.ledger.records[channel].radars,
                "reason": _why_unused(pilot, channel, passed_over, now_s) if unused else None,
            }
        )
    return {"interface": pilot.name, "channels": channels, "passed_over": passed_over}


def channels(daemon: Daemon) -> Json:
    return {"radios": [_radio_channels(daemon, pilot) for pilot in daemon.master.pilots.values()]}


def history(daemon: Daemon) -> Json:
    return {"now": daemon.host.wall_s(), "entries": list(daemon.history.entries)}
