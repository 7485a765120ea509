"""The streaming detector: applies the threshold and the band, and keeps channels apart."""

from math import inf

from dfsd.radar.grid import LEAST_PULSES
from dfsd.radar.hops import HopFinder
from dfsd.radar.pulse import Detection, Pulse
from dfsd.radar.sequences import SequenceFinder
from dfsd.radar.signals import Kind, load_signal_set
from dfsd.radar.tolerances import USUAL_TOLERANCES, Tolerances
from dfsd.radar.trains import TrainFinder

_CHANNEL_MHZ = 20
_CHANNEL_EDGE_MHZ = 5250
_MOST_CHANNELS = 64
_WIDEST_US = 1000
_REORDER_US = 1000  # a longer step back in time is a reset of the clock
_HOLD_OFF_US = 200_000  # longer than any burst, so that each is reported once


class _Channel:
    """Each has its own clock, because one log can hold the pulses of several radios."""

    def __init__(self, signal_set: str, tolerances: Tolerances) -> None:
        self.finders: list[TrainFinder | SequenceFinder | HopFinder] = [
            TrainFinder(signal_set, tolerances)
        ]
        for signal in load_signal_set(signal_set).signals.values():
            if signal.kind is Kind.LONG:
                self.finders.append(SequenceFinder(signal, tolerances))
            elif signal.kind is Kind.HOPPING and signal.pulses.high < LEAST_PULSES:
                self.finders.append(HopFinder(signal, tolerances))
        self.latest_us = -inf
        self.quiet_until_us = -inf


class Detector:
    """Finds the signals of one set in pulses that come in order of time.

    Memory and the work for each pulse are bounded, whatever the input.
    """

    def __init__(
        self,
        signal_set: str,
        threshold_dbm: float,
        low_mhz: float = 0.0,
        high_mhz: float = inf,
        tolerances: Tolerances = USUAL_TOLERANCES,
    ) -> None:
        self._signal_set = load_signal_set(signal_set).name
        self._threshold_dbm = threshold_dbm
        self._low_mhz, self._high_mhz = low_mhz, high_mhz
        self._tolerances = tolerances
        self._channels: dict[float, _Channel] = {}
        self._last: tuple[float, _Channel | None] = 0.0, None  # spares most pulses the look-up
        self.clock_resets = 0

    def hears(self, pulse: Pulse) -> bool:
        """Whether the pulse is in the band and strong enough."""
        return self._low_mhz <= pulse.freq_mhz <= self._high_mhz and (
            pulse.power_dbm is None or pulse.power_dbm >= self._threshold_dbm
        )

    def _channel(self, pulse: Pulse) -> _Channel:
        key, offset_mhz = divmod(pulse.freq_mhz - _CHANNEL_EDGE_MHZ, _CHANNEL_MHZ)
        if pulse.freq_mhz == self._high_mhz and not offset_mhz:
            key -= 1  # the band's upper edge is part of its last channel
        # Taken out and put back, so that the first key is the one least recently heard.
        channel = self._channels.pop(key, None)
        if channel and pulse.time_us < channel.latest_us - _REORDER_US:
            self.clock_resets += 1
            channel = None
        if channel is None:
            channel = _Channel(self._signal_set, self._tolerances)
            if len(self._channels) == _MOST_CHANNELS:
                del self._channels[next(iter(self._channels))]
        self._channels[key] = channel
        self._last = pulse.freq_mhz, channel
        return channel

    def feed(self, pulse: Pulse) -> Detection | None:
        now_us = pulse.time_us
        if not (self.hears(pulse) and 0 <= pulse.width_us <= _WIDEST_US and -inf < now_us < inf):
            return None
        last_mhz, channel = self._last
        if channel is None or pulse.freq_mhz != last_mhz or now_us < channel.latest_us:
            channel = self._channel(pulse)
        if now_us > channel.latest_us:
            channel.latest_us = now_us
        if now_us < channel.quiet_until_us:
            return None
        for finder in channel.finders:
            if detection := finder.feed(pulse):
                channel.quiet_until_us = now_us + _HOLD_OFF_US
                return detection
        return None
