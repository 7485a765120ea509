"""What a check found, and what to do about it."""

import textwrap
from collections.abc import Iterator, Sequence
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


def _wrapped(head: str, text: str) -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=f"{head:9}",
        subsequent_indent=" " * 9,
        break_long_words=False,
        break_on_hyphens=False,
    )


def describe(findings: Sequence[Finding]) -> Iterator[str]:
    for finding in findings:
        head = "ERROR" if finding.level is Level.ERROR else finding.level
        yield _wrapped(head, f"{finding.subject}: {finding.message}")
        if finding.remedy:
            yield _wrapped("", f"Remedy: {finding.remedy}")
    errors, warnings = count(findings, Level.ERROR), count(findings, Level.WARNING)
    yield f"\n{errors} error(s), {warnings} warning(s)." if errors or warnings else "\nAll is well."
