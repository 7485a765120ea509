"""Getting a radio off its block on time. Silencing drops the stations, so it comes as late as the
budgets allow, unless there is evidence that no switch can end in time.
"""

from enum import StrEnum

from dfsd.core import together
from dfsd.core.choice import Chooser, Option
from dfsd.core.commands import Command, Disable, LinkDown, StopAp, Switch, Turn
from dfsd.core.notes import Moved, Note
from dfsd.core.view import Announcement, RadioView
from dfsd.rules import budget

_LEAST_WAIT_SHARE = 0.25  # of the budget for data; hostapd always gets this for its own escape
_AGAIN_S = 1.0


class Step(StrEnum):
    SWITCH = "CHAN_SWITCH"
    DISABLE = "DISABLE"
    STOP_AP = "STOP_AP"
    LINK_DOWN = "link down"


class Escalation:
    def __init__(
        self, view: RadioView, chooser: Chooser, began_s: float, armed: Option | None
    ) -> None:
        assert view.site is not None and view.on_air is not None
        self._view, self._chooser, self._began_s, self._armed = view, chooser, began_s, armed
        self._origin, self._beacons = view.on_air, view.beacons
        self._rules = view.site.rules.on(view.on_air.mask)
        self._can_announce = view.site.hardware.can_announce
        self._radar = self._offloaded = self._silencing = False
        self._taken: list[Step] = []
        self._expected: Step | None = None  # the normal way to leave, and so no escalation
        self._quiet_s: float | None = None
        data_s = budget.data_budget_s(self._rules)
        wait_s = _LEAST_WAIT_SHARE * data_s
        # The kernel stops one BSS after another, and the last with stations must be in time too.
        queue_s = view.platform.stop_s * max(0, self._beacons.bsss_with_stations - 1)
        self._data_ends_s = max(data_s - queue_s, wait_s + budget.silencing_s(self._rules))
        self._silence_by(self._data_ends_s)
        self._steps.insert(0, (began_s + wait_s, Step.SWITCH))

    def _silence_by(self, after_s: float) -> None:
        self._limit_s = limit_s = self._began_s + after_s
        self._steps = [
            (limit_s - budget.silencing_s(self._rules), Step.DISABLE),
            (limit_s - 2 * budget.step_s(self._rules), Step.STOP_AP),
            (limit_s - budget.step_s(self._rules), Step.LINK_DOWN),
        ]

    def _move_deadline(self, after_s: float) -> None:
        if not self._silencing:
            self._silence_by(after_s)

    def switch_now(self) -> None:
        """hostapd knows of no radar, so there is nothing to wait for."""
        self._steps[0], self._expected = (self._began_s, Step.SWITCH), Step.SWITCH

    def leave_to_driver(self) -> None:
        """An offloading driver stops data and moves out of dfsd's sight. Only the move shows."""
        self._offloaded = True
        self._silence_by(self._rules.move_s * budget.MOVE_SHARE)

    def cut_short(self, now_s: float) -> None:
        if not self._silencing:
            self._silencing = True
            self._steps = [
                (min(at_s, now_s + index * budget.HASTY_STEP_S), step)
                for index, (at_s, step) in enumerate(self._steps[-3:])
            ]

    def review(self, refused: bool, turn: Turn) -> Command | None:
        """The order that is due, if any. `refused`: the one before it was."""
        view = self._view
        self._radar |= view.radar_on(self._origin) is not None
        if view.on_air != self._origin:
            return None  # only other interfaces have yet to leave
        if self._chooser.announced_offence():
            self.cut_short(turn.now_s)
        elif view.announcement:
            self._follow(view.announcement, turn.now_s)
        elif refused and not turn.events_wait:
            self.cut_short(turn.now_s)  # hostapd will not switch, and has begun no switch itself
        step = self._next_step(turn)
        order = self._order(step) if step else None
        if step and order and step not in (*self._taken, self._expected):
            self._taken.append(step)
            turn.tell(Note("warning", "escalation", view.name, f"still on {self._origin}: {step}"))
        if step and step is self._expected and not (order or view.announcement):
            self.cut_short(turn.now_s)  # nobody else is going to switch
            return self.review(refused, turn)
        return order

    def _follow(self, announcement: Announcement, now_s: float) -> None:
        """Let a switch to a lawful block run, for as long as the budgets allow."""
        if announcement.blocks_data and self._quiet_s is None:
            self._quiet_s = max(announcement.at_s, self._began_s) - self._began_s
            self._move_deadline(budget.latest_end_s(self._rules, self._beacons, self._quiet_s))
        elif not announcement.blocks_data and self._quiet_s is not None:
            self._quiet_s = None
            self._move_deadline(self._data_ends_s)
        # The first beacon of the countdown can go out at once, and the last need not be waited for.
        if announcement.ends_s - 2 * self._beacons.interval_s > max(self._limit_s, now_s):
            self.cut_short(now_s)

    def _next_step(self, turn: Turn) -> Step | None:
        if self._steps[0][1] is Step.SWITCH and turn.now_s >= self._steps[1][0]:
            del self._steps[0]
        if not turn.due(self._steps[0][0]):
            return None
        _, step = self._steps.pop(0)
        self._silencing |= step is not Step.SWITCH
        if not self._steps:
            self._steps = [(turn.now_s + _AGAIN_S, Step.STOP_AP), (turn.now_s, Step.LINK_DOWN)]
        next_s, next_step = self._steps[0]
        self._steps[0] = max(next_s, turn.now_s + budget.LEAST_PAUSE_S), next_step
        turn.due(self._steps[0][0])
        return step

    def _order(self, step: Step) -> Command | None:
        view = self._view
        if step is Step.SWITCH:
            return self._switch() if self._can_announce and not view.announcement else None
        if step is Step.DISABLE:
            return Disable(view.name) if view.platform.has_own_socket else None
        return StopAp(view.name) if step is Step.STOP_AP else LinkDown(view.name)

    def _switch(self) -> Switch | None:
        view, origin, armed = self._view, self._origin, self._armed
        if view.why_unsteered:
            return together.joint_move(view, origin)
        promised = (
            armed and together.is_repeated(view, origin) and self._chooser.option(armed.block)
        )
        if promised and promised.ready:
            return view.switch_to(promised.block)
        escape = self._chooser.ready_escape(origin)
        return view.switch_to(escape) if escape else None

    def report(self, others_data_until_s: float, turn: Turn) -> None:
        """Note the move's figures, each beside its budget."""
        move_s, quiet_s = turn.now_s - self._began_s, self._quiet_s
        if quiet_s is not None:
            quiet_s = max(quiet_s, others_data_until_s - self._began_s)
        # An offloading driver does not show when data stops, so nothing can be said of airtime.
        unseen = self._offloaded and self._quiet_s is None
        figures = budget.figures(self._rules, None if unseen else self._beacons, move_s, quiet_s)
        view, steps = self._view, [str(step) for step in self._taken]
        turn.tell(Moved.of(view.name, self._origin, view.on_air, self._radar, figures, steps))
