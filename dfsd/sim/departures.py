"""What a spectrum analyser shows after a radar, measured from the record of the air."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from dfsd.rules.channels import within
from dfsd.rules.profile import Profile
from dfsd.rules.spending import rounded_up
from dfsd.sim.air import Air, Transmission


@dataclass(frozen=True)
class Budget:
    name: str  # move, airtime, data or control
    used_s: float
    limit_s: float

    @property
    def kept(self) -> bool:
        return self.used_s <= self.limit_s


@dataclass(frozen=True)
class Departure:
    """Its durations count from the radar."""

    radio: str
    at_s: float
    origin: str
    data_s: float | None  # until data stopped; None: not known
    move_s: float  # until the last frame
    budgets: tuple[Budget, ...]
    target: str | None = None
    resumed_s: float | None = None  # until the first frame on the target
    remark: str = ""
    trigger: str = "radar"
    gone: bool = True  # if not, the record ends with the radio still there


def measure(
    sent: Transmission, radar_s: float, rules: Profile, following: Transmission | None
) -> Departure:
    """The worst case: data fills the air until it is blocked."""
    assert sent.end_s is not None
    end_s, closing = sent.end_s, rules.on(sent.block.mask).closing
    quiet_s = max(radar_s, end_s if sent.quiet_s is None else sent.quiet_s)
    budgets = (
        Budget("move", end_s - radar_s, rules.move_s),
        Budget("airtime", quiet_s - radar_s + sent.beacon_airtime_s(quiet_s), closing.total_s),
        Budget("data", quiet_s - radar_s, closing.traffic_s),
        Budget("control", sent.beacon_airtime_s(radar_s + closing.traffic_s), closing.control_s),
    )
    return Departure(
        sent.radio,
        radar_s,
        str(sent.block),
        quiet_s - radar_s,
        end_s - radar_s,
        tuple(budget for budget in budgets if budget.limit_s < math.inf),
        str(following.block) if following else None,
        following.start_s - radar_s if following else None,
    )


def departures(air: Air, rules: Profile) -> Iterator[Departure]:
    """One for each transmission that a radar hit, measured from the first such radar."""
    radars = [(radar.at_s, within(radar.low_mhz, radar.high_mhz)) for radar in air.radars]
    following: dict[str, Transmission] = {}
    for sent in reversed(air.transmissions):
        assert sent.end_s is not None
        # With its end, since a radar can silence the radio in the same instant.
        last = bisect_right(radars, (sent.end_s, math.inf))
        meanwhile = radars[bisect_left(radars, (sent.start_s,)) : last]
        radar_s = next((at_s for at_s, mask in meanwhile if mask & sent.block.mask), None)
        if radar_s is not None:
            yield measure(sent, radar_s, rules, following.get(sent.radio))
        following[sent.radio] = sent


def outages(air: Air, radio: str, end_s: float) -> Iterator[tuple[float, float]]:
    """The stretches from time 0 on in which the radio could carry no data."""
    since_s = 0.0
    for sent in air.transmissions:
        if sent.radio == radio:
            if sent.start_s > since_s:
                yield since_s, sent.start_s
            assert sent.end_s is not None
            since_s = max(0.0, sent.end_s if sent.quiet_s is None else sent.quiet_s)
    if end_s > since_s:
        yield since_s, end_s


def format_span(seconds: float) -> str:
    """Rounded up, since it is held against a limit."""
    if seconds < 1:
        return f"{rounded_up(seconds, 1000)} ms"
    return f"{rounded_up(seconds, 100) / 100:.10g} s"
