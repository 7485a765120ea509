"""Times one test radar, step by step, and gives the verdict. It only reads, and gives no order."""

from collections.abc import Iterator
from enum import StrEnum

from dfsd.core import together
from dfsd.core.access_point import AccessPoint
from dfsd.core.aftermath import Aftermath
from dfsd.core.commands import Turn
from dfsd.core.events import Role
from dfsd.core.notes import Moved
from dfsd.core.trial_notes import Drilled, DrillStep, Violation
from dfsd.rules.budget import data_budget_s
from dfsd.rules.channels import block_name

REPORT_S = 10.0  # after its last trigger, a drill waits so long for the radar
FOLLOW_S = 5.0  # after the first beacon; a sleeping station wakes only every few beacons
_COUNT_S = 3.0  # without a roll call, hostapd's count at this time must do


class Trigger(StrEnum):
    DEBUGFS = "debugfs"
    HOSTAPD = "hostapd"  # its RADAR command
    DFSD = "dfsd"
    SIMULATOR = "simulator"


def refusal(ap: AccessPoint) -> str | None:
    view, block = ap.view, ap.view.served
    if view.site is None:
        return view.radio_problem
    if not view.platform.reports_dfs:
        return "the firmware handles radar by itself, and reports none"
    if block is None:
        return f"it is not on air ({ap.stage.reason}); try again when it serves on a DFS channel"
    if not block.mask & view.site.hardware.dfs:
        return f"{block} is no DFS channel, so no radar could be heard there"
    if block.mask & view.ledger.barred or view.countdown:
        return f"it should be leaving {block} already"
    uplinks = [other.name for other in view.others if other.role is Role.UPLINK and other.block]
    if uplinks and not any(together.escapes_of_the_root(view, block)):
        return f"it would cut {uplinks[0]} off for the whole NOP, since its root is no linked peer"
    return None


class Drill:
    def __init__(self, ap: AccessPoint, observing: bool, now_s: float) -> None:
        """There must be no `refusal`."""
        origin = ap.view.served
        assert origin is not None
        self.radio, self._view, self._observing = ap.name, ap.view, observing
        self.aftermath = Aftermath(ap.view, origin, origin.mask & ap.site.hardware.dfs, now_s)
        self._trigger: Trigger | None = None
        self._fired_s = now_s
        self.reported_s: float | None = None
        self._roll_call = False
        self._followed: tuple[int, float] | None = None  # how many, and by when
        self._faults: dict[str, None] = {}
        self._breaches: list[str] = []  # on the new block
        self.over = False
        self.result: Drilled | None = None  # None too if it was over before any trigger

    def fired(self, trigger: Trigger, at_s: float, roll_call: bool = False) -> None:
        """Again, if the one before had no effect. With `roll_call`, `answered` is to follow."""
        if self._trigger is None or self.reported_s is None or self.reported_s >= at_s:
            self._trigger, self._fired_s, self._roll_call = trigger, at_s, roll_call

    def answered(self, lost: int, at_s: float) -> None:
        """All the other stations have been heard on the new block, and have not joined afresh."""
        if not self.aftermath.restarted:
            self._followed = max(0, self.aftermath.stations - lost), at_s

    def review(self, turn: Turn) -> None:
        """After each turn of the core, until it is `over`."""
        view, after = self._view, self.aftermath
        after.review(turn.now_s)
        if self.reported_s is None and view.ledger.barred & after.hit:
            self.reported_s = turn.now_s
        if not (view.hostapd or view.node):
            self._faults[view.hostapd_problem] = None
        for note in (each for each in turn.notes if each.radio == self.radio):
            if isinstance(note, Moved) and note.escalation:
                self._faults[f"dfsd had to step in with {', '.join(note.escalation)}"] = None
            if isinstance(note, Violation) and after.back_s is not None:
                self._breaches.append(note.message)
        if self._trigger is None or self.reported_s is None:
            self.over = turn.due(self._fired_s + REPORT_S)
        else:
            self.over = after.ended(turn) and self._stations_counted(turn)
        if self.over and self._trigger:
            self.result = self._conclude(self._trigger)
            turn.tell(self.result)

    def _stations_counted(self, turn: Turn) -> bool:
        view, after = self._view, self.aftermath
        if self._followed or after.back_s is None or after.restarted or not after.stations:
            return True
        if not turn.due(after.back_s + (3 * FOLLOW_S if self._roll_call else _COUNT_S)):
            return False
        left = view.hostapd.stations if view.hostapd and view.on_air else 0
        self.answered(max(0, after.stations - left), after.back_s)
        return True

    @property
    def _dropped(self) -> int:
        after = self.aftermath
        if self._followed:
            return after.stations - self._followed[0]
        return after.stations if after.restarted else 0

    def _step(self, name: str, at_s: float | None, budget_s: float, detail: str = "") -> DrillStep:
        after_s = None if at_s is None else round(max(0.0, at_s - self._fired_s), 3)
        ok = after_s is not None and after_s <= budget_s
        return DrillStep(name, after_s, round(budget_s, 3), ok, detail)

    def _all_steps(self) -> Iterator[DrillStep]:
        after, move_s = self.aftermath, self.aftermath.rules.move_s
        data_s = data_budget_s(after.rules)
        yield self._step("report", self.reported_s, data_s)
        if self.reported_s is None:
            return
        if not after.hides_data:
            yield self._step("announcement", after.announced_s, data_s)
            yield self._step("data_stopped", after.data_stopped_s, data_s)
        yield self._step("left_channel", after.left_s, move_s, str(after.origin))
        yield self._step("first_beacon", after.back_s, move_s, str(after.block or ""))
        if after.stations:
            count, at_s = self._followed or (0, None)
            share = f"{count} of {after.stations}"
            step = self._step("stations_followed", at_s, move_s + FOLLOW_S, share)
            yield step._replace(ok=step.ok and count == after.stations)

    @property
    def steps(self) -> list[DrillStep]:
        """So far. One that never came has no time, and is listed once a later one has come."""
        steps = list(self._all_steps()) if self._trigger else []
        while steps and steps[-1].at_s is None and not self.over:
            steps.pop()
        return steps

    def _problems(self) -> Iterator[str]:
        after, dropped = self.aftermath, self._dropped
        if self.reported_s is None:
            yield f"no radar was reported within {REPORT_S:g} s of the trigger"
            return
        for name in ["the AP"] * (not after.ap_has_left) + after.stayers:
            yield f"{name} is still on air on {after.origin}, which breaks the rules"
        if (move := after.move(self._fired_s)) and not move.spent.within_budget:
            yield f"the AP went over the rules' budgets in leaving {after.origin}"
        if after.restarted and after.back_s is None:
            yield "the AP fell silent, and has not come back"
        elif after.restarted:
            yield f"the AP restarted, and was silent for {after.outage_s(self._fired_s):.1f} s"
        if after.block and after.block.mask & self._view.ledger.barred:
            yield f"the AP went to {after.block}, which is barred"
        yield from self._breaches
        if dropped:
            yield f"{dropped} of {after.stations} station(s) dropped"

    def _conclude(self, trigger: Trigger) -> Drilled:
        after, problems = self.aftermath, list(self._problems())
        outage_s = after.outage_s(self._fired_s)
        message = "the drill failed: " + "; ".join([*self._faults, *problems])
        if not problems:
            message = (
                f"the drill passed: from {after.origin} to {after.block} inside the budgets,"
                f" with an outage of {outage_s:.2f} s and no station dropped"
            )
            message = "; ".join([message, *self._faults])
        retune_s = None
        if after.announced_s is not None and after.back_s is not None and not after.restarted:
            retune_s = round(max(0.0, after.back_s - after.countdown_ends_s), 3)
        return Drilled(
            "warning" if problems else "info",
            self.radio,
            message,
            passed=not problems,
            trigger=trigger.value,
            observing=self._observing,
            origin=str(after.origin),
            block=block_name(after.block),
            outage_s=outage_s,
            stations=after.stations,
            stations_dropped=self._dropped,
            retune_s=retune_s,
            steps=self.steps,
        )
