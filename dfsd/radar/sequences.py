"""Detects the long sequence on one channel: a few wide pulses at a time, spread over seconds."""

from collections import deque
from dataclasses import dataclass

from dfsd.radar.grid import TOLERANCE_US
from dfsd.radar.patterns import WIDTH_SLACK_US
from dfsd.radar.pulse import Detection, Pulse
from dfsd.radar.signals import Signal

_LEAST_BURSTS = 4  # half of the shortest sequence
_LEAST_REPEATS = 2
_BURSTS_PER_REPEAT = 6  # in noise, repeats are far rarer than this
_BURST_GAP_US = 20_000  # closer pulses are one burst, so that one spark cannot make four


@dataclass(slots=True)
class _Burst:
    last: Pulse
    pulses: int = 1
    chirped: bool = False
    repeated: bool = False  # two pulses had the same width and a gap that the table allows


class SequenceFinder:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._bursts: deque[_Burst] = deque(maxlen=int(signal.bursts.high))
        self._quiet_until_us = float("-inf")

    def _repeats(self, earlier: Pulse, pulse: Pulse) -> bool:
        gap_us, pri_us = pulse.time_us - earlier.time_us, self._signal.pri_us
        # The pulse between them may have been lost.
        return (
            pri_us.low - TOLERANCE_US <= gap_us <= 2 * pri_us.high + TOLERANCE_US
            and abs(pulse.width_us - earlier.width_us) <= WIDTH_SLACK_US
        )

    def _is_radar(self) -> bool:
        bursts = self._bursts
        if sum(burst.chirped for burst in bursts) >= _LEAST_BURSTS:
            return True
        # Most drivers do not print the chirp flag. The shape of the bursts must then tell.
        most_pulses = self._signal.pulses.high
        repeats = sum(burst.repeated and burst.pulses <= most_pulses for burst in bursts)
        return len(bursts) >= _LEAST_BURSTS and repeats >= max(
            _LEAST_REPEATS, len(bursts) / _BURSTS_PER_REPEAT
        )

    def feed(self, pulse: Pulse) -> Detection | None:
        signal, bursts, now_us = self._signal, self._bursts, pulse.time_us
        if now_us < self._quiet_until_us or not signal.width_us.holds(
            pulse.width_us, WIDTH_SLACK_US
        ):
            return None
        while bursts and now_us - bursts[0].last.time_us > signal.duration_us:
            bursts.popleft()
        if bursts and now_us - bursts[-1].last.time_us < _BURST_GAP_US:
            burst = bursts[-1]
            burst.repeated |= self._repeats(burst.last, pulse)
            burst.chirped |= pulse.chirp
            burst.last = pulse
            burst.pulses += 1
            if burst.pulses > signal.pulses.high:
                return None
        else:
            bursts.append(_Burst(pulse, chirped=pulse.chirp))
        if not self._is_radar():
            return None
        # The rest of this sequence is the same radar.
        self._quiet_until_us = bursts[0].last.time_us + signal.duration_us
        pulses = sum(burst.pulses for burst in bursts)
        bursts.clear()
        return Detection(now_us, pulse.freq_mhz, signal.name, pulse.width_us, None, pulses)
