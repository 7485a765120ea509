"""The move and closing budgets as times, and a bound on what was sent.

The bound assumes the worst. Until the kernel shows that data is blocked, the radio sends all the
time. After that each BSS sends one beacon per interval and one last frame, at 6 Mbit/s.
"""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

from dfsd.rules.profile import Profile

_PREAMBLE_S = 24e-6
_LOWEST_RATE_BPS = 6e6
# Each silencing step gets this share of the budget for data to work in, before the next one.
_STEP_SHARE = 0.15
_LONGEST_STEP_S = 0.1
HASTY_STEP_S = 0.03
LEAST_PAUSE_S = 0.01  # even when late, a gentler step gets a moment to work
MOVE_SHARE = 0.95  # the rest is for the driver's delays in reporting and in stopping


class Beacons(NamedTuple):
    interval_s: float
    bss_count: int
    size_bytes: int
    bsss_with_stations: int = 1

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


def step_s(rules: Profile) -> float:
    return min(_STEP_SHARE * data_budget_s(rules), _LONGEST_STEP_S)


def silencing_s(rules: Profile) -> float:
    """How long before the end of a budget the silencing must begin."""
    return 2 * step_s(rules) + LEAST_PAUSE_S


def latest_end_s(rules: Profile, beacons: Beacons, quiet_s: float) -> float:
    """How long after the radar beacons may go on, if data stopped at `quiet_s`."""
    closing = rules.closing
    # An overrun that is over is reported. Dropping the stations as well would not undo it.
    spent_s = min(quiet_s, data_budget_s(rules) - silencing_s(rules))
    return min(
        rules.move_s * MOVE_SHARE,
        quiet_s + beacons.affordable_s(closing.total_s - spent_s),
        closing.traffic_s + beacons.affordable_s(closing.control_s),
    )


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a move spent, each beside its budget. None: not known, or not limited."""

    move_s: float
    move_budget_s: float
    data_s: float | None = None
    data_budget_s: float | None = None
    control_s: float | None = None
    control_budget_s: float | None = None
    airtime_s: float | None = None
    airtime_budget_s: float | None = None
    within_budget: bool

    def known(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def figures(
    rules: Profile, beacons: Beacons | None, move_s: float, quiet_s: float | None
) -> Figures:
    """Without `beacons`, only its time."""
    closing, data_s = rules.closing, move_s if quiet_s is None else quiet_s
    spent = {"move": (move_s, rules.move_s)}
    if beacons:
        spent["data"] = data_s, closing.traffic_s
        spent["control"] = beacons.airtime_s(move_s - closing.traffic_s), closing.control_s
        spent["airtime"] = data_s + beacons.airtime_s(move_s - data_s), closing.total_s
    fields: dict[str, float] = {}
    for name, (used_s, budget_s) in spent.items():
        if budget_s < math.inf or name != "control":
            fields[f"{name}_s"] = round(used_s, 4)
        if budget_s < math.inf:
            fields[f"{name}_budget_s"] = budget_s
    return Figures(**fields, within_budget=all(used <= most for used, most in spent.values()))
