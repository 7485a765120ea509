"""Which stations have followed a switch. hostapd goes on counting a lost one for minutes."""

import contextlib
import time
from typing import NamedTuple

from dfsd.core.drill import FOLLOW_S
from dfsd.linux.nl80211 import IFTYPE_AP, IFTYPE_AP_VLAN
from dfsd.linux.wiphy import Wiphy

_LOOK_S, _ASK_AGAIN_S = 0.05, 0.5
_COARSE_S = 1.5  # the kernel gives the time of joining in whole seconds
_TICK_S = 0.02  # and that of the last frame in ticks of its timer

Station = tuple[int, bytes]  # the index of its interface, and its address


class _Times(NamedTuple):
    """On CLOCK_MONOTONIC."""

    joined_s: float
    heard_s: float


class RollCall:
    """Made before the radar. The methods block, and raise OSError."""

    def __init__(self, interface: str) -> None:
        self._wiphy = Wiphy.open(interface)
        found = self._wiphy.read_interfaces()
        self._indexes = [
            each.index
            for each in found
            if each.kind in (IFTYPE_AP, IFTYPE_AP_VLAN) and not each.other_band
        ]
        # The kernel does not note the answer of a station with several links.
        self._unaskable = {each.index for each in found if each.link_count}
        self._before = self._read()

    def _read(self) -> dict[Station, _Times]:
        stations = {}
        for index in self._indexes:
            # A VLAN's interface goes with its last station.
            with contextlib.suppress(OSError):
                now_s = time.monotonic()
                for each in self._wiphy.stations(index):
                    times = _Times(now_s - each.connected_s, now_s - each.silent_s)
                    stations[index, each.address] = times
        return stations

    def _ask(self, station: Station) -> bool:
        """With an empty frame, which it acknowledges. False if the driver cannot."""
        if station[0] in self._unaskable:
            return False
        try:
            self._wiphy.probe_stations([station])
        except OSError:
            return False
        return True

    def take(self, since_s: float) -> tuple[int, float]:
        """How many are lost to the block that began then, and when the last other was heard."""
        waiting, last_s, asked_s = set(self._before), since_s, 0.0
        time.sleep(max(0.0, since_s + _TICK_S - time.monotonic()))
        while True:
            now_s, stations = time.monotonic(), self._read()
            stayed = {
                each: stations[each].heard_s
                for each in waiting & stations.keys()
                if stations[each].joined_s < self._before[each].joined_s + _COARSE_S
            }
            heard = {each: at_s for each, at_s in stayed.items() if at_s > since_s + _TICK_S}
            waiting, last_s = waiting - heard.keys(), max([last_s, *heard.values()])
            silent = stayed.keys() - heard.keys()
            if not silent or now_s > since_s + FOLLOW_S:
                return len(waiting), last_s
            if now_s > asked_s + _ASK_AGAIN_S:
                # One that cannot be asked gives no evidence against it.
                asked_s, waiting = now_s, waiting - {s for s in silent if not self._ask(s)}
            time.sleep(_LOOK_S)
