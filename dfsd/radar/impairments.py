"""What happens to pulses between a generator and a detector."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from random import Random

from dfsd.errors import InputError
from dfsd.radar.pulse import Pulse

NOISE_MEAN_WIDTH_US = 3.0
_LEAST_WIDTH_US = 0.1


@dataclass(frozen=True)
class Impairments:
    loss: float = 0.0  # the share of time in which the receiver is deaf
    frame_us: float = 0.0  # how long it is deaf at a stretch; 0: each pulse is lost on its own
    jitter_us: float = 0.0  # each time is off by up to this much, either way
    width_error_us: float = 0.0  # and so is each width
    noise_per_s: float = 0.0
    whole_us: bool = False  # round times and widths, as drivers do
    width_bias_us: float = 0.0  # every width reads this much too long
    chirp_share: float = 1.0  # each chirp reads at anything from this share of its width to all
    chirp_flag: bool = True  # the receiver tells which pulses are chirped
    noise_width_us: float = 0.0  # one width for all noise, as frames have; 0: random widths

    def __post_init__(self) -> None:
        for name, value, least, most in (
            ("the loss", self.loss, 0, 1),
            ("the frame length in us", self.frame_us, 0, 1_000_000),
            ("the jitter in us", self.jitter_us, 0, 1000),
            ("the width error in us", self.width_error_us, 0, 100),
            ("the noise in pulses/s", self.noise_per_s, 0, 100_000),
            ("the width bias in us", self.width_bias_us, -100, 100),
            ("the share of a chirp's width", self.chirp_share, 0, 1),
            ("the width of the noise in us", self.noise_width_us, 0, 10_000),
        ):
            if not least <= value <= most:
                raise InputError(f"{name} must be from {least} to {most}, not {value:g}")


CLEAN = Impairments()


def _heard(pulses: Iterable[Pulse], impairments: Impairments, rng: Random) -> Iterator[Pulse]:
    phase = rng.random()
    frame_us = impairments.frame_us
    last_frame, deaf = None, False
    for index, pulse in enumerate(pulses):
        frame = math.floor(pulse.time_us / frame_us + phase) if frame_us >= 1 else index
        if frame != last_frame:
            last_frame, deaf = frame, rng.random() < impairments.loss
        if not deaf:
            yield pulse


def impair(pulses: Iterable[Pulse], impairments: Impairments, rng: Random) -> Iterator[Pulse]:
    """Lose and blur a signal's pulses."""
    digits = 0 if impairments.whole_us else 3
    for pulse in _heard(pulses, impairments, rng):
        # The jitter is centred on a small delay, so that no pulse comes before the start.
        time_us = pulse.time_us + rng.uniform(0, 2 * impairments.jitter_us)
        width_us = pulse.width_us
        if pulse.chirp and impairments.chirp_share < 1:
            width_us *= rng.uniform(impairments.chirp_share, 1)
        width_us += impairments.width_bias_us + rng.uniform(-1, 1) * impairments.width_error_us
        yield Pulse(
            round(time_us, digits),
            round(max(width_us, _LEAST_WIDTH_US), digits),
            pulse.freq_mhz,
            pulse.power_dbm,
            pulse.chirp and impairments.chirp_flag,
        )


def noise(
    impairments: Impairments,
    rng: Random,
    start_us: float,
    end_us: float,
    freq_mhz: float,
    level_dbm: float,
) -> Iterator[Pulse]:
    """Poisson arrivals with exponential widths or one width, all at one frequency and level."""
    if not impairments.noise_per_s:
        return
    digits = 0 if impairments.whole_us else 3
    time_us = start_us
    while (time_us := time_us + 1e6 * rng.expovariate(impairments.noise_per_s)) < end_us:
        if width_us := impairments.noise_width_us:
            width_us = max(0, width_us + rng.uniform(-1, 1) * impairments.width_error_us)
        else:
            width_us = rng.expovariate(1 / NOISE_MEAN_WIDTH_US)
        yield Pulse(round(time_us, digits), round(width_us, digits), freq_mhz, level_dbm)
