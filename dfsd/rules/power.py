"""Detection thresholds and transmit power limits."""

import math
from dataclasses import dataclass

from dfsd.rules.channels import Mask
from dfsd.rules.profile import Band, Profile

_200_MW_DBM = 23.0


@dataclass(frozen=True)
class Transmitter:
    """What the owner has said of the radio and its antenna."""

    eirp_dbm: float | None = None  # the most that the owner wants to radiate
    antenna_gain_dbi: float = 0.0
    tpc: bool = False


def detection_threshold_dbm(
    profile: Profile, eirp_dbm: float, antenna_gain_dbi: float, width_mhz: int = 20
) -> float:
    """The weakest radar that must be detected, at the receiver's input."""
    density_dbm_per_mhz = eirp_dbm - 10 * math.log10(width_mhz)
    low_power = eirp_dbm < _200_MW_DBM
    by_method = {
        "by-density": max(-64.0, -52.0 - density_dbm_per_mhz),
        "by-power": -62.0 if low_power else -64.0,
        "by-both": -62.0 if low_power and density_dbm_per_mhz < 10 else -64.0,
    }
    return min(by_method[method] for method in profile.thresholds) + antenna_gain_dbi


def eirp_limit_dbm(
    profile: Profile, mask: Mask, transmitter: Transmitter, kernel_bands: tuple[Band, ...] = ()
) -> float:
    """The most that may be radiated on all of these channels.

    The kernel's limit is an EIRP too, although most drivers hold the antenna port to it.
    """
    limits = [math.inf if transmitter.eirp_dbm is None else transmitter.eirp_dbm]
    for band in profile.bands + kernel_bands:
        if band.mask & mask:
            limits.append(band.eirp_dbm if transmitter.tpc else band.eirp_without_tpc_dbm)
            limits.append(band.conducted_dbm + transmitter.antenna_gain_dbi)
    return min(limits)


def conducted_limit_dbm(
    profile: Profile, mask: Mask, transmitter: Transmitter, kernel_bands: tuple[Band, ...] = ()
) -> float:
    """The same limit at the antenna port, which is what the kernel sets."""
    return eirp_limit_dbm(profile, mask, transmitter, kernel_bands) - transmitter.antenna_gain_dbi


def required_threshold_dbm(
    profile: Profile, mask: Mask, transmitter: Transmitter | None, width_mhz: int = 20
) -> float:
    """The threshold for a radio that sends as much on these channels as it may."""
    transmitter = transmitter or Transmitter()
    eirp_dbm = eirp_limit_dbm(profile, mask, transmitter)
    return detection_threshold_dbm(profile, eirp_dbm, transmitter.antenna_gain_dbi, width_mhz)
