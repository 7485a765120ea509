"""The latest events and orders with their times, in memory, for `dfsd report`."""

from collections import deque
from dataclasses import fields
from typing import Any, NamedTuple

from dfsd.core import events
from dfsd.core.commands import Command
from dfsd.rules.channels import Block, Mask, channels_in, mask_of

MAX_ENTRIES = 200
_ROUTINE = (events.Tick, events.TimeOfDay, events.TrafficSeen)


class _Reading(NamedTuple):
    """What is kept of a KernelSeen, which is large."""

    radio: str
    available: Mask
    unavailable: Mask


def _facts(item: Any) -> dict[str, Any]:
    if isinstance(item, _Reading):
        states = {"available": item.available, "unavailable": item.unavailable}
        return {"radio": item.radio} | {name: channels_in(mask) for name, mask in states.items()}
    facts: dict[str, Any] = {}
    for name, value in ((each.name, getattr(item, each.name)) for each in fields(item)):
        if name == "mask":
            facts["channels"] = channels_in(value or 0)
        elif name == "command":
            facts["of"] = type(value).__name__
        elif isinstance(value, events.Hostapd):
            facts |= {key: _facts(value)[key] for key in ("phase", "block", "stations")}
        elif isinstance(value, Block) or (value is None and name == "block"):
            facts[name] = value and str(value)
        elif isinstance(value, bool | int | str) or name in ("channels", "conducted_dbm"):
            facts[name] = value
    return facts


class Trace:
    def __init__(self) -> None:
        self._entries: deque[tuple[float, object]] = deque(maxlen=MAX_ENTRIES)

    def add(self, item: events.Event | Command, now_s: float) -> None:
        """On the way of every radar, so the work is left to `entries`."""
        if isinstance(item, events.KernelSeen):
            reading = _Reading(item.radio, mask_of(item.available), mask_of(item.unavailable))
            self._entries.append((now_s, reading))
        elif not isinstance(item, _ROUTINE):
            self._entries.append((now_s, item))

    def entries(self, now_s: float) -> list[dict[str, Any]]:
        return [
            {
                "ago_s": round(now_s - at_s, 4),
                "radio": "",
                "order" if isinstance(item, Command) else "event": (
                    "KernelSeen" if isinstance(item, _Reading) else type(item).__name__
                ),
            }
            | _facts(item)
            for at_s, item in self._entries
        ]
