"""The page of `dfsd simulate`, for several machines."""

from collections import Counter
from functools import partial

from dfsd.html import svg
from dfsd.html.axis import TimeAxis
from dfsd.html.page import (
    Markup,
    aside,
    bullets,
    count,
    figures,
    folded,
    join,
    long_table,
    page,
    tag,
    verdict,
)
from dfsd.html.simulation import moves_and_events, panels
from dfsd.html.timeline import timeline_help, timelines
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import Block, format_channels
from dfsd.sim.air import Check, Transmission
from dfsd.sim.fleet import FleetOutcome
from dfsd.sim.outcome import Outcome

_COLOURS = ("#2b76b9", "#2f9461", "#7b1fa2", "#00838f", "#8d5524", "#37474f", "#556b2f", "#3949ab")
_IN_DETAIL = 12  # machines; more would swamp the browser
_TOP_PX, _ROW_PX = 12, 18

Row = tuple[str, Outcome, str]  # its label, its machine, its interface


def _rows(fleet: FleetOutcome) -> list[Row]:
    return [
        (
            f"{name} {radio.interface}" if len(each.config.receivers) > 1 else name,
            each,
            radio.interface,
        )
        for name, each in fleet.machines.items()
        for radio in each.config.receivers
    ]


def _span_name(block: Block) -> str:
    return f"{block.channels[0]}/{block.width_mhz}"


def _overview(fleet: FleetOutcome, axis: TimeAxis, picture_px: int) -> Markup:
    """One row for each radio, in the colour of its block."""
    rows, wide = _rows(fleet), picture_px == svg.WIDE_PX
    left_px = min(picture_px // 3, 14 + 7 * max(len(label) for label, _, _ in rows))
    x = svg.Scale(axis.start_s, axis.end_s, left_px, picture_px - 24)
    used = {sent.block for _, each, _ in rows for sent in each.air.transmissions}
    names = dict.fromkeys(map(_span_name, sorted(used, key=lambda b: (b.low_mhz, b.width_mhz))))
    colours = {name: _COLOURS[number % len(_COLOURS)] for number, name in enumerate(names)}
    bottom_px = _TOP_PX + _ROW_PX * len(rows)
    shapes: list[Markup] = []
    for at_s, text in axis.ticks(9 if wide else 3):
        shapes += (
            svg.line(x(at_s), _TOP_PX, x(at_s), bottom_px),
            svg.label(x(at_s), bottom_px + 16, text, "middle"),
        )
    for number, (label, outcome, radio) in enumerate(rows):
        top_px, air = _TOP_PX + _ROW_PX * number, outcome.air
        shapes.append(svg.label(left_px - 6, top_px + 12, label, "end"))
        spans: list[Check | Transmission] = [*air.checks, *air.transmissions]
        for span in (each for each in spans if each.radio == radio):
            name, sent = _span_name(span.block), isinstance(span, Transmission)
            start_px = x(span.start_s)
            width_px = max(1.0, x(span.end_s or axis.end_s) - start_px)
            use = "service" if sent else "listening"
            hint = f"{use} on {span.block} at {axis.moment(span.start_s)}"
            colour = colours[name] if sent else svg.AMBER
            shapes.append(svg.box(start_px, top_px, width_px, _ROW_PX - 2, colour, hint * wide))
            if sent and width_px > 8 * len(name):
                shapes.append(svg.label(start_px + 4, top_px + 12, name, colour="#fff"))
        shapes += (svg.box(x(r.at_s) - 1, top_px - 1, 3, _ROW_PX, svg.RED) for r in air.radars)
    keys = [(svg.AMBER, "listening"), (svg.RED, "radar"), *((c, n) for n, c in colours.items())]
    legend, last_px = svg.legend(4, bottom_px + 40, picture_px, keys)
    return svg.picture(
        picture_px, last_px + 10, "Each machine's channel against time", *shapes, *legend
    )


def overview_picture(fleet: FleetOutcome) -> str:
    """As an SVG file."""
    duration_s = next(iter(fleet.machines.values())).duration_s
    return _overview(fleet, TimeAxis(0, duration_s), svg.WIDE_PX) + "\n"


def _load_at_the_end(fleet: FleetOutcome) -> Markup:
    load = Counter(
        sent.block.mask
        for each in fleet.machines.values()
        for sent in each.air.transmissions
        if sent.end_s == each.duration_s
    )
    lines = [
        f"{format_channels(mask)}: {' '.join(count(load[mask], 'access point', 'access points'))}"
        for mask in sorted(load)
    ]
    return bullets(lines) if lines else aside("None is on air.")


def _verdicts(fleet: FleetOutcome, axis: TimeAxis) -> Markup:
    rows = [
        (axis.moment(v.at_s), f"{name} {v.radio}", v.rule, v.detail)
        for name, each in fleet.machines.items()
        for v in each.violations
    ]
    if rows:
        heading = verdict(f"The simulated run has {len(rows)} violation(s).", good=False)
        parts = [heading, long_table(("time", "radio", "rule", "what happened"), rows)]
    else:
        parts = [verdict("Lawful: no machine broke a rule.", good=True)]
    silent = [
        name
        for name, each in fleet.machines.items()
        if sum(s.end_s == each.duration_s for s in each.air.transmissions) < len(each.config.radios)
    ]
    if silent:
        parts.append(verdict(f"Without service at the end: {', '.join(silent)}.", good=False))
    return join(parts)


def fleet_page(fleet: FleetOutcome, name: str) -> str:
    outcomes = list(fleet.machines.values())
    axis, detailed = TimeAxis(0, outcomes[0].duration_s), list(fleet.machines.items())[:_IN_DETAIL]
    left_out = len(outcomes) - len(detailed)
    return page(
        f"dfsd simulation: {name}",
        aside("Times count from the start."),
        _verdicts(fleet, axis),
        figures(
            [
                count(len(outcomes), "machine", "machines"),
                (format_duration(axis.end_s), "simulated"),
                (
                    format_duration(sum(o.downtime_s for o in outcomes)),
                    "without service in all, starts included",
                ),
                count(
                    sum(o.stations_dropped for o in outcomes), "station dropped", "stations dropped"
                ),
            ]
        ),
        tag("h2", "Each machine's channel"),
        svg.for_any_screen(partial(_overview, fleet, axis)),
        timeline_help(),
        tag("h2", "Load at the end"),
        _load_at_the_end(fleet),
        tag("h2", "One by one"),
        *(
            folded(machine, timelines(panels(outcome), axis), moves_and_events(outcome, axis))
            for machine, outcome in detailed
        ),
        aside(f"The other {left_out} are in the output of --json.") if left_out else "",
    )
