"""How much of each sub-band a set of channels covers, for the rule on uniform spreading."""

from collections.abc import Iterator
from typing import NamedTuple

from dfsd.rules.channels import Mask, within
from dfsd.rules.profile import Profile

_SUB_BANDS_MHZ = (5150, 5350), (5470, 5730)
_CHANNEL_MHZ = 20


class SubBand(NamedTuple):
    low_mhz: int
    high_mhz: int
    channels: Mask  # that are open
    open_mhz: int

    def __str__(self) -> str:
        return f"{self.low_mhz}-{self.high_mhz} MHz"

    def share(self, used: Mask) -> float:
        """Of its spectrum, which reaches a little beyond its channels."""
        return _CHANNEL_MHZ * (used & self.channels).bit_count() / self.open_mhz


def sub_bands(rules: Profile, outdoor: bool = False) -> Iterator[SubBand]:
    """Those in which any channel is open."""
    closed = rules.only_if_named | (rules.indoor_only if outdoor else 0)
    barred_mhz = {mhz for range_mhz in rules.barred_mhz for mhz in range(*range_mhz)}
    for edges_mhz in _SUB_BANDS_MHZ:
        if channels := rules.permitted & ~closed & within(*edges_mhz):
            bands = (band for band in rules.bands if band.mask & channels)
            listed_mhz = {mhz for band in bands for mhz in range(band.low_mhz, band.high_mhz)}
            open_mhz = listed_mhz.intersection(range(*edges_mhz)) - barred_mhz
            yield SubBand(min(open_mhz), max(open_mhz) + 1, channels, len(open_mhz))
