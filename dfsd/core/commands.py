"""What the core asks for, and what it has to say."""

import math
from dataclasses import dataclass, field
from typing import Literal

from dfsd.rules.channels import Block, Mask


@dataclass(frozen=True, slots=True)
class Arm:
    """Name the channels to which hostapd may flee by itself: the lowest of each block."""

    radio: str
    channels: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class StartAp:
    """Enable a disabled hostapd on this block. It runs the CAC if the kernel wants one."""

    radio: str
    block: Block


@dataclass(frozen=True, slots=True)
class Switch:
    """Announce a switch. Data is held back meanwhile, in case a radar comes.

    It is refused unless hostapd has just said that it is enabled, and still on `origin`.
    """

    radio: str
    block: Block
    count: int
    origin: Block | None = None


@dataclass(frozen=True, slots=True)
class Disable:
    radio: str


@dataclass(frozen=True, slots=True)
class StopAp:
    radio: str


@dataclass(frozen=True, slots=True)
class LinkDown:
    """Also the only way to end a CAC early."""

    radio: str


@dataclass(frozen=True, slots=True)
class Listen:
    """Start a CAC without hostapd, in place of any that is running."""

    radio: str
    block: Block
    background: bool = False


@dataclass(frozen=True, slots=True)
class NotifyRadar:
    """The kernel takes this only from an interface that is up."""

    radio: str
    mask: Mask
    raise_link: bool = False  # safe only while hostapd is disabled; it would beacon otherwise


@dataclass(frozen=True, slots=True)
class SetPower:
    radio: str
    conducted_dbm: float


@dataclass(frozen=True, slots=True)
class PollStations:
    """Unless a station has been heard within this time, ask each for a sign of life."""

    radio: str
    within_s: float


@dataclass(frozen=True, slots=True)
class Reread:
    radio: str


HostapdCommand = Arm | StartAp | Switch | Disable
KernelCommand = StopAp | LinkDown | Listen | NotifyRadar | SetPower | PollStations | Reread
Command = HostapdCommand | KernelCommand

Level = Literal["debug", "info", "warning", "error"]


@dataclass(frozen=True, slots=True)
class Note:
    """One thing that happened, for the log, the history and the hook."""

    level: Level
    kind: str
    radio: str
    message: str
    fields: dict[str, object]


@dataclass(slots=True)
class Turn:
    """One pass through the core: the time goes in; commands, notes and a deadline come out."""

    now_s: float
    events_wait: bool = False  # they may hold the very evidence that a deadline asks for
    commands: list[Command] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    deadline_s: float = math.inf

    def due(self, time_s: float) -> bool:
        """Whether the time has come. If not, the core will be woken then."""
        if self.now_s >= time_s and not self.events_wait:
            return True
        self.deadline_s = min(self.deadline_s, time_s)
        return False

    def note(self, level: Level, kind: str, radio: str, message: str, /, **fields: object) -> None:
        self.notes.append(Note(level, kind, radio, message, fields))
