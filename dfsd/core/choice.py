"""Ranks the blocks, picks from them, and says why it passed over the rest."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from dfsd.core.failures import PAUSING, Failure, Failures
from dfsd.core.site import Site
from dfsd.core.stakes import Hindrance
from dfsd.core.view import RadioView
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import BLOCKS, SPANS, WIDTHS_MHZ, Block, Mask, format_channels

_REMEMBERED_RANKINGS = 12


class Merit(NamedTuple):
    """Lower is better. A block is worth moving to only if this is lower."""

    failures: int
    resting: bool
    rank: int
    low_power: bool
    shared: bool
    narrowness: int
    crowded: bool = False

    @property
    def own(self) -> "Merit":
        """Without regard to other machines."""
        return self._replace(crowded=False)


class Option(NamedTuple):
    block: Block
    merit: Merit
    ready: bool  # needs no CAC
    plain: bool  # needs no CAC but the kernel's own


_Ranking = tuple[list[Option], dict[Block, list[Option]]]  # all options, and each block's escapes


def cac_width_key(width_mhz: int) -> Hashable:
    return "cac", width_mhz


class Chooser:
    def __init__(self, view: RadioView, failures: Failures) -> None:
        self._view, self._ledger, self._failures = view, view.ledger, failures
        self._rankings: dict[Hashable, _Ranking] = {}  # by all that they depend on

    @property
    def _site(self) -> Site:
        assert self._view.site is not None
        return self._view.site

    def options(self) -> list[Option]:
        """Every block that could be used now or after a CAC, best first."""
        return self._ranking()[0]

    def _ranking(self) -> _Ranking:
        view, ledger, site = self._view, self._ledger, self._site
        closed = ledger.barred | view.unavailable | view.unaccepted
        closed |= ledger.lapsing & view.available
        ready = view.ready
        long_cac = site.unproven(site.beyond_kernel, ledger.cleared)
        memory = ledger.resting & ~closed, ledger.struck, self._failures.revision
        escape = view.favoured_escape
        stamp = site, closed, ready, long_cac, view.claimed, memory, view.favourite, escape
        if stamp not in self._rankings:
            if len(self._rankings) >= _REMEMBERED_RANKINGS:
                del self._rankings[next(iter(self._rankings))]
            options = [
                self._option(b, ready, long_cac) for b in site.candidates if not b.mask & closed
            ]
            options.sort(key=self._order)
            self._rankings[stamp] = options, {}
        return self._rankings[stamp]

    def _order(self, option: Option) -> tuple[Merit, bool, bool, int]:
        mask, too_wide = option.block.mask, option.block.width_mhz > self._site.width_mhz
        unfavoured = mask != self._view.favoured_escape
        return option.merit, too_wide, unfavoured, self._ledger.strike_rank(mask)

    def _option(self, block: Block, ready: Mask, long_cac: Mask) -> Option:
        at_once = not block.mask & ~ready
        plain = at_once or not block.mask & long_cac
        return Option(block, self._merit(block, ready), at_once, plain)

    def _failure(self, block: Block, ready: Mask) -> Failure | None:
        avoided = self._failures.avoided
        if not avoided:
            return None
        keys: list[Hashable] = [block.mask]
        if block.mask & ~ready:
            keys += [cac_width_key(width) for width in WIDTHS_MHZ if width <= block.width_mhz]
        found = (avoided[key] for key in keys if key in avoided)
        return max(found, key=lambda failure: failure.count, default=None)

    def _merit(self, block: Block, ready: Mask) -> Merit:
        site, mask = self._site, block.mask
        failure = self._failure(block, ready)
        return Merit(
            failure.count if failure else 0,
            site.settings.radar_backoff and bool(mask & self._ledger.resting),
            site.rank(block),
            bool(mask & site.rules.only_if_named),
            bool(mask & self._view.claimed),
            -min(block.width_mhz, site.width_mhz),
            self._view.favourite not in (0, mask),
        )

    def option(self, block: Block | None) -> Option | None:
        """The option that covers the same spectrum, with this block's primary channel."""
        if block is None:
            return None
        found = next((o for o in self.options() if o.block.mask == block.mask), None)
        return found and found._replace(block=block)

    def startable(self, option: Option) -> bool:
        """Whether the radio can get there without a scout."""
        return option.plain or self._site.may_chain()

    def reachable(self, goal: Block | None) -> Option | None:
        option = self.option(goal)
        return option if option and self.startable(option) and not option.merit.failures else None

    def best_plain(self) -> Option | None:
        """While an uplink is held down, one from which the AP can look for its root."""
        plain, leader = [option for option in self.options() if option.plain], self._site.leader
        if leader and leader.held:
            plain.sort(key=lambda option: bool(option.block.mask & self._site.dfs))
        return next(iter(plain), None)

    def announced_offence(self) -> str | None:
        """Why the switch that is being announced must not land."""
        announcement = self._view.announcement
        option = self.option(announcement.block) if announcement else None
        if announcement is None or (self._site.hardware.offloaded and option and option.plain):
            return None  # an offloading driver runs the CAC when it gets there
        view, block = self._view, announcement.block
        if block and view.cap.busy and not view.capped_in_time(block):
            return f"the driver is busy, and may take the power cap for {block} too late"
        return view.offence(block)

    def why_no_pause(self) -> Hindrance | None:
        if failure := self._failures.avoided.get(PAUSING):
            return Hindrance(f"the last one failed ({failure.reason})", "see hostapd's log")
        return self._site.why_no_own_cac() or self._view.stakes.no_pause

    def shelter(self, current: Block) -> Block | None:
        """Where to pause. Beacons can resume without a CAC only on a block without DFS."""
        dfs = self._site.dfs
        if not current.mask & dfs:
            return current
        free = (option.block for option in self.options() if not option.block.mask & dfs)
        return next(filter(self._site.switchable, free), None)

    def start(self, stations_wait: bool) -> Option | None:
        """Where a silent radio should go. For stations that wait, a block without a CAC is best."""
        options = [option for option in self.options() if self.startable(option)]
        if options and stations_wait:
            return min(options, key=self.haste)
        return self._least_wait(options)

    def haste(self, option: Option) -> tuple[int, float]:
        """The order for a radio that must be on air soon."""
        return option.merit.failures, self.wait_s(option)

    def wait_s(self, option: Option) -> float:
        return 0.0 if option.ready else self._cac_s(option)

    def _cac_s(self, option: Option) -> float:
        site, mask = self._site, option.block.mask
        return site.hardware.cac_for(mask) if option.plain else site.rules.cac_for(mask)

    def _least_wait(self, options: list[Option]) -> Option | None:
        """Of equally good blocks, one that was not asked for is not worth a CAC."""
        equals = [option for option in options if option.merit == options[0].merit]
        if not (equals and self._site.preferred):
            return next(iter(equals), None)
        return min(equals, key=self.wait_s)

    def improvements(self, current: Block) -> list[Option]:
        merit = self._merit(current, ~0)._replace(failures=0, resting=False)
        return [o for o in self.options() if o.merit < merit and o.block.mask != current.mask]

    def barred_but_better(self, goal: Block) -> Block | None:
        """A block that will outrank the goal as soon as its non-occupancy ends."""
        ledger, site, merit = self._ledger, self._site, self._merit(goal, ~0)
        barred = ledger.barred | self._view.unavailable
        struck = ledger.struck[1] if site.settings.radar_backoff else 0
        coming = (
            (self._merit(block, ~0)._replace(resting=False), index)
            for index, block in enumerate(site.candidates)
            if block.mask & barred and not block.mask & struck
        )
        best, index = min(coming, default=(merit, 0))
        return site.candidates[index] if best < merit else None

    def escapes(self, current: Block) -> list[Option]:
        """Blocks to which hostapd can be made to escape from a radar on `current`, best first."""
        options, escapes = self._ranking()
        if current not in escapes:
            hit = current.mask & self._site.dfs
            reachable = [
                option._replace(block=BLOCKS[option.block.channels[0], option.block.width_mhz])
                for option in options
                if not option.block.mask & hit and self._site.can_be_armed(option.block, current)
            ]
            reachable.sort(key=lambda o: self._site.platform.drops_stations(current, o.block))
            escapes[current] = reachable
        return escapes[current]

    def lasting(self, option: Option) -> bool:
        """Ready now, and still so whenever the radar comes."""
        site = self._site
        return option.ready and bool(site.rules.cac_lasts_s or not option.block.mask & site.dfs)

    def escape(self, current: Block, serving: bool) -> Option | None:
        """With stations to keep, the best that needs the least CAC. Before that, the next best."""
        options = [option for option in self.escapes(current) if option.plain]
        if options and serving:
            return min(options, key=lambda o: 0.0 if self.lasting(o) else self._cac_s(o))
        return self._least_wait(options)

    def ready_escape(self, current: Block) -> Block | None:
        """Where dfsd's own CHAN_SWITCH can go: any width will do."""
        others = (o.block for o in self.options() if o.ready and o.block.mask != current.mask)
        ready = filter(self._site.switchable, others)
        return min(ready, key=partial(self._site.platform.drops_stations, current), default=None)

    def ahead(self, current: Block, best_escape: bool) -> Iterator[Option]:
        """Blocks to clear beforehand, so that an escape can go there. Until one is ready, the
        quickest comes first."""
        armed = self.escape(current, serving=True)
        wanted = self._worth_clearing(current, armed, best_escape)
        return wanted if armed and armed.ready else iter(sorted(wanted, key=self.wait_s))

    def _worth_clearing(self, current: Block, armed: Option | None, best: bool) -> Iterator[Option]:
        site = self._site
        if not site.rules.cac_lasts_s or site.hardware.offloaded or site.why_unsteered:
            return
        wished: Iterable[Option | None] = map(self.option, site.settings.cac_ahead)
        yield from (o for o in wished if o and not o.ready and o.block.mask != current.mask)
        if best and current.mask & site.dfs:
            favoured = (
                o for o in self.escapes(current) if o.block.mask == self._view.favoured_escape
            )
            yield from (option for option in favoured if not option.ready)
            for option in self.escapes(current):
                if armed and armed.ready and option.merit >= armed.merit:
                    return
                if not option.ready and not option.merit.failures:
                    yield option

    def next_free_s(self) -> float:
        """When the first barred block is free again."""
        barred = (b.mask for b in self._site.candidates if b.mask & self._ledger.barred)
        return min(map(self._ledger.free_at_s, barred), default=math.inf)

    def why_none(self) -> str:
        site = self._site
        if self.options() and site.why_unsteered:
            return "only a longer CAC could clear a block, and that needs the radio to itself"
        if self.options():
            return "only an off-channel CAC could clear a block, and that needs an AP on air"
        if site.candidates:
            return "every allowed block is barred for now"
        wish = site.preferred[0] if site.preferred else BLOCKS[100, 20]
        return f"no channel is lawful and allowed; {wish}: {site.objections[wish.mask].reason}"

    def obstacle(self, block: Block, now_s: float) -> str | None:
        """Why the block cannot be chosen now."""
        view, ledger, mask = self._view, self._ledger, block.mask
        if objection := self._site.objections.get(mask):
            return objection.reason
        if hit := mask & ledger.barred:
            left = format_duration(ledger.free_at_s(hit) - now_s)
            return f"non-occupancy on {format_channels(hit)} for {left} more ({ledger.cause(hit)})"
        if hit := mask & view.unavailable:
            return f"the kernel has not yet released {format_channels(hit)}"
        if hit := mask & (view.unaccepted | ledger.lapsing & view.available):
            return f"the kernel holds a CAC for {format_channels(hit)} that does not meet the rules"
        return None

    def _back_off(self, block: Block, now_s: float) -> str | None:
        """If repeated radar keeps the AP away for longer than the law does."""
        ledger, mask = self._ledger, block.mask
        left_s, nop_s = ledger.rested_at_s(mask) - now_s, ledger.free_at_s(mask) - now_s
        if not (self._site.settings.radar_backoff and left_s > max(0.0, nop_s)):
            return None
        why = (
            f"radar {ledger.strikes(mask)} times lately; avoided for {format_duration(left_s)} more"
        )
        law = f"; non-occupancy is {format_duration(nop_s)} of that" if nop_s > 0 else ""
        return f"{why} (radar_backoff{law})"

    def why_not(self, block: Block, chosen: Block | None, now_s: float) -> str:
        """Why `chosen` was taken instead of this block."""
        if obstacle := self.obstacle(block, now_s):
            lasting = block.mask in self._site.objections
            return obstacle if lasting else self._back_off(block, now_s) or obstacle
        if failure := self._failure(block, self._view.ready):
            return f"failed {failure.count} times: {failure.reason}"
        merit = self._merit(block, self._view.ready)
        if back_off := self._back_off(block, now_s):
            return back_off
        if chosen is None:
            return "free to use"
        best = self._merit(chosen, ~0)
        if merit < best:
            return "needs a CAC" if block.mask & ~self._view.ready else "free to use"
        reasons = {
            "rank": f"less preferred than {chosen}",
            "low_power": "low power only",
            "shared": "in use by another radio",
            "narrowness": f"narrower than {chosen}",
            "crowded": f"the neighbours leave more room on {chosen}",
        }
        worse = (why for key, why in reasons.items() if getattr(merit, key) > getattr(best, key))
        return next(worse, f"no better than {chosen}")

    def why_no_wish(self, chosen: Block, now_s: float) -> str:
        """Of the preferred blocks that come before `chosen`, with each reason once."""
        by_reason: dict[str, list[str]] = {}
        for wish in dict.fromkeys(self._site.preferred[: self._site.rank(chosen)]):
            by_reason.setdefault(self.why_not(wish, chosen, now_s), []).append(str(wish))
        return "".join(
            f"; not {' and not '.join(names)}: {why}" for why, names in by_reason.items()
        )

    def passed_over(self, chosen: Block | None, now_s: float) -> dict[str, str]:
        return {
            str(span): self.why_not(span, chosen, now_s)
            for span in SPANS
            if chosen is None or span.mask != chosen.mask
        }
