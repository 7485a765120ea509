"""The US rule that keeps Wi-Fi 30 MHz away from a terminal weather radar within 35 km."""

import csv
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dfsd.rules.channels import CHANNELS, Mask, frequency_mhz, mask_of

RANGE_KM = 35.0
SEPARATION_MHZ = 30
_EARTH_RADIUS_KM = 6371.0


class Location(NamedTuple):
    latitude: float
    longitude: float


class NearbyRadar(NamedTuple):
    site: str
    frequency_mhz: int
    distance_km: float

    @property
    def mask(self) -> Mask:
        """Channels whose centre is too close to the radar's."""
        return mask_of(
            c for c in CHANNELS if abs(frequency_mhz(c) - self.frequency_mhz) < SEPARATION_MHZ
        )


def _distance_km(a: Location, b: Location) -> float:
    lat_a, lat_b = math.radians(a.latitude), math.radians(b.latitude)
    across = math.sin(math.radians(b.longitude - a.longitude) / 2) ** 2
    haversine = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * across
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


@cache
def radars_near(location: Location) -> tuple[NearbyRadar, ...]:
    lines = Path(__file__).with_name("tdwr-sites.csv").read_text().splitlines()
    radars = (
        NearbyRadar(
            row["site"],
            int(row["frequency_mhz"]),
            _distance_km(location, Location(float(row["latitude"]), float(row["longitude"]))),
        )
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    )
    return tuple(radar for radar in radars if radar.distance_km <= RANGE_KM)
