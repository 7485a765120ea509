"""The page of `dfsd simulate`."""

from collections.abc import Iterator
from dataclasses import replace

from dfsd.core.notes import Moved, Note, RadarHeard
from dfsd.html.axis import TimeAxis
from dfsd.html.moves import close_ups
from dfsd.html.page import Markup, aside, count, figures, join, long_table, page, tag, verdict
from dfsd.html.svg import NARROW_PX
from dfsd.html.timeline import Span, Use, radar_spans, timeline, timeline_help, timelines
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import mask_of, within
from dfsd.rules.spending import whither
from dfsd.sim.departures import Departure, departures, outages
from dfsd.sim.outcome import Outcome


def radio_spans(outcome: Outcome, radio: str) -> list[Span]:
    """With the checks of its scout. Radars bar their channels for all radios."""
    air, end_s = outcome.air, outcome.duration_s
    nop_s = outcome.config.rulebook.in_force().nop_s
    scout = next(s.scout for s in outcome.config.settings if s.interface == radio)
    spans = [Span(Use.OUTAGE, 0, *outage) for outage in outages(air, radio, end_s)]
    for use, records in (Use.SERVICE, air.transmissions), (Use.CAC, air.checks):
        spans += [
            Span(use, each.block.mask, each.start_s, end_s if each.end_s is None else each.end_s)
            for each in records
            if each.radio in (radio, scout)
        ]
    for radar in air.radars:
        spans += radar_spans(within(radar.low_mhz, radar.high_mhz), radar.at_s, nop_s)
    heard = {radar.at_s for radar in air.radars}
    for at_s, note in outcome.notes:
        # What a peer tells of only after a break is in no record of this machine's air.
        if isinstance(note, RadarHeard) and note.peer and not any(0 <= at_s - s < 1 for s in heard):
            spans += radar_spans(mask_of(note.channels), at_s, note.nop_s)
    return spans


def panels(outcome: Outcome) -> dict[str, list[Span]]:
    return {
        s.interface + (f", with scout {s.scout}" if s.scout else ""): radio_spans(
            outcome, s.interface
        )
        for s in outcome.config.settings
    }


def judgement(outcome: Outcome, axis: TimeAxis, good: str) -> Markup:
    """`good` is the verdict on a run without violations."""
    if not outcome.violations:
        return verdict(good, good=True)
    rows = [(axis.moment(v.at_s), v.radio, v.rule, v.detail) for v in outcome.violations]
    heading = verdict(f"The simulated run has {len(rows)} violation(s).", good=False)
    return join([heading, long_table(("time", "radio", "rule", "what happened"), rows)])


def silences(outcome: Outcome, axis: TimeAxis) -> Iterator[str]:
    """A radio that sends nothing is lawful too."""
    for radio in (settings.interface for settings in outcome.config.settings):
        for start_s, end_s in outages(outcome.air, radio, outcome.duration_s):
            if end_s >= outcome.duration_s:
                since = f"from {axis.moment(start_s)} to the end" if start_s else "at any time"
                yield verdict(f"{radio} gave no service {since}.", good=False)


def _moves(outcome: Outcome) -> Iterator[Departure]:
    for move in departures(outcome.air, outcome.config.rulebook.in_force()):
        cut_short = move.at_s + move.move_s >= outcome.duration_s - 1e-6
        yield replace(move, gone=False, remark="the run ended first") if cut_short else move


def _event(note: Note) -> str:
    """The close-up has a move's figures from the air. dfsd's own estimate would differ."""
    if isinstance(note, Moved) and note.radar:
        return whither(note.origin, note.block)
    return note.message


def moves_and_events(outcome: Outcome, axis: TimeAxis, suffix: str = "") -> Markup:
    rows = [
        (axis.moment(at_s), n.radio, _event(n)) for at_s, n in outcome.notes if n.level != "debug"
    ]
    return join(
        [
            tag("h2", f"Moves after a radar{suffix}"),
            close_ups(_moves(outcome), axis.moment),
            tag("h2", f"Events{suffix}"),
            long_table(("time", "radio", "event"), rows),
        ]
    )


def first_timeline(outcome: Outcome) -> str:
    """The first radio's picture, as an SVG file that can be read on a phone."""
    title, spans = next(iter(panels(outcome).items()), ("no access point", []))
    return timeline(title, spans, TimeAxis(0, outcome.duration_s), NARROW_PX) + "\n"


def simulation_page(outcome: Outcome, name: str) -> str:
    rulebook, axis = outcome.config.rulebook, TimeAxis(0, outcome.duration_s)
    summed = ", over all radios" if outcome.config.radios[1:] else ""
    return page(
        f"dfsd simulation: {name}",
        aside(f"{rulebook.country}: {rulebook.in_force().name}. Times count from the start."),
        judgement(outcome, axis, "Lawful: the simulated run broke no rule."),
        *silences(outcome, axis),
        figures(
            [
                (format_duration(outcome.duration_s), "simulated"),
                count(len(outcome.air.radars), "radar heard", "radars heard"),
                (format_duration(outcome.downtime_s), f"without service, start included{summed}"),
                count(outcome.stations_dropped, "station dropped", "stations dropped"),
            ]
        ),
        tag("h2", "Channels against time"),
        timelines(panels(outcome), axis),
        timeline_help(),
        moves_and_events(outcome, axis),
    )
