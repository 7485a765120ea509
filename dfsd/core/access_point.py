"""One access point: its state, what outlasts a state, and the actions of machine.py's rows.

No other file writes its fields. An action returns the value of the state that it leads to.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from dfsd.core import commands, events, notes, states, together
from dfsd.core.choice import Chooser, Option, cac_width_key
from dfsd.core.commands import Command, Turn
from dfsd.core.escalation import Escalation
from dfsd.core.escort import Escort
from dfsd.core.events import Hostapd, Phase, RadioEvent
from dfsd.core.failures import ANNOUNCING, PAUSING, TRIES, Failures
from dfsd.core.mesh_return import MeshReturn, Step
from dfsd.core.notes import Level, Note, OnBlock
from dfsd.core.outage import Outage
from dfsd.core.own_cac import OwnCac
from dfsd.core.regrouping import Regrouping
from dfsd.core.returning import Plan, ReturnPlanner
from dfsd.core.safeguards import Safeguards
from dfsd.core.scout import Scout
from dfsd.core.settings import RadioSettings, ReturnPolicy
from dfsd.core.site import Site
from dfsd.core.stakes import dilemma, listing
from dfsd.core.states import Stage, State
from dfsd.core.view import Radar, RadioView
from dfsd.rules.channels import WIDTHS_MHZ, Block, Mask, block_name, union

_BETWEEN_SWITCHES_S = 1.0
# Stations that missed an announcement need this long to scan and join again.
_STATIONS_FOLLOW_S = 30.0
_COMING_UP = (State.STARTING, State.CAC)
_UNDER_WAY = (State.STARTING, State.STOPPING, State.MOVING)
S = TypeVar("S", bound=Stage)


def _listening(block: Block) -> str:
    return f"listening for radar on {block} (CAC)"


class AccessPoint:
    def __init__(self, view: RadioView, scout: Scout | None) -> None:
        self.name, self.view, self.scout = view.name, view, scout
        self.failures = Failures()
        self.chooser = Chooser(view, self.failures)
        self.planner = ReturnPlanner(view, self.chooser, scout)
        self.safeguards = Safeguards(view, self.chooser)
        self.escort, self.regrouping = Escort(view), Regrouping(view)
        self.mesh = MeshReturn(view, self.chooser, self.planner)
        self.stage: Stage = states.Absent(reason=view.radio_problem)
        self.outage = Outage()
        self.goal: Block | None = None  # decided on, and not yet reached
        self.leaving = False  # dfsd is about to stop
        self._last_block: Block | None = None

    @property
    def state(self) -> State:
        return self.stage.name

    def now(self, kind: type[S]) -> S:
        assert isinstance(self.stage, kind)
        return self.stage

    @property
    def block(self) -> Block | None:
        return self.stage.block

    @property
    def own_block(self) -> Block:
        assert self.block is not None
        return self.block

    @property
    def site(self) -> Site:
        assert self.view.site is not None
        return self.view.site

    @property
    def hostapd(self) -> Hostapd:
        assert self.view.hostapd is not None
        return self.view.hostapd

    @property
    def plan(self) -> Plan | None:
        return self.stage.plan if isinstance(self.stage, states.InServiceMonitoring) else None

    @property
    def own_cac(self) -> OwnCac | None:
        return self.stage.cac if isinstance(self.stage, states.CacAhead) else None

    @property
    def after_cac(self) -> bool:
        return isinstance(self.stage, states.Starting) and self.stage.after_cac

    @property
    def listening(self) -> Mask:
        """Where this radio would hear a radar."""
        block = self.view.on_air or self.block or (self.mesh.goal if self.mesh.away else None)
        return block.mask if block else 0

    @property
    def claim(self) -> Mask:
        """What the other radios should keep clear of."""
        block = self.goal or self._last_block
        return block.mask if block else 0

    @property
    def in_flux(self) -> Mask:
        """What it is leaving, and where it is heading."""
        stage = self.stage
        changing = stage.switching_to or stage.name in _UNDER_WAY
        return union(b.mask for b in (stage.block, stage.switching_to) if b) if changing else 0

    @property
    def idle(self) -> bool:
        """Nobody is using the interface."""
        return self.state is State.WAITING and self.view.hostapd_disabled

    @property
    def paused(self) -> bool:
        """Only dfsd can bring the beacons back."""
        hostapd, checking = self.view.hostapd, self.view.cac_overdue_s is not None
        return bool(hostapd and hostapd.phase is Phase.ENABLED and (self.outage.paused or checking))

    @property
    def settled(self) -> bool:
        """False while something is half done, or hostapd is up to something not yet judged."""
        if together.trespassers(self.view) or self.mesh.step is not Step.STAYING:
            return False
        if self.state is State.WAITING:
            return self.idle or bool(self.view.why_unsteered)
        return not self.paused and self.state not in (State.MOVING, State.STOPPING, State.SWITCHING)

    @property
    def may_restart(self) -> bool:
        """hostapd is enabled and silent. Settings come first, unless dfsd or the law did it."""
        block = self.hostapd.block
        forced = self.outage.by_dfsd or (block and self.view.ban(block))
        return self.view.may_tear_down or bool(forced and self.choice())

    @property
    def announces(self) -> bool:
        return self.site.hardware.can_announce and ANNOUNCING not in self.failures.avoided

    def unseen_offence(self, now_s: float) -> str | None:
        """Why a switch must not land whose announcement may have been among the lost events."""
        view, escape = self.view, self.safeguards.escape
        if view.announcement or now_s - view.events_lost_s > view.platform.others_retune_s:
            return None
        armed = escape.block if escape and self.state is State.MOVING else None
        return next(
            filter(None, map(view.ban, filter(None, (self.stage.switching_to, armed)))), None
        )

    def choice(self) -> Option | None:
        """Where a silent radio should go."""
        chooser = self.chooser
        if self.view.why_unsteered:
            return chooser.best_plain()
        if goal := chooser.reachable(self.goal):
            return goal
        best = chooser.start(self.outage.stations_wait)
        returns = self.view.settings.return_policy is not ReturnPolicy.NEVER
        if best and returns and not best.ready and self.planner.scout_can_clear(best.block):
            return chooser.start(stations_wait=True)  # serve at once, while the scout checks
        return best

    def escape_to_check(self, choice: Option) -> Option | None:
        """While the AP is silent anyway, and before it starts on the choice."""
        settings, scout = self.view.settings, self.scout
        left_to_scout = scout and scout.allows_switch(self.site)
        if self.outage.stations_wait or left_to_scout or self.site.why_no_own_cac():
            return None
        for option in self.chooser.ahead(choice.block, settings.cac_ahead_auto):
            # Ten minutes of silence for an escape is for the user to ask for by name.
            named = any(block.mask == option.block.mask for block in settings.cac_ahead)
            affordable = option.plain or (named and self.chooser.startable(option))
            if affordable and option.block.mask not in self.outage.checked_ahead:
                return option
        return None

    # Events, and the review that follows each.

    def hear(self, event: RadioEvent, turn: Turn) -> None:
        view, stage, now_s = self.view, self.stage, turn.now_s
        known_lost = view.lost
        view.see(event, now_s)
        if isinstance(event, events.Done) and isinstance(event.command, commands.NotifyRadar):
            self.safeguards.on_told(event.command, now_s)
        for part in self.escort, self.mesh, self.regrouping:
            part.hear(event, now_s)
        match event:
            case events.SettingsLost() if lost := [s for s in view.lost if s not in known_lost]:
                message = f"a restart of the AP has lost {', '.join(lost)}"
                turn.tell(notes.SettingsLost("error", self.name, message, lost))
            case events.RadioGone():
                self.safeguards.forget()
            case events.CacFinished() if self.state is State.SERVING:
                self.failures.pause(now_s + view.platform.reads_cac_s)
            case events.CacAborted(mask=mask) if self.state is State.CAC and mask & self.listening:
                deadline_s = min(stage.deadline_s, now_s + view.platform.radar_follows_abort_s)
                self._update(deadline_s=deadline_s, error="the CAC was aborted")
            case events.Done(command=command, error=error) if command is stage.order:
                self._update(answered=True, error=error)
            case events.Done(command=commands.SendStationsAway(), error=str(error)):
                self.planner.transition.hear(events.StationsMoved(self.name, 0, 0, error), turn)
            case events.Done(command=command, error=str(error)):
                self.safeguards.on_failure(command, now_s)
                level: Level = "debug" if self.state is State.MOVING else "warning"
                self._refused(f"{type(command).__name__} failed: {error}", turn, level)
            case events.StationsMoved():
                self.planner.transition.hear(event, turn)
            case events.TrafficSeen():
                self.planner.lull.hear(event, now_s)
            case events.Favoured(block=Block() as block) if self.state in _COMING_UP:
                if not self.outage.keeps_stations_waiting and self.chooser.reachable(block):
                    self.goal = block
            case events.SwitchRequested(block=block):
                self.goal = block
                self.failures.succeeded(block.mask, *map(cac_width_key, WIDTHS_MHZ))

    def hear_radar(self, radar: Radar) -> None:
        starting = self.state in (State.STARTING, State.RESUMING) and self.listening & radar.mask
        self.view.see_radar(radar, may_be_on=self.block if starting else None)

    def reconfigure(self, settings: RadioSettings) -> None:
        before, self.goal = self.view.settings.preferred, None
        self.view.reconfigure(settings)
        # Nobody is served yet, so a new first choice is worth more than the CAC that is under way.
        coming_up = self.state in _COMING_UP and not self.outage.stations_wait
        if coming_up and self.view.site and settings.preferred[:1] != before[:1]:
            best = self.choice()
            self.goal = best.block if best and self.site.rank(best.block) == 0 else None

    def review(self, step: Callable[[Turn], bool], turn: Turn) -> None:
        """`step` takes one transition, if any is due."""
        self.failures.expire(turn)
        self.view.accept_beacons_as_cac(turn.now_s)
        self.mesh.review(self.leaving, self.state is State.RESUMING, turn)
        self.escort.review(self.mesh.away, turn)
        self.regrouping.review(self.mesh.agreed, turn)
        while step(turn):
            pass
        self.view.end_turn(turn.now_s)
        for_stations = bool(self.view.on_air) or self.outage.stations_wait or self.after_cac
        self.safeguards.review(self.stage, for_stations, self.idle, turn)

    def enter(self, stage: Stage, turn: Turn) -> None:
        hostapd_took_it = self.view.hostapd and not self.view.hostapd_disabled
        if self.own_cac and (self.own_cac.paused or not (self.view.on_air or hostapd_took_it)):
            self.own_cac.stop(turn)
        self.outage = self.outage.after(self.stage, stage, self.view, turn.now_s)
        self.stage, self._last_block = stage, stage.block or self._last_block
        turn.commands += filter(None, [stage.order])
        if not stage.quiet:
            self._tell(turn)

    def _update(self, **changes: Any) -> None:
        self.stage = replace(self.stage, **changes)

    def _restate(self, reason: str, turn: Turn) -> None:
        if reason != self.stage.reason:
            self._update(reason=reason)
            self._tell(turn)

    def _tell(self, turn: Turn) -> None:
        stage, block = self.stage, block_name(self.block)
        turn.tell(notes.StateEntered("info", self.name, stage.reason, stage.shown.value, block))

    def _refused(self, message: str, turn: Turn, level: Level = "warning") -> None:
        turn.tell(Note(level, "refused", self.name, message))

    def _failed(self, message: str, turn: Turn) -> None:
        turn.tell(OnBlock("warning", "failure", self.name, message, str(self.block)))

    def _order(self, command: Command, turn: Turn) -> None:
        target = command.block if isinstance(command, commands.Switch) else self.stage.switching_to
        self._update(order=command, switching_to=target, answered=False, error=None)
        turn.commands.append(command)

    # What a state does while it lasts.

    def tend(self, turn: Turn) -> None:
        match self.stage:
            case states.Absent():
                self._tend_absent(turn)
            case states.Waiting():
                self._tend_waiting(turn)
            case states.CacAhead(cac=cac):
                cac.review(turn)
                self._update(ends_s=cac.ends_s(turn.now_s))
            case states.InServiceMonitoring(poll_s=poll_s):
                self._tend_serving(poll_s, turn)
            case states.Stopping():
                self._tend_stopping(turn)
            case states.Move(escalation=escalation):
                if self.unseen_offence(turn.now_s):
                    escalation.cut_short(turn.now_s)
                if order := escalation.review(bool(self.stage.error), turn):
                    self._order(order, turn)

    def _tend_absent(self, turn: Turn) -> None:
        node = self.view.node
        self._update(block=node and node.block)
        self._restate(self._why_shared() if node else self.view.absence or "", turn)

    def _why_shared(self) -> str:
        return together.explain(self.view, self.mesh.reason)

    def _tend_waiting(self, turn: Turn) -> None:
        if self.view.why_unsteered:
            stuck = "" if self.choice() else f"; {self.chooser.why_none()}"
            self._restate(f"silent; {self._why_shared()}{stuck}", turn)
            return
        if not self.chooser.reachable(self.goal):
            self.goal = None
        if self.idle and self.choice():
            self._update(ends_s=self.failures.pause_until_s)
        elif self.idle:
            self._update(ends_s=self.chooser.next_free_s())
            self._restate(f"silent: {self.chooser.why_none()}", turn)
        elif self.hostapd.phase is Phase.ENABLED:
            self._explain_silence(turn)
        else:
            self._note_better_start()

    def _explain_silence(self, turn: Turn) -> None:
        view, hindrance = self.view, self.chooser.why_no_pause()
        if view.cac_overdue_s is not None and not self.outage.paused:
            self._restate("silent until the CAC that is under way has ended", turn)
        elif hindrance and not (self.may_restart or self.outage.by_dfsd or view.air_pending):
            why = dilemma(view.stakes, hindrance).reason
            self._restate(f"hostapd is not on air, and is left so: {why}. Restart it by hand", turn)

    def _note_better_start(self) -> None:
        """hostapd is starting by itself, and may be let finish. The AP then moves on at once."""
        own, best = self.chooser.option(self.hostapd.block), self.choice()
        if own and best and best.merit < own.merit and not self.outage.keeps_stations_waiting:
            self.goal = best.block

    def _tend_serving(self, poll_s: float, turn: Turn) -> None:
        view, plan = self.view, None
        if self.goal == self.block or not self.chooser.option(self.goal):
            self.goal = None
        view.expire_announcement(turn)
        if view.hostapd and not view.announcement:
            # Some firmware reports a switch as done, and neither sends nor hears afterwards.
            if turn.due(poll_s):
                poll_s = math.inf
                if view.hostapd.stations > 1:  # a single one may simply have gone
                    turn.commands.append(commands.PollStations(self.name, _STATIONS_FOLLOW_S))
            plan = self.planner.plan(self.own_block, self.goal, self.announces, turn)
            plan = plan._replace(reason=self._why_shared()) if view.why_unsteered else plan
        self._update(plan=plan, poll_s=poll_s)

    def _tend_stopping(self, turn: Turn) -> None:
        stage = self.stage
        if stage.pending:
            if turn.due(stage.deadline_s):  # hostapd dawdles, and is about to send where it may not
                self._update(deadline_s=math.inf)
                turn.commands.append(commands.LinkDown(self.name))
        elif stage.error and isinstance(stage.order, commands.Pause):
            self.failures.record(PAUSING, stage.error, turn.now_s)
            self._refused(f"the AP would not pause: {stage.error}", turn)
        elif stage.error:
            self.failures.stop_refused(turn.now_s + self.view.platform.reports_agree_s)
            self._refused(f"hostapd would not stop: {stage.error}", turn)
        elif self.view.on_air and isinstance(stage.order, commands.Disable):
            self._order(commands.StopAp(self.name), turn)  # hostapd has left its beacons behind

    # Actions on the way to the first beacon.

    def vanish(self, problem: str, _: Turn) -> Stage:
        self.outage = self.outage._replace(paused=False)
        return states.Absent(reason=problem)

    def appear(self, _: bool, turn: Turn) -> Stage:
        # A report of a CAC can be out of date, and gets a moment to be corrected. Not the first.
        ago_s = self.view.platform.reports_agree_s * (self.hostapd.phase is Phase.LISTENING)
        return states.Waiting(reason="choosing a channel", quiet=True, since_s=turn.now_s - ago_s)

    def wait(self, reason: str, turn: Turn) -> Stage:
        return states.Waiting(reason=reason, since_s=turn.now_s)

    def listen_ahead(self, blocks: tuple[Block, Block], turn: Turn) -> Stage:
        block, self.goal = blocks
        return self._listen(block, block == self.goal, False, turn)

    def _listen(self, block: Block, for_use: bool, paused: bool, turn: Turn) -> Stage:
        view, site, checked = self.view, self.site, self.outage.checked_ahead | {block.mask}
        self.outage = self.outage._replace(checked_ahead=checked, paused=paused)
        view.begin_cac(block, turn.now_s)
        cac = OwnCac(self.name, block, site, view.ledger, site.hardware, paused=paused)
        cac.listen(turn)
        reason = f"{cac.method} on {block}{'' if for_use else ', to have it as an escape'}"
        stage = states.CacAhead(reason=reason, block=block, cac=cac, requests=view.requests)
        if paused and for_use and cac.method == "CAC":
            return replace(stage, reason=_listening(block), before_use=True)
        return stage

    def call_off_cac(self, reason: str, turn: Turn) -> Stage:
        at_stake = self.view.stakes.link_down
        if self.paused and self.view.cac_overdue_s is not None and at_stake:
            reason += f"; waiting for the CAC, since ending it would lose {listing(at_stake)}"
        wait = self.outage.stations_wait or self.paused
        self.outage = self.outage._replace(stations_wait=wait, paused=self.paused)
        return self.wait(reason, turn)

    def wait_after_own_cac(self, _: bool, turn: Turn) -> Stage:
        self.now(states.CacAhead).cac.report(turn, self.name)
        return self.wait(f"no radar on {self.block}", turn)

    def start(self, block: Block, turn: Turn) -> Stage:
        why = self.chooser.why_no_wish(block, turn.now_s)
        self.view.begin_cac(block, turn.now_s)
        stage = self._starting(f"starting on {block}{why}", block, turn)
        return replace(stage, order=commands.StartAp(self.name, block))

    def _starting(self, reason: str, block: Block, turn: Turn) -> states.Starting:
        by_s = turn.now_s + self.view.platform.starts_within_s
        return states.Starting(reason=reason, block=block, deadline_s=by_s)

    def adopt_cac(self, block: Block, turn: Turn) -> Stage:
        return self.follow_cac(block, turn, self.hostapd.cac_left_s)

    def follow_cac(self, block: Block, turn: Turn, left_s: float | None = None) -> Stage:
        cac_s = self.site.hardware.cac_for(block.mask)
        ends_s = turn.now_s + (cac_s if left_s is None else left_s)
        by_s = ends_s + self.view.platform.cac_overdue_s(cac_s) - cac_s
        return states.Cac(reason=_listening(block), block=block, ends_s=ends_s, deadline_s=by_s)

    def await_beacons(self, _: bool, turn: Turn) -> Stage:
        stage = self._starting(f"no radar on {self.block}", self.own_block, turn)
        return replace(stage, after_cac=True)

    def fail_to_start(self, reason: str, turn: Turn) -> Stage:
        block = self.own_block
        if block.mask & ~self.view.ready and not self.after_cac:
            cause = self.site.why_cac_refused(block, self.view.others)
            reason = f"a CAC of {block.width_mhz} MHz was refused ({reason}); likely cause: {cause}"
            self.failures.record(cac_width_key(block.width_mhz), reason, turn.now_s)
        return self.fail(reason, turn)

    def fail(self, reason: str, turn: Turn) -> Stage:
        stage = self.stop(f"pausing, since {self._count_failure(reason, turn)}", turn)
        return replace(stage, order=None, quiet=True) if self.view.hostapd_disabled else stage

    def _count_failure(self, reason: str, turn: Turn) -> str:
        block, message = self.own_block, f"{self.block} failed: {reason}"
        self.failures.record(block.mask, reason, turn.now_s)
        self.failures.back_off(turn.now_s)
        if block.mask in self.failures.avoided:
            self.outage = self.outage._replace(stations_wait=True)
        self._failed(message, turn)
        return message

    def serve(self, block: Block, turn: Turn) -> Stage:
        if self.state in _COMING_UP:
            self.failures.succeeded(block.mask)
            if self.goal and self.goal.mask == block.mask:
                self.goal = None  # hostapd may swap the primary channel to suit its neighbours
        if self.after_cac:
            self.failures.succeeded(cac_width_key(block.width_mhz))
        if self.outage.stations_wait or self.after_cac or self.state is State.CAC:
            self.planner.on_disturbance(turn.now_s)
        self.outage.report(self.name, block, self.planner.transition.away, turn)
        self.outage = Outage()
        adopted = self.state in (State.ABSENT, State.WAITING, State.SERVING)
        switched = self.state in (State.SWITCHING, State.MOVING) and block != self.block
        reason = f"{'adopted' if adopted else 'serving on'} {block}"
        poll_s = turn.now_s + _STATIONS_FOLLOW_S if switched else math.inf
        return states.InServiceMonitoring(reason=reason, block=block, poll_s=poll_s)

    # Actions in a pause.

    def listen_in_pause(self, block: Block, turn: Turn) -> Stage:
        for_use = self.goal is None or block in (self.goal, self.hostapd.block)
        return self._listen(block, for_use, True, turn)

    def fail_in_pause(self, reason: str, turn: Turn) -> Stage:
        return self.call_off_cac(self._count_failure(reason, turn), turn)

    def resume(self, target: Block, turn: Turn) -> Stage:
        view, origin = self.view, self.hostapd.block
        assert origin is not None
        self.outage = self.outage._replace(paused=True)
        order = view.resume_on(origin, target)
        stage = states.Resuming(reason=f"resuming on {origin}", block=origin, order=order)
        if order.switch is None:
            return stage
        if self.goal is None or not self.outage.stations_wait:
            self.goal = target
        return replace(
            stage,
            reason=f"{stage.reason}, and switching to {target}",
            switching_to=order.switch.block,
            deadline_s=view.switch_ends_s(order.switch, turn.now_s),
        )

    def serve_after_pause(self, block: Block, turn: Turn) -> Stage:
        stage = self.stage
        self.planner.on_disturbance(turn.now_s)
        if stage.switching_to and block == stage.block:
            # Each further try would cost the stations a whole CAC.
            reason = stage.error or "the switch never took place"
            self.failures.record(PAUSING, reason, turn.now_s, TRIES)
            self._refused(f"no switch to {self.goal}: {reason}", turn)
            return self.stay_for_now(block, turn)
        self.failures.succeeded(PAUSING, block.mask)
        self.failures.pause(turn.now_s + _BETWEEN_SWITCHES_S)
        if self.outage.stations_wait and self.goal != self.view.pinned:
            self.goal = None  # the stations are back, so `return` decides afresh
        return self.serve(block, turn)

    def fail_to_resume(self, reason: str, turn: Turn) -> Stage:
        message = f"the beacons did not resume on {self.block}: {reason}"
        self.failures.record(PAUSING, reason, turn.now_s)
        self.failures.back_off(turn.now_s)
        self._failed(message, turn)
        return self.call_off_cac(message, turn)

    # Actions that stop the beacons, or hostapd.

    def stop(self, reason: str, _: Turn, pause: bool = False, planned: bool = False) -> Stage:
        self.outage = self.outage._replace(paused=pause, planned=planned or self.outage.planned)
        order = commands.Pause(self.name) if pause else commands.Disable(self.name)
        return states.Stopping(reason=reason, block=self.view.on_air, order=order)

    def take_over(self, reason: str, turn: Turn) -> Stage:
        """A hostapd that is scanning where it may not send has until the scan ends to obey."""
        phase, unwanted = self.hostapd.phase, not self.chooser.option(self.hostapd.block)
        urgent = phase is Phase.PREPARING and self.hostapd.block and unwanted
        by_s = turn.now_s + self.view.platform.scan_s if urgent else math.inf
        return replace(self.stop(reason, turn), deadline_s=by_s)

    def stop_to_return(self, plan: Plan, turn: Turn) -> Stage:
        self.goal = plan.goal
        # A CAC ahead would undo the haste of a restart that the background chain has prepared.
        scout, pause = self.scout, plan.pause_on is not None
        prepared = bool(scout and scout.background and scout.checking(plan.goal)) and not pause
        self.outage = self.outage._replace(planned=True, stations_wait=prepared)
        return self.stop(plan.reason, turn, pause)

    def restart_dead_ap(self, why: str, turn: Turn) -> Stage:
        message = f"{self.block} is dead: {why}"
        self._failed(message, turn)
        self.outage = self.outage._replace(stations_wait=True)
        # Only a teardown makes the firmware start afresh, so that comes first if it costs nothing.
        pause = not (self.view.may_tear_down or self.view.hostapd_disabled)
        return self.stop(f"restarting the AP: {why}", turn, pause)

    def finish_stopping(self, _: bool, turn: Turn) -> Stage:
        if self.stage.error and not self.outage.paused:
            turn.commands.append(commands.LinkDown(self.name))  # or its CAC would end in beacons
            self.failures.back_off(turn.now_s)
        return replace(self.wait(self.stage.reason, turn), quiet=self.stage.order is not None)

    # Actions during in-service monitoring.

    def lose_beacons(self, _: bool, turn: Turn) -> Stage:
        if self.state is State.SERVING:
            return self.wait(f"the AP stopped on {self.block}", turn)
        self.failures.record(ANNOUNCING, "the AP stopped in a switch", turn.now_s)
        return self.wait("the AP stopped in mid-switch", turn)

    def respect_others_switch(self, block: Block, turn: Turn) -> Stage:
        self.planner.on_others_switch(turn.now_s)
        self.goal = None
        return self.serve(block, turn)

    def switch(self, plan: Plan, turn: Turn) -> Stage:
        assert plan.goal is not None
        self.goal, view = plan.goal, self.view
        order = view.switch_to(view.platform.first_hop(self.own_block, plan.pause_on or plan.goal))
        by_s = view.switch_ends_s(order, turn.now_s)
        stage = states.Switching(reason=plan.reason, block=self.block, deadline_s=by_s, order=order)
        return replace(stage, switching_to=order.block)

    def finish_switch(self, block: Block, turn: Turn) -> Stage:
        self.failures.succeeded(ANNOUNCING)
        self.failures.pause(turn.now_s + _BETWEEN_SWITCHES_S)
        message = f"switched from {self.block} to {block}"
        turn.tell(notes.Switched("info", self.name, message, str(self.block), str(block)))
        return self.serve(block, turn)

    def abandon_switch(self, reason: str, turn: Turn) -> Stage:
        self._refused(f"no switch to {self.goal}: {reason}", turn)
        self.failures.record(ANNOUNCING, reason, turn.now_s)
        return self.stay_for_now(self.own_block, turn)

    def stay_for_now(self, block: Block, turn: Turn) -> Stage:
        self.failures.back_off(turn.now_s)
        if self.goal != self.view.pinned:
            self.goal = None
        return self.serve(block, turn)

    # Actions of the move.

    def _move(self, reason: str, began_s: float) -> states.Move:
        self.outage = self.outage._replace(stations_wait=True, paused=False)
        escalation = Escalation(self.view, self.chooser, began_s, self.safeguards.escape)
        return states.Move(reason=reason, block=self.view.on_air, escalation=escalation)

    def move_for_radar(self, radar: Radar, _: Turn) -> Stage:
        move = self._move(f"leaving {self.view.on_air} because of radar", radar.at_s)
        if not radar.hostapd_knows:
            move.escalation.switch_now()
        elif self.site.hardware.offloaded:
            move.escalation.leave_to_driver()
        return move

    def move_by_switch(self, reason: str, turn: Turn) -> Stage:
        move = self._move(reason, turn.now_s)
        move.escalation.switch_now()
        return move

    def silence(self, reason: str, turn: Turn) -> Stage:
        move = self._move(reason, turn.now_s)
        move.escalation.cut_short(turn.now_s)
        return move

    def _end_move(self, turn: Turn) -> None:
        self.now(states.Move).escalation.report(self.escort.data_until_s, turn)
        self.planner.on_disturbance(turn.now_s)

    def serve_after_move(self, block: Block, turn: Turn) -> Stage:
        self._end_move(turn)
        return self.serve(block, turn)

    def wait_after_move(self, reason: str, turn: Turn) -> Stage:
        self._end_move(turn)
        return self.wait(reason, turn)
