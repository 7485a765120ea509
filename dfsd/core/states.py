"""Every state and transition of one radio. The diagram in the docs is drawn from this table.

Theory of operation. An event only updates the facts (view.py, ledger.py). After each event,
steering.py looks at the facts, not at the event, and fires the triggers below. So a lost,
repeated or late event cannot leave it stranded: the next reading puts it right.

One check runs first, in every state: if the radio is on air, or about to switch to, where it may
not be, it goes to MOVING. That state alone runs against the clock.
"""

from enum import StrEnum
from typing import Any

from transitions import Machine


class State(StrEnum):
    ABSENT = "absent"  # no interface, or no hostapd
    WAITING = "waiting"  # silent: choosing, pausing after a failure, or nothing is lawful
    CAC_AHEAD = "cac_ahead"  # dfsd listens by itself, with hostapd disabled
    STARTING = "starting"  # hostapd is coming up
    CAC = "cac"  # hostapd listens
    SERVING = "serving"  # on air, with in-service monitoring
    SWITCHING = "switching"  # an announced switch of dfsd's own choice
    STOPPING = "stopping"  # hostapd is being disabled, to start elsewhere
    MOVING = "moving"  # must leave, inside the budgets


class Trigger(StrEnum):
    APPEAR = "appear"
    VANISH = "vanish"
    LISTEN_AHEAD = "listen_ahead"
    START = "start"
    LISTEN = "listen"
    CLEAR = "clear"
    BEACON = "beacon"
    SWITCH = "switch"
    STOP = "stop"
    VACATE = "vacate"
    FALL_SILENT = "fall_silent"


_SILENT = [State.WAITING, State.CAC_AHEAD, State.STARTING, State.CAC]
_ON_AIR = [State.SERVING, State.SWITCHING, State.STOPPING]

TRANSITIONS: list[tuple[Trigger, list[State], State]] = [
    (Trigger.APPEAR, [State.ABSENT], State.WAITING),
    (Trigger.VANISH, _SILENT, State.ABSENT),
    (Trigger.LISTEN_AHEAD, [State.WAITING], State.CAC_AHEAD),
    (Trigger.START, [State.WAITING], State.STARTING),
    (Trigger.LISTEN, [State.WAITING, State.STARTING], State.CAC),
    (Trigger.CLEAR, [State.CAC], State.STARTING),
    (Trigger.BEACON, [State.ABSENT, *_SILENT, *_ON_AIR, State.MOVING], State.SERVING),
    (Trigger.SWITCH, [State.SERVING], State.SWITCHING),
    (Trigger.STOP, [State.WAITING, State.STARTING, State.CAC, State.SERVING], State.STOPPING),
    (Trigger.VACATE, [State.ABSENT, *_SILENT, *_ON_AIR], State.MOVING),
    (Trigger.FALL_SILENT, [*_SILENT[1:], *_ON_AIR, State.MOVING], State.WAITING),
]


def new_machine() -> Machine:
    table: list[Any] = [
        [trigger.value, sources, target] for trigger, sources, target in TRANSITIONS
    ]
    return Machine(states=State, transitions=table, initial=State.ABSENT, auto_transitions=False)
