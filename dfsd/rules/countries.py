"""Which file in profiles/ holds a country's rules, today and in older editions."""

from typing import NamedTuple

from dfsd.rules.regdb import domain_of

REGIONS = ("etsi", "fcc", "jp")
# Puerto Rico has one of the weather radars that the US rule protects.
BORROWERS_WITH_TDWR = ("PR",)


class Regime(NamedTuple):
    profile: str
    region: str
    editions: dict[str, str]  # an edition's name, and its profile


_ETSI_EDITIONS = {"v1.4.1": "etsi-v1.4.1", "v1.5.1": "etsi-v1.5.1", "2010": "etsi-v1.5.1"}
_EEA = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
_OWN = {
    **dict.fromkeys(("EU", *_EEA.split()), Regime("eu", "etsi", _ETSI_EDITIONS)),
    "GB": Regime("gb", "etsi", _ETSI_EDITIONS),
    "US": Regime("us", "fcc", {"2010": "us-2010"}),
    "CA": Regime("ca", "fcc", {"2010": "ca-2010"}),
    "AU": Regime("au", "etsi", {"2010": "au-nz-2010"}),
    "NZ": Regime("nz", "etsi", {"2010": "au-nz-2010"}),
    "TW": Regime("tw", "fcc", {"2010": "tw-2010"}),
    "JP": Regime("jp", "jp", {"2010": "jp-2010"}),
    "KR": Regime("kr", "jp", {"2010": "jp-2010"}),
    "CN": Regime("cn", "fcc", {"2010": "us-2010"}),
}
# These have a profile, and can still borrow: an edition, or another region's rules on request.
_ALSO_BORROWERS = ("KR", "CN")
# Where their tables lack a signal of the name that is asked for, these lend it.
SIGNAL_LENDERS = {"kr": "jp", "cn": "fcc"}
_LENDERS = {"etsi": _OWN["EU"], "fcc": _OWN["US"], "jp": _OWN["JP"]}
# The country codes that wireless-regdb lacks. A radio that keeps its own rules may know them.
_UNLISTED = """
    AG AO AQ AX BI BJ BQ BV CC CD CG CK CM CV CW DJ EH ER FJ FK GA GG GM GN GQ GS GW HM IO IQ JE KG
    KI KM LA LR LY MG ML MM MS MZ NC NE NF NR NU PN PS SB SC SD SH SJ SL SO SS ST SZ TF TJ TK TL TM
    TO TV UM VG XK ZM
"""


def is_listed(country: str) -> bool:
    """Whether wireless-regdb has it."""
    return country.isalpha() and domain_of(country).country == country


def parse_country(text: str) -> str:
    country = text.strip().upper()
    if not (country in _OWN or is_listed(country) or country in _UNLISTED.split()):
        hint = "did you mean GB?" if country == "UK" else "write two letters, such as DE or US"
        raise ValueError(f"{text!r} is not a country code; {hint}")
    return country


def countries_with_own_profile() -> list[str]:
    return sorted(_OWN)


def usual_region(country: str) -> str | None:
    """The DFS region to assume where there is no kernel to ask."""
    return _OWN[country].region if country in _OWN else domain_of(country).region


def binding_region(country: str, kernel_region: str | None) -> str | None:
    """A country's own profile holds, whichever region a kernel or driver puts it in."""
    return usual_region(country) if country in _OWN else kernel_region or usual_region(country)


def regime_for(country: str, region: str | None = None) -> Regime | None:
    """The country's own, or else the one from which its DFS region borrows."""
    if country in _ALSO_BORROWERS and region not in (None, _OWN[country].region):
        return _LENDERS.get(region or "")
    return _OWN.get(country) or _LENDERS.get(region or usual_region(country) or "")


def borrows(country: str, profile: str) -> bool:
    """Whether that profile was written for another country."""
    own = _OWN.get(country)
    return own is None or (profile != own.profile and country in _ALSO_BORROWERS)
