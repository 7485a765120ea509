"""The plots of a rehearsal."""

import math
import textwrap
from collections.abc import Sequence

from dfsd.html import svg
from dfsd.html.page import Markup
from dfsd.radar.passrules import RateRule
from dfsd.radar.signals import SignalSet
from dfsd.radar.trials import SignalResult


def _needed_percent(result: SignalResult, table: SignalSet) -> float:
    rule = table.pass_rules[result.signal]
    if isinstance(rule, RateRule):
        return rule.percent
    trials = result.rate.trials
    return 100 * (rule.outright if trials == rule.trials else rule.overall) / trials


def detection_plot(results: Sequence[SignalResult], table: SignalSet, width_px: int) -> Markup:
    """Each signal's share of detections, with the true rates that its trials allow."""
    wide = width_px == svg.WIDE_PX
    x, row_px = svg.Scale(0, 100, *((150, 900) if wide else (80, 290))), 22
    bottom_px = 6 + row_px * len(results)
    shapes = []
    for percent in range(0, 101, 20 if wide else 50):
        shapes.append(svg.line(x(percent), 4, x(percent), bottom_px))
        shapes.append(svg.label(x(percent), bottom_px + 14, f"{percent}%", "middle"))
    for index, result in enumerate(results):
        y, rate = 16 + row_px * index, result.rate
        low_px, high_px = x(rate.low_percent), x(rate.high_percent)
        colour = svg.BLUE if result.passed else svg.RED
        shapes += [
            svg.label(
                x(0) - 10, y + 4, f"signal {result.signal}" if wide else result.signal, "end"
            ),
            svg.box(low_px, y - 4, high_px - low_px, 8, svg.PALE_BLUE, str(rate)),
            svg.box(x(_needed_percent(result, table)) - 1, y - 9, 2, 18, svg.INK),
            svg.box(x(100 * rate.detected / rate.trials) - 4, y - 6, 8, 12, colour),
            svg.label(x(100) + 12, y + 4, f"{rate.detected}/{rate.trials}", colour=svg.INK),
        ]
    keys = [(svg.BLUE, "detected"), (svg.PALE_BLUE, "what the trials allow"), (svg.INK, "needed")]
    legend, last_px = svg.legend(x(0) if wide else 4, bottom_px + 38, width_px, keys)
    return svg.picture(width_px, last_px + 10, "Detections of each signal", *shapes, *legend)


def column_plot(
    title: str, columns: Sequence[tuple[str, int, str]], mark: tuple[float, str], width_px: int
) -> Markup:
    """Each column is a name, a count and a colour. The mark is a level and its name."""
    left_px, right_px = (64, 900) if width_px == svg.WIDE_PX else (32, 304)
    level, level_name = mark
    highest = max(math.ceil(level), 1, *(count for _, count, _ in columns))
    x, y = svg.Scale(0, len(columns), left_px, right_px), svg.Scale(0, highest, 150, 14)
    step_px, every = (
        x(1) - x(0),
        math.ceil(len(columns) * (8 * len(columns[0][0]) + 8) / (right_px - left_px)),
    )
    shapes = []
    for count in 0, highest:
        shapes += [
            svg.line(x(0), y(count), x(len(columns)), y(count)),
            svg.label(x(0) - 8, y(count) + 4, str(count), "end"),
        ]
    for index, (name, count, colour) in enumerate(columns):
        height_px = max(y(0) - y(count), 2)
        column_px, hint = x(index) + 0.1 * step_px, f"{name}: {count}"
        shapes.append(svg.box(column_px, y(0) - height_px, 0.8 * step_px, height_px, colour, hint))
        if index % every == 0:
            shapes.append(svg.label(x(index + 0.5), y(0) + 16, name, "middle"))
    shapes += [
        svg.line(x(0), y(level), x(len(columns)), y(level), svg.INK, dashed=True),
        svg.label(x(len(columns)) + 8, y(level) + 4, level_name),
    ]
    lines = textwrap.wrap(title, width_px // 7)
    for row, line in enumerate(lines):
        shapes.append(svg.label(x(len(columns) / 2), y(0) + 36 + 16 * row, line, "middle"))
    return svg.picture(width_px, y(0) + 28 + 16 * len(lines), title, *shapes)
