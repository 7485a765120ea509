"""What the daemon needs of a radio. There are two: Linux and simulated."""

from collections.abc import Callable
from typing import Protocol

from dfsd.core.commands import Command, Resume, Switch
from dfsd.core.events import RadioEvent

Emit = Callable[[RadioEvent], None]


class RadioError(Exception):
    """A command was refused, or not answered in time."""


def check_in_time(order: Switch | Resume, now_s: float) -> None:
    if now_s > order.by_s:
        raise RadioError(f"the CAC on {order.block} has lapsed")


class Radio(Protocol):
    async def open(self, emit: Emit) -> None:
        """Report the kernel's view first, then every change until closed."""

    async def execute(self, command: Command) -> None:
        """Return, or raise RadioError, once what the command changed has been reported."""

    def catch_up(self) -> None:
        """Report the events that are waiting to be read, without blocking."""

    def close(self) -> None: ...
