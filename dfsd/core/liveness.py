"""Finds an AP that the kernel shows on air, but that serves nobody."""

import math

from dfsd.core.commands import PollStations, Turn
from dfsd.core.events import Hostapd, Phase
from dfsd.core.view import RadioView

# hostapd and the kernel report a stop apart from each other; this lets both reports arrive.
_REPORTS_AGREE_S = 1.0
# Stations that missed the announcement need this long to scan and join again.
_STATIONS_FOLLOW_S = 30.0


class Liveness:
    def __init__(self, view: RadioView) -> None:
        self._view = view
        self._poll_s = math.inf

    def on_switch(self, now_s: float) -> None:
        """Some firmware reports a switch as done, and neither sends nor hears afterwards."""
        self._poll_s = now_s + _STATIONS_FOLLOW_S

    def on_silence(self) -> None:
        self._poll_s = math.inf

    def why_dead(self, hostapd: Hostapd, turn: Turn) -> str | None:
        view = self._view
        if hostapd.phase is Phase.DISABLED and turn.due(view.phase_since_s + _REPORTS_AGREE_S):
            return "hostapd is disabled, although the kernel still has it on air"
        if view.stations_silent:
            return "no station has answered since the switch"
        if turn.due(self._poll_s):
            self._poll_s = math.inf
            if hostapd.stations:
                turn.commands.append(PollStations(view.settings.interface, _STATIONS_FOLLOW_S))
        return None
