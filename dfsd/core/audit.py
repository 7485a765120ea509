"""Holds an interface that somebody else steers to the rules.

Steering takes every doubt for a radar. An accusation needs proof, so here every doubt counts for
the AP. The rules have the names that the simulator's judge gives them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from dfsd.core.commands import Turn
from dfsd.core.notes import Note
from dfsd.core.site import Site
from dfsd.core.trial_notes import Violation
from dfsd.core.view import RadioView
from dfsd.inputs.durations import format_duration
from dfsd.rules import tdwr
from dfsd.rules.budget import data_budget_s
from dfsd.rules.channels import BIT, Block, channels_in, format_channels, mask_of

RULES = ("cac", "nop", "move", "closing", "band", "indoor", "tdwr")
_READ_LATE_S = 5.0  # dfsd may hear of a radar later than the kernel, whose NOP then ends sooner
_SAVED_LATE_S = 60.0  # the most that is added to a NOP when it is saved
_TOLD_LATE_S = 0.1  # from an AP's last frame to the kernel's word of it
_REREAD_S = 1.0  # after lost events


class _Nop(NamedTuple):
    radar_s: float
    ends_s: float  # at the earliest


class Audit:
    def __init__(self, view: RadioView, other: str | None = None) -> None:
        """Of the AP, or of that `other` interface on its radio, such as an uplink or a mesh.

        Another's CAC and data cannot be seen, so it is only held to the move and the NOP.
        """
        self._view, self._other = view, other
        self._nops: dict[int, _Nop] = {}
        self._block: Block | None = None
        self._since_s = -math.inf
        self._judged: set[str] = set()  # in this stay on the block
        self._learn_nops(_SAVED_LATE_S)

    def _learn_nops(self, late_s: float) -> None:
        """Only of radars that this machine has heard since it booted, and not of their echoes."""
        nop_s, served = self._view.rules.nop_s, self._block.channels if self._block else ()
        for channel, record in self._view.ledger.records.items():
            radar_s, known = record.own_until_s - nop_s, self._nops.get(channel)
            came_back = known and channel in served and known.radar_s < self._since_s <= radar_s
            if came_back or radar_s > (known.ends_s if known else -math.inf):
                ends_s = record.own_until_s - min(late_s, nop_s / 2)
                self._nops[channel] = _Nop(radar_s, ends_s)
                self._judged -= {"closing", "move"} if channel in served else set()

    def review(self, turn: Turn) -> None:
        view, blocks = self._view, {other.name: other.block for other in self._view.others}
        block = blocks[self._other] if self._other else view.on_air
        self._learn_nops(_READ_LATE_S)
        if block != self._block:
            self._block, self._since_s, self._judged = block, turn.now_s, set()
        # Where the firmware reports nothing, its CAC looks like service.
        if not (block and view.site and view.hostapd_tried and view.platform.reports_dfs):
            return
        if view.air_pending or not turn.due(view.events_lost_s + _REREAD_S):
            return
        for rule, detail in *self._at_start(view.site, block, turn), *self._on_radar(block, turn):
            message = f"{self._other} is {detail}" if self._other else detail
            turn.tell(Violation("error", view.name, message, rule, str(block)))

    def _first(self, question: str) -> bool:
        first = question not in self._judged
        self._judged.add(question)
        return first

    def _nop_on(self, block: Block) -> _Nop | None:
        """The one that ends last."""
        nops = (self._nops[channel] for channel in block.channels if channel in self._nops)
        return max(nops, default=None)

    def _at_start(self, site: Site, block: Block, turn: Turn) -> Iterator[tuple[str, str]]:
        if self._other or not self._first("start"):
            return
        for rule, why in *self._misplaced(block), *self._unchecked(site, block):
            yield rule, f"on air on {block}: {why}"
        view, nop = self._view, self._nop_on(block)
        if (barred := block.mask & view.ledger.barred) and not (nop and nop.ends_s > turn.now_s):
            message = (
                f"on air on {block}, where dfsd would stay away from {format_channels(barred)};"
                " it cannot prove that the non-occupancy still runs"
            )
            turn.tell(Note("warning", "audit", view.name, message))

    def _misplaced(self, block: Block) -> Iterator[tuple[str, str]]:
        settings = self._view.settings
        rules = settings.rulebook.in_force()  # the kernel's country can be a passing one
        if hit := block.mask & ~rules.permitted:
            yield "band", f"{format_channels(hit)} not permitted ({rules.name})"
        if settings.outdoor and (hit := block.mask & rules.indoor_only):
            yield "indoor", f"{format_channels(hit)} for indoor use only"
        near = tdwr.radars_near(settings.location) if rules.tdwr and settings.location else ()
        if any(block.mask & radar.mask for radar in near):
            yield "tdwr", f"within {tdwr.SEPARATION_MHZ} MHz of an airport's weather radar"

    def _unchecked(self, site: Site, block: Block) -> Iterator[tuple[str, str]]:
        """The kernel lets nobody beacon without its own CAC, and hostapd never listens longer."""
        ledger, hardware, nop = self._view.ledger, site.hardware, self._nop_on(block)
        lengthened = mask_of(c for c in block.channels if ledger.records[c].long_cac_s is not None)
        short = block.mask & site.beyond_kernel & hardware.permitted & ~ledger.cleared & ~lengthened
        if short and not hardware.offloaded:
            took_s = min(hardware.cac_for(BIT[channel]) for channel in channels_in(short))
            asked = f"the rules ask for {site.rules.cac_for(short):g} s"
            yield "cac", f"the CAC lasted {took_s:g} s, and on {format_channels(short)} {asked}"
        elif nop and 0 <= self._since_s - nop.ends_s < site.rules.cac_s:
            yield "cac", "the CAC began before the non-occupancy had ended"

    def _on_radar(self, block: Block, turn: Turn) -> Iterator[tuple[str, str]]:
        view, nop = self._view, self._nop_on(block)
        if nop is None or nop.ends_s <= self._since_s:
            return
        rules, was_there = view.rules.on(block.mask), self._since_s <= nop.radar_s
        data_s = data_budget_s(rules)
        # Once is enough: only some kernels end the block when another interface stops.
        if self._other or (view.announcement and view.announcement.blocks_data):
            self._judged.add("closing")
        if was_there and turn.due(nop.radar_s + data_s) and self._first("closing"):
            unseen = view.events_lost_s > nop.radar_s - _REREAD_S
            offloaded = view.hardware and view.hardware.offloaded
            if view.stations_served and not (unseen or offloaded):
                yield "closing", f"data was not stopped on {block} within {data_s:g} s of the radar"
        # One that is first seen just after a radar may have been there before it.
        if turn.due(nop.radar_s + rules.move_s + _TOLD_LATE_S) and self._first("move"):
            ago = format_duration(turn.now_s - nop.radar_s)
            if was_there:
                yield "move", f"still on air on {block} {ago} after the radar"
            else:
                stays = f"the non-occupancy lasts {format_duration(rules.nop_s)}"
                yield "nop", f"on air on {block} {ago} after a radar there; {stays}"
