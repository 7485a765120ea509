"""ABSENT, WAITING, CAC_AHEAD, STARTING and CAC: from silence to the first beacon."""

import math

from dfsd.core.choice import Option, cac_width_key
from dfsd.core.commands import StartAp, Turn
from dfsd.core.events import Hostapd, Phase
from dfsd.core.pilot import Pilot
from dfsd.core.settings import ReturnPolicy
from dfsd.core.states import State, Trigger
from dfsd.core.survey import Survey, cac_overdue_s
from dfsd.rules.channels import Block

_STARTS_WITHIN_S = 20.0
# hostapd and the kernel report one change apart from each other; this lets both reports arrive.
_REPORTS_AGREE_S = 0.3
_BEFORE_SCAN_ENDS_S = 0.15
# Where others steer, they get this long to start the AP before dfsd does.
_OTHERS_START_S = 10.0


def review_silent(pilot: Pilot, turn: Turn) -> None:
    view, hostapd = pilot.view, pilot.view.hostapd
    if view.on_air:
        pilot.serve(view.on_air, turn)
    elif view.site is None or hostapd is None:
        problem = view.radio_problem if view.site is None else view.hostapd_problem
        if pilot.state is State.ABSENT:
            pilot.linger(problem, turn)
        else:
            pilot.cac_passed = False
            pilot.enter(Trigger.VANISH, None, problem, turn)
    elif pilot.state is State.ABSENT:
        pilot.enter(Trigger.APPEAR, None, "choosing a channel", turn, tell=False)
        if hostapd.phase is Phase.LISTENING:
            pilot.entered_s -= _REPORTS_AGREE_S  # a first report is not a stale one
    elif pilot.state is State.WAITING and view.hands_off:
        _review_hands_off(pilot, hostapd, turn)
    elif pilot.state is State.WAITING:
        _review_waiting(pilot, hostapd, turn)
    elif pilot.state is State.CAC_AHEAD:
        _review_cac_ahead(pilot, hostapd, turn)
    else:
        _review_coming_up(pilot, hostapd, turn)


def _choose(pilot: Pilot) -> Option | None:
    chooser = pilot.chooser
    intended = chooser.option(pilot.intent)
    if intended and chooser.startable(intended) and not intended.merit.failures:
        return intended
    pilot.intent = None
    best = chooser.start(pilot.hurry)
    returns = pilot.view.settings.return_policy is not ReturnPolicy.NEVER
    if best and returns and not best.ready and pilot.homing.scout_can_clear(best.block):
        return chooser.start(hurry=True)
    return best


def _next_ahead(pilot: Pilot, goal: Option) -> Option | None:
    """What dfsd must listen to by itself before hostapd may start on the goal."""
    settings, scout = pilot.view.settings, pilot.homing.scout
    if not (pilot.hurry or (scout and scout.serves(pilot.site))):
        for option in pilot.chooser.ahead(goal.block, settings.cac_ahead_auto):
            # Ten minutes of silence for an escape is for the user to ask for by name.
            named = any(block.mask == option.block.mask for block in settings.cac_ahead)
            affordable = option.plain or (named and pilot.chooser.startable(option))
            if affordable and option.block.mask not in pilot.tried_ahead:
                return option
    return None if goal.plain else goal


def _review_waiting(pilot: Pilot, hostapd: Hostapd, turn: Turn) -> None:
    goal = _choose(pilot)
    if hostapd.phase is not Phase.DISABLED:
        _review_hostapds_own_start(pilot, hostapd, goal, turn)
    elif goal is None:
        free_s = pilot.chooser.next_free_s()
        pilot.ends_s = free_s if free_s < math.inf else None
        pilot.linger(f"silent: {pilot.chooser.why_none()}", turn)
    elif not turn.due(pilot.pause_until_s):
        pilot.ends_s = pilot.pause_until_s
    elif ahead := _next_ahead(pilot, goal):
        _listen_ahead(pilot, ahead.block, goal.block, turn)
    else:
        _start(pilot, goal.block, turn)


def _review_hands_off(pilot: Pilot, hostapd: Hostapd, turn: Turn) -> None:
    """Stop only an unlawful start. Start only an AP that nobody else is going to."""
    view, site, block = pilot.view, pilot.site, hostapd.block
    coming_up = hostapd.phase in (Phase.PREPARING, Phase.LISTENING)
    sets_country = hostapd.phase is Phase.PREPARING and site.country_warning()
    if coming_up and block and not sets_country and (why := _unlawful_start(pilot, block)):
        if turn.due(pilot.stop_refused_s + _REPORTS_AGREE_S):
            pilot.stop(f"stopping hostapd on {block} ({why})", turn)
            pilot.deadline_s = turn.now_s + _BEFORE_SCAN_ENDS_S
        return
    goal = next((option for option in pilot.chooser.options() if option.plain), None)
    # An uplink that is searching needs the radio to itself, so its AP was stopped on purpose.
    searching = site.leader and not site.leader.block and not pilot.took_over
    since_s = max(pilot.entered_s, view.leader_since_s, view.phase_since_s)
    pilot.linger(f"silent; dfsd only enforces the rules: {site.hands_off}", turn)
    # Over firmware that reports no CAC, hostapd is preparing for ever.
    coming_up &= site.platform.reports_dfs or block is None
    if coming_up or searching or goal is None or view.air_pending:
        return
    if turn.due(max(since_s + _OTHERS_START_S, pilot.pause_until_s)):
        if hostapd.phase is Phase.DISABLED:
            _start(pilot, goal.block, turn)
        else:
            pilot.stop("hostapd is not on air; restarting it", turn)


def _unlawful_start(pilot: Pilot, block: Block) -> str | None:
    site, view = pilot.site, pilot.view
    if site.platform.reports_dfs and site.unproven(
        block.mask & site.beyond_kernel, view.ledger.cleared
    ):
        return "the kernel's CAC is too short there"
    return view.ban(block)


def _as_good(pilot: Pilot, own: Option, goal: Option | None) -> bool:
    if goal is None or not own.plain or own.merit > goal.merit or _next_ahead(pilot, own):
        return False
    if pilot.intent and pilot.intent.mask != own.block.mask:
        return False
    return own.ready or not (goal.ready and (pilot.hurry or pilot.homing.scout))


def _review_hostapds_own_start(
    pilot: Pilot, hostapd: Hostapd, goal: Option | None, turn: Turn
) -> None:
    """Let hostapd go on if it is doing what dfsd would do, and stop it otherwise."""
    site, own = pilot.site, pilot.chooser.option(hostapd.block)
    agreeable = own is not None and _as_good(pilot, own, goal)
    if own and agreeable and hostapd.phase is Phase.LISTENING and hostapd.cac_left_s is not None:
        elapsed_s = max(0.0, site.hardware.cac_for(own.block.mask) - hostapd.cac_left_s)
        # hostapd counts in whole seconds.
        if turn.now_s - elapsed_s - 1.0 >= pilot.view.ledger.counts_from_s(own.block.mask):
            _listen(pilot, own.block, hostapd.cac_left_s, turn)
            return
    if hostapd.phase is Phase.ENABLED and pilot.view.air_pending:
        return
    wait_s = _REPORTS_AGREE_S
    if hostapd.phase is Phase.PREPARING:
        # Until hostapd has set the country and picked its channel, there is nothing to judge.
        # After that, a block without DFS is only a scan away from its first beacon.
        undecided = hostapd.block is None or (not site.candidates and site.country_warning())
        wait_s = _STARTS_WITHIN_S if agreeable or undecided else 0.0
    elif hostapd.block and hostapd.block.mask & pilot.view.ledger.barred:
        escape = pilot.upkeep.escape
        if not (escape and pilot.chooser.option(escape.block)):
            wait_s = 0.0  # hostapd has nowhere else to go, and a stray CAC result would start it
    pause_until_s = pilot.pause_until_s if wait_s else pilot.stop_refused_s + _REPORTS_AGREE_S
    if not turn.due(max(pilot.entered_s + wait_s, pause_until_s)):
        return
    if hostapd.phase is Phase.ENABLED or hostapd.block is None:
        pilot.stop("hostapd is not on air; restarting it", turn)
    else:
        why = pilot.chooser.why_not(hostapd.block, goal.block if goal else None, turn.now_s)
        if own and goal and own.merit <= goal.merit:
            why = "dfsd runs its own CAC first" if _next_ahead(pilot, own) else "it starts afresh"
        pilot.stop(f"taking over from hostapd on {hostapd.block} ({why})", turn)
        if hostapd.phase is Phase.PREPARING and own is None:
            pilot.deadline_s = turn.now_s + _BEFORE_SCAN_ENDS_S


def _start(pilot: Pilot, block: Block, turn: Turn) -> None:
    wishes = pilot.site.preferred[: pilot.site.rank(block)]
    why = "".join(f"; not {b}: {pilot.chooser.why_not(b, block, turn.now_s)}" for b in wishes)
    pilot.enter(Trigger.START, block, f"starting on {block}{why}", turn)
    pilot.view.ledger.begin_cac(block.mask & ~pilot.others_listening, turn.now_s)
    pilot.deadline_s = turn.now_s + _STARTS_WITHIN_S
    pilot.ask(StartAp(pilot.name, block), turn)


def _listen(pilot: Pilot, block: Block, left_s: float, turn: Turn) -> None:
    pilot.enter(Trigger.LISTEN, block, f"listening for radar on {block} (CAC)", turn)
    pilot.ends_s = turn.now_s + left_s
    cac_s = pilot.site.hardware.cac_for(block.mask)
    pilot.deadline_s = pilot.ends_s + cac_overdue_s(cac_s) - cac_s


def _review_coming_up(pilot: Pilot, hostapd: Hostapd, turn: Turn) -> None:
    view, block = pilot.view, pilot.block
    assert block is not None
    option = pilot.chooser.option(block)
    # A CAC that must come just before use lapses while a slow driver is asked for the beacons.
    unseen = view.air_pending and not view.ban(block)
    if pilot.cac_passed and (unseen or not view.offence(block)):
        _await_beacons(pilot, hostapd, block, turn)
    elif pilot.cac_passed and not block.mask & view.ledger.barred:
        _fail(pilot, block, "the AP did not start after its CAC", turn)
    elif view.hands_off and option is None:
        pilot.fall_silent(f"leaving {block} to hostapd", turn, tell=False)
    elif option is None or not option.plain:
        why = pilot.chooser.obstacle(block, turn.now_s) or "the kernel's CAC is too short"
        pilot.stop(f"giving up {block}: {why}", turn)
    elif pilot.intent and pilot.intent.mask != block.mask:
        pilot.stop(view.heading_for(pilot.intent), turn)
    elif pilot.state is State.STARTING:
        _await_beacons(pilot, hostapd, block, turn)
    elif option.ready:
        pilot.cac_passed = True
        pilot.enter(Trigger.CLEAR, block, f"no radar on {block}", turn)
        pilot.deadline_s = turn.now_s + _STARTS_WITHIN_S
    elif hostapd.phase is Phase.DISABLED or hostapd.block != block:
        pilot.fall_silent(f"hostapd left the CAC on {block}", turn)
    elif turn.due(pilot.deadline_s):
        _fail(pilot, block, pilot.error or "the CAC's result never came", turn)


def _await_beacons(pilot: Pilot, hostapd: Hostapd, block: Block, turn: Turn) -> None:
    if pilot.pending:
        return
    if pilot.error or hostapd.phase is Phase.DISABLED:
        reason = pilot.error or "hostapd gave up; its log has the cause"
        if block.mask & ~pilot.view.ready and not pilot.cac_passed:
            cause = pilot.site.why_cac_refused(block, pilot.view.tenants)
            reason = f"a CAC of {block.width_mhz} MHz was refused ({reason}); likely cause: {cause}"
            pilot.setbacks.record(cac_width_key(block.width_mhz), reason, turn.now_s)
        _fail(pilot, block, reason, turn)
    elif not pilot.view.air_pending and turn.due(pilot.deadline_s):
        _fail(pilot, block, "no beacons came", turn)
    elif hostapd.phase is Phase.LISTENING and not pilot.cac_passed:
        if hostapd.block and hostapd.block.mask == block.mask:
            _listen(pilot, hostapd.block, pilot.site.hardware.cac_for(block.mask), turn)
        else:
            _fail(pilot, block, f"hostapd went to {hostapd.block} instead", turn)


def _fail(pilot: Pilot, block: Block, reason: str, turn: Turn) -> None:
    pilot.setbacks.record(block.mask, reason, turn.now_s)
    pilot.hurry |= block.mask in pilot.setbacks.shunned
    pilot.back_off(turn.now_s)
    message = f"{block} failed: {reason}"
    turn.note("warning", "failure", pilot.name, message, block=str(block))
    if pilot.view.hostapd and pilot.view.hostapd.phase is Phase.DISABLED:
        pilot.fall_silent(f"pausing, since {message}", turn)
    else:
        pilot.stop(f"pausing, since {message}", turn)


def _listen_ahead(pilot: Pilot, block: Block, goal: Block, turn: Turn) -> None:
    site, ledger = pilot.site, pilot.view.ledger
    survey = Survey(pilot.name, block, site, ledger, site.hardware.cac_for(block.mask))
    purpose = "" if block == goal else ", to have it as an escape"
    pilot.enter(Trigger.LISTEN_AHEAD, block, f"{survey.method} on {block}{purpose}", turn)
    pilot.intent, pilot.survey = goal, survey
    pilot.tried_ahead.add(block.mask)
    ledger.begin_cac(block.mask & ~pilot.others_listening, turn.now_s)
    survey.listen(turn)


def _review_cac_ahead(pilot: Pilot, hostapd: Hostapd, turn: Turn) -> None:
    survey = pilot.survey
    assert survey is not None
    block = survey.block
    if hostapd.phase is not Phase.DISABLED:
        pilot.survey = None  # hostapd has taken the interface
        pilot.fall_silent("hostapd was enabled during dfsd's own CAC", turn)
    elif pilot.view.hands_off:
        pilot.fall_silent(f"giving up {block}: {pilot.view.hands_off}", turn)
    elif block.mask & pilot.view.ledger.barred or block.mask in pilot.site.objections:
        pilot.fall_silent(f"giving up {block}: {pilot.chooser.obstacle(block, turn.now_s)}", turn)
    elif survey.passed:
        survey.report(turn, pilot.name)
        pilot.fall_silent(f"no radar on {block}", turn)
    else:
        survey.review(turn)
        pilot.ends_s = survey.ends_s(turn.now_s)
        if survey.refused:
            cause = pilot.site.why_cac_refused(block, pilot.view.tenants)
            _fail(pilot, block, f"{survey.failure}; likely cause: {cause}", turn)
        elif survey.failure:
            _fail(pilot, block, survey.failure, turn)
