"""One regime's rules, read from the YAML files in profiles/."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path

from dfsd.errors import InputError, parse_input
from dfsd.inputs.document import Node, load_document, suggest
from dfsd.rules.channels import (
    WEATHER_BAND,
    WIDTHS_MHZ,
    Mask,
    edges_mhz,
    mask_of,
    overlapping,
    runs_in,
    union,
    within,
)
from dfsd.rules.countries import (
    BORROWERS_WITH_TDWR,
    REGIONS,
    borrows,
    is_listed,
    parse_country,
    regime_for,
)
from dfsd.rules.regdb import Limits, Rule, channel_limits, domain_of

_FOLDER = Path(__file__).parent
_25_MW_DBM = 14.0  # so little makes a poor escape


@dataclass(frozen=True)
class Band:
    """A stretch of spectrum with one set of limits."""

    low_mhz: int
    high_mhz: int
    dfs: bool
    indoor_only: bool
    only_if_named: bool
    eirp_dbm: float
    eirp_without_tpc_dbm: float
    conducted_dbm: float
    widest_mhz: int = WIDTHS_MHZ[-1]

    @cached_property
    def mask(self) -> Mask:
        return within(self.low_mhz, self.high_mhz)


@dataclass(frozen=True)
class Closing:
    """What may be sent after a radar. A budget that the regime lacks is infinite."""

    total_s: float
    traffic_s: float
    control_s: float

    def __and__(self, other: "Closing") -> "Closing":
        return Closing(
            min(self.total_s, other.total_s),
            min(self.traffic_s, other.traffic_s),
            min(self.control_s, other.control_s),
        )


@dataclass(frozen=True)
class OffChannel:
    """Separate looks count as a CAC once they add up to `listen_s` inside `within_s`."""

    listen_s: float
    within_s: float


@dataclass(frozen=True)
class Profile:
    """The rules of one regime, in one edition."""

    name: str
    region: str
    signals: str  # the table to search for, or several joined by "+"
    thresholds: tuple[str, ...]
    bands: tuple[Band, ...]
    barred_mhz: tuple[tuple[int, int], ...]
    cac_s: float
    weather_cac_s: float
    cac_lasts_s: float  # once nobody listens any more: 0 where the CAC must come just before use
    off_channel: OffChannel | None
    weather_off_channel: OffChannel | None
    move_s: float
    closing: Closing
    nop_s: float
    spreading: float
    tdwr: bool
    sources: tuple[str, ...]
    weather_signals: str | None = None  # that one of `signals` which holds in the weather band
    weather_closing: Closing | None = None  # where it differs
    installer_duties: tuple[str, ...] = ()
    borrowed_from: str | None = None  # the profile that lends its DFS times and signals

    @cached_property
    def barred(self) -> Mask:
        return union(overlapping(*range_mhz) for range_mhz in self.barred_mhz)

    @cached_property
    def permitted(self) -> Mask:
        return sum(band.mask for band in self.bands) & ~self.barred

    @cached_property
    def dfs(self) -> Mask:
        return sum(band.mask for band in self.bands if band.dfs)

    @cached_property
    def indoor_only(self) -> Mask:
        return sum(band.mask for band in self.bands if band.indoor_only)

    @cached_property
    def only_if_named(self) -> Mask:
        return sum(band.mask for band in self.bands if band.only_if_named)

    def cac_for(self, mask: Mask) -> float:
        return max(self.cac_s, self.weather_cac_s) if mask & WEATHER_BAND else self.cac_s

    def off_channel_for(self, mask: Mask) -> OffChannel | None:
        return self.weather_off_channel if mask & WEATHER_BAND else self.off_channel

    def on(self, mask: Mask) -> "Profile":
        """These rules, with the `closing` that holds for a block on those channels."""
        if self.weather_closing is None or not mask & WEATHER_BAND:
            return self
        also_outside = mask & ~WEATHER_BAND
        closing = self.weather_closing & self.closing if also_outside else self.weather_closing
        return replace(self, closing=closing)


def bands_of(limits: Mapping[int, Limits]) -> tuple[Band, ...]:
    """Neighbouring channels with the same limits make a band."""
    return tuple(
        Band(
            *edges_mhz(mask_of(channels)),
            dfs=each.dfs,
            indoor_only=each.indoor_only,
            only_if_named=each.eirp_dbm <= _25_MW_DBM,
            eirp_dbm=each.eirp_dbm,
            eirp_without_tpc_dbm=each.eirp_dbm,
            conducted_dbm=math.inf,
            widest_mhz=each.widest_mhz,
        )
        for run in runs_in(mask_of(limits))
        for each, channels in groupby(run, limits.__getitem__)
    )


@cache
def listed_bands(country: str) -> tuple[Band, ...]:
    """By wireless-regdb. A country that it lacks gets the most that the world domain could open."""
    rules = domain_of(country).rules
    if not is_listed(country):
        rules = tuple(Rule(*rule[:-1], rule.flags - {"NO-IR"}) for rule in rules)
    return bands_of(channel_limits(rules))


def _range_mhz(node: Node) -> tuple[int, int]:
    low, _, high = node.text().partition("-")
    return int(low), int(high)


def _dbm(node: Node) -> float:
    return node.number(0, 60)


def _band(node: Node) -> Band:
    band = node.mapping(("mhz", *Band.__dataclass_fields__))
    eirp_dbm = _dbm(band["eirp_dbm"])
    return Band(
        *_range_mhz(band["mhz"]),
        dfs=band.get("dfs", Node.flag, False),
        indoor_only=band.get("indoor_only", Node.flag, False),
        only_if_named=band.get("only_if_named", Node.flag, False),
        eirp_dbm=eirp_dbm,
        eirp_without_tpc_dbm=band.get("eirp_without_tpc_dbm", _dbm, eirp_dbm),
        conducted_dbm=band.get("conducted_dbm", _dbm, math.inf),
    )


def _closing(node: Node) -> Closing:
    keys = ("total", "traffic", "control")
    budgets = node.mapping(keys)
    return Closing(*(budgets.get(key, Node.duration_s, math.inf) for key in keys))


def _off_channel(node: Node) -> OffChannel:
    limits = node.mapping(("listen", "within"))
    return OffChannel(limits["listen"].duration_s(), limits["within"].duration_s())


def _cac_lasts_s(node: Node) -> float:
    named = {"until-radar": math.inf, "while-monitored": 0.0}
    return named[node.text()] if node.text() in named else node.duration_s()


def _texts(node: Node) -> tuple[str, ...]:
    return tuple(item.text() for item in node.items())


@cache
def read_profile(stem: str) -> Profile:
    """One that lists no bands leaves them to the kernel."""
    fields = load_document(_FOLDER / "profiles" / f"{stem}.yaml").mapping(
        ("threshold", *(name.removesuffix("_s") for name in Profile.__dataclass_fields__))
    )
    weather_signals = fields.get("weather_signals", Node.text, None)
    return Profile(
        name=fields["name"].text(),
        region=fields["region"].choice(REGIONS),
        signals="+".join(filter(None, (fields["signals"].text(), weather_signals))),
        thresholds=(fields["threshold"].choice(("by-density", "by-power", "by-both")),),
        bands=tuple(map(_band, fields["bands"].items())) if "bands" in fields else (),
        barred_mhz=tuple(map(_range_mhz, fields["barred_mhz"].items())),
        cac_s=fields["cac"].duration_s(),
        weather_cac_s=fields["weather_cac"].duration_s(),
        cac_lasts_s=_cac_lasts_s(fields["cac_lasts"]),
        off_channel=fields.get("off_channel", _off_channel, None),
        weather_off_channel=fields.get("weather_off_channel", _off_channel, None),
        move_s=fields["move"].duration_s(),
        closing=_closing(fields["closing"]),
        nop_s=fields["nop"].duration_s(),
        spreading=fields["spreading"].number(0, 1),
        tdwr=fields.get("tdwr", Node.flag, False),
        sources=_texts(fields["sources"]),
        weather_signals=weather_signals,
        weather_closing=fields.get("weather_closing", _closing, None),
        installer_duties=fields.get("installer_duties", _texts, ()),
    )


def _borrowed(lender: Profile, country: str) -> Profile:
    return replace(
        lender,
        name=f"the kernel's bands and power, with DFS as in {lender.name}",
        bands=(),
        barred_mhz=(),
        tdwr=lender.tdwr and country in BORROWERS_WITH_TDWR,
        installer_duties=(),
        sources=(f"Unsourced for {country}: DFS times and test signals are borrowed.",),
        borrowed_from=lender.name,
    )


def profile_in(country: str, stem: str, kernel_bands: tuple[Band, ...] | None = None) -> Profile:
    """A profile as it holds in that country. Bands that it lacks are the kernel's, if given."""
    profile = read_profile(stem)
    if borrows(country, stem):
        profile = _borrowed(profile, country)
    if profile.bands:
        return profile
    return replace(profile, bands=listed_bands(country) if kernel_bands is None else kernel_bands)


def load_profile(
    country: str,
    edition: str | None = None,
    region: str | None = None,
    kernel_bands: tuple[Band, ...] | None = None,
) -> Profile:
    """The country's own profile, or else its bands with the times and signals of its DFS region."""
    country = parse_input(parse_country, country)
    regime = regime_for(country, region)
    if regime is None:
        raise InputError(f"no DFS region is known for {country}, so it has no DFS channels")
    stems = {"current": regime.profile, **regime.editions}
    if (stem := stems.get((edition or "current").lower())) is None:
        hint = suggest(edition or "", list(stems))
        raise InputError(f"{country} has no edition {edition!r}; {hint}")
    return profile_in(country, stem, kernel_bands)
