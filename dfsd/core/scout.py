"""A receiver that runs CACs while access points serve: a spare radio or a background chain."""

from collections.abc import Sequence
from dataclasses import dataclass

from dfsd.core.commands import Turn
from dfsd.core.events import Hardware
from dfsd.core.ledger import Ledger
from dfsd.core.setbacks import Setbacks
from dfsd.core.site import Site
from dfsd.core.survey import Survey
from dfsd.rules.channels import Block, Mask


@dataclass(frozen=True, slots=True)
class Errand:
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
    if not scout.shares_dfs_with(served):
        scouts, radios = ((each.own_region or each.region or "none") for each in (scout, served))
        return (
            f"the device's own DFS region is {scouts.upper()}, and the radio's is {radios.upper()},"
            " so the kernel shares no CAC between them"
        )
    return None


class Scout:
    def __init__(self, interface: str, ledger: Ledger, background: bool) -> None:
        self.interface = interface
        self.background = background
        self.hardware: Hardware | None = None
        self.surveys: dict[Mask, tuple[str, Survey]] = {}
        self._ledger = ledger
        self._setbacks = Setbacks()
        self._rest_until_s = 0.0

    @property
    def active(self) -> Survey | None:
        return next((s for _, s in self.surveys.values() if s.resume_s is None), None)

    def serves(self, site: Site) -> bool:
        """Whether its CACs can count for that radio."""
        hardware = self.hardware
        if hardware is None or site.hands_off:
            return False
        if self.background:
            return hardware.background_chain and not hardware.offloaded
        return why_no_scout(hardware, site.hardware) is None

    def can_clear(self, block: Block, site: Site) -> bool:
        hardware = self.hardware
        if hardware is None or not self.serves(site):
            return False
        if block.mask in self._setbacks.shunned or block.mask & ~hardware.permitted:
            return False
        if self.background:
            return not block.mask & site.beyond_kernel
        unproven = site.unproven(block.mask, self._ledger.cleared)
        long_enough = (
            not unproven
            or hardware.cac_for(block.mask) >= site.rules.cac_for(unproven)
            or site.may_chain()
            or site.may_look_off_channel(block.mask)
        )
        return long_enough and block.width_mhz in hardware.radar_widths_mhz

    def conclude(self, turn: Turn) -> None:
        """Let the surveys run their timers, and put away those that have ended."""
        self._setbacks.expire(turn)
        for mask, (radio, survey) in list(self.surveys.items()):
            survey.review(turn)
            if survey.passed or survey.failure:
                survey.report(turn, radio)
                self._drop(mask, turn)
            if survey.passed:
                self._setbacks.succeeded(mask)
            elif survey.failure:
                self._setbacks.record(mask, survey.failure, turn.now_s)
                self._rest_until_s = turn.now_s + self._setbacks.next_pause_s()

    def _drop(self, mask: Mask, turn: Turn) -> None:
        _, survey = self.surveys.pop(mask)
        survey.stop(turn)
        # Time for the result, or the abort, to reach the other radios.
        self._rest_until_s = max(self._rest_until_s, turn.now_s + 0.2)

    def assign(self, errands: Sequence[Errand], being_checked: Mask, turn: Turn) -> None:
        """Two CACs on one channel would end each other, so an AP's own comes first."""
        errands = [errand for errand in errands if not errand.block.mask & being_checked]
        wanted = {errand.block.mask for errand in errands}
        for mask, (_, survey) in list(self.surveys.items()):
            runs_out = self.background and self.hardware and not mask & self._ledger.barred
            if mask not in wanted and not (runs_out and survey.resume_s is None):
                self._drop(mask, turn)
        if self.active or not errands or not turn.due(self._rest_until_s):
            return
        for errand in sorted(errands, key=lambda errand: not errand.for_return):
            if errand.block.mask not in self.surveys:
                self._begin(errand, turn)
        waiting = min((s for _, s in self.surveys.values()), key=lambda s: s.resume_s or 0.0)
        if turn.due(waiting.resume_s or 0.0):
            waiting.listen(turn)

    def _begin(self, errand: Errand, turn: Turn) -> None:
        assert self.hardware is not None
        block = errand.block
        survey = Survey(
            self.interface,
            block,
            errand.site,
            self._ledger,
            self.hardware.cac_for(block.mask),
            off_channel=not self.background,
            background=self.background,
        )
        self.surveys[block.mask] = errand.radio, survey
        self._ledger.begin_cac(block.mask, turn.now_s)
        who = "the background chain" if self.background else self.interface
        purpose = "to move there" if errand.for_return else "as an escape"
        message = f"{survey.method} on {block} by {who}, {purpose}"
        turn.note("info", "scouting", errand.radio, message, block=str(block))

    def dismiss(self, turn: Turn) -> None:
        for mask in list(self.surveys):
            self._drop(mask, turn)
