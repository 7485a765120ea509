"""Channel arithmetic for 5 GHz.

A set of 20 MHz channels is an int with one bit per channel (a `Mask`), so that choosing among
all blocks costs microseconds on the path from a radar to the first command.
"""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache, reduce

Mask = int

_RUNS = (range(36, 65, 4), range(100, 145, 4), range(149, 178, 4))
CHANNELS = tuple(channel for run in _RUNS for channel in run)
WIDTHS_MHZ = (20, 40, 80, 160)
BIT = {channel: 1 << index for index, channel in enumerate(CHANNELS)}
EVERY_CHANNEL: Mask = (1 << len(CHANNELS)) - 1


def frequency_mhz(channel: int) -> int:
    return 5000 + 5 * channel


def channel_at(mhz: int) -> int:
    return (mhz - 5000) // 5


def mask_of(channels: Iterable[int]) -> Mask:
    return sum(BIT[channel] for channel in set(channels))


def union(masks: Iterable[Mask]) -> Mask:
    return reduce(operator.or_, masks, 0)


@lru_cache(maxsize=512)
def channels_in(mask: Mask) -> tuple[int, ...]:
    return tuple(channel for channel in CHANNELS if mask & BIT[channel])


def overlapping(low_mhz: float, high_mhz: float) -> Mask:
    """The channels of which any part lies between the two frequencies."""
    return mask_of(c for c in CHANNELS if low_mhz - 10 < frequency_mhz(c) < high_mhz + 10)


def within(low_mhz: float, high_mhz: float) -> Mask:
    return mask_of(c for c in CHANNELS if low_mhz + 10 <= frequency_mhz(c) <= high_mhz - 10)


def edges_mhz(mask: Mask) -> tuple[int, int]:
    channels = channels_in(mask)
    return frequency_mhz(channels[0]) - 10, frequency_mhz(channels[-1]) + 10


def runs_in(mask: Mask) -> list[list[int]]:
    """Its channels, in groups of neighbours."""
    runs: list[list[int]] = []
    for channel in channels_in(mask):
        if runs and runs[-1][-1] + 4 == channel:
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return runs


def format_channels(mask: Mask) -> str:
    """`36-48, 100`"""
    names = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs_in(mask))
    return ", ".join(names) or "none"


WEATHER_BAND: Mask = overlapping(5600, 5650)


@dataclass(frozen=True, slots=True)
class Block:
    """A primary channel and a width. Blocks with the same `mask` cover the same spectrum."""

    channel: int
    width_mhz: int
    mask: Mask = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.channel}/{self.width_mhz}"

    @property
    def channels(self) -> tuple[int, ...]:
        return channels_in(self.mask)

    @property
    def low_mhz(self) -> int:
        return edges_mhz(self.mask)[0]

    @property
    def high_mhz(self) -> int:
        return edges_mhz(self.mask)[1]

    @property
    def center_mhz(self) -> int:
        return self.low_mhz + self.width_mhz // 2

    @property
    def secondary_offset(self) -> int:
        """Where the other half of the primary 40 MHz lies: 1 above, -1 below, 0 none."""
        if self.width_mhz == 20:
            return 0
        return -1 if self.channels.index(self.channel) % 2 else 1


def block_name(block: Block | None) -> str | None:
    return None if block is None else str(block)


def _every_block() -> Iterable[Block]:
    for width_mhz in WIDTHS_MHZ:
        count = width_mhz // 20
        for run in _RUNS:
            for first in range(0, len(run) - count + 1, count):
                members = run[first : first + count]
                yield from (Block(channel, width_mhz, mask_of(members)) for channel in members)


BLOCKS = {(block.channel, block.width_mhz): block for block in _every_block()}
# One block per stretch of spectrum, with its lowest channel as the primary.
SPANS = tuple(block for block in BLOCKS.values() if block.channel == block.channels[0])


def parse_channel(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,6}", text.strip()):
        raise ValueError(f"{text.strip()!r} is not a channel number")
    number = int(text)
    if number in BIT:
        return number
    nearest = min(CHANNELS, key=lambda c: abs((frequency_mhz(c) if number > 4000 else c) - number))
    raise ValueError(f"{number} is not a 5 GHz channel; did you mean {nearest}?")


def parse_block(text: str) -> Block:
    """Read `100/80`. A bare channel is 20 MHz wide."""
    match = re.fullmatch(r"\s*([0-9]+)\s*(?:/\s*([0-9]{1,4})\s*(?:mhz)?)?\s*", text, re.IGNORECASE)
    if not match:
        raise ValueError(f"{text.strip()!r} is not a channel and a width; write it like 100/80")
    channel, width_mhz = parse_channel(match[1]), int(match[2] or 20)
    if (channel, width_mhz) in BLOCKS:
        return BLOCKS[channel, width_mhz]
    nearest = min(
        (w for w in WIDTHS_MHZ if (channel, w) in BLOCKS), key=lambda w: abs(w - width_mhz)
    )
    raise ValueError(
        f"channel {channel} has no {width_mhz} MHz block; did you mean {channel}/{nearest}?"
    )


def parse_channels(text: str) -> Mask:
    """Read `36`, `36-64` or `100/80`."""
    if "/" in text:
        return parse_block(text).mask
    first, dash, last = text.replace("\N{EN DASH}", "-").partition("-")
    low, high = parse_channel(first), parse_channel(last if dash else first)
    if low > high:
        raise ValueError(f"{text.strip()} runs backwards; did you mean {high}-{low}?")
    return mask_of(channel for channel in CHANNELS if low <= channel <= high)
