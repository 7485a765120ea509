"""The move: when the radio must leave its block, and when it has. These only read."""

from dfsd.core import together
from dfsd.core.access_point import AccessPoint
from dfsd.core.commands import Turn
from dfsd.core.ledger import Cause
from dfsd.core.site import Severity
from dfsd.core.states import State
from dfsd.core.view import Radar
from dfsd.rules.channels import Block


def radar_on_the_block(ap: AccessPoint, _: Turn) -> Radar | None:
    return ap.view.radar_on(ap.view.on_air)


def on_air_unlawfully(ap: AccessPoint, _: Turn) -> str | None:
    """Only a radio that was lawful until just now may take the time to announce a switch."""
    view, block = ap.view, ap.view.on_air
    if block is None or not (offence := view.offence_on_air()):
        return None
    barred = block.mask & view.ledger.barred
    in_doubt = barred and view.ledger.cause(barred) is Cause.DAMAGED_STATE
    was_lawful = ap.state in (State.SERVING, State.SWITCHING) and block == ap.block
    may_announce = (was_lawful or in_doubt) and not view.irregular
    return None if may_announce else f"must leave {block}: {offence}"


def block_no_longer_permitted(ap: AccessPoint, _: Turn) -> str | None:
    """By the law or by the config. At start, this waits for hostapd to say what it can do."""
    view, block = ap.view, ap.view.on_air
    if block is None or not view.hostapd_tried:
        return None
    # A move can end in a teardown, which only the law is worth at any price.
    obliging = view.may_tear_down and not view.why_unsteered
    objection = ap.site.objections.get(block.mask) if obliging else None
    unwanted = objection.reason if objection and objection.severity is Severity.UNWANTED else None
    why = view.offence_on_air() or unwanted
    return why and f"must leave {block}: {why}"


def unlawful_switch_announced(ap: AccessPoint, turn: Turn) -> str | None:
    if ap.view.on_air is None:
        return None
    offence = ap.chooser.announced_offence() or ap.unseen_offence(turn.now_s)
    return offence and f"a switch must not land: {offence}"


def landed_lawfully(ap: AccessPoint, turn: Turn) -> Block | None:
    block = ap.view.on_air if left_the_block(ap, turn) else None
    return block if block and not ap.view.offence_on_air() else None


def left_the_block(ap: AccessPoint, _: Turn) -> str | None:
    """The whole radio has, unless the AP must be on the move again."""
    view = ap.view
    others_stay = together.trespassers(view) and not (view.on_air and view.offence_on_air())
    return None if view.on_air == ap.block or others_stay else f"silent after leaving {ap.block}"
