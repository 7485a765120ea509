"""The forms that a regime's pass rules take. The figures are in rules/signals/."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class RateRule:
    """A share of at least so many trials (ETSI, FCC)."""

    trials: int
    percent: int

    def wants_more(self, outcomes: Sequence[bool]) -> bool:
        return len(outcomes) < self.trials

    def passes(self, outcomes: Sequence[bool]) -> bool:
        return len(outcomes) >= self.trials and 100 * sum(outcomes) >= self.percent * len(outcomes)

    def __str__(self) -> str:
        return f"{self.percent}% of at least {self.trials} trials"


@dataclass(frozen=True)
class StagedRule:
    """Japan's "A or (B and C)": a near miss in the first round earns a second one."""

    trials: int
    outright: int
    at_least: int
    overall: int

    def wants_more(self, outcomes: Sequence[bool]) -> bool:
        near_miss = self.at_least <= sum(outcomes[: self.trials]) < self.outright
        return len(outcomes) < (2 * self.trials if near_miss else self.trials)

    def passes(self, outcomes: Sequence[bool]) -> bool:
        first, both = sum(outcomes[: self.trials]), sum(outcomes[: 2 * self.trials])
        return not self.wants_more(outcomes) and (
            first >= self.outright or (first >= self.at_least and both >= self.overall)
        )

    def __str__(self) -> str:
        return (
            f"{self.outright} of {self.trials}, "
            f"or {self.at_least} of {self.trials} and {self.overall} of {2 * self.trials}"
        )


PassRule = RateRule | StagedRule


@dataclass(frozen=True)
class MeanRule:
    """The mean of several signals' rates, each with the same weight."""

    signals: tuple[str, ...]
    percent: int


@dataclass(frozen=True)
class WeatherRule:
    """A CAC in 5600-5650 MHz: longer bursts, and hardly a miss."""

    pulses: int
    percent: float
    signals: tuple[str, ...] = ()


@dataclass(frozen=True)
class BandwidthRule:
    trials: int  # at each frequency
    percent: int  # of those trials
    coverage_percent: int  # of the occupied bandwidth
    required: bool  # by the regime; if not, it is a check of our own
