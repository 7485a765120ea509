"""Failed attempts, so that retries are bounded and a broken block is tried last."""

from collections.abc import Hashable
from dataclasses import dataclass

from dfsd.core.commands import Turn

TRIES = 3
_FIRST_SHUN_S = 1800.0
_LONGEST_SHUN_S = 24 * 3600.0
_LONGEST_PAUSE_S = 15.0


@dataclass(slots=True)
class Setback:
    reason: str
    failures: int = 0
    shunned_until_s: float = 0.0


class Setbacks:
    """A key is whatever is to blame: a block's spectrum, or CACs of some width."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Setback] = {}
        self._in_a_row = 0
        self.shunned: dict[Hashable, Setback] = {}
        self.revision = 0

    def record(self, key: Hashable, reason: str, now_s: float) -> None:
        setback = self._known.setdefault(key, Setback(reason))
        setback.reason = reason
        setback.failures += 1
        if setback.failures >= TRIES:
            shun_s = _FIRST_SHUN_S * 2 ** min(setback.failures - TRIES, 10)
            setback.shunned_until_s = now_s + min(shun_s, _LONGEST_SHUN_S)
            self.shunned[key] = setback
            self.revision += 1

    def next_pause_s(self) -> float:
        """How long to wait after one more failure in a row."""
        self._in_a_row += 1
        return min(0.5 * 2.0 ** min(self._in_a_row - 1, 10), _LONGEST_PAUSE_S)

    def succeeded(self, *keys: Hashable) -> None:
        self._in_a_row = 0
        for key in keys:
            self._known.pop(key, None)
            if self.shunned.pop(key, None):
                self.revision += 1

    def expire(self, turn: Turn) -> None:
        for key in [k for k, setback in self.shunned.items() if turn.due(setback.shunned_until_s)]:
            del self.shunned[key]
            self.revision += 1
