"""A receiver that runs CACs while access points serve: a spare radio or a background chain."""

from collections.abc import Sequence
from typing import NamedTuple

from dfsd.core.commands import Turn
from dfsd.core.events import Hardware, KernelSeen, RadioEvent, RadioGone
from dfsd.core.failures import Failures
from dfsd.core.ledger import Ledger
from dfsd.core.notes import OnBlock
from dfsd.core.own_cac import OwnCac
from dfsd.core.site import Site
from dfsd.rules.channels import Block, Mask


class CacRequest(NamedTuple):
    radio: str
    block: Block
    site: Site
    for_return: bool  # rather than for an escape


def why_no_scout(scout: Hardware, served: Hardware) -> str | None:
    """Why a spare radio's CACs cannot count for the other radio."""
    if scout.offloaded or served.offloaded or not scout.radar_widths_mhz:
        return "it cannot run CACs for dfsd: no radar detection, or DFS offload"
    if (scout.country, scout.region) != (served.country, served.region):
        return f"its country is {scout.country}, and the radio's is {served.country}"
    apart = "the two devices' own DFS regions differ, so the kernel shares no CAC between them"
    return None if scout.shares_dfs_with(served) else apart


class Scout:
    def __init__(self, interface: str, ledger: Ledger, background: bool) -> None:
        self.interface, self.background = interface, background
        self.hardware: Hardware | None = None
        self.cacs: dict[Mask, tuple[str, OwnCac]] = {}
        self._ledger = ledger
        self._failures = Failures()

    @property
    def active(self) -> OwnCac | None:
        return next((cac for _, cac in self.cacs.values() if cac.resume_s is None), None)

    def hear(self, event: RadioEvent) -> None:
        if isinstance(event, KernelSeen | RadioGone):
            self.hardware = event.hardware if isinstance(event, KernelSeen) else None

    def serves(self, site: Site) -> bool:
        """Whether its CACs can count for that radio."""
        hardware = self.hardware
        if hardware is None or site.why_unsteered:
            return False
        if self.background:
            return site.has_chain and not hardware.offloaded
        return why_no_scout(hardware, site.hardware) is None

    def allows_switch(self, site: Site) -> bool:
        """Whether hostapd would switch, or escape, to a block that it has cleared."""
        return self.serves(site) and (site.platform.hears_of_chain or not self.background)

    def checking(self, block: Block | None) -> OwnCac | None:
        return (
            self.active if self.active and block and self.active.block.mask == block.mask else None
        )

    def can_clear(self, block: Block, site: Site) -> bool:
        hardware = self.hardware
        if hardware is None or not self.serves(site):
            return False
        if block.mask in self._failures.avoided or block.mask & ~hardware.permitted:
            return False
        unproven = site.unproven(block.mask, self._ledger.cleared)
        short = unproven and hardware.cac_for(block.mask) < site.rules.cac_for(unproven)
        in_pieces = not self.background and site.may_look_off_channel(block.mask)
        long_enough = not short or site.may_chain() or in_pieces
        return long_enough and block.width_mhz in hardware.radar_widths_mhz

    def conclude(self, turn: Turn) -> None:
        """Let the CACs run their timers, and put away those that have ended."""
        self._failures.expire(turn)
        for mask, (radio, cac) in list(self.cacs.items()):
            cac.review(turn)
            if cac.passed or cac.failure:
                cac.report(turn, radio)
                self._drop(mask, turn)
            if cac.passed:
                self._failures.succeeded(mask)
            elif cac.failure:
                self._failures.record(mask, cac.failure, turn.now_s)
                self._failures.back_off(turn.now_s)

    def _drop(self, mask: Mask, turn: Turn) -> None:
        _, cac = self.cacs.pop(mask)
        cac.stop(turn)
        # Time for the result, or the abort, to reach the other radios.
        self._failures.pause(turn.now_s + 0.2)

    def assign(self, requests: Sequence[CacRequest], being_checked: Mask, turn: Turn) -> None:
        """Two CACs on one channel would end each other, so an AP's own comes first."""
        requests = [request for request in requests if not request.block.mask & being_checked]
        wanted = {request.block.mask for request in requests}
        for mask in [mask for mask in self.cacs if mask not in wanted]:
            self._drop(mask, turn)
        if self.active or not requests or not turn.due(self._failures.pause_until_s):
            return
        for request in sorted(requests, key=lambda request: not request.for_return):
            if request.block.mask not in self.cacs:
                self._begin(request, turn)
        waiting = min((cac for _, cac in self.cacs.values()), key=lambda cac: cac.resume_s or 0.0)
        if turn.due(waiting.resume_s or 0.0):
            waiting.listen(turn)

    def _begin(self, request: CacRequest, turn: Turn) -> None:
        assert self.hardware is not None
        block = request.block
        cac = OwnCac(
            self.interface, block, request.site, self._ledger, self.hardware, self.background
        )
        self.cacs[block.mask] = request.radio, cac
        self._ledger.begin_cac(block.mask, turn.now_s)
        who = "the background chain" if self.background else self.interface
        purpose = "to move there" if request.for_return else "as an escape"
        message = f"{cac.method} on {block} by {who}, {purpose}"
        turn.tell(OnBlock("info", "scouting", request.radio, message, str(block)))

    def dismiss(self, turn: Turn) -> None:
        for mask in list(self.cacs):
            self._drop(mask, turn)
