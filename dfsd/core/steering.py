"""What the master does with one access point: tell it of an event, then review its state."""

from typing import assert_never

from dfsd.core import events, leaving, serving, starting
from dfsd.core.choice import cac_width_key
from dfsd.core.commands import Arm, Level, StartAp, Turn
from dfsd.core.events import Phase, RadioEvent
from dfsd.core.homing import Way
from dfsd.core.pilot import Pilot
from dfsd.core.scout import Errand
from dfsd.core.states import State
from dfsd.core.survey import RADAR_FOLLOWS_S
from dfsd.core.view import Announcement
from dfsd.rules.channels import WIDTHS_MHZ, Block, Mask, mask_of

# hostapd restarts the AP if it is asked to switch before it has read of the scout's CAC.
_HOSTAPD_READS_S = 0.05

_REVIEWS = {
    State.ABSENT: starting.review_silent,
    State.WAITING: starting.review_silent,
    State.CAC_AHEAD: starting.review_silent,
    State.STARTING: starting.review_silent,
    State.CAC: starting.review_silent,
    State.SERVING: serving.review_serving,
    State.SWITCHING: serving.review_switching,
    State.STOPPING: serving.review_stopping,
    State.MOVING: leaving.review_moving,
}


def inform(pilot: Pilot, event: RadioEvent, turn: Turn) -> None:
    view, now_s = pilot.view, turn.now_s
    match event:
        case events.RadioGone(problem=problem):
            view.lose_radio(problem)
            pilot.upkeep.forget()
        case events.AirSeen(block=block, irregular=irregular):
            view.see_air(block, irregular)
        case events.HostapdSeen(hostapd=hostapd, problem=problem):
            view.see_hostapd(hostapd, problem, now_s)
        case events.AirPending():
            view.air_pending = True
        case events.TenantsSeen(tenants=tenants):
            view.see_tenants(tenants, now_s)
        case events.PlatformSeen(platform=platform):
            view.see_platform(platform)
        case events.StationsSilent():
            view.stations_silent = True
        case events.CacFinished(mask=mask):
            view.set_available(mask, now_s)
            if pilot.state is State.SERVING:
                pilot.pause_until_s = max(pilot.pause_until_s, now_s + _HOSTAPD_READS_S)
        case events.CacAborted(mask=mask):
            if pilot.state is State.CAC and mask & pilot.listening:
                pilot.deadline_s = min(pilot.deadline_s, now_s + RADAR_FOLLOWS_S)
                pilot.error = "the CAC was aborted"
        case events.ChannelsUsable(mask=mask):
            view.set_usable(mask)
        case events.SwitchAnnounced(block=block, count=count, blocks_data=blocks_data):
            ends_s = now_s + count * view.beacon_s
            view.announcement = Announcement(block, now_s, ends_s, blocks_data)
        case events.Done(command=command, error=error):
            if command is pilot.pending:
                pilot.pending, pilot.error = None, error
            elif error:
                pilot.upkeep.on_failure(command, now_s)
                level: Level = "debug" if pilot.move else "warning"
                turn.note(level, "refused", pilot.name, f"{type(command).__name__} failed: {error}")
        case events.SwitchRequested(block=block):
            view.pinned = pilot.intent = block
            view.resurvey()
            pilot.setbacks.succeeded(block.mask, *map(cac_width_key, WIDTHS_MHZ))
            if pilot.state is State.CAC_AHEAD:
                pilot.fall_silent(view.heading_for(block), turn)
        case events.KernelSeen() | events.RadarDetected() | events.EventsLost():
            pass  # these concern the ledger, so the master has seen to them
        case _:
            assert_never(event)


def review(pilot: Pilot, turn: Turn) -> None:
    view = pilot.view
    pilot.setbacks.expire(turn)
    view.vouch_for_air(turn.now_s)
    before = None
    while before is not pilot.state:
        leaving.guard(pilot, turn)
        before = pilot.state
        _REVIEWS[before](pilot, turn)
    view.ledger.watch(pilot.name, view.on_air.mask if view.on_air else 0, turn.now_s)
    if view.site is None:
        return
    pilot.upkeep.cap_power(view.site, _reach(pilot), turn)
    # In a move hostapd may not have read of the radar yet, so its escape must stay as it is.
    if pilot.state is not State.MOVING:
        _arm(pilot, turn)
        pilot.upkeep.mend_kernel(view.site, pilot.idle, turn)
        pilot.upkeep.warn(view.site, turn)


def _reach(pilot: Pilot) -> Mask:
    """Where the radio may be sending before dfsd can look again."""
    view, site, escape = pilot.view, pilot.site, pilot.upkeep.escape
    if view.on_air is None or (site.hands_off and pilot.move):
        return site.rules.permitted & ~site.rules.only_if_named | site.usable
    coming = view.announcement.block if view.announcement else None
    if coming is None and escape and pilot.move:
        coming = escape.block
    ordered = pilot.ordered.mask if pilot.ordered else 0
    return view.on_air.mask | ordered | (coming.mask if coming else 0)


def _arm(pilot: Pilot, turn: Turn) -> None:
    block = pilot.block
    if pilot.view.hands_off:
        pilot.upkeep.escape = None
        return
    if (
        block is None
        or pilot.view.hostapd is None
        or pilot.state in (State.CAC_AHEAD, State.STOPPING)
    ):
        return
    if block.mask & pilot.site.dfs:
        for_stations = bool(pilot.view.on_air) or pilot.hurry or pilot.cac_passed
        pilot.upkeep.arm(pilot.chooser.escape(block, for_stations), turn)
    else:
        pilot.upkeep.anchor(block, turn)


def errand(pilot: Pilot) -> Errand | None:
    """What the scout should clear for this radio."""
    site, block, course, scout = pilot.view.site, pilot.block, pilot.course, pilot.homing.scout
    if site is None or block is None or scout is None:
        return None
    if course and course.way is Way.SCOUT and course.goal:
        return Errand(pilot.name, course.goal, site, for_return=True)
    if pilot.state is State.SERVING or (pilot.state is State.CAC and not scout.background):
        for option in pilot.chooser.ahead(block, best_escape=True):
            if scout.can_clear(option.block, site):
                return Errand(pilot.name, option.block, site, for_return=False)
    return None


def refusal(pilot: Pilot, block: Block, now_s: float) -> str | None:
    """Why the operator's wish to go to this block cannot be followed."""
    view, chooser = pilot.view, pilot.chooser
    if view.site is None or view.hostapd is None:
        return view.radio_problem if view.site is None else view.hostapd_problem
    if view.hands_off:
        return f"dfsd leaves the channel alone: {view.hands_off}"
    with view.supposing(block):
        option = chooser.option(block)
        if option and not (chooser.startable(option) or pilot.homing.scout_can_clear(block)):
            return "it needs an off-channel CAC, and the scout cannot do one now"
        return chooser.obstacle(block, now_s)


def hand_over(pilot: Pilot, turn: Turn) -> None:
    """dfsd is stopping. Leave hostapd on air or on its way there, and able to escape lawfully."""
    site, hostapd, block = pilot.view.site, pilot.view.hostapd, pilot.block
    if site is None or hostapd is None:
        return
    if pilot.survey:
        pilot.survey.stop(turn)
    disabled = hostapd.phase is Phase.DISABLED and not pilot.view.on_air
    if disabled:
        block = next((option.block for option in pilot.chooser.options() if option.plain), None)
    if block is None:
        return
    ways = []
    if site.hands_off:
        disabled &= pilot.took_over
    elif block.mask & site.dfs:
        escapes = (option.block for option in pilot.chooser.escapes(block))
        ways = [way for way in escapes if not way.mask & site.beyond_kernel]
        # One block without DFS is enough for ever. Otherwise hostapd needs every way out.
        ways = [way for way in ways if not way.mask & site.dfs][:1] or ways
        turn.commands.append(Arm(pilot.name, tuple(sorted({way.channel for way in ways}))))
    pilot.upkeep.cap_power(site, mask_of(c for way in (block, *ways) for c in way.channels), turn)
    if disabled and not pilot.pending:
        turn.commands.append(StartAp(pilot.name, block))
