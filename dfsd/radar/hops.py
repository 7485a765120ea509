"""Detects a hopping signal whose hops are too short to hold a train, such as Korea's.

The evidence is repeats: pulses that follow another by the signal's PRI, or by a multiple that a hop
has room for. It adds up over the hops that visit the channel.
"""

from bisect import bisect_right
from collections import deque
from math import factorial
from typing import NamedTuple

from dfsd.radar.chance import LEAST_ERROR_US
from dfsd.radar.pulse import Detection, Pulse
from dfsd.radar.signals import Range, Signal
from dfsd.radar.tolerances import ROUNDING_US, Tolerances

_HISTORY = 96  # pulses; among more than this in one sweep, no few repeats can stand out
_MOST_REPEATS = 12
_MOST_CHANCE = 1e-9
# Hops that kept only one pulse are no noise. A sweep has few of them, and far apart.
_MOST_LONE_PULSES = 4
_LONE_PULSE_EVERY_US = 10_000
# Noise of other widths shows that there is at least this share as much of the signal's.
_LEAST_SHARE_OF_NOISE = 0.2


class _Repeat(NamedTuple):
    error_us: float
    first: Pulse
    second: Pulse


class HopFinder:
    def __init__(self, signal: Signal, tolerances: Tolerances) -> None:
        self._signal = signal
        self._tolerance_us = tolerances.interval_us
        # (slack of the widths, least repeats): a whole hop or two pairs, and one more if unequal.
        self._demands = (ROUNDING_US, 2), (tolerances.width_error_us + ROUNDING_US, 3)
        self._readings_us = Range(*tolerances.readings_us(*signal.width_us, chirp=False))
        self._sweep_us = signal.hops * signal.hop_us
        self._pri_us, self._last_slot = signal.pri_us.low, signal.pulses.high - 1
        self._history: deque[Pulse] = deque(maxlen=_HISTORY)
        self._repeats: deque[_Repeat] = deque(maxlen=_MOST_REPEATS)

    def _repeat(self, pulse: Pulse) -> _Repeat | None:
        for earlier in reversed(self._history):
            gap_us = pulse.time_us - earlier.time_us
            slot = round(gap_us / self._pri_us)
            if slot > self._last_slot:
                break
            if (error_us := abs(gap_us - slot * self._pri_us)) <= self._tolerance_us:
                # In slot 0 it is the same pulse, reported twice.
                return _Repeat(max(error_us, LEAST_ERROR_US), earlier, pulse) if slot > 0 else None
        return None

    def _noise_per_us(self, ages_us: list[float], explained: int) -> float:
        """The denser of the noise before this sweep and in it, since noise can set in suddenly."""
        sweep_us, oldest_us = self._sweep_us, ages_us[-1]
        span_us, within = min(sweep_us, oldest_us), bisect_right(ages_us, sweep_us)
        lone = min(_MOST_LONE_PULSES, span_us // _LONE_PULSE_EVERY_US)
        before_per_us = (len(ages_us) - within) / max(oldest_us - sweep_us, sweep_us)
        return max(before_per_us, (within - explained - lone) / span_us)

    def _pulses_that_stand_out(self, new: _Repeat, slack_us: float, least: int) -> set[Pulse]:
        """The pulses of the repeats, of widths near the new one's, if noise hardly has so many."""
        now_us, width_us = new.second.time_us, new.second.width_us

        def is_alike(*pulses: Pulse) -> bool:
            return all(abs(pulse.width_us - width_us) <= slack_us for pulse in pulses)

        earlier = [
            each
            for each in self._repeats
            if now_us - each.first.time_us <= self._sweep_us and is_alike(each.first, each.second)
        ]
        if len(earlier) + 1 < least or not is_alike(new.first):
            return set()
        ages_us = sorted(
            now_us - each.time_us
            for each in self._history
            if abs(each.width_us - width_us) <= slack_us
        )
        pulses = {pulse for each in (*earlier, new) for pulse in (each.first, each.second)}
        # Too long for one hop and too short for two is the shape of a spark.
        span_us = now_us - min(pulse.time_us for pulse in pulses)
        one_hop = len(pulses) <= self._last_slot + 1 and (
            span_us <= self._last_slot * self._pri_us + self._tolerance_us
        )
        if not one_hop and span_us < self._signal.hop_us:
            return set()
        all_ages_us = sorted(now_us - each.time_us for each in self._history)
        density = max(
            self._noise_per_us(ages_us, len(pulses) - 1),
            self._noise_per_us(all_ages_us, len(pulses) - 1) * _LEAST_SHARE_OF_NOISE,
        )
        for count, error_us in enumerate(sorted(each.error_us for each in earlier), 1):
            repeat_chance = density * 2 * max(error_us, new.error_us) * self._last_slot
            expected = density * self._sweep_us * repeat_chance
            if repeat_chance * expected**count / factorial(count) <= _MOST_CHANCE:
                return pulses
        return set()

    def feed(self, pulse: Pulse) -> Detection | None:
        now_us, history = pulse.time_us, self._history
        if not self._readings_us.holds(pulse.width_us):
            return None
        crowded = len(history) == _HISTORY and now_us - history[0].time_us < self._sweep_us
        pulses: set[Pulse] = set()
        if not crowded and (repeat := self._repeat(pulse)):
            for slack_us, least in self._demands:
                pulses = pulses or self._pulses_that_stand_out(repeat, slack_us, least)
            self._repeats.append(repeat)
        history.append(pulse)
        if not pulses:
            return None
        self._repeats.clear()
        width_us = round(sum(each.width_us for each in pulses) / len(pulses), 1)
        name, pri_us = self._signal.name, round(self._pri_us, 1)
        return Detection(now_us, pulse.freq_mhz, name, width_us, pri_us, len(pulses))
