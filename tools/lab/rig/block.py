"""5 GHz channel blocks, written primary/width as in 100/80."""

from typing import NamedTuple, Self


def channel_mhz(channel: int) -> int:
    return 5000 + 5 * channel


class Block(NamedTuple):
    channel: int
    width_mhz: int

    @classmethod
    def parse(cls, text: str) -> Self:
        channel, width_mhz = text.split("/")
        return cls(int(channel), int(width_mhz))

    def __str__(self) -> str:
        return f"{self.channel}/{self.width_mhz}"

    @property
    def primary_mhz(self) -> int:
        return channel_mhz(self.channel)

    @property
    def low_mhz(self) -> int:
        band_start = 36 if self.channel < 100 else 100 if self.channel < 149 else 149
        band_low_mhz = channel_mhz(band_start) - 10
        return self.primary_mhz - (self.primary_mhz - band_low_mhz) % self.width_mhz

    @property
    def high_mhz(self) -> int:
        return self.low_mhz + self.width_mhz

    @property
    def centre_mhz(self) -> int:
        return self.low_mhz + self.width_mhz // 2

    @property
    def centre_channel(self) -> int:
        return (self.centre_mhz - 5000) // 5

    @property
    def secondary_offset(self) -> int:
        """+1 for HT40+, -1 for HT40-, 0 at 20 MHz."""
        if self.width_mhz == 20:
            return 0
        return 1 if (self.primary_mhz - self.low_mhz) % 40 == 10 else -1

    def overlaps(self, low_mhz: int, high_mhz: int) -> bool:
        return self.low_mhz < high_mhz and low_mhz < self.high_mhz
