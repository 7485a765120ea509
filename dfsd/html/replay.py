"""The page of `dfsd replay`."""

from pathlib import Path

from dfsd.html.axis import TimeAxis, elapsed
from dfsd.html.page import aside, bullets, figures, long_table, page, tag
from dfsd.html.simulation import judgement, moves_and_events, radio_spans
from dfsd.html.timeline import Span, Use, radar_spans, timelines
from dfsd.inputs.durations import format_duration
from dfsd.replay.comparison import Comparison
from dfsd.replay.track import Doing, Track
from dfsd.rules.channels import format_channels

COST_HEADS = ("radar at", "channels", "outage in the log", "with dfsd")
_USES = {Doing.SERVING: Use.SERVICE, Doing.LEAVING: Use.SERVICE, Doing.LISTENING: Use.CAC}


def cost_rows(comparison: Comparison) -> list[tuple[str, ...]]:
    return [
        (
            elapsed(cost.at_s),
            format_channels(cost.mask),
            "not shown" if cost.log_s is None else f"{cost.log_s:.1f} s",
            f"{cost.dfsd_s:.1f} s",
        )
        for cost in comparison.costs
    ]


def _logged_spans(track: Track) -> list[Span]:
    spans = []
    for period in track.periods:
        if period.mask and period.doing in _USES:
            spans.append(Span(_USES[period.doing], period.mask, period.start_s, period.end_s))
        if period.doing is not Doing.SERVING:
            spans.append(Span(Use.OUTAGE, 0, period.start_s, period.end_s))
    return spans


def replay_page(comparison: Comparison) -> str:
    log, outcome = comparison.log, comparison.outcome
    rules = outcome.config.rulebook.in_force()
    radars = [span for r in log.radars for span in radar_spans(r.mask, r.at_s, rules.nop_s)]
    panels = {}
    for radio in (radio.interface for radio in outcome.config.radios):
        if track := comparison.pairs.get(radio):
            panels[f"{radio}, as logged"] = _logged_spans(track) + radars
        panels[f"{radio}, with dfsd"] = radio_spans(outcome, radio)
    return page(
        f"dfsd replay: {Path(log.source).name}",
        aside(" ".join(comparison.line_counts())),
        figures(
            [
                (comparison.describe_log_outage(), "outage in the log"),
                (format_duration(comparison.log_felt_s), "of that, with stations"),
                (format_duration(comparison.dfsd_outage_s), "outage with dfsd"),
                (format_duration(comparison.dfsd_felt_s), "of that, with stations"),
            ]
        ),
        judgement(outcome),
        tag("h2", "Channels against time"),
        timelines(panels, TimeAxis(0, outcome.duration_s)),
        aside(
            "The log names a channel only at a CAC, a switch or a radar. Other service is blank."
        ),
        tag("h2", "Radars"),
        long_table(COST_HEADS, cost_rows(comparison)) if log.radars else aside("The log has none."),
        aside(f"dfsd also spent {format_duration(comparison.dfsd_returns_s)} on going back."),
        tag("h2", "What is assumed"),
        bullets(comparison.assumptions()),
        moves_and_events(outcome),
    )
