"""The report of `dfsd certify`."""

from functools import partial

from dfsd.certify.finding import Finding, Verdict
from dfsd.certify.rehearsal import DISCLAIMER, HEADS, Rehearsal
from dfsd.certify.setup import RADIO
from dfsd.html import svg
from dfsd.html.axis import TimeAxis, elapsed
from dfsd.html.moves import close_ups
from dfsd.html.page import Markup, aside, bullets, page, table, tag, verdict
from dfsd.html.plots import column_plot, detection_plot
from dfsd.html.simulation import radio_spans
from dfsd.html.timeline import fitted_timeline
from dfsd.rules.channels import channels_in, mask_of, union
from dfsd.rules.spreading import sub_bands

_CLASSES = {Verdict.PASS: "passed", Verdict.FAIL: "failed", Verdict.INCONCLUSIVE: "failed"}


def _row(finding: Finding) -> tuple[str, ...]:
    mark = tag("span", finding.verdict.value, class_=_CLASSES.get(finding.verdict, "aside"))
    return finding.name, finding.requirement, finding.result, mark


def _bandwidth_plot(rehearsal: Rehearsal, width_px: int) -> Markup:
    sweep, rule = rehearsal.bandwidth, rehearsal.setup.signals.bandwidth
    columns = []
    for point in sweep.points:
        inside = abs(point.freq_mhz - sweep.centre_mhz) <= rehearsal.setup.width_mhz / 2
        colour = (svg.BLUE if point.passed else svg.RED) if inside else svg.MUTED
        columns.append((f"{point.freq_mhz:g}", point.rate.detected, colour))
    title = f"Detections in {rule.trials} trials, by MHz; grey is outside the channel"
    return column_plot(title, columns, (rule.trials * rule.percent / 100, "needed"), width_px)


def _spreading_plot(rehearsal: Rehearsal, width_px: int) -> Markup:
    counts, rules = rehearsal.starts_by_channel, rehearsal.setup.rules
    channels = channels_in(union(band.channels for band in sub_bands(rules)) | mask_of(counts))
    columns = [(str(channel), counts[channel], svg.BLUE) for channel in channels]
    title = f"The first channel in {counts.total()} starts"
    return column_plot(title, columns, (counts.total() / len(channels), "if even"), width_px)


def rehearsal_page(rehearsal: Rehearsal) -> str:
    setup, timing = rehearsal.setup, rehearsal.timing
    return page(
        f"DFS rehearsal: {setup.country}",
        tag("p", tag("b", DISCLAIMER)),
        verdict(rehearsal.summary(), rehearsal.verdict is Verdict.PASS),
        *map(aside, rehearsal.conditions()),
        table(HEADS, map(_row, rehearsal.findings)),
        tag("h2", "Detection in service"),
        svg.for_any_screen(partial(detection_plot, rehearsal.in_service.signals, setup.signals)),
        tag("h2", "Detection bandwidth"),
        svg.for_any_screen(partial(_bandwidth_plot, rehearsal)),
        tag("h2", "The slowest move in each band"),
        close_ups(timing.slowest_moves, elapsed),
        tag("h2", "CAC and non-occupancy"),
        *(
            fitted_timeline(name, radio_spans(run, RADIO), TimeAxis(0, run.duration_s))
            for name, run in timing.pictured.items()
        ),
        tag("h2", "Spreading"),
        svg.for_any_screen(partial(_spreading_plot, rehearsal)),
        tag("h2", "Sources of the rules"),
        bullets(setup.rules.sources),
    )
