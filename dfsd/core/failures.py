"""Failed attempts, so that retries are bounded and a broken block is tried last."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from dfsd.core.commands import Turn

TRIES = 3
ANNOUNCING = "announcing"  # the key for announced switches as such
PAUSING = "pausing"  # and for pauses
_FIRST_AVOIDED_S = 1800.0
_LONGEST_AVOIDED_S = 24 * 3600.0
_LONGEST_PAUSE_S = 15.0


@dataclass(slots=True)
class Failure:
    reason: str
    count: int = 0
    avoided_until_s: float = 0.0


class Failures:
    """A key is whatever is to blame: a block's spectrum, or CACs of some width."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Failure] = {}
        self._in_a_row = 0
        self.avoided: dict[Hashable, Failure] = {}
        self.revision = 0
        self.pause_until_s = self.stop_again_s = -math.inf

    def record(self, key: Hashable, reason: str, now_s: float, tries: int = 1) -> None:
        failure = self._known.setdefault(key, Failure(reason))
        failure.reason = reason
        failure.count += tries
        if failure.count >= TRIES:
            avoid_s = _FIRST_AVOIDED_S * 2 ** min(failure.count - TRIES, 10)
            failure.avoided_until_s = now_s + min(avoid_s, _LONGEST_AVOIDED_S)
            self.avoided[key] = failure
            self.revision += 1

    def back_off(self, now_s: float) -> None:
        """Pause, for longer with each failure in a row."""
        self.pause_until_s = now_s + min(0.5 * 2.0 ** min(self._in_a_row, 10), _LONGEST_PAUSE_S)
        self._in_a_row += 1

    def pause(self, until_s: float) -> None:
        self.pause_until_s = max(self.pause_until_s, until_s)

    def stop_refused(self, again_s: float) -> None:
        self.stop_again_s = again_s

    def succeeded(self, *keys: Hashable) -> None:
        self._in_a_row = 0
        for key in keys:
            self._known.pop(key, None)
            if self.avoided.pop(key, None):
                self.revision += 1

    def expire(self, turn: Turn) -> None:
        for key in [k for k, failure in self.avoided.items() if turn.due(failure.avoided_until_s)]:
            del self.avoided[key]
            self.revision += 1
