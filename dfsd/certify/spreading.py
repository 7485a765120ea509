"""Uniform spreading: where many devices that prefer no channel go at power-on."""

import random
from collections import Counter
from statistics import NormalDist

from dfsd.certify.finding import Finding, Verdict
from dfsd.certify.setup import Setup
from dfsd.radar.trials import Progress
from dfsd.rules.channels import channels_in, within
from dfsd.rules.profile import Profile

POWER_ONS = 400
_BAND = within(5150, 5730)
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
    return 1 - NormalDist(1 - variance, variance**0.5).cdf((statistic / freedom) ** (1 / 3))


def judge_spreading(counts: Counter[int], rules: Profile) -> Finding:
    band = channels_in(rules.permitted & _BAND)
    used = sum(channel in counts for channel in band)
    chance = _chance_if_uniform(list(counts.values()))
    even = chance >= _SIGNIFICANCE
    evenness = "even" if even else "uneven"
    passed = even and used >= rules.spreading * len(band)
    return Finding(
        "spreading",
        "uniform spreading",
        f"even, over {rules.spreading:.0%} of the band" if rules.spreading else "none",
        f"{used} of {len(band)} channels in {counts.total()} starts, {evenness}",
        Verdict.of(passed) if rules.spreading else Verdict.NOT_REQUIRED,
        {
            "starts_by_channel": {str(c): counts[c] for c in sorted({*band, *counts})},
            "p_value": round(chance, 6),
        },
    )
