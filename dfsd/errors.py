"""Errors that are shown to the user as one message, without a traceback."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class DfsdError(Exception):
    """Something failed for a reason that the user can act on."""

    exit_status = 1


class InputError(DfsdError):
    """Bad input. The message names the place and the cause."""

    exit_status = 2


def parse_input(parse: Callable[[str], T], text: str, option: str = "") -> T:
    """Apply a parser that raises ValueError."""
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}" if option else str(error)) from None
