"""How far a receiver's readings may be from the truth."""

from dataclasses import dataclass

from dfsd.errors import InputError

# Drivers print whole microseconds, so two readings of one value can differ by this much.
ROUNDING_US = 1.001
LIMITS = {"jitter_us": (0, 100), "width_error_us": (0, 20), "chirp_share": (0.1, 1)}


@dataclass(frozen=True)
class Tolerances:
    """The defaults are for ath9k and ath10k."""

    # Of each time, either way. Linux's detector for these radios allows 16 us in an interval.
    jitter_us: float = 8.0
    # Of a width, from the true one and from the others of its train. Qualcomm's driver accepts
    # most of ETSI's signals up to 3 us wider than the table has them.
    width_error_us: float = 3.0
    # The least share of its width at which a chirp reads.
    chirp_share: float = 0.5

    def __post_init__(self) -> None:
        for name, (low, high) in LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")

    @property
    def interval_us(self) -> float:
        """The largest error of the time between two pulses."""
        return 2 * self.jitter_us + ROUNDING_US

    def readings_us(self, low_us: float, high_us: float, chirp: bool) -> tuple[float, float]:
        """The narrowest and the widest reading of pulses from `low_us` to `high_us` wide."""
        least_us = min(low_us - self.width_error_us, low_us * self.chirp_share if chirp else low_us)
        return least_us - ROUNDING_US, high_us + self.width_error_us + ROUNDING_US


USUAL_TOLERANCES = Tolerances()
