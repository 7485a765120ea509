"""The rows of core/machine.py in their earlier form, with one trigger for each kind of step."""

from enum import StrEnum

from dfsd.core.machine import CHOSEN, FORCED
from dfsd.core.states import State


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
    RESUME = "resume"


_BY_STEP = {
    (State.ABSENT, State.WAITING): Trigger.APPEAR,
    (State.CAC, State.STARTING): Trigger.CLEAR,
}
_BY_TARGET = {
    State.ABSENT: Trigger.VANISH,
    State.WAITING: Trigger.FALL_SILENT,
    State.CAC_AHEAD: Trigger.LISTEN_AHEAD,
    State.STARTING: Trigger.START,
    State.CAC: Trigger.LISTEN,
    State.SERVING: Trigger.BEACON,
    State.SWITCHING: Trigger.SWITCH,
    State.STOPPING: Trigger.STOP,
    State.MOVING: Trigger.VACATE,
    State.RESUMING: Trigger.RESUME,
}


def _transitions() -> list[tuple[Trigger, list[State], State]]:
    steps = {(source, row.target) for row in (*FORCED, *CHOSEN) for source in row.sources}
    fired = {step: _BY_STEP.get(step, _BY_TARGET[step[1]]) for step in steps}
    return [
        (trigger, sources, target)
        for trigger in Trigger
        for target in State
        if (sources := [source for source in State if fired.get((source, target)) is trigger])
    ]


TRANSITIONS = _transitions()
