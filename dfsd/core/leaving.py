"""MOVING: getting off a block on which the radio must not be."""

from typing import assert_never

from dfsd.core.budget import Move, Step, describe
from dfsd.core.commands import Command, Disable, LinkDown, StopAp, Turn
from dfsd.core.events import Source
from dfsd.core.ledger import Cause
from dfsd.core.pilot import Pilot
from dfsd.core.site import Severity
from dfsd.core.states import State, Trigger
from dfsd.rules.channels import Block, Mask


def on_radar(pilot: Pilot, mask: Mask, at_s: float, source: Source, turn: Turn) -> None:
    if pilot.view.air_pending and pilot.state is State.STARTING and pilot.listening & mask:
        pilot.view.see_air(pilot.block, irregular=False)  # presumed, until the kernel says
    block = pilot.view.on_air
    if block is None or not block.mask & mask:
        hit = pilot.state is State.CAC and pilot.listening & mask
        if hit and source is Source.DRIVER and pilot.upkeep.escape:
            # hostapd is on its way to the armed block, and may be left to it.
            pilot.fall_silent(f"radar during the CAC on {pilot.block}", turn)
    elif pilot.move:
        pilot.move.radar = True
    else:
        move = _vacate(pilot, block, f"leaving {block} because of radar", at_s, turn)
        move.radar = True
        if source in (Source.OPERATOR, Source.PULSES, Source.LOST_EVENTS):
            move.switch_now()
        elif pilot.site.hardware.offloaded:
            move.leave_to_driver()


def guard(pilot: Pilot, turn: Turn) -> None:
    """Whatever the state: is the radio on air, or about to be, where it may not?"""
    view, block = pilot.view, pilot.view.on_air
    if block is None or pilot.move:
        return
    offence, objection = view.offence_on_air(), pilot.site.objections.get(block.mask)
    steered = objection and objection.severity is Severity.UNWANTED and not view.hands_off
    unwanted = objection.reason if objection and steered else None
    barred = block.mask & view.ledger.barred
    in_doubt = barred and view.ledger.cause(barred) is Cause.DAMAGED_STATE
    # Only a radio that is lawful, or was until just now, may take the time to announce.
    was_lawful = pilot.state in (State.SERVING, State.SWITCHING) and block == pilot.block
    if offence and (view.irregular or not (was_lawful or in_doubt)):
        move = _vacate(pilot, block, f"must leave {block}: {offence}", turn.now_s, turn)
        move.cut_short(turn.now_s)
    elif reason := offence or unwanted:
        # At start, the switch waits a moment for hostapd to say what it can do.
        if view.hostapd_tried:
            _vacate(pilot, block, f"must leave {block}: {reason}", turn.now_s, turn).switch_now()
    elif offence := _announced_offence(pilot):
        _vacate(pilot, block, f"a switch must not land: {offence}", turn.now_s, turn)


def _announced_offence(pilot: Pilot) -> str | None:
    announcement = pilot.view.announcement
    if announcement is None:
        return None
    option = pilot.chooser.option(announcement.block)
    if pilot.site.hardware.offloaded and option and option.plain:
        return None  # the driver runs the CAC when it gets there
    return pilot.view.offence(announcement.block)


def _vacate(pilot: Pilot, block: Block, reason: str, at_s: float, turn: Turn) -> Move:
    pilot.enter(Trigger.VACATE, block, reason, turn)
    # The kernel stops one BSS after another, so the last with stations must have its turn in time.
    queue_s = pilot.site.platform.stop_s * max(0, pilot.view.bsss_with_stations - 1)
    pilot.move = Move(block, at_s, pilot.site.rules, pilot.upkeep.beacons, queue_s)
    pilot.hurry = True
    return pilot.move


def review_moving(pilot: Pilot, turn: Turn) -> None:
    view, move = pilot.view, pilot.move
    assert move is not None
    if view.on_air != move.origin:
        _report(pilot, move, turn)
        pilot.homing.disturbed_s = turn.now_s
        if view.on_air and not view.offence_on_air():
            pilot.serve(view.on_air, turn)
        else:
            pilot.fall_silent(f"silent after leaving {move.origin}", turn)
        return
    if _announced_offence(pilot):
        move.cut_short(turn.now_s)
    elif view.announcement:
        move.follow(view.announcement, turn.now_s)
    elif pilot.error and not turn.events_wait:
        move.cut_short(turn.now_s)  # hostapd has refused to switch, and begun no switch of its own
    step = move.next_step(turn)
    command = step and _escalation(pilot, step, move.origin)
    if step and step is move.expected and not (command or view.announcement):
        move.cut_short(turn.now_s)  # nobody else is going to switch
        review_moving(pilot, turn)
    if step and command:
        pilot.ask(command, turn)
        if step not in (*move.taken, move.expected):
            move.taken.append(step)
            turn.note("warning", "escalation", pilot.name, f"still on {move.origin}: {step}")


def _escalation(pilot: Pilot, step: Step, origin: Block) -> Command | None:
    match step:
        case Step.SWITCH:
            view = pilot.view
            if view.announcement or view.hands_off or not pilot.site.hardware.can_announce:
                return None
            refuge = pilot.chooser.refuge(origin)
            return pilot.order_switch(refuge) if refuge else None
        case Step.DISABLE:
            # dfsd could not enable one link again. hostapd restarts it when it reads of the radar.
            return None if pilot.site.platform.multi_link else Disable(pilot.name)
        case Step.STOP_AP:
            return StopAp(pilot.name)
        case Step.LINK_DOWN:
            return LinkDown(pilot.name)
        case _:
            assert_never(step)


def _report(pilot: Pilot, move: Move, turn: Turn) -> None:
    figures, landed = move.measure(turn.now_s), pilot.view.on_air
    where = f"for {landed}" if landed else "and fell silent"
    verdict = "inside the budgets" if figures["within_budget"] else "OVER BUDGET"
    turn.note(
        "info" if figures["within_budget"] else "error",
        "move",
        pilot.name,
        f"left {move.origin} {where}, {verdict}: {describe(figures)}",
        origin=str(move.origin),
        block=landed and str(landed),
        radar=move.radar,
        **figures,
    )
