"""The judge's second question: did stations lose more than this set-up makes necessary?

Like the first, it reads only the record, the rules and the device, and shares no logic with the
core. It passes over whatever came soon after a fault, a restart or an order, since any outage may
be owed to those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dfsd.core.settings import RadioSettings, ReturnPolicy
from dfsd.rules.profile import Profile
from dfsd.rules.regdb import domain_of
from dfsd.sim.air import Air, Check, Drop, Radar, Transmission
from dfsd.sim.habits import Device
from dfsd.sim.judge import lawful_centers_mhz

CALM_S = 3600.0  # longer than a NOP that a reboot has renewed, and the return after it
_LANDING_S = 1.0  # a drop this soon after the move is still the radar's
_START_S = 15.0  # the kernel's late timer, the firmware's boot and hostapd's scan
_LATE_NOP_S = 200.0
_KERNEL_CAC_S = 60.0
_SECOND_RECEIVER_S = 900.0  # to check an escape, after a long CAC for something else
_COUNTDOWN, _BEACON_S = 5, 0.0006
_WEATHER_MHZ = range(5591, 5660)
_LAST_COMMON_MHZ = 5825
_DAY_S = 86400.0


@dataclass(frozen=True)
class NeedlessOutage:
    kind: str  # drop, wait or return
    radio: str
    at_s: float
    detail: str


def _centers_mhz(span: Transmission | Check) -> set[int]:
    return set(range(span.block.low_mhz + 10, span.block.high_mhz, 20))


def _has_block(centers_mhz: set[int], width_mhz: int) -> bool:
    """Blocks lie on a grid that starts afresh in each of the band's three parts."""
    starts = (s for first in (5180, 5500, 5745) for s in range(first, first + 240, width_mhz))
    return any(centers_mhz.issuperset(range(s, s + width_mhz, 20)) for s in starts)


class ServiceJudge:
    def __init__(self, air: Air, rules: Profile, device: Device, radio: RadioSettings) -> None:
        self._air, self._rules, self._device, self._radio = air, rules, device, radio
        self._sent = [sent for sent in air.transmissions if sent.radio == radio.interface]
        lawful = lawful_centers_mhz(rules, radio)
        usable = {mhz: dfs for mhz, dfs in lawful.items() if mhz <= _LAST_COMMON_MHZ}
        self._free = {mhz for mhz, dfs in usable.items() if not dfs}
        listed = domain_of(radio.rulebook.country)
        listens = device.radar_widths_mhz and listed.region
        whole = any(rule.low_mhz <= 5710 and rule.high_mhz >= 5730 for rule in listed.rules)
        self._has_144 = whole or device.shared_144
        # The weather band's long CAC is a choice, and not every radio has channel 144.
        plain = {mhz for mhz, dfs in usable.items() if dfs and mhz not in _WEATHER_MHZ} - {5720}
        self._checkable = plain if listens else set()
        self.radars_judged = 0

    def _calm(self, since_s: float, until_s: float) -> bool:
        return not any(a <= until_s and b >= since_s for a, b in self._air.disturbances)

    def findings(self) -> Iterator[NeedlessOutage]:
        if self._device.offloaded or self._device.kernel_country:
            return  # the firmware, or another country's rules, decide what is possible
        drops = [drop for drop in self._air.drops if drop.radio == self._radio.interface]
        by_choice = set(drops)
        for radar in self._air.radars:
            if sent := self._hit_by(radar):
                left_s = (sent.end_s or radar.at_s) + _LANDING_S
                owed = {drop for drop in drops if radar.at_s <= drop.at_s <= left_s}
                by_choice -= owed
                if self._calm(radar.at_s - CALM_S, left_s):
                    self.radars_judged += 1
                    yield from self._after(radar.at_s, sent) if owed else ()
        for drop in by_choice:
            if self._calm(drop.at_s - CALM_S, drop.at_s):
                yield from self._by_choice(drop)

    def _hit_by(self, radar: Radar) -> Transmission | None:
        hit = set(range(radar.low_mhz + 10, radar.high_mhz, 20))
        then = (s for s in self._sent if s.start_s < radar.at_s <= (s.end_s or radar.at_s))
        return next((sent for sent in then if _centers_mhz(sent) & hit), None)

    def _finding(self, kind: str, at_s: float, detail: str) -> NeedlessOutage:
        return NeedlessOutage(kind, self._radio.interface, at_s, detail)

    def _barred(self, since_s: float, until_s: float) -> set[int]:
        """A driver names its whole block, wherever in it the radar was."""
        barred: set[int] = set()
        spans: list[Transmission | Check] = [*self._air.transmissions, *self._air.checks]
        for radar in (r for r in self._air.radars if since_s <= r.at_s <= until_s):
            hit = set(range(radar.low_mhz + 10, radar.high_mhz, 20))
            then = (s for s in spans if s.start_s <= radar.at_s <= (s.end_s or until_s))
            barred |= hit.union(*(own for own in map(_centers_mhz, then) if own & hit))
        return barred

    def _after(self, at_s: float, sent: Transmission) -> Iterator[NeedlessOutage]:
        wait_s = _START_S + (0.0 if self._free else max(self._rules.cac_s, _KERNEL_CAC_S))
        since_s = at_s - self._rules.nop_s - _LATE_NOP_S
        open_ = self._checkable - self._barred(since_s, at_s + wait_s)
        if way := self._way_to_keep(sent, at_s, open_):
            yield self._finding("drop", at_s, f"stations were dropped, although {way}")
        back = any(0 <= later.start_s - at_s <= wait_s for later in self._sent)
        again = any(at_s < other.at_s <= at_s + wait_s for other in self._air.radars)
        seen = at_s + wait_s <= self._air.end_s and self._calm(at_s, at_s + wait_s)
        if (self._free or open_) and seen and not (back or again):
            yield self._finding("wait", at_s, f"stations waited for over {wait_s:g} s")

    def _countdown_fits(self) -> bool:
        """At the worst, since dfsd cannot see the air: with a frame more at either end."""
        device, closing = self._device, self._rules.closing
        takes_s = _COUNTDOWN * device.beacon_s + device.retune_s

        def airtime_s(span_s: float) -> float:
            return (max(0.0, span_s) // device.beacon_s + 2) * device.bss_count * _BEACON_S

        fits = airtime_s(takes_s) <= closing.total_s and takes_s <= self._rules.move_s
        return fits and airtime_s(takes_s - closing.traffic_s) <= closing.control_s

    def _escape_hit(self, sent: Transmission, at_s: float) -> bool:
        """By a second radar, in the countdown. The kernel can stop a switch but not turn it."""
        to = sent.announced
        during = (r for r in self._air.radars if at_s <= r.at_s <= (sent.end_s or at_s))
        return bool(to and any(r.low_mhz < to.high_mhz and to.low_mhz < r.high_mhz for r in during))

    def _expiring(self, at_s: float) -> set[int]:
        """Where a CAC has lately outlived the rules' limit. The kernel repeats none that it still
        holds, and lets go of one only for a whole NOP."""
        oldest_s = at_s - self._rules.cac_lasts_s
        since_s = oldest_s - self._rules.nop_s - _LATE_NOP_S - _SECOND_RECEIVER_S
        passed = (check for check in self._air.checks if check.result == "clear")
        return {m for c in passed if since_s <= (c.end_s or 0) <= oldest_s for m in _centers_mhz(c)}

    def _way_to_keep(self, sent: Transmission, at_s: float, open_: set[int]) -> str | None:
        device, radio, width_mhz = self._device, self._radio, sent.block.width_mhz
        if not (device.can_announce and self._countdown_fits()) or self._escape_hit(sent, at_s):
            return None
        # hostapd narrows only where nothing as wide begins, and not below 40 MHz.
        if _has_block(self._free, min(width_mhz, 80)):
            return "a block without DFS was allowed"
        led = width_mhz <= 40 or device.radar_command or not self._has_144
        open_ = open_ - self._expiring(at_s)
        apart = open_ - _centers_mhz(sent) if width_mhz <= 40 else open_ & {5660, 5680}
        if not (self._rules.cac_lasts_s and led and _has_block(apart, min(width_mhz, 40))):
            return None
        chain = device.background_chain and device.chain_hears and device.radar_command
        # A second receiver needs time for its CAC, after each change that a radar has brought.
        quiet = not any(at_s - CALM_S < other.at_s < at_s for other in self._air.radars)
        if (
            (radio.scout or (radio.background_cac and chain))
            and quiet
            and at_s - sent.start_s > _SECOND_RECEIVER_S
        ):
            return "a second receiver could have checked an escape"
        untouched = self._calm(0, at_s) and sent is self._sent[0] and device.channel is None
        # After CACs that have failed, serving at once may be worth more than an escape.
        failed = any(c.result != "clear" and c.start_s < sent.start_s for c in self._air.checks)
        first = untouched and not (failed or any(other.at_s < at_s for other in self._air.radars))
        # That would take the interface, and its other links, from hostapd.
        ahead = radio.cac_ahead_auto and first and not device.multi_link
        return "cac_ahead could have checked an escape" if ahead else None

    def _by_choice(self, drop: Drop) -> Iterator[NeedlessOutage]:
        radio, window = self._radio, self._radio.return_window
        before = [sent for sent in self._sent if sent.start_s <= drop.at_s]
        if radio.allowed is not None and before[-1].block.mask & ~radio.allowed:
            return
        # Sending the stations to another band, or a chain's CAC, may come between.
        late_s = (window.end_s - window.start_s) % _DAY_S + 2 * _KERNEL_CAC_S
        at_night = (drop.time_of_day_s - window.start_s + 1) % _DAY_S <= late_s
        policy = radio.return_policy
        if policy is ReturnPolicy.NEVER or (policy is ReturnPolicy.AUTO and not at_night):
            yield self._finding(
                "return", drop.at_s, f"stations were dropped, with 'return: {policy}'"
            )


def judge_service(
    air: Air, rules: Profile, device: Device, radios: Sequence[RadioSettings]
) -> tuple[list[NeedlessOutage], int]:
    """The findings, and how many radars were judged. The record must be finished."""
    judges = [ServiceJudge(air, rules, device, radio) for radio in radios]
    found = [finding for each in judges for finding in each.findings()]
    return sorted(found, key=lambda each: each.at_s), sum(each.radars_judged for each in judges)
