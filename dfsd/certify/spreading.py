"""Uniform spreading: where many devices that prefer no channel go at power-on."""

import math
import random
from collections import Counter

from dfsd.certify.finding import Finding, Verdict
from dfsd.certify.setup import Setup
from dfsd.radar.trials import Progress
from dfsd.rules.channels import channels_in, mask_of, union
from dfsd.rules.profile import Profile
from dfsd.rules.spreading import sub_bands

POWER_ONS = 400
# A uniform device fails by chance in one rehearsal of 10,000.
_SIGNIFICANCE = 1e-4
_CHOOSING_S = 2.0


def first_channels(setup: Setup, progress: Progress) -> Counter[int]:
    chance, counts = random.Random(f"spreading/{setup.seed}"), Counter[int]()
    for done in range(1, POWER_ONS + 1):
        air = setup.run(None, chance.getrandbits(32), _CHOOSING_S).air
        if tuned := air.transmissions or air.checks:
            counts[tuned[-1].block.channel] += 1
        progress("spreading", done, POWER_ONS)
    return counts


def _chance_if_uniform(counts: list[int]) -> float:
    """Pearson's chi-squared test, with Wilson and Hilferty's approximation of its tail."""
    if len(counts) < 2:
        return 0.0
    expected, freedom = sum(counts) / len(counts), len(counts) - 1
    statistic = sum((count - expected) ** 2 / expected for count in counts)
    variance = 2 / (9 * freedom)
    excess = (statistic / freedom) ** (1 / 3) - (1 - variance)
    return math.erfc(excess / math.sqrt(2 * variance)) / 2


def judge_spreading(counts: Counter[int], rules: Profile) -> Finding:
    """Each sub-band is judged by itself."""
    bands = list(sub_bands(rules))
    shares = {str(band): band.share(mask_of(counts)) for band in bands}
    chance = _chance_if_uniform(list(counts.values()))
    even = chance >= _SIGNIFICANCE
    passed = even and all(share >= rules.spreading for share in shares.values())
    covered = ", ".join(f"{math.floor(100 * share)}% of {band}" for band, share in shares.items())
    channels = channels_in(union(band.channels for band in bands) | mask_of(counts))
    return Finding(
        "spreading",
        "uniform spreading",
        f"even, over {rules.spreading:.0%} of each sub-band" if rules.spreading else "none",
        f"{covered}; {'even' if even else 'uneven'} in {counts.total()} starts",
        Verdict.of(passed) if rules.spreading else Verdict.NOT_REQUIRED,
        {
            "starts_by_channel": {str(channel): counts[channel] for channel in channels},
            "share_by_sub_band": {band: round(share, 4) for band, share in shares.items()},
            "p_value": round(chance, 6),
        },
    )
