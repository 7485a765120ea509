"""Which of several equally good blocks one radio should take, to even the load out. No I/O.

Each radio claims a block, and all are ranked: by their hold, then by how few choices they have,
then by name. On its own block a radio counts only those that outrank it; on any other it counts
everybody. It moves its claim only to where that count is lower, and only if its own block holds its
fair share without it. So the first in rank never gives way, the second comes to rest once the first
has, and so on: there is no leader and no swinging back. Among radios with the same choices, no
block ends with two more than another.

Only claims move at first. A radio acts on its claim once that has stood for a few seconds, and
then only as `return` allows.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum

from dfsd.core.access_point import AccessPoint
from dfsd.core.events import Favoured, Role
from dfsd.core.settings import ReturnPolicy
from dfsd.peers.message import Stand
from dfsd.rules.channels import Block, Mask, channels_in

SETTLE_S = 4.0

Cost = tuple[int, ...]


class Hold(IntEnum):
    """What it would cost the radio to give its block up."""

    CLAIM_ONLY = 0
    COMING_UP = 1
    ON_AIR = 2
    STATIONS = 3
    FIXED = 4


def _load(blocks: Iterable[Block | None]) -> Callable[[Block], int]:
    """For any block: how many of these are on its busiest channel."""
    by_channel = Counter[int]()
    for mask, count in Counter(block.mask for block in blocks if block).items():
        by_channel.update(dict.fromkeys(channels_in(mask), count))
    return lambda block: max(by_channel[channel] for channel in block.channels)


def _fair_share(costs: Sequence[Cost]) -> Cost:
    """Without it a crowd would swing between two blocks, and leave one more behind each time."""
    return tuple((sum(column) + 1) // len(costs) for column in zip(*costs, strict=True))


class Spreader:
    def __init__(self, name: str, ap: AccessPoint, chance: random.Random) -> None:
        self._name, self._ap, self._chance = name, ap, chance
        self._claim: Block | None = None
        self._escape_claim: Block | None = None
        self._hold = Hold.CLAIM_ONLY
        self._choices = 0
        self.settles_s = -math.inf

    @property
    def stand(self) -> Stand:
        ap, escape = self._ap, self._ap.safeguards.escape
        armed = escape.block if escape and ap.block else None
        claims = self._claim, self._escape_claim
        repeats = any(other.role is Role.UPLINK and other.block for other in ap.view.others)
        hold = self._hold, self._choices
        return Stand(ap.name, ap.block, armed, *claims, *hold, repeats, ap.mesh.goal)

    def review(
        self,
        others: Sequence[tuple[str, Stand]],
        radar_nearby: Mask,
        now_s: float,
        not_before_s: float,
    ) -> Favoured:
        ap, before = self._ap, self._claim
        place = ap.goal or ap.block
        pool = self._blocks_as_good_as(place) if others and ap.view.site else {}
        self._choices = len(pool)
        if not pool or (place and self._is_bound()):
            self._claim, self._hold = place, Hold.FIXED if pool else self._hold_on(place, {})
        else:
            self._claim = self._choose_block(place, pool, others, radar_nearby)
            self._hold = self._hold_on(place, pool)
        if self._claim != before:
            self.settles_s = max(now_s + SETTLE_S, not_before_s)
        at_home = place is None or self._claim == place
        if at_home:
            self.settles_s = -math.inf
        self._escape_claim = self._choose_escape(others, radar_nearby) if pool else None
        block = self._claim if pool and now_s >= self.settles_s else None
        return Favoured(ap.name, block, self._escape_claim)

    def _is_bound(self) -> bool:
        view, has_served = self._ap.view, self._ap.view.on_air or self._ap.outage.interruption
        stays = view.settings.return_policy is ReturnPolicy.NEVER and has_served
        return bool(stays or view.why_unsteered)

    def _hold_on(self, place: Block | None, pool: Mapping[Mask, Block]) -> Hold:
        view, outage = self._ap.view, self._ap.outage
        if place is None or self._claim != place:
            return Hold.CLAIM_ONLY
        if len(pool) == 1:
            return Hold.FIXED
        if view.on_air:
            return Hold.STATIONS if view.hostapd and view.hostapd.stations else Hold.ON_AIR
        return Hold.STATIONS if outage.keeps_stations_waiting else Hold.COMING_UP

    def _blocks_as_good_as(self, place: Block | None) -> dict[Mask, Block]:
        """The best by all that matters more than the neighbours, and the radio's own if it is."""
        chooser, planner = self._ap.chooser, self._ap.planner
        options = [
            option
            for option in chooser.options()
            if chooser.startable(option) or planner.scout_can_clear(option.block)
        ]
        if not options:
            return {}
        best = options[0].merit.own
        pool = {option.block.mask: option.block for option in options if option.merit.own == best}
        own = chooser.option(place)
        if own and own.merit.own._replace(failures=0, resting=False) <= best:
            pool[own.block.mask] = own.block
        return pool

    def _ahead(self, others: Sequence[tuple[str, Stand]], hold: int) -> list[Stand]:
        own = hold, -self._choices, self._name, self._ap.name
        return [s for name, s in others if (s.hold, -s.choices, name, s.interface) > own]

    def _least(self, blocks: Iterable[Block], cost: Callable[[Block], Cost]) -> Block:
        return min(blocks, key=lambda block: (cost(block), self._chance.random()))

    def _choose_block(
        self,
        place: Block | None,
        pool: Mapping[Mask, Block],
        others: Sequence[tuple[str, Stand]],
        radar_nearby: Mask,
    ) -> Block:
        view, everybody = self._ap.view, _load(each.claim for _, each in others)

        def cost(block: Block) -> Cost:
            radar, strikes = bool(block.mask & radar_nearby), view.ledger.strike_rank(block.mask)
            return everybody(block) + radar, radar, strikes, bool(block.mask & ~view.ready)

        home = pool.get(place.mask) if place else None
        # A claim that had come true is void once the radio is elsewhere.
        claim = (
            pool.get(self._claim.mask) if self._claim and self._hold == Hold.CLAIM_ONLY else None
        )
        self._claim = claim = claim or home
        best = self._least(pool.values(), cost)
        if claim is None:
            return best
        ahead = _load(each.claim for each in self._ahead(others, self._hold_on(place, pool)))
        # A neighbour's radar is a reason not to go to a block, but none to leave one.
        staying = ahead(claim) + bool(claim != home and claim.mask & radar_nearby)
        if home and home != claim and everybody(home) <= staying:
            return home  # the move has become needless
        fair = _fair_share([cost(block) for block in pool.values()])[0]
        return best if cost(best)[0] < staying >= fair else claim

    def _choose_escape(
        self, others: Sequence[tuple[str, Stand]], radar_nearby: Mask
    ) -> Block | None:
        """First by who would be there after the same radar, then by who might be after another."""
        ap, block = self._ap, self._ap.block
        if block is None or not block.mask & ap.site.dfs:
            return None
        ahead_of_time = ap.site.rules.cac_lasts_s and ap.planner.scout_can_clear
        options = [
            option
            for option in ap.chooser.escapes(block)
            if ap.chooser.lasting(option) or (ahead_of_time and ahead_of_time(option.block))
        ] or [option for option in ap.chooser.escapes(block) if option.plain]
        if not options:
            return None
        merit = options[0].merit.own
        pool = {option.block.mask: option.block for option in options if option.merit.own == merit}
        stands = [each for _, each in others]
        serving = _load(each.block for each in stands)

        def costs(rivals: Sequence[Stand]) -> Callable[[Block], Cost]:
            beside = (each for each in rivals if each.block and each.block.mask & block.mask)
            together = _load(each.escape_claim for each in beside)
            ever = _load(each.escape_claim for each in rivals)
            return lambda b: (serving(b) + together(b) + bool(b.mask & radar_nearby), ever(b))

        cost = costs(stands)
        best = self._least(pool.values(), cost)
        claim = pool.get(self._escape_claim.mask) if self._escape_claim else None
        if claim is None:
            return best
        staying = costs(self._ahead(others, self._hold))(claim)
        fair = _fair_share([cost(each) for each in pool.values()])
        return best if cost(best) < staying >= fair else claim
