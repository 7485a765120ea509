"""Text in columns, for people."""

import textwrap
from collections.abc import Sequence

COLUMNS = 80


def table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def fitted_table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """The last column is wrapped, to fit a terminal."""
    heads = [*table([[*row[:-1], "|"] for row in rows], indent)]
    return [
        line
        for head, row in zip(heads, rows, strict=True)
        for line in wrapped(row[-1], head[:-1]) or [head[:-1].rstrip()]
    ]


def wrapped(text: str, head: str = "", columns: int = COLUMNS) -> list[str]:
    return textwrap.wrap(
        text,
        columns,
        initial_indent=head,
        subsequent_indent=" " * len(head),
        break_on_hyphens=False,
        break_long_words=False,
    )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
