"""Judges a run by what was sent and heard. It shares no logic with the state machine.

It works in megahertz and seconds, straight from the figures of the profile and of wireless-regdb.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

from dfsd.core.settings import RadioSettings, WeatherChannels
from dfsd.rules import tdwr
from dfsd.rules.channels import SPANS
from dfsd.rules.profile import Band, Profile
from dfsd.rules.regdb import WORLD, Rule, domain_of
from dfsd.sim.air import Air, Check, Radar, Transmission

_JUST_BEFORE_USE_S = 2.0
_CHAIN_GAP_S = 0.5
# dfsd cannot prevent somebody else's switch to a lawful block, only undo it.
_UNDOING_S = 2.0
_ROUNDING_S = 1e-5


@dataclass(frozen=True)
class Violation:
    rule: str  # band, indoor, tdwr, power, allowed, scout, cac, move, closing or nop
    radio: str
    at_s: float
    detail: str


def judge(air: Air, rules: Profile, radios: Sequence[RadioSettings]) -> list[Violation]:
    """The record must be finished."""
    by_name = {radio.interface: radio for radio in radios}
    listed = domain_of(radios[0].rulebook.country if radios else WORLD)
    found: list[Violation] = []
    for sent in air.transmissions:
        if sent.radio in by_name:
            found += _placement(sent, rules, by_name[sent.radio])
            if listed.country != WORLD:
                found += _against_regdb(sent, listed.rules, by_name[sent.radio])
        else:
            found.append(Violation("scout", sent.radio, sent.start_s, f"sent on {sent.block}"))
    chained = any(radio.weather_channels is WeatherChannels.CHAINED for radio in radios)
    everything = (*air.transmissions, *air.beside)
    for center_mhz in sorted({mhz for sent in everything for mhz in _centers_mhz(sent)}):
        band, binding = _band_at(rules, center_mhz), _rules_at(listed.rules, center_mhz)
        if band and (band.dfs or any("DFS" in rule.flags for rule in binding)):
            found += _Channel(center_mhz, rules, chained).follow(air)
    # A wide block breaks a rule on each of its channels. Once is enough to say.
    unique = {(v.rule, v.radio, v.at_s): v for v in reversed(found)}
    return sorted(unique.values(), key=lambda violation: (violation.at_s, violation.rule))


def lawful_centers_mhz(rules: Profile, radio: RadioSettings) -> dict[int, bool]:
    """The 20 MHz channels that are lawful, allowed and of full power, and whether they need DFS."""
    listed, found = domain_of(radio.rulebook.country), {}
    for block in (each for each in SPANS if each.width_mhz == 20):
        # At the least power that the kernel can set, and for too long to be excused.
        trial = Transmission(radio.interface, block, 0.0, 0.1, 1, 2 * _UNDOING_S, power_dbm=0.0)
        breaches = chain(
            _placement(trial, rules, radio), _against_regdb(trial, listed.rules, radio)
        )
        band, binding = _band_at(rules, block.center_mhz), _rules_at(listed.rules, block.center_mhz)
        weak = block.mask & rules.only_if_named
        if band and not (any(breaches) or weak):
            found[block.center_mhz] = band.dfs or any("DFS" in rule.flags for rule in binding)
    return found


def _centers_mhz(span: Transmission | Check) -> range:
    return range(span.block.low_mhz + 10, span.block.high_mhz, 20)


def _band_at(rules: Profile, center_mhz: int) -> Band | None:
    return next((b for b in rules.bands if b.low_mhz + 10 <= center_mhz <= b.high_mhz - 10), None)


def _rules_at(rules: Sequence[Rule], center_mhz: int) -> list[Rule]:
    """Those that bind the channel. None, if they leave any part of it out."""
    low_mhz, high_mhz = center_mhz - 10, center_mhz + 10
    touching = [rule for rule in rules if rule.low_mhz < high_mhz and low_mhz < rule.high_mhz]
    whole = [rule for rule in touching if rule.low_mhz <= low_mhz and high_mhz <= rule.high_mhz]
    covered = {mhz for rule in touching for mhz in range(rule.low_mhz, rule.high_mhz)}
    return whole or (touching if covered.issuperset(range(low_mhz, high_mhz)) else [])


def _end_s(span: Transmission | Check) -> float:
    assert span.end_s is not None
    return span.end_s


def _breach(sent: Transmission, rule: str, detail: str) -> Violation:
    return Violation(rule, sent.radio, sent.start_s, f"sent on {sent.block}: {detail}")


def _overpowered(sent: Transmission, radio: RadioSettings, eirp_dbm: float) -> Iterator[Violation]:
    if antenna := radio.transmitter:
        port_dbm = math.inf if sent.power_dbm is None else sent.power_dbm
        if port_dbm + antenna.antenna_gain_dbi > eirp_dbm + 0.01:
            yield _breach(sent, "power", f"not held to {eirp_dbm:g} dBm EIRP")


def _against_regdb(
    sent: Transmission, rules: Sequence[Rule], radio: RadioSettings
) -> Iterator[Violation]:
    for mhz in _centers_mhz(sent):
        binding = _rules_at(rules, mhz)
        if not binding or any(rule.flags & {"NO-IR", "DFS"} == {"NO-IR"} for rule in binding):
            yield _breach(sent, "band", f"{mhz} MHz is not permitted")
        for rule in binding:
            if sent.block.width_mhz > rule.width_mhz and "AUTO-BW" not in rule.flags:
                yield _breach(sent, "band", f"{mhz} MHz is for blocks of {rule.width_mhz} MHz")
            if radio.outdoor and "NO-OUTDOOR" in rule.flags:
                yield _breach(sent, "indoor", f"{mhz} MHz is for indoor use")
            yield from _overpowered(sent, radio, rule.eirp_dbm)


def _placement(sent: Transmission, rules: Profile, radio: RadioSettings) -> Iterator[Violation]:
    breach = partial(_breach, sent)
    sites = tdwr.radars_near(radio.location) if rules.tdwr and radio.location else ()
    for mhz in _centers_mhz(sent):
        band = _band_at(rules, mhz)
        if band is None or any(low - 10 < mhz < high + 10 for low, high in rules.barred_mhz):
            yield breach("band", f"{mhz} MHz is not permitted")
            continue
        if radio.outdoor and band.indoor_only:
            yield breach("indoor", f"{mhz} MHz is for indoor use")
        for site in sites:
            if abs(site.frequency_mhz - mhz) < 30:
                yield breach("tdwr", f"{mhz} MHz is too close to the {site.site} weather radar")
        if antenna := radio.transmitter:
            limit_dbm = band.eirp_dbm if antenna.tpc else band.eirp_without_tpc_dbm
            by_port_dbm = band.conducted_dbm + antenna.antenna_gain_dbi
            yield from _overpowered(sent, radio, min(limit_dbm, by_port_dbm))
    lingered = _end_s(sent) - sent.start_s > _UNDOING_S
    if radio.allowed is not None and sent.block.mask & ~radio.allowed and lingered:
        yield breach("allowed", "outside 'allowed'")


class _Channel:
    """Walks through all that happened on one 20 MHz channel."""

    def __init__(self, center_mhz: int, rules: Profile, chained: bool) -> None:
        self._center_mhz = center_mhz
        self._rules = rules
        self._chained = chained
        weather = 5590 < center_mhz < 5660
        self._cac_s = max(rules.cac_s, rules.weather_cac_s) if weather else rules.cac_s
        self._off_channel = rules.weather_off_channel if weather else rules.off_channel
        self._closing = (rules.weather_closing if weather else None) or rules.closing
        self._barred_until_s = -math.inf
        self._clear_until_s = -math.inf
        self._looks: list[tuple[float, float]] = []
        self._sending: list[Transmission] = []
        self._monitoring: list[Transmission] = []

    def follow(self, air: Air) -> Iterator[Violation]:
        mhz = self._center_mhz
        # At one instant: a check ends, then sending starts, then a radar comes, then power goes.
        timeline: list[tuple[float, float, Check | Transmission | Radar | None]] = list(
            chain(
                ((_end_s(c), 0, c) for c in air.checks if mhz in _centers_mhz(c)),
                ((t.start_s, 1, t) for t in air.transmissions if mhz in _centers_mhz(t)),
                ((t.start_s, 1.5, t) for t in air.beside if mhz in _centers_mhz(t)),
                ((r.at_s, 2, r) for r in air.radars if r.low_mhz < mhz < r.high_mhz),
                ((at_s, 3, None) for at_s in air.power_cuts_s),
            )
        )
        for _, kind, item in sorted(timeline, key=lambda entry: entry[:2]):
            if isinstance(item, Check):
                self._listened(item)
            elif isinstance(item, Transmission):
                yield from self._started(item) if kind == 1 else self._joined(item)
            else:
                self._clear_until_s, self._looks, self._monitoring = -math.inf, [], []
                if item:
                    yield from self._radar(item)

    def _listened(self, check: Check) -> None:
        start_s, end_s = max(check.start_s, self._barred_until_s), _end_s(check)
        if end_s > start_s:
            self._looks.append((start_s, end_s))
            if check.result == "clear" and self._heard_enough(end_s):
                self._clear_until_s = end_s + max(self._rules.cac_lasts_s, _JUST_BEFORE_USE_S)
            self._looks = [look for look in self._looks if look[0] > end_s - 86400]

    def _heard_enough(self, now_s: float) -> bool:
        in_a_row_s, next_start_s = 0.0, now_s
        for start_s, end_s in reversed(self._looks):
            if next_start_s - end_s > _CHAIN_GAP_S or (in_a_row_s and not self._chained):
                break
            in_a_row_s, next_start_s = in_a_row_s + end_s - start_s, start_s
        if in_a_row_s >= self._cac_s - _ROUNDING_S:
            return True
        limits = self._off_channel
        return limits is not None and limits.listen_s - _ROUNDING_S <= sum(
            end_s - start_s for start_s, end_s in self._looks if start_s >= now_s - limits.within_s
        )

    def _is_clear(self, now_s: float) -> bool:
        """By a CAC, or by monitoring that has been kept up since one."""
        self._monitoring = [t for t in self._monitoring if _end_s(t) + _JUST_BEFORE_USE_S >= now_s]
        return now_s <= self._clear_until_s + _ROUNDING_S or bool(self._monitoring)

    def _started(self, sent: Transmission) -> Iterator[Violation]:
        now_s = sent.start_s
        self._sending = [*(t for t in self._sending if _end_s(t) > now_s), sent]
        if now_s < self._barred_until_s - _ROUNDING_S:
            detail = f"sent on {sent.block} with {self._barred_until_s - now_s:.1f} s of NOP left"
            yield Violation("nop", sent.radio, now_s, detail)
        elif not self._is_clear(now_s):
            detail = f"sent on {sent.block} without {self._cac_s:g} s of listening"
            yield Violation("cac", sent.radio, now_s, f"{detail} at {self._center_mhz} MHz")
        else:
            self._monitoring.append(sent)

    def _joined(self, sent: Transmission) -> Iterator[Violation]:
        """The CAC is a matter for the root or for wpa_supplicant. dfsd can only undo a joining."""
        self._sending.append(sent)
        # A radio listens for radar where it beacons: for a mesh, and not for an uplink.
        if sent.bss_count and self._is_clear(sent.start_s):
            self._monitoring.append(sent)
        if min(_end_s(sent), self._barred_until_s) - sent.start_s > _UNDOING_S:
            detail = f"an uplink or a mesh stayed on {sent.block} in its NOP"
            yield Violation("nop", sent.radio, sent.start_s, detail)

    def _radar(self, radar: Radar) -> Iterator[Violation]:
        rules, at_s = self._rules, radar.at_s
        self._barred_until_s = at_s + rules.nop_s
        for sent in self._sending:
            end_s = _end_s(sent)
            if end_s <= at_s:
                continue
            if end_s - at_s > rules.move_s + _ROUNDING_S:
                detail = f"stayed on {sent.block} for {end_s - at_s:.2f} s after radar"
                yield Violation("move", sent.radio, at_s, f"{detail}; {rules.move_s:g} s allowed")
            # The worst case: data fills the air until it is blocked.
            quiet_s = max(at_s, end_s if sent.quiet_s is None else sent.quiet_s)
            closing = self._closing
            for what, used_s, budget_s in (
                ("airtime", quiet_s - at_s + sent.beacon_airtime_s(quiet_s), closing.total_s),
                ("data", quiet_s - at_s, closing.traffic_s),
                (
                    "control frames",
                    sent.beacon_airtime_s(at_s + closing.traffic_s),
                    closing.control_s,
                ),
            ):
                if used_s > budget_s + _ROUNDING_S:
                    detail = f"{used_s * 1000:.0f} ms of {what} on {sent.block} after radar"
                    allowed = f"{budget_s * 1000:.0f} ms allowed"
                    yield Violation("closing", sent.radio, at_s, f"{detail}; {allowed}")
