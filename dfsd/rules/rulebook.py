"""The rules in force: the config's country, edition and settings, held to the kernel's country."""

from dataclasses import dataclass, replace
from functools import lru_cache

from dfsd.rules.countries import binding_region, regime_for
from dfsd.rules.profile import (
    Band,
    Closing,
    OffChannel,
    Profile,
    listed_bands,
    load_profile,
    profile_in,
)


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
            closing=self._closing(profile.closing),
            weather_closing=profile.weather_closing and self._closing(profile.weather_closing),
        )

    def _closing(self, closing: Closing) -> Closing:
        return replace(closing, total_s=self.closing_s or closing.total_s)


@dataclass(frozen=True)
class RuleBook:
    """The config's choice of rules. Those in force also depend on the kernel's country."""

    country: str
    edition: str | None = None
    timings: Timings = Timings()
    real_radio: bool = True

    def in_force(
        self,
        kernel_country: str | None = None,
        region: str | None = None,
        kernel_bands: tuple[Band, ...] | None = None,
    ) -> Profile:
        """With no arguments, as if the kernel agreed with the config and with wireless-regdb."""
        return _in_force(self, kernel_country or self.country, region, kernel_bands)


@lru_cache(maxsize=32)
def _in_force(
    book: RuleBook, kernel_country: str, region: str | None, kernel_bands: tuple[Band, ...] | None
) -> Profile:
    country, agreed = book.country, kernel_country == book.country
    known_region = binding_region(country, region if agreed else None) or region
    # With no DFS region the kernel refuses every CAC, so it does not matter whose times are taken.
    own_region, own_bands = known_region or "etsi", kernel_bands if agreed else None
    own = regime_for(country, own_region)
    edition = book.edition if own and book.edition in own.editions else None
    rules = book.timings.applied_to(load_profile(country, edition, own_region, own_bands))
    if book.real_radio:
        rules = stricter(rules, load_profile(country, None, own_region, own_bands))
    if known_region is None:
        rules = replace(rules, name="the kernel's bands and power, without DFS")
    if agreed:
        return rules
    # What a kernel in the right country would add, this one does not.
    rules = replace(rules, bands=_shared_bands(rules.bands, listed_bands(country)))
    # The kernel's "00", "98" and "99" are no countries; their limits come with its channel list.
    if not kernel_country.isalpha():
        return rules
    if regime := regime_for(kernel_country, binding_region(kernel_country, region)):
        rules = stricter(rules, profile_in(kernel_country, regime.profile, kernel_bands))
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
        widest_mhz=min(a.widest_mhz, b.widest_mhz),
    )


def _shared_bands(a: tuple[Band, ...], b: tuple[Band, ...]) -> tuple[Band, ...]:
    return tuple(_shared_band(x, y) for x in a for y in b if x.mask & y.mask)


def _shared_off_channel(a: OffChannel | None, b: OffChannel | None) -> OffChannel | None:
    return a and b and OffChannel(max(a.listen_s, b.listen_s), min(a.within_s, b.within_s))


def stricter(a: Profile, b: Profile) -> Profile:
    """Rules that satisfy both."""
    if a == b:
        return a
    weather_closing = (a.weather_closing or a.closing) & (b.weather_closing or b.closing)
    return replace(
        a,
        name=a.name if a.name == b.name else f"{a.name}, held to {b.name}",
        thresholds=tuple(dict.fromkeys(a.thresholds + b.thresholds)),
        bands=_shared_bands(a.bands, b.bands),
        barred_mhz=tuple(dict.fromkeys(a.barred_mhz + b.barred_mhz)),
        cac_s=max(a.cac_s, b.cac_s),
        weather_cac_s=max(a.weather_cac_s, b.weather_cac_s),
        cac_lasts_s=min(a.cac_lasts_s, b.cac_lasts_s),
        off_channel=_shared_off_channel(a.off_channel, b.off_channel),
        weather_off_channel=_shared_off_channel(a.weather_off_channel, b.weather_off_channel),
        move_s=min(a.move_s, b.move_s),
        closing=a.closing & b.closing,
        weather_closing=None if weather_closing == a.closing & b.closing else weather_closing,
        nop_s=max(a.nop_s, b.nop_s),
        spreading=max(a.spreading, b.spreading),
        tdwr=a.tdwr or b.tdwr,
        sources=tuple(dict.fromkeys(a.sources + b.sources)),
    )
