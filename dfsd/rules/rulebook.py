"""The rules in force: the config's country, edition and settings, held to the kernel's country."""

from dataclasses import dataclass, replace
from functools import lru_cache

from dfsd.rules.countries import regime_for, usual_region
from dfsd.rules.profile import Band, Closing, OffChannel, Profile, load_profile, read_profile


@dataclass(frozen=True)
class Timings:
    """The config's own figures, in place of the profile's."""

    cac_s: float | None = None
    weather_cac_s: float | None = None
    nop_s: float | None = None
    move_s: float | None = None
    closing_s: float | None = None

    def applied_to(self, profile: Profile) -> Profile:
        return replace(
            profile,
            cac_s=self.cac_s or profile.cac_s,
            weather_cac_s=self.weather_cac_s or profile.weather_cac_s,
            nop_s=self.nop_s or profile.nop_s,
            move_s=self.move_s or profile.move_s,
            closing=replace(profile.closing, total_s=self.closing_s or profile.closing.total_s),
        )


@dataclass(frozen=True)
class RuleBook:
    country: str
    edition: str | None = None
    timings: Timings = Timings()
    real_radio: bool = True

    def in_force(self, kernel_country: str | None = None, region: str | None = None) -> Profile:
        """With no arguments, as if the kernel agreed with the config."""
        return _in_force(self, kernel_country or self.country, region)


@lru_cache(maxsize=32)
def _in_force(book: RuleBook, kernel_country: str, region: str | None) -> Profile:
    agreed = kernel_country == book.country
    # With no DFS region the kernel refuses every CAC, so any profile only narrows what is left.
    own_region = (region if agreed else None) or usual_region(book.country) or region or "etsi"
    own = regime_for(book.country, own_region)
    edition = book.edition if own and book.edition in own.editions else None
    rules = book.timings.applied_to(load_profile(book.country, edition, own_region))
    if book.real_radio:
        rules = stricter(rules, load_profile(book.country, None, own_region))
    # The kernel's "00", "98" and "99" are no countries; their limits come with its channel list.
    if not agreed and kernel_country.isalpha() and (regime := regime_for(kernel_country, region)):
        rules = stricter(rules, read_profile(regime.profile))
    return rules


def _shared_band(a: Band, b: Band) -> Band:
    return Band(
        max(a.low_mhz, b.low_mhz),
        min(a.high_mhz, b.high_mhz),
        dfs=a.dfs or b.dfs,
        indoor_only=a.indoor_only or b.indoor_only,
        only_if_named=a.only_if_named or b.only_if_named,
        eirp_dbm=min(a.eirp_dbm, b.eirp_dbm),
        eirp_without_tpc_dbm=min(a.eirp_without_tpc_dbm, b.eirp_without_tpc_dbm),
        conducted_dbm=min(a.conducted_dbm, b.conducted_dbm),
    )


def _shared_off_channel(a: OffChannel | None, b: OffChannel | None) -> OffChannel | None:
    return a and b and OffChannel(max(a.listen_s, b.listen_s), min(a.within_s, b.within_s))


def stricter(a: Profile, b: Profile) -> Profile:
    """Rules that satisfy both."""
    if a == b:
        return a
    return replace(
        a,
        name=a.name if a.name == b.name else f"{a.name}, held to {b.name}",
        thresholds=tuple(dict.fromkeys(a.thresholds + b.thresholds)),
        bands=tuple(_shared_band(x, y) for x in a.bands for y in b.bands if x.mask & y.mask),
        barred_mhz=tuple(dict.fromkeys(a.barred_mhz + b.barred_mhz)),
        cac_s=max(a.cac_s, b.cac_s),
        weather_cac_s=max(a.weather_cac_s, b.weather_cac_s),
        cac_lasts_s=min(a.cac_lasts_s, b.cac_lasts_s),
        off_channel=_shared_off_channel(a.off_channel, b.off_channel),
        weather_off_channel=_shared_off_channel(a.weather_off_channel, b.weather_off_channel),
        move_s=min(a.move_s, b.move_s),
        closing=Closing(
            min(a.closing.total_s, b.closing.total_s),
            min(a.closing.traffic_s, b.closing.traffic_s),
            min(a.closing.control_s, b.closing.control_s),
        ),
        nop_s=max(a.nop_s, b.nop_s),
        spreading=max(a.spreading, b.spreading),
        tdwr=a.tdwr or b.tdwr,
        sources=tuple(dict.fromkeys(a.sources + b.sources)),
    )
