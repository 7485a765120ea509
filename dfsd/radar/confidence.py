"""What a number of trials does and does not show about a probability."""

import math
from dataclasses import dataclass

CONFIDENCE = 0.95


def _chance_of_at_least(hits: int, trials: int, probability: float) -> float:
    log_hit, log_miss = math.log(probability), math.log1p(-probability)

    def exactly(count: int) -> float:
        ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
        return math.exp(ways + count * log_hit + (trials - count) * log_miss)

    # Sum whichever tail is shorter.
    if hits > trials / 2:
        return sum(map(exactly, range(hits, trials + 1)))
    return 1 - sum(map(exactly, range(hits)))


def _lower_bound(hits: int, trials: int) -> float:
    """Clopper and Pearson's exact bound, by bisection."""
    if hits == 0:
        return 0.0
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        if _chance_of_at_least(hits, trials, middle) < 1 - CONFIDENCE:
            low = middle
        else:
            high = middle
    return low


def trials_to_show(percent: float) -> int:
    """How many trials without a miss it takes to show this rate."""
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(percent / 100))


@dataclass(frozen=True)
class Rate:
    """A count, and the true rates that it allows. Each bound alone holds with 95% confidence."""

    detected: int
    trials: int
    low_percent: float
    high_percent: float

    @classmethod
    def of(cls, detected: int, trials: int) -> "Rate":
        low, high = _lower_bound(detected, trials), 1 - _lower_bound(trials - detected, trials)
        return cls(detected, trials, 100 * low, 100 * high)

    def __str__(self) -> str:
        # Rounded down, so that the text never claims more than the trials show.
        digits = max(0, len(str(self.trials)) - 2)
        low_percent = math.floor(self.low_percent * 10**digits) / 10**digits
        return f"{self.detected}/{self.trials} (at least {low_percent:.{digits}f}%)"
