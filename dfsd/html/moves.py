"""A close-up of each move, against its budgets."""

from collections.abc import Callable, Iterable, Iterator

from dfsd.html import svg
from dfsd.html.page import Markup, aside, folded, join, tag
from dfsd.inputs.durations import format_duration
from dfsd.sim.departures import Budget, Departure, format_span

_WIDTH_PX, _LEFT_PX, _RIGHT_PX, _BAR_END_PX = 360, 58, 356, 190
_UNFOLDED, _MOST = 8, 2000
_PAUSE_S = 1.0  # a longer time between two blocks is worth naming
_MEANINGS = {
    "move": "Move is the time until the last frame on the old block.",
    "airtime": "Airtime is all that was sent meanwhile, at most:"
    " data is taken to fill the air until it is blocked.",
    "data": "Data is the time until data was blocked, and is taken to fill the air.",
    "control": "Control is the airtime of the beacons after the time for data.",
}


def _tightness(move: Departure) -> float:
    return max((budget.used_s / budget.limit_s for budget in move.budgets), default=0.0)


def _air(move: Departure) -> Iterator[Markup]:
    """The old block and the new one, around the radar."""
    reach_s = max(move.move_s, 0.05)
    x = svg.Scale(-0.25 * reach_s, 1.5 * reach_s, _LEFT_PX, _RIGHT_PX)
    data_px, end_px = x(move.data_s or 0.0), x(move.move_s)
    for top_px, name in (20, move.origin), (38, move.target or ("silent" if move.gone else "")):
        yield svg.box(_LEFT_PX, top_px, _RIGHT_PX - _LEFT_PX, 15, svg.PAPER)
        yield svg.label(_LEFT_PX - 6, top_px + 12, name, "end")
    yield svg.box(_LEFT_PX, 20, data_px - _LEFT_PX, 15, svg.BLUE, "data")
    yield svg.box(data_px, 20, end_px - data_px, 15, svg.PALE_BLUE)
    if end_px - data_px > 110:
        text = "left to the driver" if move.data_s is None else "beacons only"
        yield svg.label((data_px + end_px) / 2, 32, text, "middle", svg.INK)
    if move.resumed_s is not None and move.resumed_s < x.high:
        yield svg.box(x(move.resumed_s), 38, _RIGHT_PX - x(move.resumed_s), 15, svg.BLUE, "data")
    elif move.resumed_s is not None:
        yield svg.label(_RIGHT_PX - 4, 50, f"on air after {format_duration(move.resumed_s)}", "end")
    yield svg.box(x(0) - 1, 16, 2, 40, svg.RED)
    yield svg.label(x(0) - 2, 12, move.trigger, "end", svg.RED)
    yield svg.line(end_px, 16, end_px, 56, svg.INK, dashed=True)
    fate = f"{'gone' if move.gone else 'still there'} after {format_span(move.move_s)}"
    yield svg.label(min(end_px + 4, _RIGHT_PX - 6.4 * len(fate)), 12, fate)


def _bar(budget: Budget, top_px: float) -> Iterator[Markup]:
    x = svg.Scale(0, max(budget.limit_s, budget.used_s), _LEFT_PX, _BAR_END_PX)
    limit_px = x(budget.limit_s)
    text = f"{format_span(budget.used_s)} of {format_span(budget.limit_s)}"
    yield svg.label(_LEFT_PX - 6, top_px + 9, budget.name, "end")
    yield svg.box(_LEFT_PX, top_px, limit_px - _LEFT_PX, 10, svg.GRID)
    colour = svg.GREEN if budget.kept else svg.RED
    yield svg.box(_LEFT_PX, top_px, max(x(budget.used_s) - _LEFT_PX, 1), 10, colour)
    yield svg.line(limit_px, top_px - 2, limit_px, top_px + 12, svg.INK)
    if budget.kept:
        yield svg.label(_BAR_END_PX + 8, top_px + 9, text, colour=svg.INK)
    else:
        yield svg.label(_BAR_END_PX + 8, top_px + 9, f"{text}: OVER", colour=svg.RED)


def close_up(move: Departure, when: str) -> Markup:
    paused = move.target is None or (move.resumed_s or 0.0) - move.move_s > _PAUSE_S
    stops = move.origin, "silence" if paused and move.gone else None, move.target
    way = " \N{RIGHTWARDS ARROW} ".join(filter(None, stops))
    shapes = list(_air(move))
    for index, budget in enumerate(move.budgets):
        shapes += _bar(budget, 68 + 18 * index)
    remark = f" ({move.remark})" if move.remark else ""
    return tag(
        "figure",
        tag("figcaption", tag("b", way), f" {move.radio}, {when}{remark}"),
        svg.picture(_WIDTH_PX, 68 + 18 * len(move.budgets), f"The move from {way}", *shapes),
        class_="card" if all(budget.kept for budget in move.budgets) else "card over",
    )


def close_ups(
    moves: Iterable[Departure],
    moment: Callable[[float], str],
    if_none: str = "No radar was heard on a block while it was on air.",
) -> Markup:
    """Of many moves, the tightest are shown and the rest are folded away."""

    def cards(chosen: list[Departure]) -> Markup:
        in_order = sorted(chosen, key=lambda move: move.at_s)
        return tag("div", *(close_up(move, moment(move.at_s)) for move in in_order), class_="cards")

    ranked = sorted(moves, key=lambda move: (-round(_tightness(move), 6), move.at_s))
    if not ranked:
        return aside(if_none)
    names = {budget.name for move in ranked for budget in move.budgets}
    meanings = (text for name, text in _MEANINGS.items() if name in names)
    parts = [aside(" ".join(["The black mark on a bar is what the rules allow.", *meanings]))]
    if rest := ranked[_UNFOLDED:_MOST]:
        parts.append(aside(f"The {_UNFOLDED} tightest of {len(ranked):,} moves come first."))
    parts.append(cards(ranked[:_UNFOLDED]))
    if rest:
        which = "other" if len(ranked) <= _MOST else "next"
        parts.append(folded(f"The {which} {len(rest):,}", cards(rest)))
    return join(parts)
