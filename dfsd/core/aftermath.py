"""What one radar does to an access point, by its radio's own reports, whoever steers it."""

import math

from dfsd.core.commands import Turn
from dfsd.core.events import Phase
from dfsd.core.view import RadioView
from dfsd.rules import budget
from dfsd.rules.channels import Block, Mask

_ROUNDING_S = 0.001
_IDLE_S = 15.0  # an AP that does nothing for so long is not coming back by itself
_LONGEST_S = 900.0  # more than the weather band's CAC


class Aftermath:
    """Its times are on the core's clock, and None until that has happened."""

    def __init__(self, view: RadioView, origin: Block, hit: Mask, now_s: float) -> None:
        self._view, self._began_s, self._busy_s = view, now_s, now_s
        self.origin, self.hit = origin, hit
        self.rules, self.beacons = view.rules.on(origin.mask), view.beacons
        self.stations = view.stations_served
        self.offloaded = bool(view.hardware and view.hardware.offloaded)
        self.announced_s: float | None = None
        self.countdown_ends_s = -math.inf  # at the earliest: its first beacon can go out at once
        self.quiet_s: float | None = None  # data was blocked
        self.left_s: float | None = None
        self.back_s: float | None = None
        self.block: Block | None = None  # where it came back
        self.restarted = False  # it was off air, which no station survives

    def review(self, now_s: float) -> None:
        block, announcement = self._view.on_air, self._view.announcement
        if self.left_s is None and not (block and block.mask & self.hit):
            self.left_s, self.restarted, self._busy_s = now_s, block is None, now_s
        if self.left_s is None and announcement:
            if self.announced_s is None:
                self.announced_s = announcement.at_s
                self.countdown_ends_s = announcement.ends_s - self.beacons.interval_s
            if self.quiet_s is None and announcement.blocks_data:
                self.quiet_s = announcement.at_s
        if self.left_s is not None and self.back_s is None and block:
            # mac80211 tells of a switch at the last beacon before it, and not the first after it.
            early = not self.restarted and now_s + _ROUNDING_S < self.countdown_ends_s
            self.back_s, self.block = now_s + early * self.beacons.interval_s, block

    def ended(self, turn: Turn) -> bool:
        """The AP is back on air, or shows no sign of getting there."""
        view, hostapd = self._view, self._view.hostapd
        checking = view.cac_overdue_s is not None and turn.now_s < view.cac_overdue_s
        listening = hostapd and hostapd.phase is Phase.LISTENING and hostapd.cac_left_s
        if checking or listening or (view.announcement and turn.now_s < view.announcement.ends_s):
            self._busy_s = turn.now_s
        by_s = min(self._busy_s + _IDLE_S, self._began_s + _LONGEST_S)
        return self.back_s is not None or turn.due(by_s)

    @property
    def data_stopped_s(self) -> float | None:
        return self.left_s if self.quiet_s is None else self.quiet_s

    @property
    def hides_data(self) -> bool:
        """An offloading driver does not show when data stops."""
        return self.offloaded and self.quiet_s is None

    def outage_s(self, radar_s: float) -> float | None:
        """From the stop of data to the first beacon. None if that has not come."""
        if self.back_s is None or self.data_stopped_s is None:
            return None
        return round(self.back_s - max(self.data_stopped_s, radar_s), 3)

    def spent(self, radar_s: float, left_s: float) -> budget.Figures:
        quiet_s = None if self.quiet_s is None else max(0.0, self.quiet_s - radar_s)
        beacons = None if self.hides_data else self.beacons
        return budget.figures(self.rules, beacons, max(0.0, left_s - radar_s), quiet_s)
