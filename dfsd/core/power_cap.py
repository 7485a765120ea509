"""The cap on transmit power, which must be in the driver before the radio reaches a block.

A driver takes one request at a time, and a switch queues behind those that it has. So a cap counts
from when it is handed over, and a new one has to wait until the last has been answered.
"""

import math

from dfsd.core.commands import Command, SetPower, Turn
from dfsd.core.platform import Platform
from dfsd.core.site import Site
from dfsd.rules.channels import Block, Mask

_RETRY_S = 5.0


def _limit_dbm(site: Site, mask: Mask) -> float:
    transmitter = site.settings.transmitter
    if transmitter is None or not mask & site.rules.permitted:
        return math.inf
    return max(0.0, site.power_cap_dbm(mask, transmitter))


class PowerCap:
    def __init__(self, radio: str) -> None:
        self._radio = radio
        self._sent: tuple[Block | None, float] | None = None
        self._handed_dbm = math.inf
        self._unanswered: tuple[Command, float] | None = None
        self._takes_s = math.inf  # the last request
        self._retry_s = -math.inf
        self._refused = False

    def is_quick(self, platform: Platform, beacon_s: float, data_s: float) -> bool:
        """Whether a cap can be left until the radar: it is there when hostapd's escape ends, and a
        switch of dfsd's, which waits for it, still begins inside the budget for data."""
        within_s = min(platform.countdown_s(beacon_s), data_s) / 2
        return not platform.slow_requests and self._takes_s < within_s

    def covers(self, site: Site, mask: Mask) -> bool:
        """A driver that takes no cap is not waited for."""
        return self._refused or self._handed_dbm <= _limit_dbm(site, mask)

    @property
    def busy(self) -> bool:
        return self._unanswered is not None

    def doubt(self) -> None:
        self._sent = None

    def forget(self) -> None:
        self._sent, self._handed_dbm, self._retry_s = None, math.inf, -math.inf

    def on_done(self, command: Command, error: str | None, now_s: float) -> None:
        if self._unanswered and command is self._unanswered[0]:
            self._takes_s, self._unanswered = now_s - self._unanswered[1], None
        self._refused = bool(error)
        if error:
            self._sent, self._retry_s = None, now_s + _RETRY_S

    def send(self, site: Site, on_air: Block | None, mask: Mask, turn: Turn) -> None:
        """Again on each new block, where some drivers work the power out afresh."""
        cap = on_air, _limit_dbm(site, mask)
        if cap[1] < math.inf and cap != self._sent and turn.due(self._retry_s):
            command = SetPower(self._radio, cap[1])
            self._sent, self._handed_dbm, self._unanswered = cap, cap[1], (command, turn.now_s)
            turn.commands.append(command)
