"""The core while dfsd only observes. It keeps the ledger and the views, and gives no order.

The state machine does not run, since it would wait for orders to take effect. Each AP's state is
read off the facts instead.
"""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dfsd.core import notes, states
from dfsd.core.access_point import AccessPoint
from dfsd.core.aftermath import Aftermath
from dfsd.core.audit import Audit
from dfsd.core.choice import Option
from dfsd.core.commands import Turn
from dfsd.core.events import Phase
from dfsd.core.ledger import Ledger
from dfsd.core.master import Master
from dfsd.core.scout import Scout
from dfsd.core.settings import RadioSettings
from dfsd.core.states import Stage, State
from dfsd.core.trial_notes import Observed
from dfsd.core.view import UsualWidth
from dfsd.rules.channels import Block, Mask, block_name
from dfsd.rules.profile import Profile


class _Leaving(Stage):
    name = State.MOVING


def likely_escape(ap: AccessPoint, block: Block) -> Option | None:
    """What dfsd would have armed, with the CACs that have passed so far."""
    return None if ap.view.why_unsteered else ap.chooser.escape(block, serving=True)


class _Radar:
    """One that has hit an AP on air, until all that followed has been told."""

    def __init__(self, ap: AccessPoint, origin: Block, hit: Mask, at_s: float, now_s: float):
        self._name, self._at_s, self._told = ap.name, at_s, False
        self.aftermath = Aftermath(ap.view, origin, hit, now_s)
        self._escape, self._would_take_s, self._would = likely_escape(ap, origin), None, ""
        if self._escape:
            view, wait_s = ap.view, ap.chooser.wait_s(self._escape)
            switch_s = view.platform.countdown_s(view.beacons.interval_s)
            self._would_take_s = round(wait_s or switch_s + view.platform.likely_retune_s, 3)
            self._would = f"switched to {self._escape.block} in about {self._would_take_s:.1f} s"
            self._would += ", keeping the stations"
            if wait_s:
                self._would = f"gone to {self._escape.block} after a CAC of {wait_s:g} s"
                self._would += ", unless it had checked an escape ahead"

    def review(self, turn: Turn) -> bool:
        """Whether there is more to come."""
        after, was_there = self.aftermath, self.aftermath.left_s is None
        after.review(turn.now_s)
        if was_there and after.left_s is not None:
            spent = after.spent(self._at_s, after.left_s)
            turn.tell(notes.Moved.of(self._name, after.origin, after.block, True, spent, []))
        if not self._told and after.ended(turn):
            self._told = True
            turn.tell(self._summary())
        return not self._told or after.left_s is None

    def _summary(self) -> Observed:
        after, outage_s = self.aftermath, self.aftermath.outage_s(self._at_s)
        dropped = after.stations if after.restarted else 0
        if after.left_s is None:
            what = f"the AP has stayed on {after.origin}"
        elif outage_s is None:
            what = f"the AP left {after.origin} and has not come back"
        else:
            what = f"the AP went from {after.origin} to {after.block}, with an outage of"
            what += f" {outage_s:.1f} s"
        would = self._would or "silenced it in time, with no escape to arm"
        return Observed(
            "warning" if dropped or outage_s is None else "info",
            self._name,
            f"{what}, {dropped} station(s) dropped; dfsd would have {would}",
            origin=str(after.origin),
            block=block_name(after.block),
            outage_s=outage_s,
            stations_dropped=dropped,
            dfsd_block=self._escape and str(self._escape.block),
            dfsd_outage_s=self._would_take_s,
        )


class _Watch:
    def __init__(self, ap: AccessPoint) -> None:
        self._ap, self._audit = ap, Audit(ap.view)
        self._radar: _Radar | None = None

    @property
    def _leaving(self) -> bool:
        return self._radar is not None and self._radar.aftermath.left_s is None

    def review(self, turn: Turn) -> None:
        ap, view = self._ap, self._ap.view
        view.accept_beacons_as_cac(turn.now_s)
        view.expire_announcement(turn)
        if view.on_air and (radar := view.radar_on(view.on_air)) and not self._leaving:
            self._radar = _Radar(ap, view.on_air, radar.mask, radar.at_s, turn.now_s)
        if self._radar and not self._radar.review(turn):
            self._radar = None
        while stage := self._next_stage(turn):
            ap.enter(stage, turn)
        self._audit.review(turn)
        view.end_turn(turn.now_s)

    def _next_stage(self, turn: Turn) -> Stage | None:
        ap, view, hostapd = self._ap, self._ap.view, self._ap.view.hostapd
        stage: Stage
        if view.on_air and self._leaving:
            reason = f"radar on {view.on_air}; it is for hostapd to leave"
            stage = _Leaving(reason=reason, block=view.on_air)
        elif view.on_air:
            if (ap.state, ap.block) == (State.SERVING, view.on_air):
                return None
            return replace(ap.serve(view.on_air, turn), reason=f"hostapd serves on {view.on_air}")
        elif ap.state in (State.SERVING, State.MOVING):
            stage = ap.wait(f"the AP stopped on {ap.block}", turn)
        elif view.absence or hostapd is None:
            unasked = view.site is not None and not view.hostapd_tried
            stage = states.Absent(reason=view.absence or "", quiet=unasked)
        elif hostapd.phase is Phase.LISTENING and hostapd.block:
            stage = ap.adopt_cac(hostapd.block, turn)
        else:
            stage = replace(ap.wait(f"not on air; hostapd is {hostapd.phase}", turn), quiet=True)
        return None if (stage.name, stage.reason) == (ap.state, ap.stage.reason) else stage


class Observer(Master):
    def __init__(
        self,
        radios: Sequence[RadioSettings],
        ledger: Ledger,
        chance: random.Random,
        usual_widths: Mapping[str, UsualWidth],
        rules: Profile | None = None,
    ) -> None:
        super().__init__(radios, ledger, chance, usual_widths, rules)
        self._watches = {name: _Watch(ap) for name, ap in self.aps.items()}

    def _attend(self, ap: AccessPoint, turn: Turn) -> None:
        self._watches[ap.name].review(turn)

    def _settle_doubt(self, radio: str, proven: Mask, turn: Turn) -> None:
        """Nothing is gained by guessing at a radar. The kernel's reading shows a real one."""
        del self._doubts[radio]

    def _pass_to_kernel(self, mask: Mask, turn: Turn) -> None:
        pass

    def _free_scouts(self) -> list[Scout]:
        return []

    def hand_over(self, now_s: float) -> Turn:
        return Turn(now_s)
