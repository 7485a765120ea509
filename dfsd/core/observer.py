"""The core while dfsd only observes. It keeps the ledger and the views, and gives no order.

The state machine does not run, since it would wait for orders to take effect. Each AP's state is
read off the facts instead.
"""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dfsd.core import states, together
from dfsd.core.access_point import AccessPoint
from dfsd.core.aftermath import Aftermath
from dfsd.core.audit import Audit
from dfsd.core.choice import Option
from dfsd.core.commands import Turn
from dfsd.core.events import Phase, Role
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
    steerable = together.keeps_together(ap.site) or not ap.view.why_unsteered
    return ap.safeguards.best_escape(ap.site, block, for_stations=True) if steerable else None


def _what_dfsd_would_do(ap: AccessPoint, escape: Option | None) -> tuple[str, float | None]:
    """In words, and the outage that it would cost."""
    view, leader = ap.view, ap.site.leader
    if escape is None:
        return "silenced it in time, with no escape to arm", None
    if leader and leader.role is Role.UPLINK:  # the rest depends on its root
        return f"kept {leader.name} off those channels too, and gone to {escape.block}", None
    if wait_s := ap.chooser.wait_s(escape):
        unless = "unless it had checked an escape ahead"
        return f"gone to {escape.block} after a CAC of {wait_s:g} s, {unless}", round(wait_s, 3)
    takes_s = view.platform.countdown_s(view.beacons.interval_s) + view.platform.likely_retune_s
    kept = "the stations and the mesh" if leader and leader.block else "the stations"
    return f"switched to {escape.block} in about {takes_s:.1f} s, keeping {kept}", round(takes_s, 3)


class _Radar:
    """One that has hit an AP on air, until all that followed has been told."""

    def __init__(self, ap: AccessPoint, origin: Block, hit: Mask, at_s: float, now_s: float):
        self._name, self._at_s, self._told = ap.name, at_s, False
        self.aftermath = Aftermath(ap.view, origin, hit, now_s)
        self._escape = likely_escape(ap, origin)
        self._would, self._would_take_s = _what_dfsd_would_do(ap, self._escape)

    def review(self, turn: Turn) -> bool:
        """Whether there is more to come."""
        after, was_there = self.aftermath, self.aftermath.left_s is None
        after.review(turn.now_s)
        if was_there and (move := after.move(self._at_s)):
            turn.tell(move)
        if not self._told and after.ended(turn):
            self._told = True
            turn.tell(self._summary())
        return not self._told or after.left_s is None

    def _summary(self) -> Observed:
        after, outage_s = self.aftermath, self.aftermath.outage_s(self._at_s)
        dropped = after.stations if after.restarted else 0
        if not after.ap_has_left:
            what = f"the AP has stayed on {after.origin}"
        elif outage_s is None:
            what = f"the AP left {after.origin} and has not come back"
        else:
            what = f"the AP went from {after.origin} to {after.block}, with an outage of"
            what += f" {outage_s:.1f} s"
        stayed = "".join(f"; {name} has stayed on {after.origin}" for name in after.stayers)
        return Observed(
            "warning" if dropped or stayed or outage_s is None else "info",
            self._name,
            f"{what}, {dropped} station(s) dropped{stayed}; dfsd would have {self._would}",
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
        self._others: dict[str, Audit] = {}
        self._radar: _Radar | None = None

    @property
    def _leaving(self) -> bool:
        return self._radar is not None and not self._radar.aftermath.ap_has_left

    def review(self, turn: Turn) -> None:
        ap, view = self._ap, self._ap.view
        view.accept_beacons_as_cac(turn.now_s)
        view.expire_announcement(turn)
        if view.served and (radar := view.radar_on(view.served)) and not self._leaving:
            self._radar = _Radar(ap, view.served, radar.mask, radar.at_s, turn.now_s)
        if self._radar and not self._radar.review(turn):
            self._radar = None
        while stage := self._next_stage(turn):
            ap.enter(stage, turn)
        leading = (other.name for other in view.others if other.leads)
        self._others = {name: self._others.get(name) or Audit(view, name) for name in leading}
        for audit in self._audit, *self._others.values():
            audit.review(turn)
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
        elif view.node:
            block = view.node.block
            reason = f"{ap.name} is a mesh node, {f'on {block}' if block else 'and has not joined'}"
            stage = states.Absent(reason=reason, block=block)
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
