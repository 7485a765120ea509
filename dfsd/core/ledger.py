"""Non-occupancy: the memory of radar, and of passed CACs, per 20 MHz, shared by all radios.

The kernel forgets both at every regulatory update, so it is trusted only when it is stricter.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from dfsd.rules.channels import BIT, CHANNELS, Mask, channels_in, mask_of, union

# Where a CAC must come just before use, the kernel allows this long from listening to sending.
HANDOVER_S = 2.0
# An announced switch must fit into what is left of that.
_SWITCH_S = 1.2
_ORDER_S = 0.2  # of that, for the order to reach hostapd
_LONGEST_REST_S = 24 * 3600.0
_FORGIVEN_AFTER_S = 24 * 3600.0
_TIMER_SLACK_S = 0.05
_SAME_CAC_S = 5.0


class Cause(StrEnum):
    RADAR = "radar"
    KERNEL = "the kernel holds it unavailable"
    DAMAGED_STATE = "the saved state was damaged"


class Uptime(NamedTuple):
    """A moment on the clock of one boot."""

    boot: str
    at_s: float


@dataclass(slots=True)
class Record:
    """All that is known of one 20 MHz channel."""

    barred_until_s: float = -math.inf
    cause: Cause = Cause.RADAR
    radars: int = 0
    strikes: int = 0  # radars with less than a quiet day between them
    resting_until_s: float = -math.inf
    long_cac_s: float | None = None  # when a CAC longer than the kernel's ended
    listen_from_s: float = -math.inf  # a CAC that began earlier does not count
    cleared_until_s: float = -math.inf
    from_peer: bool = False  # this machine did not hear the radar itself
    own_until_s: float = -math.inf  # the end of the NOP for the last radar that it did hear
    earlier_until: Uptime | None = None  # the same, if it has booted since


class Ledger:
    def __init__(self, records: Mapping[int, Record] | None = None) -> None:
        self.records = {channel: Record() for channel in CHANNELS} | dict(records or {})
        self.boot = "unknown"  # names the clock that all its times are on
        self.barred: Mask = 0
        self.resting: Mask = 0  # lawful, but with radar so often that it is avoided
        self.struck: tuple[Mask, Mask] = 0, 0  # with a radar lately, and with several
        self.cleared: Mask = 0
        self.lapsing: Mask = 0  # cleared, but not for long enough to switch there
        self.revision = 0
        self.next_change_s = -math.inf
        self._watched: dict[str, Mask] = {}

    def advance(self, now_s: float) -> None:
        if now_s >= self.next_change_s:
            self._derive(now_s)

    def _derive(self, now_s: float) -> None:
        watched = union(self._watched.values())
        barred = resting = once = often = cleared = lapsing = 0
        changes = [math.inf]
        for channel, record in self.records.items():
            bit = BIT[channel]
            if record.barred_until_s > now_s:
                barred |= bit
                changes.append(record.barred_until_s)
            elif watched & bit:
                cleared |= bit
            elif record.cleared_until_s > now_s:
                cleared |= bit
                if record.cleared_until_s - _SWITCH_S > now_s:
                    changes.append(record.cleared_until_s - _SWITCH_S)
                else:
                    lapsing |= bit
                    changes.append(record.cleared_until_s)
            if record.resting_until_s > now_s:
                resting |= bit
                changes.append(record.resting_until_s)
            elif record.strikes:
                if record.resting_until_s + _FORGIVEN_AFTER_S > now_s:
                    changes.append(record.resting_until_s + _FORGIVEN_AFTER_S)
                else:
                    record.strikes = 0
            once |= bit if record.strikes else 0
            often |= bit if record.strikes > 1 else 0
        self.barred, self.resting, self.cleared, self.lapsing = barred, resting, cleared, lapsing
        self.struck = once, often
        self.next_change_s = min(changes)
        self.revision += 1

    def bar(self, mask: Mask, until_s: float, cause: Cause, now_s: float) -> None:
        for channel in channels_in(mask):
            record = self.records[channel]
            if record.barred_until_s <= now_s or cause is Cause.RADAR:
                record.cause = cause
            record.earlier_until = record.earlier_until if record.barred_until_s > now_s else None
            record.barred_until_s = max(record.barred_until_s, until_s)
            record.cleared_until_s = -math.inf
            record.long_cac_s = None
        self._watched = {radio: watched & ~mask for radio, watched in self._watched.items()}
        self._derive(now_s)

    def record_radar(
        self, mask: Mask, at_s: float, nop_s: float, now_s: float, from_peer: bool = False
    ) -> Mask:
        """Bar the channels. Returns those on which this is news, not an echo."""
        news = 0
        for channel in channels_in(mask):
            record = self.records[channel]
            record.from_peer = from_peer and (record.from_peer or record.barred_until_s <= now_s)
            if record.barred_until_s <= at_s or record.cause is Cause.DAMAGED_STATE:
                news |= BIT[channel]
                record.radars += 1
                record.strikes += 1
                rest_s = min(nop_s * 2 ** min(record.strikes - 1, 20), _LONGEST_REST_S)
                record.resting_until_s = at_s + rest_s
        self.bar(mask, at_s + nop_s, Cause.RADAR, now_s)
        return news

    def note_own_radar(self, mask: Mask, until_s: float) -> None:
        """Only these are told to peers."""
        for channel in channels_in(mask):
            record = self.records[channel]
            record.own_until_s = max(record.own_until_s, until_s)

    def begin_cac(self, mask: Mask, now_s: float) -> None:
        """From here on, a result that comes too soon for these channels is not accepted."""
        for channel in channels_in(mask & ~self.cleared):
            self.records[channel].listen_from_s = now_s

    def counts_from_s(self, mask: Mask) -> float:
        """A CAC on these channels counts if it began at this time or later."""
        records = (self.records[channel] for channel in channels_in(mask))
        return max(max(r.listen_from_s, r.barred_until_s) for r in records) - _TIMER_SLACK_S

    def had_long_cac(self, channel: int, ended_s: float | None) -> bool:
        """Whether the kernel's CAC, if it remembers one, is the end of a long one."""
        long_cac_s = self.records[channel].long_cac_s
        if long_cac_s is None:
            return False
        return ended_s is None or abs(ended_s - long_cac_s) < _SAME_CAC_S

    def note_long_cac(self, mask: Mask, ended_s: float) -> None:
        """So that a restarted dfsd can tell the kernel's last CAC from a plain one."""
        for channel in channels_in(mask & ~self.barred):
            self.records[channel].long_cac_s = ended_s
        self.revision += 1

    def clear(self, mask: Mask, ended_s: float, lasts_s: float, now_s: float) -> None:
        for channel in channels_in(mask & ~self.barred):
            record = self.records[channel]
            record.cleared_until_s = max(record.cleared_until_s, ended_s + max(lasts_s, HANDOVER_S))
        self._derive(now_s)

    def watch(self, radio: str, mask: Mask, now_s: float) -> None:
        """In-service monitoring keeps a cleared channel cleared."""
        before, mask = self._watched.get(radio, 0), mask & self.cleared
        if mask == before:
            return
        for channel in channels_in(before & ~mask):
            record = self.records[channel]
            record.cleared_until_s = max(record.cleared_until_s, now_s + HANDOVER_S)
        self._watched[radio] = mask
        self._derive(now_s)

    def limit_clearances(self, lasts_s: float, now_s: float) -> None:
        """The rules have changed, and may no longer let a CAC last."""
        for record in self.records.values():
            record.cleared_until_s = min(record.cleared_until_s, now_s + lasts_s)
        self._derive(now_s)

    @property
    def from_peers(self) -> Mask:
        return mask_of(c for c in channels_in(self.barred) if self.records[c].from_peer)

    def free_at_s(self, mask: Mask) -> float:
        return max(self.records[channel].barred_until_s for channel in channels_in(mask))

    def lapses_at_s(self, mask: Mask) -> float:
        """Until then, an AP may be told to start or to switch there."""
        unwatched = channels_in(mask & ~union(self._watched.values()))
        ends_s = (self.records[channel].cleared_until_s for channel in unwatched)
        return min(ends_s, default=math.inf) - _SWITCH_S + _ORDER_S

    def rested_at_s(self, mask: Mask) -> float:
        return max(self.records[channel].resting_until_s for channel in channels_in(mask))

    def strike_rank(self, mask: Mask) -> int:
        return bool(mask & self.struck[0]) + bool(mask & self.struck[1])

    def strikes(self, mask: Mask) -> int:
        return max(self.records[channel].strikes for channel in channels_in(mask))

    def cause(self, mask: Mask) -> Cause:
        """Why the block is barred. Radar outweighs the other causes."""
        causes = {self.records[channel].cause for channel in channels_in(mask & self.barred)}
        return next(cause for cause in Cause if cause in causes)
