"""The notes of observing and of a drill. They stand apart, since each class slows a start down."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dfsd.core.notes import Incident, Note


@dataclass(frozen=True)
class Violation(Incident):
    kind: str = field(default="violation", init=False)
    rule: str
    block: str


@dataclass(frozen=True)
class Observed(Incident):
    """What a radar cost an AP that dfsd does not steer, and what it would have cost otherwise."""

    kind: str = field(default="observed", init=False)
    origin: str
    block: str | None
    outage_s: float | None
    stations_dropped: int
    dfsd_block: str | None
    dfsd_outage_s: float | None


class DrillStep(NamedTuple):
    step: str
    at_s: float | None  # from the trigger
    budget_s: float
    ok: bool
    detail: str


@dataclass(frozen=True)
class Drilled(Note):
    kind: str = field(default="drill", init=False)
    passed: bool
    trigger: str
    observing: bool
    origin: str
    block: str | None
    outage_s: float | None
    stations: int
    stations_dropped: int
    retune_s: float | None
    steps: list[DrillStep]
    to_history = worth_a_write = True

    @property
    def fields(self) -> dict[str, Any]:
        return super().fields | {"steps": [step._asdict() for step in self.steps]}
