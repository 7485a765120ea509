"""Steers one access point through the states of states.py."""

import math
from typing import assert_never

from dfsd.core.budget import Move, Step, describe
from dfsd.core.choice import Chooser, Option, cac_width_key
from dfsd.core.commands import Command, Disable, Level, LinkDown, StartAp, StopAp, Switch, Turn
from dfsd.core.events import Hostapd, Phase, Source
from dfsd.core.homing import Course, Homing, Way
from dfsd.core.ledger import Cause
from dfsd.core.scout import Errand
from dfsd.core.setbacks import Setbacks
from dfsd.core.settings import ReturnPolicy
from dfsd.core.site import Site
from dfsd.core.states import State, Trigger, new_machine
from dfsd.core.survey import RADAR_FOLLOWS_S, Survey, cac_overdue_s
from dfsd.core.upkeep import Upkeep
from dfsd.core.view import RadioView
from dfsd.rules.channels import BLOCKS, Block, Mask

_STARTS_WITHIN_S = 20.0
# hostapd and the kernel report one change apart from each other; this lets both reports arrive.
_REPORTS_AGREE_S = 0.3
# hostapd restarts the AP if it is asked to switch before it has read of the scout's CAC.
_HOSTAPD_READS_S = 0.05
_ANNOUNCING = "announcing"


class Pilot:
    def __init__(self, view: RadioView) -> None:
        self.view = view
        self.name = view.settings.interface
        self._setbacks = Setbacks()
        self.chooser = Chooser(view, self._setbacks)
        self.homing = Homing(view, self.chooser)
        self.upkeep = Upkeep(view)
        self._machine = new_machine()
        self.state = State.ABSENT
        self.reason = view.radio_problem
        self.block: Block | None = None  # served, checked, started on or left
        self.intent: Block | None = None  # decided on, and not yet reached
        self.course: Course | None = None
        self.ends_s: float | None = None  # of the state, where that is known
        self.survey: Survey | None = None
        self.others_listening: Mask = 0
        self._entered_s = -math.inf
        self._deadline_s = math.inf
        self._pause_until_s = -math.inf
        self._hurry = False  # stations are waiting, so any block without a CAC will do
        self._cac_passed = False
        self._tried_ahead: set[Mask] = set()
        self._move: Move | None = None
        self._pending: Command | None = None
        self._error: str | None = None

    @property
    def _site(self) -> Site:
        assert self.view.site is not None
        return self.view.site

    @property
    def listening(self) -> Mask:
        """Where this radio would hear a radar."""
        block = self.view.on_air or self.block
        return block.mask if block else 0

    @property
    def claim(self) -> Mask:
        block = self.intent or self.block
        return block.mask if block else 0

    @property
    def settled(self) -> bool:
        """False while something is half done, or hostapd is up to something not yet judged."""
        if self.state is State.WAITING:
            return self.view.hostapd is None or self.view.hostapd.phase is Phase.DISABLED
        return self.state not in (State.MOVING, State.STOPPING, State.SWITCHING)

    # Events that are more than a change in the facts.

    def on_radar(self, mask: Mask, at_s: float, source: Source, turn: Turn) -> None:
        block = self.view.on_air
        if block is None or not block.mask & mask:
            hit = self.state is State.CAC and self.listening & mask
            if hit and source is Source.DRIVER and self.upkeep.escape:
                # hostapd is on its way to the armed block, and may be left to it.
                self._fall_silent(f"radar during the CAC on {self.block}", turn)
        elif self._move and self._move.origin == block:
            self._move.radar = True
        else:
            self._end_move(turn)
            move = self._vacate(block, f"leaving {block} because of radar", at_s, turn, radar=True)
            if source in (Source.OPERATOR, Source.PULSES, Source.LOST_EVENTS):
                move.switch_now()
            elif self._site.hardware.offloaded:
                move.leave_to_driver()

    def on_cac_aborted(self, mask: Mask, now_s: float) -> None:
        if self.state is State.CAC and mask & self.listening:
            self._deadline_s = min(self._deadline_s, now_s + RADAR_FOLLOWS_S)
            self._error = "the CAC was aborted"

    def on_cac_finished(self, now_s: float) -> None:
        if self.state is State.SERVING:
            self._pause_until_s = max(self._pause_until_s, now_s + _HOSTAPD_READS_S)

    def on_done(self, command: Command, error: str | None, turn: Turn) -> None:
        if command is self._pending:
            self._pending, self._error = None, error
        elif error:
            self.upkeep.on_failure(command, turn.now_s)
            level: Level = "debug" if self.state is State.MOVING else "warning"
            turn.note(level, "refused", self.name, f"{type(command).__name__} failed: {error}")

    def request(self, block: Block) -> None:
        """The operator's wish outranks the config's until the next reload."""
        self.view.pinned = self.intent = block
        self.view.resurvey()
        self._setbacks.succeeded(block.mask)

    def refusal(self, block: Block, now_s: float) -> str | None:
        """Why the operator's wish cannot be followed."""
        view = self.view
        if view.site is None or view.hostapd is None:
            return view.radio_problem if view.site is None else view.hostapd_problem
        before, view.pinned = view.pinned, block
        view.resurvey()
        option = self.chooser.option(block)
        refusal = self.chooser.obstacle(block, now_s)
        if option and not (self.chooser.startable(option) or self.homing.scout_can_clear(block)):
            refusal = "it needs an off-channel CAC, and the scout cannot do one now"
        view.pinned = before
        view.resurvey()
        return refusal

    # The review that follows every event.

    def review(self, turn: Turn) -> None:
        self._setbacks.expire(turn.now_s)
        self.view.vouch_for_air(turn.now_s)
        self._guard(turn)
        before = None
        while before is not self.state:
            before = self.state
            self._review_state(turn)
        view, site = self.view, self.view.site
        self.view.ledger.watch(self.name, view.on_air.mask if view.on_air else 0, turn.now_s)
        for setback in self._setbacks.shunned.values():
            turn.due(setback.shunned_until_s)
        if site is None:
            return
        coming = view.announcement.block if view.announcement else None
        self.upkeep.cap_power(site, self.listening | (coming.mask if coming else 0), turn)
        if self.state is not State.MOVING:
            self._arm(turn)
            self.upkeep.mend_kernel(site, turn)
            self.upkeep.warn(site, turn)

    def _review_state(self, turn: Turn) -> None:
        match self.state:
            case State.MOVING:
                self._review_moving(turn)
            case State.SERVING:
                self._review_serving(turn)
            case State.SWITCHING:
                self._review_switching(turn)
            case State.STOPPING:
                self._review_stopping(turn)
            case State.ABSENT | State.WAITING | State.CAC_AHEAD | State.STARTING | State.CAC:
                self._review_silent(turn)
            case _:
                assert_never(self.state)

    def _enter(
        self, trigger: Trigger, block: Block | None, reason: str, turn: Turn, **fields: object
    ) -> None:
        if self.survey:
            if not self.view.on_air:
                self.survey.stop(turn)
            self.survey = None
        self._machine.dispatch(trigger.value)
        self.state = self._machine.state
        self.block, self.reason, self._entered_s = block, reason, turn.now_s
        self._pending = self._error = self.ends_s = self.course = None
        self._deadline_s = math.inf
        if self.state is not State.WAITING:
            self._tell(turn, **fields)

    def _tell(self, turn: Turn, **fields: object) -> None:
        block = self.block and str(self.block)
        state = self.state.value
        turn.note("info", "state", self.name, self.reason, state=state, block=block, **fields)

    def _linger(self, reason: str, turn: Turn) -> None:
        if reason != self.reason:
            self.reason = reason
            self._tell(turn)

    def _ask(self, command: Command, turn: Turn) -> None:
        self._pending = command
        turn.commands.append(command)

    def _arm(self, turn: Turn) -> None:
        block = self.block
        if block is None or self.state in (State.CAC_AHEAD, State.STOPPING):
            return
        if not block.mask & self._site.dfs:
            self.upkeep.escape = None
            return
        serving = self.state in (State.SERVING, State.SWITCHING) or self._hurry or self._cac_passed
        self.upkeep.arm(self.chooser.escape(block, serving), turn)

    # Leaving where the radio must not be.

    def _guard(self, turn: Turn) -> None:
        view, block = self.view, self.view.on_air
        if block is None or view.site is None or self.state is State.MOVING:
            return
        if offence := view.offence(None if view.irregular else block):
            # Only a radio that was lawful until just now may take the time to announce.
            barred = block.mask & view.ledger.barred
            in_doubt = barred and view.ledger.cause(barred) is Cause.DAMAGED_STATE
            was_lawful = self.state is State.SERVING and block == self.block and not view.irregular
            move = self._vacate(block, f"must leave {block}: {offence}", turn.now_s, turn)
            if was_lawful or in_doubt:
                move.switch_now()
            else:
                move.cut_short(turn.now_s)
        elif offence := self._announced_offence():
            self._vacate(block, f"a switch must not land: {offence}", turn.now_s, turn)

    def _announced_offence(self) -> str | None:
        announcement, site = self.view.announcement, self._site
        if announcement is None:
            return None
        option = self.chooser.option(announcement.block)
        if site.hardware.offloaded and option and option.plain:
            return None  # the driver runs the CAC when it gets there
        return self.view.offence(announcement.block)

    def _vacate(
        self, block: Block, reason: str, at_s: float, turn: Turn, radar: bool = False
    ) -> Move:
        self._enter(Trigger.VACATE, block, reason, turn)
        self._move = Move(block, at_s, self._site.rules, self.upkeep.beacons, radar)
        self._hurry = True
        return self._move

    def _review_moving(self, turn: Turn) -> None:
        view, move = self.view, self._move
        assert move is not None
        if view.on_air != move.origin:
            self._end_move(turn)
            if view.on_air and not view.offence(None if view.irregular else view.on_air):
                self._serve(view.on_air, turn)
            else:
                self._fall_silent(f"left {move.origin}", turn)
                self._guard(turn)
            return
        if self._announced_offence():
            move.cut_short(turn.now_s)
        elif view.announcement:
            move.follow(view.announcement, turn.now_s)
        step = move.next_step(turn)
        if step and (command := self._escalation(step, move.origin)):
            turn.commands.append(command)
            if step not in move.taken:
                move.taken.append(step)
                turn.note("warning", "escalation", self.name, f"still on {move.origin}: {step}")

    def _escalation(self, step: Step, origin: Block) -> Command | None:
        match step:
            case Step.SWITCH:
                refuge = None if self.view.announcement else self.chooser.refuge(origin)
                return self._switch_command(refuge) if refuge else None
            case Step.DISABLE:
                return Disable(self.name)
            case Step.STOP_AP:
                return StopAp(self.name)
            case Step.LINK_DOWN:
                return LinkDown(self.name)
            case _:
                assert_never(step)

    def _end_move(self, turn: Turn) -> None:
        move, self._move = self._move, None
        if move is None:
            return
        self.homing.disturbed_s = turn.now_s
        figures, landed = move.measure(turn.now_s), self.view.on_air
        where = f"for {landed}" if landed else "and fell silent"
        verdict = "inside the budgets" if figures["within_budget"] else "OVER BUDGET"
        turn.note(
            "info" if figures["within_budget"] else "error",
            "move",
            self.name,
            f"left {move.origin} {where}, {verdict}: {describe(figures)}",
            origin=str(move.origin),
            block=landed and str(landed),
            radar=move.radar,
            **figures,
        )

    def _switch_command(self, block: Block) -> Switch:
        # Three beacons reach sleeping stations; more than a second outlasts an FCC CAC.
        return Switch(self.name, block, max(1, min(3, int(1.0 / self.view.beacon_s))))

    # On air.

    def _serve(self, block: Block, turn: Turn) -> None:
        adopted = self.state in (State.ABSENT, State.WAITING, State.SERVING)
        if self.state in (State.STARTING, State.CAC):
            self._setbacks.succeeded(block.mask)
            if self._cac_passed:
                self._setbacks.succeeded(cac_width_key(block.width_mhz))
            if self.intent and self.intent.mask == block.mask:
                self.intent = None  # hostapd may swap the primary channel to suit its neighbours
        if self._hurry or self.state is State.CAC or self._cac_passed:
            self.homing.disturbed_s = turn.now_s
        self._hurry = self._cac_passed = False
        self._tried_ahead.clear()
        self._enter(
            Trigger.BEACON, block, f"{'adopted' if adopted else 'serving on'} {block}", turn
        )

    def _fall_silent(self, reason: str, turn: Turn) -> None:
        self._cac_passed = False
        self._enter(Trigger.FALL_SILENT, None, reason, turn)
        self._tell(turn)

    def _review_serving(self, turn: Turn) -> None:
        view, block = self.view, self.view.on_air
        if block is None:
            self._fall_silent(f"the AP stopped on {self.block}", turn)
            return
        if block != self.block:
            self._serve(block, turn)
        if self.intent == block or not self.chooser.option(self.intent):
            self.intent = None
        if view.announcement and turn.due(view.announcement.ends_s + _STARTS_WITHIN_S):
            view.announcement = None
        if view.hostapd is None or view.announcement:
            self.course = None
            return
        announce = self._site.hardware.can_announce and _ANNOUNCING not in self._setbacks.shunned
        self.course = course = self.homing.course(block, self.intent, announce, turn)
        if course.way in (Way.STAY, Way.SCOUT) or not turn.due(self._pause_until_s):
            return
        self.intent = course.goal
        if course.way is Way.RESTART:
            self._stop(course.reason, turn)
            return
        assert course.goal is not None
        self._enter(Trigger.SWITCH, block, course.reason, turn, goal=str(course.goal))
        command = self._switch_command(_first_hop(block, course.goal))
        self._deadline_s = turn.now_s + (command.count + 2) * view.beacon_s + 5.0
        self._ask(command, turn)

    def _review_switching(self, turn: Turn) -> None:
        block = self.view.on_air
        if block is None:
            self._setbacks.record(_ANNOUNCING, "the AP stopped in a switch", turn.now_s)
            self._fall_silent("the AP stopped in mid-switch", turn)
        elif block != self.block:
            self._setbacks.succeeded(_ANNOUNCING)
            # The second hop, if there is one, leaves time for traffic in between.
            self._pause_until_s = turn.now_s + 1.0
            message = f"switched from {self.block} to {block}: {self.reason}"
            turn.note(
                "info", "switch", self.name, message, origin=str(self.block), block=str(block)
            )
            self._serve(block, turn)
        elif self._error or turn.due(self._deadline_s):
            reason = self._error or "it never took place"
            turn.note("warning", "refused", self.name, f"no switch to {self.intent}: {reason}")
            self._setbacks.record(_ANNOUNCING, reason, turn.now_s)
            self._give_up_for_now(block, turn)

    def _give_up_for_now(self, block: Block, turn: Turn) -> None:
        self._pause_until_s = turn.now_s + self._setbacks.next_pause_s()
        if self.intent != self.view.pinned:
            self.intent = None
        self._serve(block, turn)

    def _stop(self, reason: str, turn: Turn) -> None:
        self._cac_passed = False
        self._enter(Trigger.STOP, self.view.on_air, reason, turn)
        self._ask(Disable(self.name), turn)

    def _review_stopping(self, turn: Turn) -> None:
        if self._pending:
            return
        block, error = self.view.on_air, self._error
        if error:
            turn.note("warning", "refused", self.name, f"hostapd would not stop: {error}")
        if block:
            self._give_up_for_now(block, turn)
            return
        if error:
            # A CAC that nobody stops would end in beacons.
            turn.commands.append(LinkDown(self.name))
            self._pause_until_s = turn.now_s + self._setbacks.next_pause_s()
        self._enter(Trigger.FALL_SILENT, None, self.reason, turn)

    # Off air.

    def _review_silent(self, turn: Turn) -> None:
        view, hostapd = self.view, self.view.hostapd
        if view.site and view.on_air:
            self._serve(view.on_air, turn)
        elif view.site is None or hostapd is None:
            problem = view.radio_problem if view.site is None else view.hostapd_problem
            if self.state is State.ABSENT:
                self._linger(problem, turn)
                return
            self._cac_passed = False
            self._enter(Trigger.VANISH, None, problem, turn)
        elif self.state is State.ABSENT:
            self._enter(Trigger.APPEAR, None, "choosing a channel", turn)
        elif self.state is State.WAITING:
            self._review_waiting(hostapd, turn)
        elif self.state is State.CAC_AHEAD:
            self._review_cac_ahead(hostapd, turn)
        else:
            self._review_coming_up(hostapd, turn)

    def _choose(self) -> Option | None:
        chooser = self.chooser
        intended = chooser.option(self.intent)
        if intended and chooser.startable(intended) and not intended.merit.failures:
            return intended
        self.intent = None
        best = chooser.start(self._hurry)
        returns = self.view.settings.return_policy is not ReturnPolicy.NEVER
        if best and returns and not best.ready and self.homing.scout_can_clear(best.block):
            return chooser.start(hurry=True)
        return best

    def _next_ahead(self, goal: Option) -> Option | None:
        """What dfsd must listen to by itself before hostapd may start on the goal."""
        helped = self.homing.scout and self.homing.scout.hardware
        if not (self._hurry or helped):
            for option in self.chooser.ahead(goal.block, self.view.settings.cac_ahead_auto):
                if option.block.mask not in self._tried_ahead and self.chooser.startable(option):
                    return option
        return None if goal.plain else goal

    def _review_waiting(self, hostapd: Hostapd, turn: Turn) -> None:
        goal = self._choose()
        if hostapd.phase is not Phase.DISABLED:
            self._review_hostapds_own_start(hostapd, goal, turn)
        elif goal is None:
            free_s = self.chooser.next_free_s()
            self.ends_s = free_s if free_s < math.inf else None
            barred = self._site.candidates
            self._linger(
                "silent: every allowed block is barred for now"
                if barred
                else "silent: no channel is both lawful and allowed",
                turn,
            )
        elif not turn.due(self._pause_until_s):
            self.ends_s = self._pause_until_s
        elif ahead := self._next_ahead(goal):
            self._listen_ahead(ahead.block, goal.block, turn)
        else:
            self._start(goal, turn)

    def _review_hostapds_own_start(self, hostapd: Hostapd, goal: Option | None, turn: Turn) -> None:
        """Let hostapd go on if it is doing what dfsd would do, and stop it otherwise."""
        site, own = self._site, self.chooser.option(hostapd.block)
        agreeable = bool(
            own
            and goal
            and own.plain
            and own.merit <= goal.merit
            and (own.ready or not (goal.ready and (self._hurry or self.homing.scout)))
            and not self._next_ahead(own)
        )
        if (
            own
            and agreeable
            and hostapd.phase is Phase.LISTENING
            and hostapd.cac_left_s is not None
        ):
            cac_s = site.hardware.cac_for(own.block.mask)
            began_s = min(turn.now_s, turn.now_s + hostapd.cac_left_s - cac_s) - 1.0
            if began_s >= self.view.ledger.counts_from_s(own.block.mask):
                self._listen(own.block, hostapd.cac_left_s, turn)
                return
        # Until hostapd has set the country and picked its channel, there is nothing to judge.
        undecided = hostapd.block is None or not site.candidates
        patient = hostapd.phase is Phase.PREPARING and (agreeable or undecided)
        wait_s = _STARTS_WITHIN_S if patient else _REPORTS_AGREE_S
        if hostapd.phase is Phase.PREPARING and not patient:
            wait_s = 0.0  # a block without DFS is only a scan away from its first beacon
        if turn.due(max(self._entered_s + wait_s, self._pause_until_s)):
            if hostapd.phase is Phase.ENABLED or hostapd.block is None:
                self._stop("hostapd is not on air; restarting it", turn)
            else:
                why = self.chooser.why_not(hostapd.block, goal and goal.block, turn.now_s)
                self._stop(f"taking over from hostapd on {hostapd.block} ({why})", turn)

    def _passed_over(self, block: Block, now_s: float) -> dict[str, str]:
        wishes = self._site.preferred[: self._site.rank(block)]
        return {str(wish): self.chooser.why_not(wish, block, now_s) for wish in wishes}

    def _start(self, goal: Option, turn: Turn) -> None:
        block = goal.block
        passed_over = self._passed_over(block, turn.now_s)
        why = "".join(f"; not {wish}: {reason}" for wish, reason in passed_over.items())
        self._enter(Trigger.START, block, f"starting on {block}{why}", turn)
        self.view.ledger.begin_cac(block.mask & ~self.others_listening, turn.now_s)
        self._cac_passed = False
        self._deadline_s = turn.now_s + _STARTS_WITHIN_S
        self.upkeep.cap_power(self._site, block.mask, turn)
        self._ask(StartAp(self.name, block), turn)

    def _listen(self, block: Block, left_s: float, turn: Turn) -> None:
        self._enter(Trigger.LISTEN, block, f"listening for radar on {block} (CAC)", turn)
        self.ends_s = turn.now_s + left_s
        cac_s = self._site.hardware.cac_for(block.mask)
        self._deadline_s = self.ends_s + cac_overdue_s(cac_s) - cac_s

    def _review_coming_up(self, hostapd: Hostapd, turn: Turn) -> None:
        block = self.block
        assert block is not None
        option = self.chooser.option(block)
        if self._cac_passed and not self.view.offence(block):
            self._await_beacons(hostapd, block, turn)
        elif self._cac_passed and not block.mask & self.view.ledger.barred:
            self._fail("the AP did not start after its CAC", turn)
        elif option is None or not option.plain:
            why = self.chooser.obstacle(block, turn.now_s) or "its CAC is no longer enough"
            self._stop(f"giving up {block}: {why}", turn)
        elif self.intent and self.intent.mask != block.mask:
            self._stop(f"on the way to {self.intent}", turn)
        elif self.state is State.STARTING:
            self._await_beacons(hostapd, block, turn)
        elif option.ready:
            self._cac_passed = True
            self._enter(Trigger.CLEAR, block, f"no radar on {block}", turn)
            self._deadline_s = turn.now_s + _STARTS_WITHIN_S
        elif hostapd.phase is Phase.DISABLED or hostapd.block != block:
            self._fall_silent(f"hostapd left the CAC on {block}", turn)
        elif turn.due(self._deadline_s):
            self._fail(self._error or "the CAC's result never came", turn)

    def _await_beacons(self, hostapd: Hostapd, block: Block, turn: Turn) -> None:
        if self._pending:
            return
        if self._error or hostapd.phase is Phase.DISABLED:
            self._fail(self._error or "hostapd gave up; its log has the cause", turn, refused=True)
        elif turn.due(self._deadline_s):
            self._fail("no beacons came", turn)
        elif hostapd.phase is Phase.LISTENING and not self._cac_passed:
            if hostapd.block and hostapd.block.mask == block.mask:
                self._listen(hostapd.block, self._site.hardware.cac_for(block.mask), turn)
            else:
                self._fail(f"hostapd went to {hostapd.block} instead", turn)

    def _fail(self, reason: str, turn: Turn, refused: bool = False) -> None:
        block = self.block
        assert block is not None
        self._setbacks.record(block.mask, reason, turn.now_s)
        if refused and block.mask & ~self.view.ready and not self._cac_passed:
            why = f"a CAC of {block.width_mhz} MHz was refused ({reason})"
            self._setbacks.record(cac_width_key(block.width_mhz), why, turn.now_s)
        self._hurry |= block.mask in self._setbacks.shunned
        self._pause_until_s = turn.now_s + self._setbacks.next_pause_s()
        turn.note("warning", "failure", self.name, f"{block} failed: {reason}", block=str(block))
        hostapd = self.view.hostapd
        if self.state is State.CAC_AHEAD or (hostapd and hostapd.phase is Phase.DISABLED):
            self._fall_silent(f"{block} failed: {reason}", turn)
        else:
            self._stop(f"{block} failed: {reason}", turn)

    def _listen_ahead(self, block: Block, goal: Block, turn: Turn) -> None:
        site = self._site
        cac_s = site.hardware.cac_for(block.mask)
        survey = Survey(self.name, block, site, self.view.ledger, cac_s)
        purpose = "" if block == goal else ", to have it as an escape"
        self._enter(Trigger.LISTEN_AHEAD, block, f"{survey.method} on {block}{purpose}", turn)
        self.intent, self.survey = goal, survey
        self._tried_ahead.add(block.mask)
        survey.listen(turn)

    def _review_cac_ahead(self, hostapd: Hostapd, turn: Turn) -> None:
        survey, view = self.survey, self.view
        assert survey is not None
        block = survey.block
        survey.review(turn)
        self.ends_s = survey.ends_s(turn.now_s)
        if survey.passed:
            survey.report(turn, self.name)
            self._fall_silent(f"no radar on {block}", turn)
        elif block.mask & view.ledger.barred or block.mask in self._site.objections:
            self._fall_silent(
                f"giving up {block}: {self.chooser.obstacle(block, turn.now_s)}", turn
            )
        elif hostapd.phase is not Phase.DISABLED:
            self.survey = None  # hostapd has taken the interface
            self._fall_silent("hostapd was enabled during dfsd's own CAC", turn)
        elif survey.failure:
            self._fail(survey.failure, turn)

    # For the scout, and at the end.

    def errand(self) -> Errand | None:
        """What the scout should clear for this radio."""
        site, block, course = self.view.site, self.block, self.course
        if site is None or block is None or self.homing.scout is None:
            return None
        if course and course.way is Way.SCOUT and course.goal:
            return Errand(self.name, course.goal, site, for_return=True)
        idle = self.state is State.CAC and not self.homing.scout.background
        if self.state is State.SERVING or idle:
            for option in self.chooser.ahead(block, best_escape=True):
                if self.homing.scout_can_clear(option.block):
                    return Errand(self.name, option.block, site, for_return=False)
        return None

    def hand_over(self, turn: Turn) -> Block | None:
        """Have hostapd on air or on its way there, since dfsd is stopping. Returns where."""
        view = self.view
        if view.site is None or view.hostapd is None:
            return None
        if view.hostapd.phase is not Phase.DISABLED:
            return self.block
        if self.survey:
            self.survey.stop(turn)
        goal = next((option for option in self.chooser.options() if option.plain), None)
        if goal:
            self.upkeep.cap_power(view.site, goal.block.mask, turn)
            turn.commands.append(StartAp(self.name, goal.block))
        return goal and goal.block


def _first_hop(current: Block, goal: Block) -> Block:
    """A switch that keeps the primary channel drops stations on Linux 6.1, so go by another."""
    others = [channel for channel in goal.channels if channel != current.channel]
    if goal.channel != current.channel or not others:
        return goal
    return BLOCKS[others[0], goal.width_mhz]
