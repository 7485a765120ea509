"""The page and its parts. Each function takes plain text and escapes it, unless it is `Markup`."""

import html
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from dfsd import __version__

# Neither HTML nor XML has a way to write these.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Markup(str):
    """Text that is HTML already."""


def join(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else _escape(part) for part in parts))


def _escape(text: str) -> str:
    return html.escape(_UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", text))


def tag(name: str, *content: str, **attributes: str | float | None) -> Markup:
    """`text_anchor` becomes `text-anchor`, and `class_` becomes `class`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{join(content)}</{name}>")


def _attribute(value: str | float) -> str:
    return _escape(value) if isinstance(value, str) else f"{round(value, 2):g}"


def aside(text: str) -> Markup:
    return tag("p", text, class_="aside")


def verdict(text: str, good: bool) -> Markup:
    return tag("p", text, class_="good" if good else "bad")


def figures(values: Iterable[tuple[str, str]]) -> Markup:
    """Headline values, each above its caption."""
    return tag(
        "div", *(tag("div", tag("b", v), caption) for v, caption in values), class_="figures"
    )


def count(number: int, one: str, many: str) -> tuple[str, str]:
    """One of the `figures`."""
    return f"{number:,}", one if number == 1 else many


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """On a phone each row becomes a few lines. With many columns, each cell names its head."""
    labelled = len(heads) > 3

    def line(row: Sequence[str]) -> Markup:
        cells = zip(heads, row, strict=True)
        return tag("tr", *(tag("td", c, data_head=h if labelled else None) for h, c in cells))

    head = tag("tr", *(tag("th", head) for head in heads))
    return tag("table", head, *map(line, rows), class_="labelled" if labelled else "brief")


def folded(summary: str, *content: str) -> Markup:
    return tag("details", tag("summary", summary), *content)


def long_table(heads: Sequence[str], rows: Sequence[Sequence[str]], limit: int = 5000) -> Markup:
    """Folded away if it would swamp the page, and cut if it would swamp the browser."""
    if len(rows) <= 40:
        return table(heads, rows)
    shown = f"The first {limit:,} of" if len(rows) > limit else "All"
    return folded(f"{shown} {len(rows):,} rows", table(heads, rows[:limit]))


def page(title: str, *content: str) -> str:
    style = Markup(Path(__file__).with_name("page.css").read_text("utf-8"))
    body = tag("body", tag("h1", title), *content, aside(f"Written by dfsd {__version__}."))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{tag('title', title)}{tag('style', style)}</head>\n{body}</html>\n"
    )
