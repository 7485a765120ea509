"""The record of what the simulated radios sent and heard. It is all that the judge gets to see."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from dfsd.rules.channels import Block, Mask, edges_mhz, mask_of, runs_in

_BEACON_AIRTIME_S = 0.00056  # 400 bytes at 6 Mbit/s


@dataclass(slots=True)
class Transmission:
    radio: str
    block: Block
    start_s: float
    beacon_s: float
    bss_count: int
    end_s: float | None = None
    quiet_s: float | None = None  # from here on, beacons only
    power_dbm: float | None = None  # the highest that the kernel allowed meanwhile; None: no cap
    announced: Block | None = None  # where its last countdown was to lead

    def beacon_airtime_s(self, from_s: float) -> float:
        """Of the beacons from then to the end."""
        assert self.end_s is not None
        if from_s >= self.end_s:
            return 0.0
        first = math.ceil((from_s - self.start_s) / self.beacon_s)
        last = math.floor((self.end_s - self.start_s) / self.beacon_s)
        return (last - first + 1) * self.bss_count * _BEACON_AIRTIME_S


@dataclass(slots=True)
class Check:
    radio: str
    block: Block
    start_s: float
    background: bool = False
    end_s: float | None = None
    result: Literal["clear", "radar", "aborted"] = "aborted"


@dataclass(frozen=True, slots=True)
class Radar:
    at_s: float
    low_mhz: int
    high_mhz: int


@dataclass(frozen=True, slots=True)
class Drop:
    radio: str
    at_s: float
    time_of_day_s: float


class Air:
    def __init__(self, keep: int | None = None) -> None:
        """`keep` bounds the record, for a run without an end."""
        self.transmissions: deque[Transmission] = deque(maxlen=keep)
        self.beside: deque[Transmission] = deque(maxlen=keep)  # by an uplink or a mesh
        self.checks: deque[Check] = deque(maxlen=keep)
        self.radars: deque[Radar] = deque(maxlen=keep)
        self.power_cuts_s: deque[float] = deque(maxlen=keep)
        self.drops: deque[Drop] = deque(maxlen=keep)
        # From when to when: the faults, restarts and orders, which are none of dfsd's doing.
        self.disturbances: deque[tuple[float, float]] = deque(maxlen=keep)
        self.end_s = math.inf
        self.on_radar: Callable[[Mask, float], None] = lambda mask, at_s: None

    def hear(self, mask: Mask, at_s: float) -> None:
        self.learn(mask, at_s)
        self.on_radar(mask, at_s)

    def learn(self, mask: Mask, at_s: float) -> None:
        """Of a radar that binds this machine, whoever has heard it."""
        self.radars.extend(Radar(at_s, *edges_mhz(mask_of(run))) for run in runs_in(mask))

    def finish(self, end_s: float) -> None:
        self.end_s = end_s
        spans: list[Transmission | Check] = [*self.transmissions, *self.beside, *self.checks]
        for span in spans:
            if span.end_s is None:
                span.end_s = end_s

    def served_s(self, radio: str) -> float:
        """For how long the radio could carry data."""
        return sum(
            (sent.quiet_s if sent.quiet_s is not None else sent.end_s or 0.0) - sent.start_s
            for sent in self.transmissions
            if sent.radio == radio
        )
