"""What dfsd has to say. The log's JSON, the history and the hook's variables carry these names.

A plain Note is for the log alone. A kind that has fields, or goes further, is a class of its own.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Literal

from dfsd.rules.budget import Figures
from dfsd.rules.channels import Block, block_name
from dfsd.rules.spending import spending, verdict, whither

Level = Literal["debug", "info", "warning", "error"]
_HEAD = ("level", "kind", "radio", "message")


@dataclass(frozen=True)
class Note:
    """Two are equal if they say the same. A kind's further fields only serve programs."""

    level: Level
    kind: str
    radio: str
    message: str

    to_history: ClassVar[bool] = False
    to_hook: ClassVar[bool] = False

    @property
    def worth_a_write(self) -> bool:
        """The rest of the history is written with these, or at a stop, to spare the flash."""
        return self.to_hook

    @property
    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name not in _HEAD}


class Milestone(Note):
    """Of the kinds started, stopped and damaged_state."""

    to_history = True


class Incident(Note):
    to_history = to_hook = True


@dataclass(frozen=True, eq=False)
class OnBlock(Note):
    """Of the kinds escape, failure and scouting."""

    block: str


@dataclass(frozen=True, eq=False)
class StateEntered(Note):
    """Or the reason for staying in it has changed."""

    kind: str = field(default="state", init=False)
    state: str
    block: str | None
    to_history = True


@dataclass(frozen=True, eq=False)
class RadarHeard(Incident):
    """Here or by a linked peer. Its channels are now barred."""

    kind: str = field(default="radar", init=False)
    channels: list[int]
    low_mhz: int
    high_mhz: int
    source: str
    nop_s: float
    peer: str

    @property
    def fields(self) -> dict[str, Any]:
        return {name: value for name, value in super().fields.items() if value != ""}


@dataclass(frozen=True, eq=False)
class Moved(Incident):
    """A radio has left a block that it had to leave. `block` is None if it fell silent."""

    kind: str = field(default="move", init=False)
    origin: str
    block: str | None
    radar: bool
    spent: Figures
    escalation: list[str]

    @classmethod
    def of(
        cls,
        radio: str,
        origin: Block,
        block: Block | None,
        radar: bool,
        spent: Figures,
        escalation: list[str],
    ) -> "Moved":
        way, known = (str(origin), block_name(block)), spent.known()
        message = f"{whither(*way)}, {verdict(known)}: {', '.join(spending(known, 'move'))}"
        level: Level = "info" if spent.within_budget else "error"
        return cls(level, radio, message, *way, radar, spent, escalation)

    @property
    def fields(self) -> dict[str, Any]:
        where = {"origin": self.origin, "block": self.block, "radar": self.radar}
        return where | self.spent.known() | {"escalation": self.escalation}


@dataclass(frozen=True, eq=False)
class Switched(Incident):
    """By an announced switch that no rule forced."""

    kind: str = field(default="switch", init=False)
    origin: str
    block: str
    worth_a_write = False


@dataclass(frozen=True, eq=False)
class Restarted(Incident):
    """The AP is back on air after a silence."""

    kind: str = field(default="restart", init=False)
    origin: str
    block: str
    outage_s: float
    stations_dropped: int
    stations_moved: int
    planned: bool
    paused: bool
    cause: str

    @property
    def worth_a_write(self) -> bool:
        return self.planned and self.stations_dropped > 0


@dataclass(frozen=True, eq=False)
class SettingsLost(Incident):
    """Those of the machine, by a teardown."""

    kind: str = field(default="settings_lost", init=False)
    lost: list[str]


@dataclass(frozen=True, eq=False)
class NopOver(Note):
    """The ledger no longer bars these channels."""

    kind: str = field(default="nop_over", init=False)
    channels: list[int]


@dataclass(frozen=True, eq=False)
class CacPassed(Note):
    """One that dfsd ran itself, perhaps in several looks."""

    kind: str = field(default="cac_passed", init=False)
    block: str
    listened_s: float
    looks: int
    longest_gap_s: float


@dataclass(frozen=True, eq=False)
class StationsMoved(Note):
    """To another BSS, where they wait out a CAC."""

    kind: str = field(default="stations_moved", init=False)
    moved: int
