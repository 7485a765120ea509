"""What lasts from the end of service to the next beacon, through several states."""

from typing import NamedTuple, Self

from dfsd.core.commands import Turn
from dfsd.core.notes import Restarted
from dfsd.core.states import Stage, State
from dfsd.core.view import RadioView
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import Block, Mask

_IN_SERVICE = (State.SERVING, State.SWITCHING)
_DFSDS_DOING = (State.STARTING, State.CAC_AHEAD, State.STOPPING, State.MOVING, State.RESUMING)


class Interruption(NamedTuple):
    origin: Block
    began_s: float
    cause: str
    stations: int


class Outage(NamedTuple):
    by_dfsd: bool = False  # or by a radar; if not, somebody may have stopped the AP on purpose
    planned: bool = False
    paused: bool = False  # dfsd keeps hostapd enabled through it
    stations_wait: bool = False  # so any block without a CAC will do
    checked_ahead: frozenset[Mask] = frozenset()
    interruption: Interruption | None = None  # None before the first service
    silent: bool = False  # so it is a restart, and no mere switch

    @property
    def keeps_stations_waiting(self) -> bool:
        return self.stations_wait or bool(self.interruption and self.interruption.stations)

    def after(self, before: Stage, stage: Stage, view: RadioView, now_s: float) -> Self:
        """As it stands once the AP has gone from one state to the other."""
        if stage.name in _IN_SERVICE:
            return self
        origin = before.block if before.name in _IN_SERVICE else view.on_air
        began = Interruption(origin, now_s, stage.reason, view.stations_served) if origin else None
        return self._replace(
            by_dfsd=self.by_dfsd or stage.name in _DFSDS_DOING,
            interruption=self.interruption or began,
            silent=self.silent or stage.name is State.WAITING,
        )

    def report(self, radio: str, block: Block, moved: int, turn: Turn) -> None:
        """The AP is back. `moved` stations have spent the time on another BSS."""
        if not (self.silent and (was := self.interruption)):
            return
        outage_s = turn.now_s - was.began_s
        took = f"{outage_s:.1f} s" if outage_s < 100 else format_duration(outage_s)
        fates = f"{was.stations} station(s) dropped" + (f", {moved} moved away" if moved else "")
        restarted = Restarted(
            "warning" if was.stations else "info",
            radio,
            f"restarted from {was.origin} on {block} after {took} without service, {fates}",
            origin=str(was.origin),
            block=str(block),
            outage_s=round(outage_s, 3),
            stations_dropped=was.stations,
            stations_moved=moved,
            planned=self.planned,
            paused=self.paused,
            cause=was.cause,
        )
        turn.tell(restarted)
