"""One country's rules as plain data, worked out for one transmitter at one place."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dfsd.errors import InputError
from dfsd.rules import tdwr
from dfsd.rules.channels import WEATHER_BAND, Mask, channels_in
from dfsd.rules.countries import countries_with_own_profile, parse_country
from dfsd.rules.power import (
    Transmitter,
    conducted_limit_dbm,
    eirp_limit_dbm,
    required_threshold_dbm,
)
from dfsd.rules.profile import Band, Profile, load_profile

Json = dict[str, Any]


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _band(band: Band, rules: Profile, open_: Mask, radio: Transmitter, width_mhz: int) -> Json:
    eirp_dbm = eirp_limit_dbm(rules, band.mask, radio)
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
        "eirp_limit_dbm": round(eirp_dbm, 1),
        "conducted_limit_dbm": round(conducted_limit_dbm(rules, band.mask, radio), 1),
        "threshold_dbm": round(threshold_dbm, 1) if band.dfs else None,
    }


def _tdwr(radars: tuple[tdwr.NearbyRadar, ...] | None) -> Json:
    lines = Path(tdwr.__file__).with_name("tdwr-sites.csv").read_text().splitlines()
    sites = [
        asdict(radar)
        | {"distance_km": round(radar.distance_km, 1), "channels": channels_in(radar.mask)}
        for radar in radars or ()
    ]
    return {
        "range_km": tdwr.RANGE_KM,
        "separation_mhz": tdwr.SEPARATION_MHZ,
        "sites": None if radars is None else sites,
        "list": " ".join(line.lstrip("# ") for line in lines if line.startswith("#")),
    }


def _radio_duties(rules: Profile) -> Iterator[str]:
    yield (
        "Detecting radar down to the threshold. The driver or its firmware sets its own"
        " threshold, and dfsd can neither read nor change it."
    )
    yield "Transmit power control (TPC) and power density. dfsd only caps the total power."
    if rules.region == "jp":
        yield "Carrier sense before each transmission, which Japan requires."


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
    rules = load_profile(country, edition, region)
    country = parse_country(country)
    if region and region != rules.region:
        raise InputError(f"{country} has its own profile, in region {rules.region}; drop --region")
    radars = tdwr.radars_near(location) if rules.tdwr and location else None
    open_ = rules.permitted & ~(rules.indoor_only if outdoor else 0)
    for radar in radars or ():
        open_ &= ~radar.mask
    lasts = {math.inf: "until-radar", 0.0: "while-monitored"}.get(rules.cac_lasts_s, "limited")
    return {
        "country": country,
        "name": rules.name,
        "edition": (edition or "current").lower(),
        "region": rules.region,
        "own_profile": country in countries_with_own_profile(),
        "outdoor": outdoor,
        "transmitter": asdict(transmitter) | {"width_mhz": width_mhz},
        "bands": [_band(band, rules, open_, transmitter, width_mhz) for band in rules.bands],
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
        "closing": {key: _finite(budget_s) for key, budget_s in asdict(rules.closing).items()},
        "nop_s": rules.nop_s,
        "spreading": rules.spreading,
        "signals": rules.signals,
        "tdwr": _tdwr(radars) if rules.tdwr else None,
        "radio_duties": list(_radio_duties(rules)),
        "sources": rules.sources,
    }
