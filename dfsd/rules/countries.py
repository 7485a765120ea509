"""Which profile a country gets, from countries.yaml."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dfsd.inputs.document import Node, load_document

REGIONS = ("etsi", "fcc", "jp")


@dataclass(frozen=True)
class Regime:
    profile: str
    region: str
    editions: dict[str, str]  # an edition's name, and its profile


@dataclass(frozen=True)
class _Index:
    own: dict[str, Regime]
    by_region: dict[str, Regime]
    regions: dict[str, str | None]  # of every country


def _codes(node: Node) -> list[str]:
    return node.text().split()


@cache
def _index() -> _Index:
    path = Path(__file__).with_name("countries.yaml")
    fields = load_document(path).mapping(("regimes", "regions", "without_region"))
    index = _Index({}, {}, dict.fromkeys(_codes(fields["without_region"])))
    by_profile = {}
    for node in fields["regimes"].items():
        entry = node.mapping(("profile", "region", "countries", "editions"))
        editions = entry["editions"].value
        assert isinstance(editions, dict)
        regime = Regime(
            entry["profile"].text(),
            entry["region"].choice(REGIONS),
            {name: profile.text() for name, profile in editions.items()},
        )
        by_profile[regime.profile] = regime
        index.own.update(dict.fromkeys(_codes(entry["countries"]), regime))
        index.regions.update(dict.fromkeys(_codes(entry["countries"]), regime.region))
    for region, node in fields["regions"].mapping(REGIONS).present.items():
        entry = node.mapping(("profile", "countries"))
        index.by_region[region] = by_profile[entry["profile"].text()]
        index.regions.update(dict.fromkeys(_codes(entry["countries"]), region))
    return index


def parse_country(text: str) -> str:
    country = text.strip().upper()
    if country not in _index().regions:
        hint = "did you mean GB?" if country == "UK" else "write two letters, such as DE or US"
        raise ValueError(f"{text!r} is not a country code; {hint}")
    return country


def countries_with_own_profile() -> list[str]:
    return sorted(_index().own)


def usual_region(country: str) -> str | None:
    """The DFS region to assume where there is no kernel to ask."""
    return _index().regions.get(country)


def regime_for(country: str, region: str | None = None) -> Regime | None:
    """The country's own, or else that of its DFS region."""
    index = _index()
    return index.own.get(country) or index.by_region.get(region or usual_region(country) or "")
