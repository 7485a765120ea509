"""The page of `dfsd history`. Its times are wall-clock times, which may jump."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from dfsd.html.axis import TimeAxis
from dfsd.html.moves import close_ups
from dfsd.html.page import aside, count, figures, long_table, page, tag, verdict
from dfsd.html.timeline import Span, Use, radar_spans, timeline_help, timelines
from dfsd.rules.channels import Mask, parse_block, within
from dfsd.rules.spending import whither
from dfsd.sim.departures import Budget, Departure

Entry = dict[str, Any]

_ON_AIR = ("serving", "switching", "stopping", "moving")
_LISTENING = ("cac", "cac_ahead")
_BRIEF = (*_LISTENING, "starting", "resuming", "switching", "stopping", "moving")
# A longer silence than these is a clock that was set, as on a router that boots in 1970.
_LONGEST_BRIEF_S = 2 * 3600.0
_LONGEST_QUIET_S = 3 * 366 * 86400.0
_LATEST_TIME_S = 1e11
_MOST_STRETCHES = 6
_WALL = TimeAxis(0, 1, wall=True)


@dataclass
class _Stretch:
    """A part of the history in which the clock did not jump."""

    start_s: float
    end_s: float
    radars: list[Span] = field(default_factory=list)
    by_radio: dict[str, list[Span]] = field(default_factory=dict)


def _number(entry: Entry, key: str) -> float | None:
    """The file may come from another version, so no field is taken for granted."""
    value = entry.get(key)
    return float(value) if isinstance(value, int | float) and 0 <= value < _LATEST_TIME_S else None


def _mask(entry: Entry) -> Mask:
    try:
        return parse_block(str(entry.get("block"))).mask
    except ValueError:
        return 0


def _state_spans(state: Entry, end_s: float, witnessed: bool) -> Iterator[Span]:
    start_s, name, mask = min(state["time"], end_s), state.get("state"), _mask(state)
    if not witnessed:
        if mask:
            yield Span(Use.UNKNOWN, mask, start_s, end_s)
    elif name in _ON_AIR and mask:
        yield Span(Use.SERVICE, mask, start_s, end_s)
        if name == "moving":
            yield Span(Use.OUTAGE, 0, start_s, end_s)
    elif end_s > start_s:
        yield Span(Use.OUTAGE, 0, start_s, end_s)
        if name in _LISTENING and mask:
            yield Span(Use.CAC, mask, start_s, end_s)


def _stretches(entries: list[Entry]) -> list[_Stretch]:
    stretch = _Stretch(entries[0]["time"], entries[0]["time"])
    stretches = [stretch]
    states: dict[str, Entry] = {}

    def close(radios: list[str], witnessed: bool = True) -> None:
        for radio in radios:
            spans = _state_spans(states[radio], stretch.end_s, witnessed)
            stretch.by_radio.setdefault(radio, []).extend(spans)

    for entry in entries:
        at_s, kind, radio = entry["time"], entry["kind"], entry["radio"]
        brief = kind != "started" and any(s.get("state") in _BRIEF for s in states.values())
        if not -1 <= at_s - stretch.end_s <= (_LONGEST_BRIEF_S if brief else _LONGEST_QUIET_S):
            close(list(states))
            states = {name: state | {"time": at_s} for name, state in states.items()}
            stretches.append(stretch := _Stretch(at_s, at_s))
        stretch.end_s = max(stretch.end_s, at_s)
        if kind == "state":
            close([radio] if radio in states else [])
            states[radio] = entry
        elif kind in ("started", "stopped"):
            # After a crash or a power cut, nobody knows when the last state ended.
            close(list(states), witnessed=kind == "stopped")
            states = {}
        elif kind == "radar":
            mask = within(_number(entry, "low_mhz") or 0, _number(entry, "high_mhz") or 0)
            stretch.radars += radar_spans(mask, at_s, _number(entry, "nop_s") or 0) if mask else []
    close(list(states))
    return stretches


def _departure(entry: Entry) -> Departure:
    move_s = _number(entry, "move_s") or 0.0
    budgets = [
        Budget(name, used_s, limit_s)
        for name in ("move", "airtime", "data", "control")
        if (used_s := _number(entry, f"{name}_s")) is not None
        and (limit_s := _number(entry, f"{name}_budget_s"))
    ]
    move = Departure(
        entry["radio"],
        max(0.0, entry["time"] - move_s),
        str(entry.get("origin", "?")),
        _number(entry, "data_s"),
        move_s,
        tuple(budgets),
    )
    remarks = []
    if not entry.get("radar", True):
        move = replace(move, trigger="start")
        remarks.append("no radar: the rules or the config did not permit the block")
    if (steps := entry.get("escalation")) and isinstance(steps, list):
        remarks.append(f"dfsd stepped in: {', '.join(map(str, steps))}")
    if entry.get("block"):
        move = replace(move, target=str(entry["block"]), resumed_s=move_s)
    return replace(move, remark="; ".join(remarks))


def _pictures(stretches: list[_Stretch]) -> Iterator[str]:
    if len(stretches) > 1:
        yield aside(f"The clock jumped {len(stretches) - 1} time(s). A jump starts a new picture.")
    lasting = [each for each in stretches if each.radars or each.end_s - each.start_s > 1]
    if len(lasting) > _MOST_STRETCHES:
        yield aside(f"Only the last {_MOST_STRETCHES} pictures are shown.")
    for stretch in lasting[-_MOST_STRETCHES:] or stretches[-1:]:
        axis = TimeAxis(stretch.start_s, max(stretch.end_s, stretch.start_s + 10), wall=True)
        yield tag("h3", f"{axis.moment(stretch.start_s)} to {axis.moment(stretch.end_s)}")
        radios = stretch.by_radio or {"all radios": []}
        yield timelines({name: spans + stretch.radars for name, spans in radios.items()}, axis)


def _judgement(entries: list[Entry], moves: list[Departure]) -> str:
    """The figures are rounded, so dfsd's own verdict counts too."""
    recorded = (entry.get("within_budget") for entry in entries if entry["kind"] == "move")
    over = sum(
        kept is False or not all(budget.kept for budget in move.budgets)
        for kept, move in zip(recorded, moves, strict=True)
    )
    if broken := sum(entry["kind"] == "violation" for entry in entries):
        return verdict(f"While dfsd only observed, the AP broke a rule {broken} time(s).", False)
    if over:
        return verdict(f"{over} of {len(moves)} move(s) took more than the rules allow.", False)
    if unseen := sum(move.data_s is None for move in moves):
        return verdict(f"No move was too slow. The airtime of {unseen} is not known.", True)
    return verdict("Every move kept the limits of the rules.", True) if moves else ""


def _event(entry: Entry) -> tuple[str, ...]:
    drawn = entry["kind"] == "move" and "origin" in entry
    text = whither(entry["origin"], entry.get("block")) if drawn else entry["message"]
    return _WALL.moment(entry["time"]), entry["radio"], text


def history_page(reply: dict[str, Any]) -> str:
    """`reply` is the control socket's answer to `history`."""
    entries = [entry for entry in reply["entries"] if _number(entry, "time") is not None]
    if not entries:
        return page("dfsd history", aside("Nothing has been recorded yet."))
    now_s = _number(reply, "now")
    now = [] if now_s is None else [{"time": now_s, "kind": "now", "radio": ""}]
    moves = [_departure(entry) for entry in entries if entry["kind"] == "move"]
    counts = Counter(entry["kind"] for entry in entries)
    restarts = (entry for entry in entries if entry["kind"] == "restart")  # a drill repeats these
    dropped = sum(_number(entry, "stations_dropped") or 0 for entry in restarts)
    return page(
        "dfsd history",
        aside(f"Since {_WALL.moment(entries[0]['time'])}, the oldest event that dfsd has kept."),
        _judgement(entries, moves),
        figures(
            [
                count(counts["radar"], "radar", "radars"),
                count(len(moves), "forced move", "forced moves"),
                count(counts["switch"], "planned switch", "planned switches"),
                count(counts["restart"], "restart", "restarts"),
                count(round(dropped), "station dropped", "stations dropped"),
            ]
        ),
        tag("h2", "Channels against time"),
        *_pictures(_stretches(entries + now)),
        timeline_help(),
        tag("h2", "Moves"),
        close_ups(moves, _WALL.moment, "No forced move is on record."),
        tag("h2", "Events"),
        long_table(("local time", "radio", "event"), list(map(_event, entries))),
    )
