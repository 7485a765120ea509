"""A comparison in words, for the terminal and the page alike, and as JSON."""

from collections.abc import Iterator
from typing import Any

from dfsd.inputs.durations import format_duration
from dfsd.replay.comparison import Comparison, RadarCost
from dfsd.replay.events import radio_of
from dfsd.replay.log import Log
from dfsd.replay.track import Doing, Mode, Refusal, Track
from dfsd.rules.channels import edges_mhz, format_channels

COST_HEADS = ("radar at", "channels", "outage in the log", "with dfsd")
_MOST_BREACHES = 10
_MOST_BLOCKS = 4
_UNKNOWN = "not simulated"
_WITH_DFSD = {
    Mode.MESH: "is a mesh node. dfsd moves a mesh as one only if it runs on every node, and"
    " wpa_supplicant is set up as docs/shared-radios.md says",
    Mode.MULTI_LINK: "is a multi-link AP. dfsd arms an escape there too, but a CAC drops the"
    " stations on all their links",
}
_HOW_TO_LOG = (
    "This log lacks hostapd's DFS events. Debian's hostapd leaves them out of the journal. To get"
    ' them, put DAEMON_OPTS="-t -f /var/log/hostapd.log" into /etc/default/hostapd, restart'
    " hostapd, and replay that file after the next radar."
)


def line_counts(log: Log) -> Iterator[str]:
    clock = log.clock
    repeats = f" ({log.repeats:,} logged again)" if log.repeats else ""
    yield (
        f"{log.lines:,} line(s) over {format_duration(clock.now_s)},"
        f" from {clock.settings[0].moment(0)}: {len(log.radars):,} radar(s){repeats}."
    )
    if log.unused:
        yield f"{log.unused_lines:,} of {log.dfs_lines:,} DFS line(s) could not be used:"
    for reason, unused in log.unused.items():
        yield f"{unused.count:,} not used: {reason} (first at line {unused.first_line})."


def why_no_comparison(log: Log) -> str:
    if log.unused_radars:
        return "The log shows radar, but none that could be used, so there is nothing to compare."
    if log.has_hostapds_events:
        return "The log has no radar, so there is nothing to compare."
    if switches := log.switches:
        where = f" to {switches.block}" if switches.block else ""
        first = "the first " if switches.count > 1 else ""
        return (
            f"The log shows {switches.count:,} channel switch(es), {first}at {switches.time}"
            f"{where}, but no DFS event that says why. A radar may have been the cause."
        )
    return "The log shows no radar, but one may have gone unlogged."


def _refusal(log: Log, track: Track, refusal: Refusal) -> str:
    where = f" on {refusal.block}" if refusal.block else ""
    when = f"{refusal.count:,} times, first at" if refusal.count > 1 else "at"
    what = f"the CAC of {track.name}{where} {when} {log.clock.moment(refusal.at_s)}"
    if refusal.by_hostapd:
        return (
            f"hostapd could not start {what}: most often its own width and centre do not fit"
            ' together. Look for "Can\'t set freq params" in the log.'
        )
    return (
        f"The driver refused {what}. Likely causes: another interface is up on the same radio;"
        " no country is set, or the device has no DFS region; the chip cannot detect radar at this"
        " width; this build of the driver or its firmware lacks DFS."
        " 'dfsd check' on the AP finds some of these."
    )


def findings(log: Log) -> Iterator[str]:
    """What is wrong with the logged AP or its logging, but breaks no rule."""
    for track in log.tracks.values():
        if track.refusal:
            yield _refusal(log, track, track.refusal)
    if not log.has_hostapds_events:
        yield _HOW_TO_LOG


def logged_breaches(comparison: Comparison) -> Iterator[str]:
    found, clock = comparison.log_breaches, comparison.log.clock
    for breach in found[:_MOST_BREACHES]:
        yield f"At {clock.moment(breach.at_s)}, {breach.track} {breach.detail}."
    if len(found) > _MOST_BREACHES:
        yield f"And {len(found) - _MOST_BREACHES:,} more, which --json lists."


def _length(seconds: float, precise: bool = True) -> str:
    if seconds >= 120:
        return format_duration(seconds)
    return f"{seconds:.1f} s" if precise else f"{seconds:.0f} s" if seconds else "under 1 s"


def _log_cell(cost: RadarCost, comparison: Comparison) -> str:
    track = cost.radar.track
    if cost.log_s is None:
        return "not shown"
    if cost.log_unfinished:
        listening = any(t.now.doing is Doing.LISTENING for t in comparison.pairs.values())
        return "in a CAC at the end" if listening else "never came back"
    if not cost.log_hit:
        return "none" if track in comparison.pairs.values() else f"none (heard by {track})"
    return _length(cost.log_s, comparison.log.clock.precise)


def _dfsd_cell(cost: RadarCost, comparison: Comparison) -> str:
    if not comparison.simulated:
        return _UNKNOWN
    if cost.dfsd_unfinished:
        return f"not back after {format_duration(cost.dfsd_s)}"
    return f"none (on {cost.dfsd_elsewhere})" if cost.dfsd_elsewhere else _length(cost.dfsd_s)


def cost_rows(comparison: Comparison) -> list[tuple[str, ...]]:
    return [
        (
            c.radar.time,
            format_channels(c.radar.mask),
            _log_cell(c, comparison),
            _dfsd_cell(c, comparison),
        )
        for c in comparison.costs
    ]


def log_outage(comparison: Comparison) -> tuple[str, str]:
    """The whole, and the part with stations. An outage of unknown length is never called 0 s."""
    costs, total_s = comparison.costs, comparison.log_outage_s
    felt = format_duration(comparison.log_felt_s)
    if any(cost.log_s is None or cost.log_unfinished for cost in costs):
        unknown = "never came back" if any(cost.log_unfinished for cost in costs) else "not known"
        return (f"at least {format_duration(total_s)}", felt) if total_s else (unknown, "")
    if not total_s and any(cost.log_hit for cost in costs) and not comparison.log.clock.precise:
        return "under 1 s" + (" a radar" if costs[1:] else ""), ""
    return format_duration(total_s), felt


def dfsd_outage(comparison: Comparison) -> tuple[str, str]:
    if not comparison.simulated:
        return _UNKNOWN, ""
    least = "at least " if comparison.dfsd_unfinished else ""
    return least + format_duration(comparison.dfsd_outage_s), format_duration(
        comparison.dfsd_felt_s
    )


def _shares(served_s: dict[str, float]) -> str:
    ranked = sorted(served_s.items(), key=lambda item: -item[1])
    parts = [f"{name} for {format_duration(seconds)}" for name, seconds in ranked[:_MOST_BLOCKS]]
    return ", ".join(parts) + (", and elsewhere" if ranked[_MOST_BLOCKS:] else "")


def remarks(comparison: Comparison) -> Iterator[str]:
    """What the two totals alone would hide."""
    log, costs = comparison.log, comparison.costs
    for radio, track in comparison.pairs.items():
        if track.ends_in_outage:
            start_s, end_s = track.outages(after_radar=True)[-1]
            fate = "was still in a CAC" if track.now.doing is Doing.LISTENING else "never came back"
            later = f"{format_duration(end_s - start_s)} later" if end_s > start_s else "there"
            yield (
                f"The logged {radio} {fate} after the radar at {log.clock.moment(start_s)}."
                f" The log ends {later}, so that outage was longer than it shows."
            )
    if unexplained := sum(cost.log_s is None for cost in costs):
        yield f"The log does not show what followed {unexplained:,} radar(s). Its total lacks them."
    if not comparison.simulated:
        unlike = (track for track in comparison.pairs.values() if track.mode in _WITH_DFSD)
        yield from (f"{track} {_WITH_DFSD[track.mode]}." for track in unlike)
        return
    for radio in comparison.dfsd_unfinished:
        yield f"With dfsd, {radio} is off the air when the replay ends, so its outage goes on."
    gap_s, hits = (
        abs(comparison.log_outage_s - comparison.dfsd_outage_s),
        [c.log_hit for c in costs],
    )
    whole = not unexplained and not any(t.ends_in_outage for t in comparison.pairs.values())
    if whole and not log.clock.precise and gap_s < sum(hits):
        yield "That is a tie: the difference is too small for a log in whole seconds to show."
    if (returns_s := comparison.dfsd_returns_s) > 0.01:
        yield f"dfsd spent {format_duration(returns_s)} of its outage going back to a better block."
    warnings = (note for _, note in comparison.outcome.notes if note.kind == "setup")
    yield from dict.fromkeys(f"With dfsd, on {n.radio}: {n.message}." for n in warnings)
    for radio in comparison.pairs:
        served_s = comparison.dfsd_served_s(radio)
        yield (
            f"dfsd served {radio} on {_shares(served_s)}."
            if served_s
            else f"dfsd never served {radio}."
        )
    if unheard := comparison.dfsd_in_unheard_channels:
        yield (
            f"The log does not show its AP on {format_channels(unheard)}, which dfsd used."
            " Radars there are not known, and could have cost dfsd more."
        )
    if any(track.refusal for track in comparison.pairs.values()):
        yield "The simulated driver accepts every CAC. The real one might refuse dfsd's too."


def _about_radios(comparison: Comparison) -> Iterator[str]:
    stations, pairs = comparison.stations, comparison.pairs
    for radio in (radio.interface for radio in comparison.outcome.config.radios):
        track = pairs.get(radio)
        if track is None:
            yield f"{radio} is not in the log. It is simulated, but not compared."
            continue
        if track.name != radio_of(radio):
            yield f"The log's {track.name} stands for the config's {radio}."
        if stations is None and track.visits:
            yield f"{radio} has a station whenever the log shows one, or an outage dropped one."
        elif stations is None:
            yield f"The log shows no stations on {radio}, so one is taken to be always there."
    if stations is not None:
        yield f"{stations} station(s) are always there, as asked."
    others = [track for track in comparison.log.tracks.values() if track not in pairs.values()]
    for track in others:
        if track.has_dfs_lines:
            yield f"The log's {track} is not compared. Its radars count, for dfsd only."
    if stations is None and (names := [str(t) for t in others if t.visits and not t.has_dfs_lines]):
        yield f"The stations of {', '.join(names)} are taken to be on another radio."


def assumptions(comparison: Comparison) -> Iterator[str]:
    log, config = comparison.log, comparison.outcome.config
    if not comparison.configured:
        place = "outdoors" if config.settings[0].outdoor else "indoors (else give --outdoor)"
        wishes = (f"{s.interface} prefers {s.preferred[0]}" for s in config.settings if s.preferred)
        yield f"With no --config: {', '.join((f'{config.rulebook.country}, {place}', *wishes))}."
    yield "dfsd hears each radar of the log, wherever it is. It meets none that the log lacks."
    if assumed := [radar for radar in log.radars if radar.assumed]:
        yield (
            f"{len(assumed):,} radar line(s) name no block (first at line {assumed[0].line}). They"
            " count for the one in use, or for the config's if the log has not shown one."
        )
    yield from _about_radios(comparison)
    if comparison.head_start_s:
        yield (
            f"dfsd starts {comparison.head_start_s:g} s before the log,"
            " so that the first radar finds it on air, like the real AP."
        )
    if comparison.log_other_outage_s:
        yield (
            f"The log's {format_duration(comparison.log_other_outage_s)} of outage without a radar"
            " (starts, restarts) is left out, and so is dfsd's first start."
        )
    yield "dfsd's radio is simulated. A real one may take longer to switch or restart."
    if not log.clock.precise:
        yield "The log has whole seconds, so each outage in it may be off by a second."
    if log.clock.jumps:
        yield f"The log's clock jumps {log.clock.jumps:,} time(s). A jump is taken to last no time."
    if log.clock.start_of_day_s is None:
        yield "The log has no time of day. It is taken to start at noon."


def _radar_json(cost: RadarCost, simulated: bool) -> dict[str, Any]:
    low_mhz, high_mhz = edges_mhz(cost.radar.mask)
    return {
        "at": cost.radar.at_s,
        "time": cost.radar.time,
        "line": cost.radar.line,
        "low_mhz": low_mhz,
        "high_mhz": high_mhz,
        "log_outage_s": None if cost.log_s is None else round(cost.log_s, 3),
        "dfsd_outage_s": round(cost.dfsd_s, 3) if simulated else None,
        "log_unfinished": cost.log_unfinished,
        "dfsd_unfinished": cost.dfsd_unfinished,
    }


def as_json(comparison: Comparison) -> dict[str, Any]:
    log = comparison.log
    figures_s = {
        "log_outage_s": comparison.log_outage_s,
        "log_other_outage_s": comparison.log_other_outage_s,
        "dfsd_outage_s": comparison.dfsd_outage_s,
        "log_with_stations_s": comparison.log_felt_s,
        "dfsd_with_stations_s": comparison.dfsd_felt_s,
        "dfsd_returns_s": comparison.dfsd_returns_s,
    }
    conclusions = remarks(comparison) if log.radars else [why_no_comparison(log)]
    return comparison.outcome.as_json() | {
        "downtime_s": round(comparison.downtime_s, 3),
        "replay": {
            "lines": log.lines,
            "dfs_lines": log.dfs_lines,
            "unused_dfs_lines": log.unused_lines,
            "unused": [
                {"reason": reason, "count": unused.count, "first_line": unused.first_line}
                for reason, unused in log.unused.items()
            ],
            "repeated_radars": log.repeats,
            "clock_jumps": log.clock.jumps,
            "head_start_s": comparison.head_start_s,
            **{
                key: round(seconds, 3) if comparison.simulated or "dfsd" not in key else None
                for key, seconds in figures_s.items()
            },
            "radars": [_radar_json(cost, comparison.simulated) for cost in comparison.costs],
            "log_violations": [
                {"rule": b.rule, "radio": b.track.name, "at": b.at_s, "detail": b.detail}
                for b in comparison.log_breaches
            ],
            "switches": log.switches.count if log.switches else 0,
            "refused_cacs": sum(t.refusal.count for t in log.tracks.values() if t.refusal),
            "notes": [*conclusions, *findings(log)],
            "assumptions": list(assumptions(comparison)) if comparison.simulated else [],
        },
    }
