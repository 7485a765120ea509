"""Remembers the latest pulses by width, so that a flood of one width hides no radar of another."""

from collections import defaultdict, deque
from collections.abc import Sequence
from functools import partial
from math import floor, log

from dfsd.radar.grid import LEAST_PULSES
from dfsd.radar.pulse import Pulse
from dfsd.radar.tolerances import ROUNDING_US

_HISTORY = 32  # pulses for each width; this bounds both memory and work
_LEAST_EARLIER = LEAST_PULSES - 1


class WidthHistory:
    """Widths are alike if they differ by up to `spread`: microseconds, or `by_ratio` a factor.

    Among more than `most_per_s` pulses of about one width, it offers none.
    """

    def __init__(self, spread: float, most_per_s: float, by_ratio: bool = False) -> None:
        self._by_ratio = by_ratio
        self._unit = log(spread) if by_ratio else spread
        self._least_span_us = 1e6 * _HISTORY / most_per_s
        # (time, size, width) by whole size. The sizes of alike widths differ by up to 1.
        self._near: defaultdict[int, deque[tuple[float, float, float]]] = defaultdict(
            partial(deque, maxlen=_HISTORY)
        )
        self._newest = 0.0, 0.0, 0.0

    def add(self, pulse: Pulse, reach_us: float) -> list[float]:
        """Returns the ages of the earlier pulses that are alike, youngest first.

        It returns none if too few for a train lie within reach.
        """
        now_us, width_us = pulse.time_us, pulse.width_us
        size = (log(width_us + ROUNDING_US) if self._by_ratio else width_us) / self._unit
        key, near = floor(size), self._near
        own, ages_us = near[key], []
        if (
            len(own) >= _LEAST_EARLIER
            and now_us - own[-_LEAST_EARLIER][0] <= reach_us
            and (len(own) < _HISTORY or now_us - own[0][0] >= self._least_span_us)
        ):
            low, high = size - 1, size + 1
            ages_us = [now_us - time_us for time_us, other, _ in own if low <= other <= high]
            ages_us.sort()
        self._newest = entry = now_us, size, width_us
        own.append(entry)
        near[key - 1].append(entry)
        near[key + 1].append(entry)
        return ages_us

    def common_width_us(self, ages_us: Sequence[float]) -> float | None:
        """The mean width of the newest pulse and those of these ages, if all are alike."""
        now_us, size, _ = self._newest
        train = [
            each
            for each in self._near[floor(size)]
            if now_us - each[0] in ages_us
            if abs(each[1] - size) <= 1
        ]
        _, sizes, widths_us = zip(self._newest, *train, strict=True)
        return round(sum(widths_us) / len(widths_us), 1) if max(sizes) - min(sizes) <= 1 else None
