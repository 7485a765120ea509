"""The states of one access point, each with the data that lasts as long as it does.

machine.py has the transitions between them.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from dfsd.core.commands import Command
from dfsd.core.escalation import Escalation
from dfsd.core.own_cac import OwnCac
from dfsd.core.returning import Plan
from dfsd.rules.channels import Block


class State(StrEnum):
    """The names that `status` and the metrics show."""

    ABSENT = "absent"
    WAITING = "waiting"
    CAC_AHEAD = "cac_ahead"
    STARTING = "starting"
    CAC = "cac"
    SERVING = "serving"
    SWITCHING = "switching"
    STOPPING = "stopping"
    MOVING = "moving"
    RESUMING = "resuming"


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage:
    """What every state has. Each stay in one is an object of its own, and equals no other."""

    name: ClassVar[State]
    reason: str
    quiet: bool = False  # entering it is no news for the log
    block: Block | None = None  # served, checked, started on or left
    deadline_s: float = math.inf  # when what the state waits for is overdue
    ends_s: float | None = None  # for the countdown, where it is known
    order: Command | None = None  # the command on whose end the state depends
    switching_to: Block | None = None  # where an order of this state may yet take the radio
    answered: bool = False
    error: str | None = None

    @property
    def pending(self) -> bool:
        return self.order is not None and not self.answered

    @property
    def shown(self) -> State:
        return self.name


class Absent(Stage):
    """There is no interface, or no hostapd."""

    name = State.ABSENT

    @property
    def shown(self) -> State:
        """A mesh node needs no hostapd."""
        return State.SERVING if self.block else self.name


@dataclass(frozen=True, kw_only=True, eq=False)
class Waiting(Stage):
    """Silent: choosing, pausing after a failure, or sitting out non-occupancy on every block."""

    name = State.WAITING
    since_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class CacAhead(Stage):
    """dfsd runs a CAC by itself, with hostapd disabled or paused."""

    name = State.CAC_AHEAD
    cac: OwnCac
    requests: int  # how many the operator had made when it began
    before_use: bool = False  # it stands in for the CAC that hostapd would run at a start

    @property
    def shown(self) -> State:
        return State.CAC if self.before_use else self.name


@dataclass(frozen=True, kw_only=True, eq=False)
class Starting(Stage):
    """hostapd is coming up. Only beacons count as success."""

    name = State.STARTING
    after_cac: bool = False


class Cac(Stage):
    """hostapd listens for radar before it uses the block."""

    name = State.CAC


@dataclass(frozen=True, kw_only=True, eq=False)
class InServiceMonitoring(Stage):
    """On air, and listening for radar."""

    name = State.SERVING
    plan: Plan | None = None
    poll_s: float = math.inf  # when to check that the stations have followed a switch


class Switching(Stage):
    """An announced switch of dfsd's own choice."""

    name = State.SWITCHING


class Stopping(Stage):
    """The AP is being paused, or hostapd disabled, to go elsewhere."""

    name = State.STOPPING


class Resuming(Stage):
    """The beacons of a paused AP start again, and perhaps switch at once."""

    name = State.RESUMING


@dataclass(frozen=True, kw_only=True, eq=False)
class Move(Stage):
    """The radio must leave its block, inside the move and closing budgets."""

    name = State.MOVING
    escalation: Escalation
