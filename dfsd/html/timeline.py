"""Channels against time, for one radio."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

from dfsd.html import svg
from dfsd.html.axis import TimeAxis
from dfsd.html.page import Markup, aside, join, tag
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import BIT, CHANNELS, Mask, channels_in, format_channels, runs_in, within


class Use(StrEnum):
    """In the order of painting: what is brief comes last."""

    UNKNOWN = "not recorded"
    NOP = "barred (NOP)"
    SERVICE = "service"
    TOO_SOON = "on air while barred"
    CAC = "listening (CAC)"
    RADAR = "radar"
    OUTAGE = "no service"


_COLOURS = {
    Use.UNKNOWN: "#c9cfd6",
    Use.NOP: svg.PINK,
    Use.SERVICE: svg.BLUE,
    Use.TOO_SOON: "#7b1fa2",
    Use.CAC: svg.AMBER,
    Use.RADAR: svg.RED,
    Use.OUTAGE: svg.INK,
}
_TOP_PX = 44
_ROW_PX, _BAND_GAP_PX = 13, 8
_USUAL_ROWS = within(5150, 5730)
_CROWDED = 100  # radars, beyond which their marks would hide everything else
_ZOOM_S = 6 * 3600.0


@dataclass(frozen=True, slots=True)
class Span:
    use: Use
    mask: Mask  # 0 for an outage, which has a row of its own
    start_s: float
    end_s: float


def radar_spans(mask: Mask, at_s: float, nop_s: float) -> list[Span]:
    return [Span(Use.RADAR, mask, at_s, at_s), Span(Use.NOP, mask, at_s, at_s + nop_s)]


def _row_tops_px(spans: Sequence[Span]) -> dict[int, float]:
    shown = _USUAL_ROWS
    for span in spans:
        shown |= span.mask
    highest = channels_in(shown)[-1]
    tops_px: dict[int, float] = {}
    y_px = _TOP_PX
    for channel in reversed([channel for channel in CHANNELS if channel <= highest]):
        y_px += _BAND_GAP_PX if tops_px and channel + 4 not in BIT else 0
        tops_px[channel] = y_px
        y_px += _ROW_PX
    return tops_px


def _merged(spans: Iterable[Span], gap_s: float) -> Iterator[tuple[Span, int]]:
    """What the eye cannot tell apart becomes one shape, which bounds the picture's size."""
    run, count = None, 0
    for span in sorted(spans, key=lambda span: (span.mask, span.start_s)):
        if run and run.mask == span.mask and span.start_s - run.end_s <= gap_s:
            run, count = replace(run, end_s=max(run.end_s, span.end_s)), count + 1
            continue
        if run:
            yield run, count
        run, count = span, 1
    if run:
        yield run, count


def _hint(span: Span, count: int, axis: TimeAxis) -> str:
    where = f" on {format_channels(span.mask)}" if span.mask else ""
    start = axis.moment(span.start_s)
    if count > 1:
        return f"{span.use}{where}: {count} times from {start} to {axis.moment(span.end_s)}"
    length = "" if span.use is Use.RADAR else f", for {format_duration(span.end_s - span.start_s)}"
    return f"{span.use}{where} at {start}{length}"


def _extents_px(mask: Mask, tops_px: dict[int, float]) -> Iterator[tuple[float, float]]:
    """The top and the height of each unbroken run of channels."""
    for run in runs_in(mask):
        yield tops_px[run[-1]], tops_px[run[0]] - tops_px[run[-1]] + _ROW_PX - 1


def timeline(
    title: str, spans: Iterable[Span], axis: TimeAxis, picture_px: int = svg.WIDE_PX
) -> Markup:
    wide = picture_px == svg.WIDE_PX
    margin_px, right_px = (64, picture_px - 40) if wide else (58, picture_px - 8)
    spans = [span for span in spans if span.end_s >= axis.start_s and span.start_s <= axis.end_s]
    x = svg.Scale(axis.start_s, axis.end_s, margin_px, right_px)
    plot_px = right_px - margin_px
    tops_px = _row_tops_px(spans)
    outage_px = max(tops_px.values()) + _ROW_PX + _BAND_GAP_PX
    bottom_px = outage_px + _ROW_PX
    shapes = [
        tag(
            "text",
            title,
            x=margin_px if wide else 4,
            y=18,
            font_size=14,
            font_weight=600,
            fill=svg.INK,
        )
    ]
    shapes.append(svg.label(margin_px - 8, _TOP_PX - 6, "channel", "end"))
    for name, top_px in [*tops_px.items(), ("outage", outage_px)]:
        shapes.append(svg.box(margin_px, top_px, plot_px, _ROW_PX - 1, svg.PAPER))
        shapes.append(svg.label(margin_px - 8, top_px + 10.5, str(name), "end"))
    free_px = 0.0
    for at_s, text in axis.ticks(9 if wide else 4):
        shapes.append(svg.line(x(at_s), _TOP_PX, x(at_s), bottom_px + 4))
        half_px = 3.6 * len(text)
        middle_px = min(x(at_s), picture_px - half_px)
        if middle_px - half_px >= free_px:
            shapes.append(svg.label(middle_px, bottom_px + 18, text, "middle"))
            free_px = middle_px + half_px + 6

    crowded = sum(span.use is Use.RADAR for span in spans) > _CROWDED
    for use in Use:
        least_px = (0.4 if use in (Use.RADAR, Use.OUTAGE) else 0.05) if crowded else 2.0
        gap_s = 0.3 * (axis.end_s - axis.start_s) / plot_px
        for span, count in _merged((span for span in spans if span.use is use), gap_s):
            left_px, hint = x(span.start_s), _hint(span, count, axis) if wide else ""
            width_px = max(x(span.end_s) - left_px, least_px)
            extents_px = list(_extents_px(span.mask, tops_px)) or [(outage_px, _ROW_PX - 1)]
            if use is Use.RADAR and crowded:
                extents_px = [(_TOP_PX - 11, 8)]
            elif use is Use.RADAR:
                corners = f"M{left_px - 4:.1f} {_TOP_PX - 11}h10l-5 9z"
                shapes.append(tag("path", hint and tag("title", hint), d=corners, fill=svg.RED))
            for top_px, height_px in extents_px:
                shapes.append(svg.box(left_px, top_px, width_px, height_px, _COLOURS[use], hint))

    uses = [Use.CAC, Use.SERVICE, Use.RADAR, Use.NOP, Use.OUTAGE]
    uses += [use for use in (Use.UNKNOWN, Use.TOO_SOON) if any(span.use is use for span in spans)]
    keys = [(_COLOURS[use], use.value) for use in uses]
    legend, last_px = svg.legend(margin_px if wide else 4, bottom_px + 42, picture_px, keys)
    return svg.picture(
        picture_px, last_px + 10, f"Channels against time: {title}", *shapes, *legend
    )


def fitted_timeline(title: str, spans: Sequence[Span], axis: TimeAxis) -> Markup:
    return svg.for_any_screen(partial(timeline, title, spans, axis))


def _busiest(spans: Iterable[Span], axis: TimeAxis) -> TimeAxis | None:
    times_s = sorted({span.start_s for span in spans if span.use is Use.RADAR})
    times_s = [at_s for at_s in times_s if axis.start_s <= at_s <= axis.end_s]
    if not times_s or axis.end_s - axis.start_s < 4 * _ZOOM_S:
        return None
    margin_s = _ZOOM_S / 12
    first = max(
        range(len(times_s)),
        key=lambda index: bisect_right(times_s, times_s[index] + _ZOOM_S - 2 * margin_s) - index,
    )
    start_s = min(max(times_s[first] - margin_s, axis.start_s), axis.end_s - _ZOOM_S)
    return replace(axis, start_s=start_s, end_s=start_s + _ZOOM_S)


def timelines(panels: dict[str, list[Span]], axis: TimeAxis) -> Markup:
    """One picture for each title. A long run is followed by its busiest hours."""
    parts = [fitted_timeline(title, spans, axis) for title, spans in panels.items()]
    if zoom := _busiest((span for spans in panels.values() for span in spans), axis):
        parts.append(tag("h3", f"The {format_duration(_ZOOM_S)} with the most radars"))
        parts += [fitted_timeline(title, spans, zoom) for title, spans in panels.items()]
    return join(parts)


def timeline_help() -> Markup:
    return aside(
        join(
            [
                "A CAC is the time of listening for radar before a channel may be used. NOP is the"
                " time for which a radar bars it. 100/80 is the block with primary channel 100,"
                " 80 MHz wide. Brief events are widened to be visible.",
                tag("span", " Point at one for its times.", class_="wide"),
            ]
        )
    )
