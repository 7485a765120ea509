"""The kernel's regulatory rules, and what it makes of them for each channel.

regdb.csv holds those of wireless-regdb, for where there is no kernel to ask.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dfsd.rules.channels import CHANNELS, WIDTHS_MHZ, frequency_mhz

WORLD = "00"
_STAND_INS = {"EU": "DE"}  # dfsd takes EU for a country, and the kernel does not


class Rule(NamedTuple):
    low_mhz: int
    high_mhz: int
    width_mhz: int
    eirp_dbm: float
    flags: frozenset[str] = frozenset()  # in wireless-regdb's words, such as NO-OUTDOOR


class Domain(NamedTuple):
    country: str
    region: str | None
    rules: tuple[Rule, ...]


class Limits(NamedTuple):
    """Of one channel on which an access point may start."""

    eirp_dbm: float
    dfs: bool
    indoor_only: bool
    widest_mhz: int = WIDTHS_MHZ[-1]


@cache
def _table() -> str:
    return Path(__file__).with_name("regdb.csv").read_text("ascii")


def release() -> str:
    return _table().partition("wireless-regdb ")[2].partition(",")[0]


def listed_countries() -> list[str]:
    return [row[:2] for row in _table().splitlines() if row[:2].isalpha() and row[2] == ","]


def _rule(text: str) -> Rule:
    mhz, width_mhz, eirp_dbm, *flags = text.split()
    low_mhz, high_mhz = map(int, mhz.split("-"))
    return Rule(low_mhz, high_mhz, int(width_mhz), float(eirp_dbm), frozenset(flags))


@cache
def domain_of(country: str) -> Domain:
    """A kernel that does not know the country stays in the world domain. One row is parsed."""
    _, found, rest = _table().partition(f"\n{_STAND_INS.get(country, country)},")
    if not found or len(country) != len(WORLD):
        return domain_of(WORLD)
    region, rules = rest.partition("\n")[0].split(",")
    return Domain(country, region or None, tuple(_rule(rule) for rule in rules.split(";") if rule))


def _holding(rules: Sequence[Rule], center_mhz: int) -> Rule | None:
    return next((r for r in rules if r.low_mhz + 10 <= center_mhz <= r.high_mhz - 10), None)


def rules_on(rules: Sequence[Rule], channel: int) -> tuple[Rule, ...]:
    """The first that holds the whole channel, or else the two that meet inside it."""
    center_mhz = frequency_mhz(channel)
    if rule := _holding(rules, center_mhz):
        return (rule,)
    below, above = _holding(rules, center_mhz - 20), _holding(rules, center_mhz + 20)
    return (below, above) if below and above and below.high_mhz == above.low_mhz else ()


def _width_mhz(rules: Sequence[Rule], rule: Rule) -> int:
    """AUTO-BW lets a block spread over the rules next to it, as far as there is no gap."""
    if "AUTO-BW" not in rule.flags:
        return rule.width_mhz
    first = last = rules.index(rule)
    while first and rules[first - 1].high_mhz >= rules[first].low_mhz:
        first -= 1
    while last + 1 < len(rules) and rules[last + 1].low_mhz <= rules[last].high_mhz:
        last += 1
    return rules[last].high_mhz - rules[first].low_mhz


def channel_limits(rules: Sequence[Rule]) -> dict[int, Limits]:
    """As in net/wireless/reg.c."""
    limits = {}
    for channel in CHANNELS:
        binding = rules_on(rules, channel)
        flags = {flag for rule in binding for flag in rule.flags}
        # A passed CAC lifts "no initiating radiation" on a DFS channel, and nothing does elsewhere.
        if binding and ("DFS" in flags or "NO-IR" not in flags):
            room_mhz = max(WIDTHS_MHZ[0], min(_width_mhz(rules, rule) for rule in binding))
            limits[channel] = Limits(
                min(rule.eirp_dbm for rule in binding),
                "DFS" in flags,
                "NO-OUTDOOR" in flags,
                max(width_mhz for width_mhz in WIDTHS_MHZ if width_mhz <= room_mhz),
            )
    return limits
