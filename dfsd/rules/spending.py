"""The words for what a move spent of its budgets, in the log and in `dfsd history` alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

_BOUNDS = {"airtime": "airtime", "data": "data", "control": "control frames"}


def rounded_up(seconds: float, parts: int) -> int:
    """In so many parts of a second. Up, since it is held against a limit."""
    return math.ceil(round(seconds * parts, 3))


def verdict(figures: Mapping[str, Any]) -> str:
    return "inside the budgets" if figures["within_budget"] else "OVER BUDGET"


def spending(figures: Mapping[str, Any], verb: str) -> Iterator[str]:
    """`took 0.41 s of 10 s`, `airtime at most 9 ms of 1000 ms`"""
    yield f"{verb} {figures['move_s']:.2f} s of {figures['move_budget_s']:g} s"
    for key, label in _BOUNDS.items():
        if budget_s := figures.get(f"{key}_budget_s"):
            used_ms = rounded_up(figures[f"{key}_s"], 1000)
            yield f"{label} at most {used_ms} ms of {budget_s * 1000:g} ms"


def whither(origin: str, block: str | None) -> str:
    return f"left {origin} {f'for {block}' if block else 'and fell silent'}"
