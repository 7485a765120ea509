"""What one radar does to a radio, by its own reports, whoever steers it."""

import math
from collections.abc import Iterable

from dfsd.core.commands import Turn
from dfsd.core.events import Phase
from dfsd.core.notes import Moved
from dfsd.core.view import Announcement, RadioView
from dfsd.rules import budget
from dfsd.rules.channels import Block, Mask

_ROUNDING_S = 0.001
_IDLE_S = 15.0  # an AP that does nothing for so long is not coming back by itself
_LONGEST_S = 900.0  # more than the weather band's CAC


def _last(times_s: Iterable[float | None]) -> float | None:
    """None until all have come."""
    last_s = max(math.inf if at_s is None else at_s for at_s in times_s)
    return last_s if last_s < math.inf else None


class _Exit:
    """How one interface leaves the radar's channels."""

    def __init__(self, hit: Mask) -> None:
        self._hit = hit
        self.quiet_s: float | None = None  # data was blocked
        self.left_s: float | None = None

    def review(self, block: Block | None, announcement: Announcement | None, now_s: float) -> None:
        if self.left_s is None and not (block and block.mask & self._hit):
            self.left_s = now_s
        if self.data_stopped_s is None and announcement and announcement.blocks_data:
            self.quiet_s = announcement.at_s

    @property
    def data_stopped_s(self) -> float | None:
        return self.left_s if self.quiet_s is None else self.quiet_s


class Aftermath:
    """The outage is the AP's. The budgets are the whole radio's, with any uplink or mesh.

    Its times are on the core's clock, and None until that has happened.
    """

    def __init__(self, view: RadioView, origin: Block, hit: Mask, now_s: float) -> None:
        self._view, self._began_s, self._busy_s = view, now_s, now_s
        self.origin, self.hit = origin, hit
        self.rules, self.beacons = view.rules.on(origin.mask), view.beacons
        self.stations = view.stations_served
        self.offloaded = bool(view.hardware and view.hardware.offloaded)
        self._own = _Exit(hit)
        self._others = {
            other.name: _Exit(hit)
            for other in view.others
            if other.leads and other is not view.node and other.block and other.block.mask & hit
        }
        self.announced_s: float | None = None
        self.countdown_ends_s = -math.inf  # at the earliest: its first beacon can go out at once
        self.back_s: float | None = None
        self.block: Block | None = None  # where it came back
        self.restarted = False  # it was off air, which no station survives

    def review(self, now_s: float) -> None:
        view, had_left = self._view, self.ap_has_left
        block, announcement = view.served, view.countdown
        self._own.review(block, announcement, now_s)
        blocks = {other.name: other.block for other in view.others}
        for name, other in self._others.items():
            other.review(blocks.get(name), view.announced.get(name), now_s)
        if self.ap_has_left and not had_left:
            self.restarted, self._busy_s = block is None, now_s
        if not self.ap_has_left and announcement and self.announced_s is None:
            self.announced_s = announcement.at_s
            self.countdown_ends_s = announcement.ends_s - self.beacons.interval_s
        if self.ap_has_left and self.back_s is None and block:
            # mac80211 tells of a switch at the last beacon before it, and not the first after it.
            early = not self.restarted and now_s + _ROUNDING_S < self.countdown_ends_s
            self.back_s, self.block = now_s + early * self.beacons.interval_s, block

    def ended(self, turn: Turn) -> bool:
        """All have left and the AP is back on air, or they show no sign of getting there."""
        view, hostapd = self._view, self._view.hostapd
        checking = view.cac_overdue_s is not None and turn.now_s < view.cac_overdue_s
        listening = hostapd and hostapd.phase is Phase.LISTENING and hostapd.cac_left_s
        if checking or listening or (view.countdown and turn.now_s < view.countdown.ends_s):
            self._busy_s = turn.now_s
        by_s = min(self._busy_s + _IDLE_S, self._began_s + _LONGEST_S)
        return (self.back_s is not None and not self.stayers) or turn.due(by_s)

    @property
    def ap_has_left(self) -> bool:
        return self._own.left_s is not None

    @property
    def stayers(self) -> list[str]:
        """The other interfaces that have yet to leave."""
        return [name for name, other in self._others.items() if other.left_s is None]

    @property
    def left_s(self) -> float | None:
        return _last(each.left_s for each in (self._own, *self._others.values()))

    @property
    def data_stopped_s(self) -> float | None:
        return _last(each.data_stopped_s for each in (self._own, *self._others.values()))

    @property
    def hides_data(self) -> bool:
        """An offloading driver does not show when data stops."""
        return self.offloaded and self._own.quiet_s is None

    def outage_s(self, radar_s: float) -> float | None:
        """From the stop of data to the first beacon. None if that has not come."""
        if self.back_s is None or self._own.data_stopped_s is None:
            return None
        return round(self.back_s - max(self._own.data_stopped_s, radar_s), 3)

    def move(self, radar_s: float) -> Moved | None:
        """Once all have left."""
        if self.left_s is None or self.data_stopped_s is None:
            return None
        move_s, quiet_s = (max(0.0, at_s - radar_s) for at_s in (self.left_s, self.data_stopped_s))
        beacons = None if self.hides_data else self.beacons
        spent = budget.figures(self.rules, beacons, move_s, quiet_s)
        return Moved.of(self._view.name, self.origin, self.block, True, spent, [])
