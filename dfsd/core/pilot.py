"""One access point's place in the state machine, and the steps that several states share.

What each state does is in starting.py, serving.py and leaving.py; steering.py calls them.
"""

import math

from dfsd.core.budget import Move
from dfsd.core.choice import Chooser, cac_width_key
from dfsd.core.commands import Command, Disable, Switch, Turn
from dfsd.core.events import Phase
from dfsd.core.homing import Course, Homing
from dfsd.core.liveness import Liveness
from dfsd.core.setbacks import Setbacks
from dfsd.core.site import Site
from dfsd.core.states import State, Trigger, new_machine
from dfsd.core.survey import Survey
from dfsd.core.upkeep import Upkeep
from dfsd.core.view import RadioView
from dfsd.rules.channels import Block, Mask

_TAKING_OVER = (Trigger.STOP, Trigger.START, Trigger.LISTEN_AHEAD, Trigger.VACATE)


class Pilot:
    def __init__(self, view: RadioView) -> None:
        self.view = view
        self.name = view.settings.interface
        self.setbacks = Setbacks()
        self.chooser = Chooser(view, self.setbacks)
        self.homing = Homing(view, self.chooser)
        self.upkeep = Upkeep(view)
        self.liveness = Liveness(view)
        self._machine = new_machine()
        self._last_block: Block | None = None

        # These belong to the present state.
        self.state = State.ABSENT
        self.reason = view.radio_problem
        self.block: Block | None = None  # served, checked, started on or left
        self.entered_s = -math.inf
        self.deadline_s = math.inf
        self.ends_s: float | None = None  # for the countdown, where it is known
        self.pending: Command | None = None
        self.asked: Command | None = None
        self.error: str | None = None
        self.course: Course | None = None
        self.survey: Survey | None = None
        self.move: Move | None = None
        self.ordered: Block | None = None  # by a CHAN_SWITCH of dfsd's

        # These outlast it.
        self.intent: Block | None = None  # decided on, and not yet reached
        self.hurry = False  # stations are waiting, so any block without a CAC will do
        self.cac_passed = False
        self.took_over = False  # the AP is off air by dfsd's doing, or by a radar's
        self.tried_ahead: set[Mask] = set()
        self.pause_until_s = -math.inf
        self.stop_refused_s = -math.inf
        self.others_listening: Mask = 0

    @property
    def site(self) -> Site:
        assert self.view.site is not None
        return self.view.site

    @property
    def listening(self) -> Mask:
        """Where this radio would hear a radar."""
        block = self.view.on_air or self.block
        return block.mask if block else 0

    @property
    def claim(self) -> Mask:
        """What the other radios should keep clear of."""
        block = self.intent or self._last_block
        return block.mask if block else 0

    @property
    def idle(self) -> bool:
        """Nobody is using the interface."""
        hostapd = self.view.hostapd
        return self.state is State.WAITING and bool(hostapd and hostapd.phase is Phase.DISABLED)

    @property
    def settled(self) -> bool:
        """False while something is half done, or hostapd is up to something not yet judged."""
        if self.state is State.WAITING:
            return self.idle or bool(self.view.hands_off)
        return self.state not in (State.MOVING, State.STOPPING, State.SWITCHING)

    def enter(
        self, trigger: Trigger, block: Block | None, reason: str, turn: Turn, tell: bool = True
    ) -> None:
        if self.survey and not self.view.on_air:
            self.survey.stop(turn)
        self._machine.events[trigger].trigger(self._machine)
        self.state = self._machine.state
        self.took_over |= trigger in _TAKING_OVER
        if not self.view.on_air:
            self.liveness.on_silence()
        self.block, self.reason, self.entered_s = block, reason, turn.now_s
        self._last_block = block or self._last_block
        self.pending = self.error = self.ends_s = self.course = self.survey = self.move = None
        self.deadline_s, self.ordered = math.inf, None
        if tell:
            self._tell(turn)

    def linger(self, reason: str, turn: Turn) -> None:
        if reason != self.reason:
            self.reason = reason
            self._tell(turn)

    def _tell(self, turn: Turn) -> None:
        block = self.block and str(self.block)
        turn.note("info", "state", self.name, self.reason, state=self.state.value, block=block)

    def ask(self, command: Command, turn: Turn) -> None:
        """The state waits for this command's end."""
        self.pending = self.asked = command
        turn.commands.append(command)

    def back_off(self, now_s: float) -> None:
        self.pause_until_s = now_s + self.setbacks.next_pause_s()

    def order_switch(self, block: Block) -> Switch:
        self.ordered = block
        # Three beacons reach sleeping stations; more than a second outlasts an FCC CAC.
        count = max(1, min(3, int(1.0 / self.view.beacon_s)))
        return Switch(self.name, block, count, self.view.on_air)

    def serve(self, block: Block, turn: Turn) -> None:
        started = self.state in (State.STARTING, State.CAC)
        adopted = self.state in (State.ABSENT, State.WAITING, State.SERVING)
        if started:
            self.setbacks.succeeded(block.mask)
            if self.intent and self.intent.mask == block.mask:
                self.intent = None  # hostapd may swap the primary channel to suit its neighbours
        if self.cac_passed:
            self.setbacks.succeeded(cac_width_key(block.width_mhz))
        if self.hurry or self.cac_passed or self.state is State.CAC:
            self.homing.disturbed_s = turn.now_s
        if self.state in (State.SWITCHING, State.MOVING) and block != self.block:
            self.liveness.on_switch(turn.now_s)
        self.hurry = self.cac_passed = self.took_over = False
        self.tried_ahead.clear()
        self.enter(Trigger.BEACON, block, f"{'adopted' if adopted else 'serving on'} {block}", turn)

    def fall_silent(self, reason: str, turn: Turn, tell: bool = True) -> None:
        self.cac_passed = False
        self.enter(Trigger.FALL_SILENT, None, reason, turn, tell)

    def stop(self, reason: str, turn: Turn) -> None:
        self.cac_passed = False
        self.enter(Trigger.STOP, self.view.on_air, reason, turn)
        self.ask(Disable(self.name), turn)
