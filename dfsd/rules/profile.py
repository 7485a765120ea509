"""One regime's rules, read from the YAML files in profiles/."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from dfsd.errors import InputError
from dfsd.inputs.document import Node, load_document, suggest
from dfsd.rules.channels import WEATHER_BAND, Mask, overlapping, within
from dfsd.rules.countries import REGIONS, parse_country, regime_for

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Band:
    low_mhz: int
    high_mhz: int
    dfs: bool
    indoor_only: bool
    only_if_named: bool
    eirp_dbm: float
    eirp_without_tpc_dbm: float
    conducted_dbm: float

    @cached_property
    def mask(self) -> Mask:
        return within(self.low_mhz, self.high_mhz)


@dataclass(frozen=True)
class Closing:
    """What may be sent after a radar. A budget that the regime lacks is infinite."""

    total_s: float
    traffic_s: float
    control_s: float


@dataclass(frozen=True)
class OffChannel:
    """Separate looks count as a CAC once they add up to `listen_s` inside `within_s`."""

    listen_s: float
    within_s: float


@dataclass(frozen=True)
class Profile:
    name: str
    region: str
    signals: str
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

    @cached_property
    def barred(self) -> Mask:
        return overlap_of(self.barred_mhz)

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


def overlap_of(ranges_mhz: tuple[tuple[int, int], ...]) -> Mask:
    mask = 0
    for low_mhz, high_mhz in ranges_mhz:
        mask |= overlapping(low_mhz, high_mhz)
    return mask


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


@cache
def read_profile(stem: str) -> Profile:
    fields = load_document(_FOLDER / "profiles" / f"{stem}.yaml").mapping(
        ("threshold", *(name.removesuffix("_s") for name in Profile.__dataclass_fields__))
    )
    return Profile(
        name=fields["name"].text(),
        region=fields["region"].choice(REGIONS),
        signals=fields["signals"].text(),
        thresholds=(fields["threshold"].choice(("by-density", "by-power", "by-both")),),
        bands=tuple(map(_band, fields["bands"].items())),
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
        sources=tuple(source.text() for source in fields["sources"].items()),
    )


def load_profile(country: str, edition: str | None = None, region: str | None = None) -> Profile:
    """The country's own profile, or else that of its DFS region."""
    try:
        country = parse_country(country)
    except ValueError as error:
        raise InputError(str(error)) from None
    regime = regime_for(country, region)
    if regime is None:
        raise InputError(f"no DFS region is known for {country}, so it has no DFS channels")
    if edition is None or edition.lower() == "current":
        return read_profile(regime.profile)
    if edition.lower() not in regime.editions:
        hint = suggest(edition, ["current", *regime.editions])
        raise InputError(f"{country} has no edition {edition!r}; {hint}")
    return read_profile(regime.editions[edition.lower()])
