"""The daemon's state as plain data, for the control socket. docs/json.md lists the fields."""

import math
from typing import Any

from dfsd import __version__
from dfsd.core.access_point import AccessPoint
from dfsd.core.choice import Option
from dfsd.core.states import State
from dfsd.daemon.daemon import Daemon
from dfsd.errors import DfsdError
from dfsd.rules.channels import BIT, BLOCKS, CHANNELS, Block, block_name, frequency_mhz

Json = dict[str, Any]

_RECENT_ENTRIES = 20
_OF_RADARS = ("radar", "move", "observed", "violation", "drill")
_NO_PEERS = "while dfsd observes, it neither hears its peers nor tells them of radar"


def _left_s(until_s: float | None, now_s: float) -> float | None:
    return (
        None if until_s is None or not math.isfinite(until_s) else round(max(0, until_s - now_s), 1)
    )


def _wanted(ap: AccessPoint) -> Block | None:
    site, plan = ap.view.site, ap.plan
    first = site.preferred[0] if site and site.preferred else None
    return ap.goal or (plan and plan.goal) or first or ap.block


def _on_dfs(ap: AccessPoint) -> bool:
    block, site = ap.block, ap.view.site
    return bool(block and site and block.mask & site.dfs)


def _escape(ap: AccessPoint) -> Option | None:
    return ap.safeguards.escape if _on_dfs(ap) else None


def escape_of(daemon: Daemon, ap: AccessPoint) -> Option | None:
    """The one that is armed, or that would be if dfsd were not observing."""
    if not (daemon.config.observe and _on_dfs(ap)):
        return _escape(ap)
    from dfsd.core.observer import likely_escape

    return likely_escape(ap, ap.own_block)


def _radio_status(daemon: Daemon, ap: AccessPoint, now_s: float) -> Json:
    warnings, observing = daemon.warnings[ap.name].texts, daemon.config.observe
    unarmed = escape_of(daemon, ap) if observing else None
    view, block, plan = ap.view, ap.block, ap.plan
    escape = _escape(ap)
    scout = ap.scout
    cacs = [s for radio, s in scout.cacs.values() if radio == ap.name] if scout else []
    ends_s = plan.at_s if plan else ap.stage.ends_s
    if plan and cacs and cacs[0].block == plan.goal:
        ends_s = cacs[0].ends_s(now_s)
    problem = view.absence if view.on_air else None
    return {
        "interface": ap.name,
        "state": ap.stage.shown.value,
        "channel": block and block.channel,
        "width": block and block.width_mhz,
        "dfs": _on_dfs(ap),
        "wanted": block_name(_wanted(ap)),
        "escape": block_name(escape and escape.block),
        "escape_needs_cac": bool(escape and not escape.ready),
        "dfsd_escape": unarmed and {"block": str(unarmed.block), "needs_cac": not unarmed.ready},
        "countdown_s": _left_s(ends_s, now_s),
        "reason": problem or (plan.reason if plan else ap.stage.reason),
        "steered": not (observing or view.why_unsteered),
        "driver": view.platform.driver or None,
        "beacon_bytes": view.beacons.size_bytes,
        "stations": view.hostapd and view.hostapd.stations,
        "rules": view.site and view.site.rules.name,
        "scout": scout
        and {
            "interface": scout.interface,
            "present": scout.hardware is not None,
            "checking": block_name(cacs[0].block) if cacs else None,
            "countdown_s": _left_s(cacs[0].ends_s(now_s), now_s) if cacs else None,
        },
        "at_stake": list(view.stakes.teardown),
        "lost": list(view.lost),
        "warnings": warnings if view.site else [],
    }


def status(daemon: Daemon) -> Json:
    now_s = daemon.now_s()
    refusal = daemon.reload_error and refusal_text(daemon.reload_error)
    troubles = refusal, daemon.memory.saver.problem, daemon.history.saver.problem
    summary, of_peers = None, []
    if daemon.peers:
        from dfsd.peers.report import summary as summary_of

        summary, of_peers = summary_of(daemon.peers), daemon.peers.problems
    elif daemon.config.peers:
        of_peers = [_NO_PEERS]
    return {
        "version": __version__,
        "country": daemon.config.rulebook.country,
        "observing": daemon.config.observe,
        "radios": [_radio_status(daemon, ap, now_s) for ap in daemon.master.aps.values()],
        "problems": [*filter(None, troubles), *daemon.config.notices, *of_peers],
        "peers": summary,
        "reload_error": daemon.reload_error,
    }


def idle_status(problem: str) -> Json:
    """While there is no radio to steer."""
    nothing = dict.fromkeys(("country", "observing", "peers", "reload_error"))
    return {"version": __version__, **nothing, "radios": [], "problems": [problem]}


def refusal_text(reload_error: str) -> str:
    return f"the old config stays in force: {reload_error}"


def status_line(daemon: Daemon) -> str:
    """For systemd, which shows it until the next one: so no countdown."""
    parts = [f"{ap.name}: {ap.stage.reason}" for ap in daemon.master.aps.values()]
    parts = ["only observing"] * daemon.config.observe + parts
    return "; ".join(parts + list(filter(None, [daemon.memory.saver.problem])))


def _channel_state(daemon: Daemon, ap: AccessPoint, channel: int) -> tuple[str, float | None]:
    """Its state, and when that ends."""
    view, bit, site = ap.view, BIT[channel], ap.view.site
    if view.served and view.served.mask & bit:
        return "serving", None
    if view.ledger.barred & bit:
        return "nop", view.ledger.free_at_s(bit)
    if ap.state in (State.CAC, State.CAC_AHEAD) and ap.listening & bit:
        return "cac", ap.stage.ends_s
    for scout in daemon.master.scouts.values():
        for _, cac in scout.cacs.values():
            if cac.block.mask & bit:
                return "cac", cac.ends_s(daemon.now_s())
    if site is None:
        return "unknown", None
    if not site.usable & bit:
        return "excluded", None
    if (view.unavailable | view.unaccepted) & bit:
        return "nop", None
    if not site.dfs & bit:
        return "free", None
    return "cleared" if view.ready & bit else "unchecked", None


def _why_unused(ap: AccessPoint, channel: int, passed_over: dict[str, str], now_s: float) -> str:
    """The reason for the best block that holds the channel."""
    if ap.view.site is None:
        return ap.view.radio_problem
    bit, ledger = BIT[channel], ap.view.ledger
    if ledger.barred & ap.view.site.usable & bit:
        return f"non-occupancy ({ledger.cause(bit)})"
    best = next((o.block for o in ap.chooser.options() if o.block.mask & bit), None)
    if best is None:
        why = ap.chooser.why_not(BLOCKS[channel, 20], ap.block, now_s)
        return why.removeprefix(f"{channel} ")
    span = f"{best.channels[0]}/{best.width_mhz}"
    return f"{best}: {passed_over[span]}" if span in passed_over else ap.stage.reason


def _radio_channels(daemon: Daemon, ap: AccessPoint) -> Json:
    now_s, site = daemon.now_s(), ap.view.site
    passed_over = ap.chooser.passed_over(ap.block, now_s) if site else {}
    escape = _escape(ap)
    channels = []
    for channel in CHANNELS:
        state, ends_s = _channel_state(daemon, ap, channel)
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
                "reason": _why_unused(ap, channel, passed_over, now_s) if unused else None,
            }
        )
    return {"interface": ap.name, "channels": channels, "passed_over": passed_over}


def channels(daemon: Daemon) -> Json:
    return {"radios": [_radio_channels(daemon, ap) for ap in daemon.master.aps.values()]}


def history(daemon: Daemon) -> Json:
    return {"now": daemon.host.wall_s(), "entries": list(daemon.history.entries)}


def trace(daemon: Daemon) -> Json:
    return {"now": daemon.host.wall_s(), "entries": daemon.trace.entries(daemon.now_s())}


def peers(daemon: Daemon) -> Json:
    if daemon.peers is None:
        unset = "no peers are set up; add 'peers' to the config"
        raise DfsdError(_NO_PEERS if daemon.config.peers else unset)
    from dfsd.peers.report import listing

    return listing(daemon.peers, daemon.now_s())


def radars(daemon: Daemon) -> Json:
    """The end of the history, short enough for a page that asks every few seconds."""
    entries = [entry for entry in daemon.history.entries if entry["kind"] in _OF_RADARS]
    return {"now": daemon.host.wall_s(), "entries": entries[-_RECENT_ENTRIES:]}
