"""Sparing the stations a planned outage: moving them to another BSS, or finding a lull."""

import math
from collections import deque

from dfsd.core import notes
from dfsd.core.commands import InviteStations, ReadTraffic, SendStationsAway, Turn
from dfsd.core.events import StationsMoved, TrafficSeen
from dfsd.core.notes import Note
from dfsd.core.settings import BssTransitionPolicy
from dfsd.core.view import RadioView

_ASK_AGAIN_S = 600.0
LULL_S = 30.0
_SAMPLE_S = 10.0
_LULL_BYTES_PER_S = 4000.0  # more than idle devices chatter, and less than a voice call


class BssTransition:
    """802.11v: stations are asked to wait on another BSS of their network, and invited back."""

    def __init__(self, view: RadioView) -> None:
        self._view = view
        self.away = 0
        self.hindrance = ""  # why the last request left stations behind
        self._asking = self._asked_before_drop = False
        self._again_s = -math.inf
        self._refused_among = math.inf

    def hear(self, event: StationsMoved, turn: Turn) -> None:
        self.away += event.moved
        self._asking, self._again_s = False, turn.now_s + _ASK_AGAIN_S
        refusal = f"{event.stayed} would not move to another BSS" if event.stayed else ""
        self.hindrance = event.problem or refusal
        if asked := event.moved + event.stayed:
            message = f"asked {asked} station(s) to wait on another BSS, and {event.moved} moved"
            turn.tell(notes.StationsMoved("info", event.radio, message, event.moved))
        # Asking the same stations again would only send the willing ones to and fro.
        self._refused_among = asked if event.stayed else math.inf

    def forget_refusals(self) -> None:
        self._again_s, self._refused_among, self.hindrance = -math.inf, math.inf, ""

    def ask(self, stations: int, may_drop: bool, turn: Turn) -> bool:
        """Whether an answer is to be waited for. `may_drop`: the outage follows in any case."""
        policy = self._view.settings.bss_transition
        if self._asking or not stations or policy is BssTransitionPolicy.NEVER:
            return self._asking
        if may_drop:
            self._asking = not self._asked_before_drop
        else:
            self._asking = stations < self._refused_among and turn.due(self._again_s)
        if self._asking:
            self._asked_before_drop = may_drop
            forced = policy is BssTransitionPolicy.ALWAYS
            turn.commands.append(SendStationsAway(self._view.name, may_drop, forced))
        return self._asking

    def invite_back(self, turn: Turn) -> None:
        """No outage is ahead, or it is over."""
        self._asked_before_drop = False
        if self.away and not turn.events_wait:
            message = f"inviting {self.away} station(s) back"
            turn.tell(Note("info", "stations_invited", self._view.name, message))
            self.away = 0
            turn.commands.append(InviteStations(self._view.name))


class Lull:
    def __init__(self, radio: str) -> None:
        self._radio = radio
        self._samples: deque[tuple[float, int]] = deque(maxlen=int(LULL_S / _SAMPLE_S) + 1)
        self._sample_s = -math.inf

    def hear(self, event: TrafficSeen, now_s: float) -> None:
        self._samples.append((now_s, event.total_bytes))

    def holds(self, turn: Turn) -> bool:
        """Traffic is sampled only for as long as this is being asked."""
        if turn.due(self._sample_s):
            if turn.now_s > self._sample_s + _SAMPLE_S:
                self._samples.clear()
            self._sample_s = turn.now_s + _SAMPLE_S
            turn.commands.append(ReadTraffic(self._radio))
            turn.due(self._sample_s)
        if len(self._samples) != self._samples.maxlen:
            return False
        (first_s, first_bytes), (last_s, last_bytes) = self._samples[0], self._samples[-1]
        # The counters start afresh with each interface.
        return 0 <= last_bytes - first_bytes <= _LULL_BYTES_PER_S * (last_s - first_s)
