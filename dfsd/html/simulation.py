"""The page of `dfsd simulate`."""

from dfsd.html.axis import TimeAxis, elapsed
from dfsd.html.moves import close_ups
from dfsd.html.page import Markup, aside, figures, join, long_table, page, tag, verdict
from dfsd.html.timeline import Span, Use, radar_spans, timeline, timelines
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import within
from dfsd.sim.departures import departures, outages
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
    return spans


def _panels(outcome: Outcome) -> dict[str, list[Span]]:
    return {
        s.interface + (f", with scout {s.scout}" if s.scout else ""): radio_spans(
            outcome, s.interface
        )
        for s in outcome.config.settings
    }


def judgement(outcome: Outcome) -> Markup:
    if not outcome.violations:
        return verdict("Lawful: the judge found no violation.", good=True)
    rows = [(elapsed(v.at_s), v.radio, v.rule, v.detail) for v in outcome.violations]
    heading = verdict(f"The judge found {len(rows)} violation(s).", good=False)
    return join([heading, long_table(("time", "radio", "rule", "what happened"), rows)])


def moves_and_events(outcome: Outcome) -> Markup:
    moves = departures(outcome.air, outcome.config.rulebook.in_force())
    rows = [(elapsed(at_s), n.radio, n.message) for at_s, n in outcome.notes if n.level != "debug"]
    return join(
        [
            tag("h2", "Moves"),
            close_ups(moves, elapsed),
            tag("h2", "Events"),
            long_table(("time", "radio", "event"), rows),
        ]
    )


def first_timeline(outcome: Outcome) -> str:
    """The first radio's picture, as an SVG file."""
    title, spans = next(iter(_panels(outcome).items()))
    return timeline(title, spans, TimeAxis(0, outcome.duration_s)) + "\n"


def simulation_page(outcome: Outcome, name: str) -> str:
    rulebook = outcome.config.rulebook
    return page(
        f"dfsd simulation: {name}",
        aside(f"{rulebook.country}: {rulebook.in_force().name}"),
        judgement(outcome),
        figures(
            [
                (format_duration(outcome.duration_s), "simulated"),
                (f"{len(outcome.air.radars):,}", "radars heard"),
                (format_duration(outcome.downtime_s), "without service"),
                (f"{outcome.stations_dropped:,}", "stations dropped"),
            ]
        ),
        tag("h2", "Channels against time"),
        timelines(_panels(outcome), TimeAxis(0, outcome.duration_s)),
        moves_and_events(outcome),
    )
