"""Drawing. Colours are attributes, not CSS, so that a picture also works outside its page."""

from collections.abc import Callable
from dataclasses import dataclass

from dfsd.html.page import Markup, tag

INK = "#1f2933"
MUTED = "#5b6773"
GRID = "#dde2e7"
PAPER = "#f3f5f7"
BLUE = "#2b76b9"
PALE_BLUE = "#b5d1ea"
AMBER = "#f0a81c"
RED = "#c8271d"
PINK = "#f7d2ce"
GREEN = "#2f9461"
WIDE_PX, NARROW_PX = 1000, 360
_NARROW_SHOWN_PX = 480  # as a file, it would otherwise fill a wide screen


@dataclass(frozen=True)
class Scale:
    """Maps values to pixels, and keeps them inside the plot."""

    low: float
    high: float
    low_px: float
    high_px: float

    def __call__(self, value: float) -> float:
        share = min(1.0, max(0.0, (value - self.low) / (self.high - self.low)))
        return self.low_px + share * (self.high_px - self.low_px)


def picture(width: float, height: float, description: str, *shapes: Markup) -> Markup:
    return tag(
        "svg",
        box(0, 0, width, height, "#fff"),
        *shapes,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:g} {height:g}",
        width=_NARROW_SHOWN_PX if width == NARROW_PX else None,
        role="img",
        aria_label=description,
        font_family="system-ui, sans-serif",
        font_size=12,
    )


def for_any_screen(draw: Callable[[int], Markup]) -> Markup:
    """Drawn at two widths, of which the style shows one. Shrunk, its text could not be read."""
    wide, narrow = draw(WIDE_PX), draw(NARROW_PX)
    return tag("div", tag("div", wide, class_="wide"), tag("div", narrow, class_="narrow"))


def box(x: float, y: float, width: float, height: float, fill: str, hint: str = "") -> Markup:
    tooltip = tag("title", hint) if hint else ""
    return tag("rect", tooltip, x=x, y=y, width=width, height=height, fill=fill)


def line(
    x1: float, y1: float, x2: float, y2: float, colour: str = GRID, dashed: bool = False
) -> Markup:
    dashes = "4 3" if dashed else None
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, stroke_dasharray=dashes)


def label(x: float, y: float, text: str, anchor: str = "start", colour: str = MUTED) -> Markup:
    return tag("text", text, x=x, y=y, text_anchor=anchor, fill=colour)


def legend(
    left: float, y: float, right: float, entries: list[tuple[str, str]]
) -> tuple[list[Markup], float]:
    """And the baseline of its last row."""
    shapes, x = [], left
    for colour, name in entries:
        if x + 19 + 6.4 * len(name) > right:
            x, y = left, y + 18
        shapes += [box(x, y - 10, 14, 11, colour), label(x + 19, y, name)]
        x += 40 + 6.4 * len(name)
    return shapes, y
