"""Detects the long sequence on one channel: a few wide pulses at a time, spread over seconds."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import factorial, inf

from dfsd.radar.pulse import Detection, Pulse
from dfsd.radar.signals import Range, Signal
from dfsd.radar.tolerances import ROUNDING_US, Tolerances

_LEAST_BURSTS = 4  # half of the shortest sequence
_LEAST_REPEATS = 2
_BURST_GAP_US = 20_000  # closer pulses are one burst, so that one spark cannot make four
_HISTORY = 64  # bursts
_CHATTER_BURSTS = 5
# The highest chance that noise made the repeats, if it is as dense as before the sequence, and if
# it is as dense as the sequence itself. The second is for noise that has only just set in.
_MOST_CHANCE = 1e-7
_MOST_CHANCE_AT_ONSET = 2e-4


@dataclass(slots=True)
class _Burst:
    time_us: float
    widths_us: list[float]
    spaced: bool = False  # it has several pulses, as many and as far apart as the table allows


class _Chatter:
    """Tells the widths that come too often to be the radar's, such as those of short frames."""

    def __init__(self, signal: Signal) -> None:
        self._duration_us = signal.duration_us
        # Each burst has a stretch of time to itself, anywhere in which it may lie.
        self._least_span_us = (_CHATTER_BURSTS - 2) * signal.duration_us / signal.bursts.high
        self._times_us: defaultdict[int, deque[float]] = defaultdict(
            partial(deque, maxlen=_CHATTER_BURSTS)
        )
        self._until_us: dict[int, float] = {}

    def includes(self, pulse: Pulse) -> bool:
        now_us, whole_us = pulse.time_us, round(pulse.width_us)
        times_us = self._times_us[whole_us]
        if not times_us or now_us - times_us[-1] >= _BURST_GAP_US:
            times_us.append(now_us)
            if len(times_us) == _CHATTER_BURSTS and now_us - times_us[0] < self._least_span_us:
                for near_us in (whole_us - 1, whole_us, whole_us + 1):
                    self._until_us[near_us] = now_us + self._duration_us
        return now_us < self._until_us.get(whole_us, -inf)


def _are_equal(a_us: float, b_us: float) -> bool:
    return abs(a_us - b_us) <= ROUNDING_US


class SequenceFinder:
    def __init__(self, signal: Signal, tolerances: Tolerances) -> None:
        self._signal, self._tolerances = signal, tolerances
        self._least_us, self._most_us = tolerances.readings_us(*signal.width_us, chirp=True)
        # The pulse between two may have been lost.
        slack_us = tolerances.interval_us
        self._gap_us = Range(signal.pri_us.low - slack_us, 2 * signal.pri_us.high + slack_us)
        self._chatter = _Chatter(signal)
        self._bursts: deque[_Burst] = deque(maxlen=_HISTORY)
        self._chirped: deque[_Burst] = deque(maxlen=_LEAST_BURSTS)
        self._quiet_until_us = -inf

    def _add(self, bursts: deque[_Burst], pulse: Pulse) -> list[_Burst]:
        """Returns the bursts that one sequence could hold."""
        now_us = pulse.time_us
        if bursts and (gap_us := now_us - bursts[-1].time_us) < _BURST_GAP_US:
            burst = bursts[-1]
            burst.time_us = now_us
            if len(burst.widths_us) == self._signal.pulses.high:
                burst.spaced = False
                return []
            burst.spaced = self._gap_us.holds(gap_us) and (
                burst.spaced or len(burst.widths_us) == 1
            )
            burst.widths_us.append(pulse.width_us)
        else:
            bursts.append(_Burst(now_us, [pulse.width_us]))
        return [each for each in bursts if now_us - each.time_us <= self._signal.duration_us]

    def _are_alike(self, a_us: float, b_us: float) -> bool:
        low_us, high_us = sorted((a_us, b_us))
        return low_us >= self._tolerances.readings_us(high_us, high_us, chirp=True)[0]

    def _stand_out(
        self, spaced: list[_Burst], recent: list[_Burst], match: Callable[[float, float], bool]
    ) -> bool:
        """Whether noise would hardly ever put so many pulses right after one that they match."""
        repeats = [each for each in spaced if match(min(each.widths_us), max(each.widths_us))]
        if len(repeats) < _LEAST_REPEATS:
            return False

        def chance(bursts: list[_Burst], span_us: float) -> float:
            matches = sum(
                other is not repeat and match(repeat.widths_us[0], other.widths_us[0])
                for repeat in repeats
                for other in bursts
            )
            matches_per_us = matches / len(repeats) / span_us
            repeat_chance = matches_per_us * (self._gap_us.high - self._gap_us.low)
            earlier = sum(len(burst.widths_us) - 1 for burst in repeats) - 1
            return repeat_chance * (len(recent) * repeat_chance) ** earlier / factorial(earlier)

        now_us, duration_us = recent[-1].time_us, self._signal.duration_us
        before = list(self._bursts)[: -len(recent)]
        before_us = max(now_us - duration_us - self._bursts[0].time_us, duration_us)
        return (
            chance(recent, now_us - recent[0].time_us) <= _MOST_CHANCE_AT_ONSET
            and chance(before, before_us) <= _MOST_CHANCE
        )

    def _sequence(self, pulse: Pulse) -> list[_Burst] | None:
        if pulse.chirp and len(chirped := self._add(self._chirped, pulse)) == _LEAST_BURSTS:
            return chirped
        # Most drivers do not print the chirp flag. The shape of the bursts must then tell.
        if self._chatter.includes(pulse):
            return None
        recent = self._add(self._bursts, pulse)
        if not _LEAST_BURSTS <= len(recent) < _HISTORY:
            return None
        spaced = [each for each in recent if each.spaced]
        if len(spaced) >= _LEAST_REPEATS and any(
            self._stand_out(spaced, recent, match) for match in (_are_equal, self._are_alike)
        ):
            return recent
        return None

    def feed(self, pulse: Pulse) -> Detection | None:
        now_us, signal = pulse.time_us, self._signal
        if not self._least_us <= pulse.width_us <= self._most_us or now_us < self._quiet_until_us:
            return None
        if (bursts := self._sequence(pulse)) is None:
            return None
        # The rest of this sequence is the same radar.
        self._quiet_until_us = bursts[0].time_us + signal.duration_us
        self._chirped.clear()
        # Its bursts are no noise either, so they must not count against the next one.
        while self._bursts and self._bursts[-1].time_us >= bursts[0].time_us:
            self._bursts.pop()
        pulses = sum(len(burst.widths_us) for burst in bursts)
        return Detection(now_us, pulse.freq_mhz, signal.name, pulse.width_us, None, pulses)
