"""What a check found, and what to do about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Level(StrEnum):
    OK = "ok"
    WARNING = "warning"  # dfsd works, but not as well as it could, or not as asked
    ERROR = "error"


@dataclass(frozen=True)
class Finding:
    level: Level
    subject: str  # an interface, or a key of the config
    message: str
    remedy: str | None


def fine(subject: str, message: str) -> Finding:
    return Finding(Level.OK, subject, message, None)


def warning(subject: str, message: str, remedy: str) -> Finding:
    return Finding(Level.WARNING, subject, message, remedy)


def error(subject: str, message: str, remedy: str) -> Finding:
    return Finding(Level.ERROR, subject, message, remedy)


def count(findings: Sequence[Finding], level: Level) -> int:
    return sum(finding.level is level for finding in findings)
