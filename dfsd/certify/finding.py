"""One line of the report."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    NOT_REQUIRED = "not required"

    @classmethod
    def of(cls, passed: bool) -> "Verdict":
        return cls.PASS if passed else cls.FAIL


@dataclass(frozen=True)
class Finding:
    test: str  # the kind, for scripts
    name: str
    requirement: str
    result: str
    verdict: Verdict
    figures: dict[str, Any] = field(default_factory=dict)
