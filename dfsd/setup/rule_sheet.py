"""One country's rules as plain data, worked out for one transmitter at one place."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dfsd.errors import InputError, parse_input
from dfsd.rules import regdb, tdwr
from dfsd.rules.channels import WEATHER_BAND, Mask, channels_in
from dfsd.rules.countries import countries_with_own_profile, is_listed, parse_country, usual_region
from dfsd.rules.power import (
    Transmitter,
    eirp_limit_dbm,
    required_threshold_dbm,
)
from dfsd.rules.profile import Band, Closing, Profile, listed_bands, load_profile
from dfsd.rules.rulebook import RuleBook

Json = dict[str, Any]
_CLIENT_DUTIES = (
    "Sending on a DFS channel only under an access point, and leaving it within the move and"
    " closing times. dfsd can announce a move, but cannot silence a client.",
    "Their own power limit and, under ETSI's rules above 200 mW, their own radar detection.",
)


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _band(
    band: Band,
    rules: Profile,
    kernel_bands: tuple[Band, ...],
    open_: Mask,
    radio: Transmitter,
    width_mhz: int,
) -> Json:
    eirp_dbm = eirp_limit_dbm(rules, band.mask, radio, kernel_bands)
    kernels = [each for each in kernel_bands if each.mask & band.mask]
    threshold_dbm = required_threshold_dbm(rules, band.mask, radio, width_mhz)
    return {
        "low_mhz": band.low_mhz,
        "high_mhz": band.high_mhz,
        "channels": channels_in(band.mask & open_),
        "dfs": band.dfs,
        "indoor_only": band.indoor_only,
        "only_if_named": band.only_if_named,
        "eirp_with_tpc_dbm": band.eirp_dbm,
        "eirp_without_tpc_dbm": band.eirp_without_tpc_dbm,
        "kernel_eirp_dbm": min((each.eirp_dbm for each in kernels), default=None),
        "eirp_limit_dbm": round(eirp_dbm, 2),
        "conducted_limit_dbm": round(eirp_dbm - radio.antenna_gain_dbi, 2),
        "widest_mhz": min(each.widest_mhz for each in (band, *kernels)),
        "threshold_dbm": round(threshold_dbm, 1) if band.dfs else None,
    }


def _closing(closing: Closing) -> Json:
    return {key: _finite(budget_s) for key, budget_s in asdict(closing).items()}


def _tdwr(radars: tuple[tdwr.NearbyRadar, ...] | None) -> Json:
    lines = Path(tdwr.__file__).with_name("tdwr-sites.csv").read_text().splitlines()
    sites = [
        radar._asdict()
        | {"distance_km": round(radar.distance_km, 1), "channels": channels_in(radar.mask)}
        for radar in radars or ()
    ]
    return {
        "range_km": tdwr.RANGE_KM,
        "separation_mhz": tdwr.SEPARATION_MHZ,
        "sites": None if radars is None else sites,
        "list": " ".join(line.lstrip("# ") for line in lines if line.startswith("#")),
    }


def _radio_duties(country: str) -> Iterator[str]:
    yield (
        "Detecting radar down to the threshold. The driver or its firmware sets its own"
        " threshold, and dfsd can neither read nor change it."
    )
    yield "Transmit power control (TPC) and power density. dfsd only caps the total power."
    if country == "JP":
        yield "Carrier sense before each transmission, which Japan requires."


def _rules(country: str, edition: str | None, region: str | None) -> Profile:
    if not is_listed(country):
        raise InputError(
            f"wireless-regdb {regdb.release()} has no rules for {country}, so Linux opens no 5 GHz"
            " channel there; a radio that keeps its own rules lists them in 'iw reg get'"
        )
    if not (edition or region or usual_region(country)):
        return RuleBook(country).in_force()
    rules = load_profile(country, edition, region)
    if region and region != rules.region:
        raise InputError(f"{country} has its own profile, in region {rules.region}; drop --region")
    return rules


def _sources(rules: Profile, country: str) -> Iterator[str]:
    yield from rules.sources
    what = "bands, indoor limits and power" if rules.bands == listed_bands(country) else "power"
    yield (
        f"Read directly: wireless-regdb {regdb.release()}, for the kernel's {what}. The running"
        " daemon asks the kernel itself."
    )


def rule_sheet(
    country: str,
    edition: str | None,
    region: str | None,
    *,
    outdoor: bool,
    transmitter: Transmitter,
    width_mhz: int,
    location: tdwr.Location | None,
) -> Json:
    country = parse_input(parse_country, country)
    rules, kernel_bands = _rules(country, edition, region), listed_bands(country)
    region = region or usual_region(country)
    radars = tdwr.radars_near(location) if rules.tdwr and location else None
    open_ = rules.permitted & ~(rules.indoor_only if outdoor else 0)
    if region is None:  # the kernel refuses every CAC
        open_ &= ~rules.dfs
    for radar in radars or ():
        open_ &= ~radar.mask
    lasts = {math.inf: "until-radar", 0.0: "while-monitored"}.get(rules.cac_lasts_s, "limited")
    return {
        "country": country,
        "name": rules.name,
        "edition": (edition or "current").lower(),
        "region": region,
        "own_profile": country in countries_with_own_profile(),
        "outdoor": outdoor,
        "transmitter": asdict(transmitter) | {"width_mhz": width_mhz},
        "bands": [
            _band(band, rules, kernel_bands, open_, transmitter, width_mhz) for band in rules.bands
        ],
        "channels": channels_in(open_),
        "dfs_channels": channels_in(open_ & rules.dfs),
        "weather_channels": channels_in(open_ & WEATHER_BAND),
        "barred_mhz": rules.barred_mhz,
        "cac_s": rules.cac_s,
        "weather_cac_s": rules.cac_for(WEATHER_BAND),
        "cac_lasts": lasts,
        "cac_lasts_s": _finite(rules.cac_lasts_s),
        "off_channel": rules.off_channel and asdict(rules.off_channel),
        "weather_off_channel": rules.weather_off_channel and asdict(rules.weather_off_channel),
        "move_s": rules.move_s,
        "closing": _closing(rules.closing),
        "weather_closing": rules.weather_closing and _closing(rules.weather_closing),
        "nop_s": rules.nop_s,
        "spreading": rules.spreading,
        "signals": rules.signals,
        "own_signals": rules.borrowed_from is None,
        "tdwr": _tdwr(radars) if rules.tdwr else None,
        "radio_duties": list(_radio_duties(country)),
        "installer_duties": rules.installer_duties,
        "client_duties": _CLIENT_DUTIES,
        "sources": list(_sources(rules, country)),
    }
