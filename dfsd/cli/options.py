"""Types of command-line options that several commands take."""

import argparse
import math
from collections.abc import Callable


def number_between(low: float, high: float) -> Callable[[str], float]:
    """An argparse type. Unlike `float`, it refuses nan and inf."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low:g} to {high:g}")
        return value

    return parse


def share(text: str) -> float:
    if text.endswith("%"):
        return number_between(0, 100)(text[:-1]) / 100
    return number_between(0, 1)(text)
