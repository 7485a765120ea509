"""The CAC: the conditions on the way from silence to the first beacon. These only read."""

from dfsd.core import pause, together
from dfsd.core.access_point import AccessPoint
from dfsd.core.choice import Option
from dfsd.core.commands import Turn
from dfsd.core.events import MeshSetting, Phase, Source
from dfsd.core.mesh_return import Step
from dfsd.core.states import CacAhead, State, Waiting
from dfsd.rules.channels import SPANS, Block

# Where others steer, they get this long to start the AP before dfsd does.
_OTHERS_START_S = 10.0
_NOT_ON_AIR = "hostapd is not on air; restarting it"


def beacons_began(ap: AccessPoint, _: Turn) -> Block | None:
    return ap.view.on_air


def radio_or_hostapd_gone(ap: AccessPoint, _: Turn) -> str | None:
    return ap.view.absence


def radio_and_hostapd_found(ap: AccessPoint, _: Turn) -> bool:
    return ap.view.absence is None


# While waiting, with hostapd disabled.


def _block_to_start(ap: AccessPoint, turn: Turn) -> Option | None:
    choice = ap.choice() if ap.hostapd.phase is Phase.DISABLED else None
    if choice is None or (ap.view.why_unsteered and not nobody_else_starts(ap, turn)):
        return None
    if ap.outage.planned and ap.scout and ap.scout.background and ap.scout.checking(ap.goal):
        return None  # the background chain is about to clear it
    return choice if turn.due(ap.failures.pause_until_s) else None


def nobody_else_starts(ap: AccessPoint, turn: Turn) -> bool:
    view, leader = ap.view, ap.site.leader
    # An uplink that is searching needs the radio to itself, so its AP was stopped on purpose.
    searches = leader and not (leader.block or leader.held)
    if view.air_pending or (searches and not ap.outage.by_dfsd):
        return False
    if ap.mesh.step is not Step.STAYING or ap.escort.needs_room(turn):
        return False
    since_s = max(ap.now(Waiting).since_s, view.leader_since_s, view.phase_since_s)
    if checked := together.held_for_cac(view):
        # By a dfsd that was then killed. The other nodes are in their CACs, so there is no hurry.
        since_s += view.platform.cac_overdue_s(ap.site.hardware.cac_for(checked.mask))
    if leader and leader.block and MeshSetting.FREQUENCY in leader.amiss:
        # wpa_supplicant runs a CAC of its own, and never ends one that hostapd's has overtaken.
        dfs = leader.block.mask & ap.site.dfs
        cac_s = view.platform.cac_overdue_s(ap.site.hardware.cac_for(dfs)) if dfs else 0.0
        since_s = max(since_s, view.leader_since_s + cac_s)
    wait_s = view.platform.stop_agrees_s if leader and leader.held else _OTHERS_START_S
    return turn.due(max(since_s + wait_s, ap.failures.pause_until_s))


def _next_ahead(ap: AccessPoint, choice: Option) -> Option | None:
    """What dfsd must listen to by itself before hostapd may start on the choice."""
    return ap.escape_to_check(choice) or (None if choice.plain else choice)


def own_cac_needed(ap: AccessPoint, turn: Turn) -> tuple[Block, Block] | None:
    """The block to check, and the one to start on in the end."""
    choice = _block_to_start(ap, turn)
    ahead = choice and _next_ahead(ap, choice)
    return (ahead.block, choice.block) if ahead and choice else None


def a_block_is_out_of_non_occupancy(ap: AccessPoint, turn: Turn) -> Block | None:
    choice = _block_to_start(ap, turn)
    return choice.block if choice else None


# While waiting, with hostapd starting by itself. It may go on if it does what dfsd would do, or
# if it is lawful and a teardown would cost the machine its settings.


def _must_be_borne(ap: AccessPoint, block: Block | None) -> bool:
    view, site = ap.view, ap.site
    if view.may_tear_down or view.why_unsteered or block is None:
        return False
    return not (
        view.ban(block) or site.unproven(block.mask & site.beyond_kernel, view.ledger.cleared)
    )


def _scan_must_be_borne(ap: AccessPoint, block: Block | None) -> bool:
    """Where the kernel and the ledger differ, hostapd may skip the CAC, or pick another block."""
    if block is None:
        return True
    disputed = block.mask & (ap.view.unaccepted | ap.view.unavailable)
    return _must_be_borne(ap, block) and (not disputed or _leaves_time(ap, block))


def _agreeable_start(ap: AccessPoint) -> Option | None:
    own, choice = ap.chooser.option(ap.hostapd.block), ap.choice()
    if not (own and choice and own.plain) or own.merit > choice.merit or _next_ahead(ap, own):
        return None
    if ap.view.why_unsteered or (ap.goal and ap.goal.mask != own.block.mask):
        return None
    longer = ap.chooser.wait_s(own) > ap.chooser.wait_s(choice)
    needless_cac = longer and (ap.outage.stations_wait or (ap.scout and choice.ready))
    return None if needless_cac else own


def hostapds_cac_will_do(ap: AccessPoint, turn: Turn) -> Block | None:
    left_s = ap.hostapd.cac_left_s if ap.hostapd.phase is Phase.LISTENING else None
    block = ap.hostapd.block
    if left_s is None or block is None or not (_must_be_borne(ap, block) or _agreeable_start(ap)):
        return None
    elapsed_s = max(0.0, ap.site.hardware.cac_for(block.mask) - left_s)
    began_s = turn.now_s - elapsed_s - 1.0  # hostapd counts in whole seconds
    return block if began_s >= ap.view.ledger.counts_from_s(block.mask) else None


def hostapds_start_will_not_do(ap: AccessPoint, turn: Turn) -> str | None:
    view, phase, block = ap.view, ap.hostapd.phase, ap.hostapd.block
    if phase is Phase.DISABLED or (phase is Phase.ENABLED and view.air_pending):
        return None
    if view.why_unsteered:
        return _veto_others_start(ap, turn)
    if phase is Phase.ENABLED and (pause.will_do(ap, turn) or not ap.may_restart):
        return None
    if phase is Phase.PREPARING and not view.may_tear_down and _scan_must_be_borne(ap, block):
        return None
    patience_s, failures = _patience_s(ap), ap.failures
    pause_until_s = failures.pause_until_s if patience_s else failures.stop_again_s
    if not turn.due(max(ap.now(Waiting).since_s + patience_s, pause_until_s)):
        return None
    if phase is Phase.ENABLED and ap.outage.paused:
        return f"the beacons cannot resume on {block}; restarting hostapd"
    if phase is Phase.ENABLED or block is None:
        return _NOT_ON_AIR
    own, choice = ap.chooser.option(block), ap.choice()
    why = ap.chooser.why_not(block, choice.block if choice else None, turn.now_s)
    if own and choice and own.merit <= choice.merit:
        why = "dfsd runs its own CAC first" if _next_ahead(ap, own) else "it starts afresh"
    return f"taking over from hostapd on {block} ({why})"


def _leaves_time(ap: AccessPoint, block: Block) -> bool:
    """Whether hostapd's start on a block that is ruled out can be judged after its scan."""
    view, site = ap.view, ap.site
    if not block.mask & view.unavailable:
        return bool(block.mask & site.hardware.dfs & ~view.available)  # a CAC follows
    # It will pick another by itself, and may send there at once.
    at_once = site.hardware.permitted & (~site.hardware.dfs | view.available)
    picks = (s for s in SPANS if s.width_mhz == block.width_mhz and not s.mask & ~at_once)
    too_strong = site.rules.only_if_named & ~site.usable if site.settings.transmitter else 0
    return not (view.may_tear_down or any(view.offence(s) or s.mask & too_strong for s in picks))


def _patience_s(ap: AccessPoint) -> float:
    """How long hostapd's start may go on before it is stopped."""
    site, block, escape = ap.site, ap.hostapd.block, ap.safeguards.escape
    if ap.hostapd.phase is Phase.PREPARING:
        # Until hostapd has set the country and picked its channel, there is nothing to judge.
        # Until its first start has succeeded, any that fails makes it exit. So it is cut short
        # only if it is a scan away from beacons on a block that is ruled out.
        undecided = block is None or (not site.candidates and site.country_warning())
        harmless = undecided or ap.chooser.option(block) or (block and _leaves_time(ap, block))
        return site.platform.starts_within_s if harmless else 0.0
    # With no escape hostapd stays on a barred block, where a stray CAC result would start it.
    barred = block and block.mask & ap.view.ledger.barred
    stuck = barred and not (escape and ap.chooser.option(escape.block))
    return 0.0 if stuck or ap.outage.paused else site.platform.reports_agree_s


def _veto_others_start(ap: AccessPoint, turn: Turn) -> str | None:
    """Where dfsd does not steer, it stops only a start that is unlawful or has come to nothing."""
    site, phase, block = ap.site, ap.hostapd.phase, ap.hostapd.block
    sets_country = phase is Phase.PREPARING and site.country_warning()
    if block and phase is not Phase.ENABLED and not sets_country:
        too_short = site.unproven(block.mask & site.beyond_kernel, ap.view.ledger.cleared)
        short = too_short and site.platform.reports_dfs
        if why := "the kernel's CAC is too short there" if short else ap.view.ban(block):
            reason = f"stopping hostapd on {block} ({why})"
            return reason if turn.due(ap.failures.stop_again_s) else None
    # Over firmware that reports no CAC, hostapd is preparing for ever.
    done = phase is Phase.ENABLED or (block and not site.platform.reports_dfs)
    if phase is Phase.LISTENING and block and site.leader and ap.view.cac_overdue_s is None:
        overdue_s = site.platform.cac_overdue_s(site.hardware.cac_for(block.mask))
        done = turn.due(ap.view.phase_since_s + overdue_s)  # its CAC has come to nothing
    due = done and ap.choice() and ap.may_restart and nobody_else_starts(ap, turn)
    return _NOT_ON_AIR if due else None


# During a CAC of dfsd's own.


def cac_called_off(ap: AccessPoint, turn: Turn) -> str | None:
    view, block, stage = ap.view, ap.own_block, ap.now(CacAhead)
    vital = stage.cac.paused and pause.needs_cac(ap)
    if view.pinned and view.requests != stage.requests and not vital:
        return view.heading_for(view.pinned)
    if stage.cac.paused and ap.leaving and (view.may_tear_down or not vital):
        return "dfsd is stopping"
    if ap.hostapd.phase is not (Phase.ENABLED if stage.cac.paused else Phase.DISABLED):
        return f"hostapd was {'restarted' if stage.cac.paused else 'enabled'} during dfsd's own CAC"
    ruled_out = block.mask & view.ledger.barred or block.mask in ap.site.objections
    why = view.why_unsteered or (ap.chooser.obstacle(block, turn.now_s) if ruled_out else None)
    return why and f"giving up {block}: {why}"


def own_cac_passed(ap: AccessPoint, _: Turn) -> bool:
    return ap.now(CacAhead).cac.passed


def own_cac_failed(ap: AccessPoint, _: Turn) -> str | None:
    return ap.now(CacAhead).cac.why_failed(ap.site, ap.view.others)


# While hostapd comes up on the block that dfsd chose or agreed to.


def _cleared_to_send(ap: AccessPoint) -> bool:
    """The CAC has passed and still counts, so hostapd's start is past calling off."""
    # A CAC that must come just before use lapses while a slow driver is asked for the beacons.
    unseen = ap.view.air_pending and not ap.view.ban(ap.own_block)
    return ap.after_cac and (unseen or not ap.view.offence(ap.own_block))


def radar_during_cac(ap: AccessPoint, _: Turn) -> str | None:
    """hostapd is on its way to the armed escape then, and may be left to it."""
    radar = ap.view.radar_on(ap.block)
    escaping = radar and radar.source is Source.DRIVER and radar.hostapd_knows
    return f"radar during the CAC on {ap.block}" if escaping and ap.safeguards.escape else None


def cac_lapsed(ap: AccessPoint, _: Turn) -> str | None:
    barred = ap.own_block.mask & ap.view.ledger.barred
    lapsed = ap.after_cac and not barred and not _cleared_to_send(ap)
    return "the AP did not start after its CAC" if lapsed else None


def others_steer_now(ap: AccessPoint, _: Turn) -> str | None:
    theirs = ap.view.why_unsteered and not (_cleared_to_send(ap) or ap.chooser.option(ap.block))
    return f"leaving {ap.block} to hostapd" if theirs else None


def _cac_will_renew(ap: AccessPoint) -> bool:
    """Another radio's result on a part of the block keeps a CAC from starting, not from passing."""
    view, site, mask = ap.view, ap.site, ap.own_block.mask
    closed = mask & (view.ledger.barred | view.unavailable | site.beyond_kernel)
    runs = ap.state is State.CAC and mask & site.dfs & ~view.available
    return bool(runs) and not (closed or mask in site.objections)


def in_non_occupancy_or_ruled_out(ap: AccessPoint, turn: Turn) -> str | None:
    option = ap.chooser.option(ap.block)
    sound = (option and option.plain) or _cac_will_renew(ap) or _cleared_to_send(ap)
    if sound or _must_be_borne(ap, ap.block):
        return None
    why = ap.chooser.obstacle(ap.own_block, turn.now_s) or "the kernel's CAC is too short"
    return f"giving up {ap.block}: {why}"


def another_block_is_wanted(ap: AccessPoint, _: Turn) -> str | None:
    if ap.goal is None or ap.goal.mask == ap.own_block.mask or _cleared_to_send(ap):
        return None
    return ap.view.heading_for(ap.goal) if ap.view.may_tear_down else None


def hostapd_gave_up(ap: AccessPoint, _: Turn) -> str | None:
    disabled = not ap.stage.pending and ap.hostapd.phase is Phase.DISABLED
    return ap.stage.error or ("hostapd gave up; its log has the cause" if disabled else None)


def _hostapd_listens(ap: AccessPoint) -> bool:
    return ap.hostapd.phase is Phase.LISTENING and not (ap.stage.pending or ap.after_cac)


def start_went_astray(ap: AccessPoint, turn: Turn) -> str | None:
    if not (ap.stage.pending or ap.view.air_pending) and turn.due(ap.stage.deadline_s):
        return "no beacons came"
    block = ap.hostapd.block
    elsewhere = _hostapd_listens(ap) and not (block and block.mask == ap.own_block.mask)
    return f"hostapd went to {block} instead" if elsewhere else None


def cac_began(ap: AccessPoint, _: Turn) -> Block | None:
    return ap.hostapd.block if _hostapd_listens(ap) else None


def cac_passed(ap: AccessPoint, _: Turn) -> bool:
    return not ap.own_block.mask & ~ap.view.ready


def hostapd_left_the_cac(ap: AccessPoint, _: Turn) -> str | None:
    left = ap.hostapd.phase is Phase.DISABLED or ap.hostapd.block != ap.block
    return f"hostapd left the CAC on {ap.block}" if left else None


def cac_aborted_or_overdue(ap: AccessPoint, turn: Turn) -> str | None:
    overdue = turn.due(ap.stage.deadline_s)
    return (ap.stage.error or "the CAC's result never came") if overdue else None
