"""Leaving a channel on time: the deadlines, the escalation, and a bound on what was sent.

The bound assumes the worst. Until the kernel shows that data is blocked, the radio sends all the
time. After that each BSS sends one beacon per interval and one last frame, at 6 Mbit/s.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from dfsd.core.commands import Turn
from dfsd.core.view import Announcement
from dfsd.rules.channels import Block
from dfsd.rules.profile import Profile

HOSTAPD_COUNT = 5  # the beacons over which hostapd announces its own escape
_PREAMBLE_S = 24e-6
_LOWEST_RATE_BPS = 6e6


class Step(StrEnum):
    SWITCH = "CHAN_SWITCH"
    DISABLE = "DISABLE"
    STOP_AP = "STOP_AP"
    LINK_DOWN = "link down"


# Each silencing step gets this share of the budget for data to work in, before the next one.
_STEP_SHARE = 0.15
_LONGEST_STEP_S = 0.1
_LEAST_WAIT_SHARE = 0.25  # hostapd always gets this much of it for its own escape
_HASTY_STEP_S = 0.03
_LEAST_PAUSE_S = 0.01  # even when late, a gentler step gets a moment to work
_AGAIN_S = 1.0
_MOVE_SHARE = 0.95  # the rest is for the driver's delays in reporting and in stopping


@dataclass(frozen=True, slots=True)
class Beacons:
    interval_s: float
    bss_count: int
    size_bytes: int

    @property
    def round_s(self) -> float:
        """The airtime of one frame from every BSS."""
        return self.bss_count * (_PREAMBLE_S + 8 * self.size_bytes / _LOWEST_RATE_BPS)

    def airtime_s(self, span_s: float) -> float:
        return (span_s // self.interval_s + 2) * self.round_s if span_s > 0 else 0.0

    def affordable_s(self, budget_s: float) -> float:
        """The longest span whose airtime stays inside the budget."""
        if budget_s == math.inf:
            return math.inf
        return max(0.0, (budget_s // self.round_s - 1) * self.interval_s - 1e-3)


def data_budget_s(rules: Profile) -> float:
    """How long after the radar data may flow."""
    return min(rules.closing.traffic_s, rules.closing.total_s, rules.move_s)


def _step_s(rules: Profile) -> float:
    return min(_STEP_SHARE * data_budget_s(rules), _LONGEST_STEP_S)


def _silencing_s(rules: Profile) -> float:
    """How long before the end of a budget the silencing must begin."""
    return 2 * _step_s(rules) + _LEAST_PAUSE_S


def latest_end_s(rules: Profile, beacons: Beacons, quiet_s: float) -> float:
    """How long after the radar beacons may go on, if data stopped at `quiet_s`."""
    closing = rules.closing
    # An overrun that is over is reported. Dropping the stations as well would not undo it.
    spent_s = min(quiet_s, data_budget_s(rules) - _silencing_s(rules))
    return min(
        rules.move_s * _MOVE_SHARE,
        quiet_s + beacons.affordable_s(closing.total_s - spent_s),
        closing.traffic_s + beacons.affordable_s(closing.control_s),
    )


def budget_warning(rules: Profile, beacons: Beacons) -> str | None:
    quiet_s = _HASTY_STEP_S
    takes_s = quiet_s + HOSTAPD_COUNT * beacons.interval_s
    if takes_s + _silencing_s(rules) <= latest_end_s(rules, beacons, quiet_s):
        return None
    return (
        f"with a beacon interval of {beacons.interval_s * 1000:.0f} ms and {beacons.bss_count} BSS,"
        " an announced switch does not fit the move and closing budgets; on radar it is cut"
        " short, which drops the stations"
    )


class Move:
    """One departure from a block on which the radio must not stay.

    Silencing drops the stations, so it comes as late as the budgets allow, unless there is
    evidence that no switch can end in time.
    """

    def __init__(
        self, origin: Block, began_s: float, rules: Profile, beacons: Beacons, queue_s: float
    ) -> None:
        self.origin = origin
        self.began_s = began_s
        self.radar = False
        self.taken: list[Step] = []
        self.expected: Step | None = None  # the normal way out, and so no escalation
        self._rules = rules
        self._beacons = beacons
        self._quiet_s: float | None = None
        self._offloaded = False
        self._silencing = False
        data_s = data_budget_s(rules)
        self._silence_by(max(data_s - queue_s, _LEAST_WAIT_SHARE * data_s + _silencing_s(rules)))
        self._plan.insert(0, (began_s + _LEAST_WAIT_SHARE * data_s, Step.SWITCH))

    def _silence_by(self, after_s: float) -> None:
        self._limit_s = limit_s = self.began_s + after_s
        self._plan = [
            (limit_s - _silencing_s(self._rules), Step.DISABLE),
            (limit_s - 2 * _step_s(self._rules), Step.STOP_AP),
            (limit_s - _step_s(self._rules), Step.LINK_DOWN),
        ]

    def switch_now(self) -> None:
        """hostapd knows of no radar, so there is nothing to wait for."""
        self._plan[0] = self.began_s, Step.SWITCH
        self.expected = Step.SWITCH

    def leave_to_driver(self) -> None:
        """An offloading driver stops data and moves out of dfsd's sight. Only the move shows."""
        self._offloaded = True
        self._silence_by(self._rules.move_s * _MOVE_SHARE)

    def cut_short(self, now_s: float) -> None:
        if not self._silencing:
            self._silencing = True
            self._plan = [
                (min(at_s, now_s + index * _HASTY_STEP_S), step)
                for index, (at_s, step) in enumerate(self._plan[-3:])
            ]

    def follow(self, announcement: Announcement, now_s: float) -> None:
        """Let a switch to a lawful block run, for as long as the budgets allow."""
        if announcement.blocks_data and self._quiet_s is None:
            self._quiet_s = max(announcement.at_s, self.began_s)
            if not self._silencing:
                quiet_s = self._quiet_s - self.began_s
                self._silence_by(latest_end_s(self._rules, self._beacons, quiet_s))
        # The first beacon of the countdown can go out at once, and the last need not be waited for.
        earliest_s = announcement.ends_s - 2 * self._beacons.interval_s
        if earliest_s > max(self._limit_s, now_s):
            self.cut_short(now_s)

    def next_step(self, turn: Turn) -> Step | None:
        if self._plan[0][1] is Step.SWITCH and turn.now_s >= self._plan[1][0]:
            del self._plan[0]
        if not turn.due(self._plan[0][0]):
            return None
        _, step = self._plan.pop(0)
        self._silencing |= step is not Step.SWITCH
        if not self._plan:
            self._plan = [(turn.now_s + _AGAIN_S, Step.STOP_AP), (turn.now_s, Step.LINK_DOWN)]
        next_s, next_step = self._plan[0]
        self._plan[0] = max(next_s, turn.now_s + _LEAST_PAUSE_S), next_step
        turn.due(self._plan[0][0])
        return step

    def measure(self, now_s: float) -> dict[str, object]:
        """The move's figures, each beside its budget."""
        closing, move_s = self._rules.closing, now_s - self.began_s
        data_s = move_s if self._quiet_s is None else self._quiet_s - self.began_s
        bounds = {
            "data": (data_s, closing.traffic_s),
            "control": (self._beacons.airtime_s(move_s - closing.traffic_s), closing.control_s),
            "airtime": (data_s + self._beacons.airtime_s(move_s - data_s), closing.total_s),
        }
        if self._offloaded and self._quiet_s is None:
            bounds = {}
        spent = {"move": (move_s, self._rules.move_s)} | bounds
        figures: dict[str, object] = {}
        for name, (used_s, budget_s) in spent.items():
            if budget_s < math.inf or name != "control":
                figures[f"{name}_s"] = round(used_s, 4)
            if budget_s < math.inf:
                figures[f"{name}_budget_s"] = budget_s
        figures["within_budget"] = all(used_s <= budget_s for used_s, budget_s in spent.values())
        figures["escalation"] = [str(step) for step in self.taken]
        return figures


def describe(figures: Mapping[str, object]) -> str:
    """`move 0.41 s of 10 s, airtime at most 9 ms of 1000 ms`"""
    parts = [f"move {figures['move_s']:.2f} s of {figures['move_budget_s']:g} s"]
    for name, label in ("airtime", "airtime"), ("data", "data"), ("control", "control frames"):
        used_s, budget_s = figures.get(f"{name}_s"), figures.get(f"{name}_budget_s")
        if isinstance(used_s, float) and isinstance(budget_s, float):
            parts.append(f"{label} at most {math.ceil(used_s * 1000)} ms of {budget_s * 1000:g} ms")
    return ", ".join(parts)
