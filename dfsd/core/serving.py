"""SERVING, SWITCHING and STOPPING: on air, and moving only by choice."""

import math

from dfsd.core.commands import Disable, LinkDown, StopAp, Turn
from dfsd.core.events import Phase
from dfsd.core.homing import Way
from dfsd.core.pilot import Pilot
from dfsd.core.states import Trigger
from dfsd.rules.channels import BLOCKS, Block

_ANNOUNCING = "announcing"  # as the key of a setback
_SWITCH_OVERDUE_S = 5.0
_SWITCH_LANDS_WITHIN_S = 10.0  # after its countdown; firmware can take seconds to retune
_BETWEEN_SWITCHES_S = 1.0


def review_serving(pilot: Pilot, turn: Turn) -> None:
    view, block = pilot.view, pilot.view.on_air
    if block is None:
        pilot.fall_silent(f"the AP stopped on {pilot.block}", turn)
        return
    if block != pilot.block:
        pilot.homing.moved_by_hand_s = turn.now_s
        pilot.intent = None
        pilot.serve(block, turn)
    if pilot.intent == block or not pilot.chooser.option(pilot.intent):
        pilot.intent = None
    if view.announcement and turn.due(view.announcement.ends_s + _SWITCH_OVERDUE_S):
        view.announcement = None
    pilot.course = None
    if view.hostapd is None or view.announcement:
        return
    if (why := pilot.liveness.why_dead(view.hostapd, turn)) and turn.due(pilot.pause_until_s):
        turn.note("warning", "failure", pilot.name, f"{block} is dead: {why}", block=str(block))
        pilot.hurry = True
        pilot.stop(f"restarting the AP: {why}", turn)
        return
    announce = pilot.site.hardware.can_announce and _ANNOUNCING not in pilot.setbacks.shunned
    pilot.course = course = pilot.homing.course(block, pilot.intent, announce, turn)
    if course.way in (Way.STAY, Way.SCOUT) or not turn.due(pilot.pause_until_s):
        return
    if view.hostapd.phase is not Phase.ENABLED and course.way is Way.SWITCH:
        return
    pilot.intent = course.goal
    if course.way is Way.RESTART:
        pilot.stop(course.reason, turn)
        return
    assert course.goal is not None
    pilot.enter(Trigger.SWITCH, block, course.reason, turn)
    command = pilot.order_switch(_first_hop(block, course.goal))
    pilot.deadline_s = turn.now_s + (command.count + 2) * view.beacon_s + _SWITCH_LANDS_WITHIN_S
    pilot.ask(command, turn)


def _first_hop(current: Block, goal: Block) -> Block:
    """A switch that keeps the primary channel drops stations on Linux 6.1, so go by another."""
    others = [channel for channel in goal.channels if channel != current.channel]
    if goal.channel != current.channel or not others:
        return goal
    return BLOCKS[others[0], goal.width_mhz]


def review_switching(pilot: Pilot, turn: Turn) -> None:
    origin, block = pilot.block, pilot.view.on_air
    if block is None:
        pilot.setbacks.record(_ANNOUNCING, "the AP stopped in a switch", turn.now_s)
        pilot.fall_silent("the AP stopped in mid-switch", turn)
    elif block != origin:
        pilot.setbacks.succeeded(_ANNOUNCING)
        pilot.pause_until_s = turn.now_s + _BETWEEN_SWITCHES_S
        message = f"switched from {origin} to {block}"
        turn.note("info", "switch", pilot.name, message, origin=str(origin), block=str(block))
        pilot.serve(block, turn)
    elif pilot.error or turn.due(pilot.deadline_s):
        reason = pilot.error or "it never took place"
        turn.note("warning", "refused", pilot.name, f"no switch to {pilot.intent}: {reason}")
        pilot.setbacks.record(_ANNOUNCING, reason, turn.now_s)
        _stay_for_now(pilot, block, turn)


def review_stopping(pilot: Pilot, turn: Turn) -> None:
    if pilot.pending:
        if turn.due(pilot.deadline_s):  # hostapd dawdles, and is about to send where it may not
            pilot.deadline_s = math.inf
            turn.commands.append(LinkDown(pilot.name))
        return
    if pilot.error:
        pilot.stop_refused_s = turn.now_s
        turn.note("warning", "refused", pilot.name, f"hostapd would not stop: {pilot.error}")
    if pilot.view.on_air and not pilot.error and isinstance(pilot.asked, Disable):
        pilot.ask(StopAp(pilot.name), turn)  # hostapd is disabled, and has left its beacons behind
        return
    if block := pilot.view.on_air:
        _stay_for_now(pilot, block, turn)
        return
    if pilot.error:
        turn.commands.append(LinkDown(pilot.name))  # a CAC that nobody stops ends in beacons
        pilot.back_off(turn.now_s)
    pilot.fall_silent(pilot.reason, turn, tell=False)


def _stay_for_now(pilot: Pilot, block: Block, turn: Turn) -> None:
    pilot.back_off(turn.now_s)
    if pilot.intent != pilot.view.pinned:
        pilot.intent = None
    pilot.serve(block, turn)
