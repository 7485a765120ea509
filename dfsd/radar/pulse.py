"""What a receiver hears, and what a detector makes of it."""

from dataclasses import dataclass

CSV_HEADER = "time_us,width_us,freq_mhz,power_dbm,chirp"


@dataclass(frozen=True, slots=True)
class Pulse:
    time_us: float
    width_us: float
    freq_mhz: float
    # None: a driver reported the pulse, so it has passed the radio's own threshold, but its
    # level in dBm is not known.
    power_dbm: float | None
    chirp: bool = False


@dataclass(frozen=True, slots=True)
class Detection:
    time_us: float  # of the pulse that settled it
    freq_mhz: float
    signal: str  # the best fit; the tables overlap, so not always the signal that was played
    width_us: float
    pri_us: float | None  # None for the long sequence, which has no period
    pulses: int
