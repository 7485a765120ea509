"""The pause: hostapd is enabled and its beacons are stopped. These conditions only read.

It is a fact and no state, so it does not matter who stopped them: dfsd, a dfsd that was then
killed, or the kernel. They resume on hostapd's block, the origin, and switch from there at once.
"""

from dfsd.core.access_point import AccessPoint
from dfsd.core.choice import Option
from dfsd.core.commands import Turn
from dfsd.core.events import Phase
from dfsd.core.states import CacAhead, Waiting
from dfsd.rules.channels import Block


def _origin(ap: AccessPoint) -> Block | None:
    """If the beacons are stopped, and can be resumed."""
    view = ap.view
    stopped = ap.hostapd.phase is Phase.ENABLED and not view.air_pending
    able = stopped and not (view.why_unsteered or ap.chooser.why_no_pause())
    return ap.hostapd.block if able else None


def _may_send(ap: AccessPoint, origin: Block) -> bool:
    return not (origin.mask & ~ap.view.ready or ap.view.ban(origin))


def _in_haste(ap: AccessPoint) -> bool:
    return ap.outage.stations_wait or ap.leaving


def _ends_cac_freely(ap: AccessPoint, origin: Block) -> bool:
    """hostapd beacons by itself when its link comes back, so the origin must need no CAC."""
    return not (ap.view.stakes.link_down or origin.mask & ap.site.dfs)


def _targets(ap: AccessPoint, origin: Block) -> list[Option]:
    """Where the AP could end up, best first."""
    chooser = ap.chooser
    options = [
        o._replace(block=origin) if o.block.mask == origin.mask else o
        for o in chooser.options()
        if o.block.mask == origin.mask or (ap.announces and ap.site.switchable(o.block))
    ]
    options.sort(key=lambda o: (chooser.wait_s(o), o.merit, o.block != origin))
    return [option for option in options if chooser.startable(option)]


def _goal(ap: AccessPoint, origin: Block) -> Option | None:
    """What the pause was made for, unless that has been called off."""
    goal = ap.chooser.reachable(ap.goal)
    on = ap.outage.planned and not _in_haste(ap)
    within_reach = goal and any(o.block.mask == goal.block.mask for o in _targets(ap, origin))
    return goal if on and within_reach else None


def needs_cac(ap: AccessPoint) -> bool:
    """Whether the AP cannot come back at all without one."""
    origin = ap.hostapd.block
    return not (origin and _may_send(ap, origin) and any(o.ready for o in _targets(ap, origin)))


def will_do(ap: AccessPoint, turn: Turn) -> bool:
    """Whether the AP is to come back without a teardown."""
    view, origin = ap.view, _origin(ap)
    if origin is None or view.ban(origin):
        return False
    if view.may_tear_down and ap.leaving and needs_cac(ap):
        return False  # hostapd can run it alone
    if _may_send(ap, origin):
        return bool(_targets(ap, origin))
    if origin.mask & view.available & (view.unaccepted | view.ledger.lapsing):
        # The kernel repeats no CAC until the last one has expired.
        expired_s = ap.now(Waiting).since_s + view.platform.expires_s
        return not (view.may_tear_down or turn.due(expired_s))
    choice = ap.choice()
    wanted = choice is not None and choice.block.mask == origin.mask
    return bool(ap.chooser.reachable(origin)) and (wanted or not view.may_tear_down)


def _due_origin(ap: AccessPoint, turn: Turn) -> Block | None:
    view, origin = ap.view, _origin(ap)
    if origin is None or not will_do(ap, turn):
        return None
    # hostapd may be stopping, and not have said so yet.
    agreed_s = ap.now(Waiting).since_s + view.platform.reports_agree_s * (not ap.outage.paused)
    return origin if turn.due(max(agreed_s, ap.failures.pause_until_s)) else None


def _cac_runs(ap: AccessPoint, turn: Turn) -> bool:
    return ap.view.cac_overdue_s is not None and not turn.due(ap.view.cac_overdue_s)


def _unchecked(ap: AccessPoint, origin: Block) -> Block | None:
    """The origin comes last, since under some rules its CAC does not last."""
    may_send, goal = _may_send(ap, origin), _goal(ap, origin)
    if goal and (may_send or ap.site.rules.cac_lasts_s):
        first = ap.escape_to_check(goal) or goal
        if not first.ready:
            return first.block
    if not may_send:
        return origin if ap.chooser.option(origin) else None
    best = goal or _targets(ap, origin)[0]
    return None if best.ready else best.block


def cac_needed_in_pause(ap: AccessPoint, turn: Turn) -> Block | None:
    origin = _due_origin(ap, turn)
    return _unchecked(ap, origin) if origin and not _cac_runs(ap, turn) else None


def beacons_may_resume(ap: AccessPoint, turn: Turn) -> Block | None:
    """The block on which the AP will then serve."""
    origin = _due_origin(ap, turn)
    if origin is None or not _may_send(ap, origin):
        return None
    if not (_in_haste(ap) and _ends_cac_freely(ap, origin)) and _cac_runs(ap, turn):
        return None
    target = _goal(ap, origin) or _targets(ap, origin)[0]
    return target.block if target.ready else None


def cac_failed_in_pause(ap: AccessPoint, _: Turn) -> str | None:
    stage = ap.now(CacAhead)
    return stage.cac.why_failed(ap.site, ap.view.others) if stage.cac.paused else None


def origin_ruled_out(ap: AccessPoint, _: Turn) -> str | None:
    ban = None if ap.view.on_air else ap.view.ban(ap.own_block)
    return ban and f"giving up {ap.block}: {ban}"


def beacons_resumed(ap: AccessPoint, turn: Turn) -> Block | None:
    """And the switch, if there is one, has landed or come to nothing."""
    stage, block = ap.stage, ap.view.on_air
    if block is None or block != ap.block:
        return block
    over = stage.error or stage.switching_to is None or turn.due(stage.deadline_s)
    return block if over and not stage.pending else None


def no_beacons_came(ap: AccessPoint, _: Turn) -> str | None:
    silent = not (ap.view.on_air or ap.view.air_pending or ap.stage.pending)
    return (ap.stage.error or "no beacons came") if silent else None
