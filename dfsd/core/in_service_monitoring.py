"""In-service monitoring: when an AP that is on air changes block by choice. These only read."""

from dfsd.core.access_point import AccessPoint
from dfsd.core.commands import Turn
from dfsd.core.events import Phase
from dfsd.core.returning import Plan, Way
from dfsd.rules.channels import Block


def beacons_stopped(ap: AccessPoint, _: Turn) -> bool:
    return ap.view.on_air is None


def now_on_another_block(ap: AccessPoint, _: Turn) -> Block | None:
    return ap.view.on_air if ap.view.on_air != ap.block else None


def switch_failed(ap: AccessPoint, turn: Turn) -> str | None:
    return ap.stage.error or ("it never took place" if turn.due(ap.stage.deadline_s) else None)


def ap_is_dead(ap: AccessPoint, turn: Turn) -> str | None:
    """The kernel shows it on air, and yet it serves nobody."""
    view = ap.view
    if ap.plan is None or not turn.due(ap.failures.pause_until_s):
        return None
    disabled = ap.hostapd.phase is Phase.DISABLED
    # The kernel may tell of a start before hostapd does.
    since_s = max(view.phase_since_s, view.on_air_since_s)
    if disabled and turn.due(since_s + view.platform.stop_agrees_s):
        return "hostapd is disabled, although the kernel still has it on air"
    curable = view.may_tear_down or not (view.why_unsteered or ap.chooser.why_no_pause())
    return "no station has answered since the switch" if view.stations_silent and curable else None


def _due_plan(ap: AccessPoint, turn: Turn, *ways: Way) -> Plan | None:
    plan = ap.plan
    if not (plan and plan.goal and plan.way in ways):
        return None
    settles_s = ap.view.settles_s(ap.own_block.mask | plan.goal.mask)
    return plan if turn.due(max(ap.failures.pause_until_s, settles_s)) else None


def better_block_needs_no_cac(ap: AccessPoint, turn: Turn) -> Plan | None:
    plan = _due_plan(ap, turn, Way.SWITCH, Way.SHELTER)
    return plan if plan and ap.hostapd.phase is Phase.ENABLED else None


def better_block_is_worth_an_outage(ap: AccessPoint, turn: Turn) -> Plan | None:
    return None if ap.leaving else _due_plan(ap, turn, Way.RESTART)


def would_not_stop(ap: AccessPoint, _: Turn) -> Block | None:
    return None if ap.stage.pending else ap.view.on_air


def stopped(ap: AccessPoint, _: Turn) -> bool:
    return not ap.stage.pending
