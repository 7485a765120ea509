"""What others ask of one access point: the scout, the operator, and a daemon that is stopping."""

from dfsd.core.access_point import AccessPoint
from dfsd.core.choice import Option
from dfsd.core.commands import Arm, Disable, StartAp, Turn
from dfsd.core.returning import Way
from dfsd.core.scout import CacRequest
from dfsd.core.states import State
from dfsd.rules.channels import Block, mask_of


def cac_request(ap: AccessPoint) -> CacRequest | None:
    """What the scout should clear for this radio."""
    site, plan, scout = ap.view.site, ap.plan, ap.scout
    if site is None or scout is None:
        return None
    if plan and plan.way in (Way.SCOUT, Way.CHAIN_THEN_RESTART) and plan.goal:
        return _quicker_escape(ap, plan.goal) or CacRequest(
            ap.name, plan.goal, site, for_return=True
        )
    # The AP has stopped for that restart, or is about to, and waits for the chain's last moments.
    goal = plan.goal if plan and plan.way is Way.RESTART else ap.outage.planned and ap.goal
    if goal and scout.background and scout.checking(goal):
        return CacRequest(ap.name, goal, site, for_return=True)
    in_use = ap.state is State.SERVING or (ap.state is State.CAC and not scout.background)
    escape = _escape_to_clear(ap) if in_use else None
    return escape and CacRequest(ap.name, escape.block, site, for_return=False)


def _escape_to_clear(ap: AccessPoint) -> Option | None:
    site, scout = ap.site, ap.scout
    if scout is None or not scout.allows_switch(site):
        return None
    wanted = ap.chooser.ahead(ap.own_block, best_escape=True)
    return next((option for option in wanted if scout.can_clear(option.block, site)), None)


def _quicker_escape(ap: AccessPoint, goal: Block) -> CacRequest | None:
    """A long CAC for the return must not leave the AP without an escape all that time."""
    chooser, armed = ap.chooser, ap.safeguards.escape
    escape, home = None if armed and armed.ready else _escape_to_clear(ap), chooser.option(goal)
    if escape and home and chooser.wait_s(escape) < chooser.wait_s(home):
        return CacRequest(ap.name, escape.block, ap.site, for_return=False)
    return None


def refusal(ap: AccessPoint, block: Block, now_s: float) -> str | None:
    """Why the operator's wish to go to this block cannot be followed."""
    view, chooser = ap.view, ap.chooser
    if view.why_unsteered:
        return f"dfsd leaves the channel alone: {view.why_unsteered}"
    if view.absence:
        return view.absence
    with view.supposing(block):
        option = chooser.option(block)
        if option and not (chooser.startable(option) or ap.planner.scout_can_clear(block)):
            return "it needs an off-channel CAC, and the scout cannot do one now"
        current = view.on_air
        if (
            option
            and current
            and (held := ap.planner.why_out_of_reach(current, option, ap.announces))
        ):
            return f"{held.reason}. To get there, {held.remedy}"
        return chooser.obstacle(block, now_s)


def hand_over(ap: AccessPoint, turn: Turn) -> None:
    """dfsd is stopping. Leave hostapd on air or on its way there, and able to escape lawfully."""
    if ap.view.absence:
        return
    site, block = ap.site, ap.block
    if ap.own_cac:
        ap.own_cac.stop(turn)
    disabled = ap.view.hostapd_disabled and not ap.view.on_air
    if ap.paused and not (ap.view.on_air or ap.stage.pending):
        # The wait for its CAC was in vain. Losing a setting is better than staying dark.
        origin = ap.hostapd.block
        if origin and not origin.mask & site.dfs and not ap.view.ban(origin):
            turn.commands.append(ap.view.resume_on(origin, origin))
            return
        turn.commands.append(Disable(ap.name))
        disabled = True
    if disabled:
        best = ap.chooser.best_plain()
        block = best.block if best else None
    if block is None:
        return
    escapes = []
    if site.why_unsteered:
        disabled &= ap.outage.by_dfsd
    elif block.mask & site.dfs:
        options = ap.chooser.escapes(block)
        escapes = [option.block for option in options if not option.block.mask & site.beyond_kernel]
        # One block without DFS is enough for ever. Otherwise hostapd needs every escape.
        escapes = [escape for escape in escapes if not escape.mask & site.dfs][:1] or escapes
        channels = tuple(sorted({escape.channel for escape in escapes}))
        turn.commands.append(Arm(ap.name, channels, site.to_hide(escapes, block)))
    ap.safeguards.cap_power(site, mask_of(c for b in (block, *escapes) for c in b.channels), turn)
    if disabled and not ap.stage.pending:
        turn.commands.append(StartAp(ap.name, block))
