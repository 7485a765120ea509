"""The page of `dfsd replay`."""

from collections.abc import Iterator
from pathlib import Path

from dfsd.html.axis import TimeAxis
from dfsd.html.page import aside, bullets, figures, long_table, page, tag, verdict
from dfsd.html.simulation import judgement, moves_and_events, radio_spans
from dfsd.html.timeline import Span, Use, radar_spans, timeline_help, timelines
from dfsd.replay import report
from dfsd.replay.comparison import Comparison
from dfsd.replay.track import Doing, Track

_USES = {Doing.SERVING: Use.SERVICE, Doing.LEAVING: Use.SERVICE, Doing.LISTENING: Use.CAC}
_BLANKS = (
    "The times are the log's own. It names a channel only at a CAC, a switch or a radar."
    " Other service is blank, and so is the time after its last line."
)


def _logged_spans(track: Track) -> list[Span]:
    spans = []
    for period in track.periods:
        if period.mask and period.doing in _USES:
            spans.append(Span(_USES[period.doing], period.mask, period.start_s, period.end_s))
        if period.doing is not Doing.SERVING:
            spans.append(Span(Use.OUTAGE, 0, period.start_s, period.end_s))
    return spans


def _about_the_log(comparison: Comparison) -> Iterator[str]:
    if comparison.log_breaches:
        yield verdict("By its log, the real AP broke the rules.", good=False)
        yield bullets(report.logged_breaches(comparison))
    yield from (tag("p", finding) for finding in report.findings(comparison.log))


def _totals(comparison: Comparison) -> Iterator[tuple[str, str]]:
    for caption, (outage, felt) in (
        ("outage in the log", report.log_outage(comparison)),
        ("outage with dfsd", report.dfsd_outage(comparison)),
    ):
        yield outage, caption + (f", {felt} of it with stations" if felt else "")


def _without_radar(comparison: Comparison, axis: TimeAxis) -> Iterator[str]:
    log = comparison.log
    yield tag("p", tag("b", report.why_no_comparison(log)))
    yield from _about_the_log(comparison)
    # Without hostapd's events, a CAC that began would seem never to have ended.
    tracks = comparison.pairs.values() if log.has_hostapds_events else ()
    if panels := {f"{t.name}, as logged": _logged_spans(t) for t in tracks if t.has_dfs_lines}:
        yield from (tag("h2", "Channels against time"), timelines(panels, axis))
        yield from (aside(_BLANKS), timeline_help())
    if comparison.outcome.violations:
        yield judgement(comparison.outcome, axis, "")


def _compared(comparison: Comparison, axis: TimeAxis) -> Iterator[str]:
    log, outcome = comparison.log, comparison.outcome
    rules = outcome.config.rulebook.in_force()
    radars = [span for r in log.radars for span in radar_spans(r.mask, r.at_s, rules.nop_s)]
    panels = {}
    for radio in (radio.interface for radio in outcome.config.radios):
        if track := comparison.pairs.get(radio):
            too_soon = [
                Span(Use.TOO_SOON, breach.barred, breach.at_s, breach.until_s)
                for breach in comparison.log_breaches
                if breach.barred and breach.track is track
            ]
            panels[f"{radio}, as logged"] = _logged_spans(track) + radars + too_soon
        if comparison.simulated:
            panels[f"{radio}, with dfsd"] = radio_spans(outcome, radio)
    yield from _about_the_log(comparison)
    if outcome.violations:
        yield verdict("dfsd's simulated run broke the rules; see below.", good=False)
    yield figures(_totals(comparison))
    yield bullets(report.remarks(comparison))
    yield from (tag("h2", "Channels against time"), timelines(panels, axis))
    yield from (aside(_BLANKS), timeline_help())
    yield from (tag("h2", "Radars"), long_table(report.COST_HEADS, report.cost_rows(comparison)))
    if not comparison.simulated:
        return
    yield from (tag("h2", "What is assumed"), bullets(report.assumptions(comparison)))
    yield tag("h2", "The simulated run with dfsd")
    yield judgement(outcome, axis, "dfsd's simulated run broke no rule.")
    yield moves_and_events(outcome, axis, ", with dfsd")


def replay_page(comparison: Comparison) -> str:
    log = comparison.log
    axis = TimeAxis(0, comparison.outcome.duration_s, log=log.clock)
    return page(
        f"dfsd replay: {Path(log.source).name}",
        aside(" ".join(report.line_counts(log))),
        *(_compared if log.radars else _without_radar)(comparison, axis),
    )
