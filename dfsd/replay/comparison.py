"""The outage that a log shows, beside dfsd's under the same radars."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from dfsd.daemon.config import Config
from dfsd.replay.breaches import Breach, breaches
from dfsd.replay.log import Log, LoggedRadar
from dfsd.replay.rerun import pair_radios, rerun
from dfsd.replay.track import Mode, Track
from dfsd.rules.channels import Block, Mask, union
from dfsd.sim.air import Transmission
from dfsd.sim.departures import outages
from dfsd.sim.outcome import Outcome

Outage = tuple[float, float]

_CAUSED_WITHIN_S = 3.0  # a repeat of the radar, or dfsd's escalation, can delay the outage's start


@dataclass(frozen=True)
class RadarCost:
    radar: LoggedRadar
    log_s: float | None  # None: the log does not show what followed
    dfsd_s: float
    log_hit: bool  # the logged AP lost service, if only for less than the log can show
    log_unfinished: bool  # the outage goes on at the end
    dfsd_unfinished: bool
    dfsd_elsewhere: Block | None  # where dfsd was, if the radar cost it nothing for that reason


def _total_s(found: Iterable[Outage]) -> float:
    return sum((end_s - start_s for start_s, end_s in found), 0.0)


def _shares_s(found: Iterable[Outage], radars_s: list[float], within_s: float) -> dict[int, float]:
    """Each radar is charged with the outage from its time until service or the next radar.

    An outage that begins more than `within_s` after a radar has another cause.
    """
    shares_s: dict[int, float] = defaultdict(float)
    for start_s, end_s in found:
        first = bisect_right(radars_s, start_s + 1e-6) - 1
        if first < 0 or start_s - radars_s[first] > within_s:
            first += 1
        elif end_s == start_s:
            shares_s[first] += 0.0
        for index in range(first, bisect_left(radars_s, end_s)):
            next_s = radars_s[index + 1] if index + 1 < len(radars_s) else math.inf
            shares_s[index] += min(end_s, next_s) - max(start_s, radars_s[index])
    return dict(shares_s)


def _last_charged(found: Iterable[Outage], radars_s: list[float], within_s: float) -> int | None:
    return max(_shares_s(found, radars_s, within_s), default=None)


@dataclass(frozen=True)
class Comparison:
    log: Log
    pairs: dict[str, Track]  # the log's radio, by the config's name for it
    outcome: Outcome
    head_start_s: float
    stations: int | None  # as the user gave it
    configured: bool = True  # if not, the config was made from the log

    @property
    def simulated(self) -> bool:
        """The simulated radio is a plain AP, so its figures would be false for any other."""
        return all(track.mode is Mode.PLAIN for track in self.pairs.values())

    def _dfsd_outages(self, radio: str) -> list[Outage]:
        return list(outages(self.outcome.air, radio, self.outcome.duration_s))

    @cached_property
    def _sent(self) -> dict[str, list[Transmission]]:
        sent = self.outcome.air.transmissions
        return {radio: [each for each in sent if each.radio == radio] for radio in self.pairs}

    def _dfsd_elsewhere(self, radar: LoggedRadar) -> Block | None:
        radio = next((name for name, track in self.pairs.items() if track is radar.track), None)
        sent = self._sent[radio] if radio else []
        index = bisect_right(sent, radar.at_s, key=lambda each: each.start_s) - 1
        return sent[index].block if index >= 0 and not sent[index].block.mask & radar.mask else None

    @cached_property
    def dfsd_unfinished(self) -> dict[str, Outage]:
        """By radio, the outage that goes on at the end."""
        last = ((radio, self._dfsd_outages(radio)[-1:]) for radio in self.pairs)
        return {
            r: found[0] for r, found in last if found and found[0][1] >= self.outcome.duration_s
        }

    @cached_property
    def costs(self) -> list[RadarCost]:
        radars_s, tracks = [radar.at_s for radar in self.log.radars], self.pairs.values()
        logged = (o for track in tracks for o in track.outages(after_radar=True))
        logged_s = _shares_s(logged, radars_s, math.inf)
        simulated = (o for radio in self.pairs for o in self._dfsd_outages(radio))
        simulated_s = _shares_s(simulated, radars_s, _CAUSED_WITHIN_S)
        unexplained = {bisect_right(radars_s, at_s) - 1 for t in tracks for at_s in t.unexplained_s}
        log_unfinished = {
            _last_charged(track.outages(after_radar=True)[-1:], radars_s, math.inf)
            for track in tracks
            if track.ends_in_outage
        }
        dfsd_unfinished = {
            _last_charged([outage], radars_s, _CAUSED_WITHIN_S)
            for outage in self.dfsd_unfinished.values()
        }
        return [
            RadarCost(
                radar,
                None if n in unexplained and not logged_s.get(n) else logged_s.get(n, 0.0),
                simulated_s.get(n, 0.0),
                n in logged_s,
                n in log_unfinished,
                n in dfsd_unfinished,
                None if simulated_s.get(n) else self._dfsd_elsewhere(radar),
            )
            for n, radar in enumerate(self.log.radars)
        ]

    @cached_property
    def log_breaches(self) -> list[Breach]:
        return breaches(self.log, self.outcome.config.rulebook.in_force())

    @property
    def log_outage_s(self) -> float:
        return sum((cost.log_s or 0.0 for cost in self.costs), 0.0)

    @property
    def log_other_outage_s(self) -> float:
        """Starts and restarts that no radar caused. They are not replayed."""
        return sum((_total_s(t.outages(after_radar=False)) for t in self.pairs.values()), 0.0)

    def _charged_to_dfsd(self, radio: str) -> Iterator[Outage]:
        """All of it, but for the first start, which the log's figure leaves out too."""
        first_radar_s = self.log.radars[0].at_s if self.log.radars else math.inf
        for start_s, end_s in self._dfsd_outages(radio):
            yield min(first_radar_s, end_s) if start_s == 0 else start_s, end_s

    @property
    def dfsd_outage_s(self) -> float:
        return sum((_total_s(self._charged_to_dfsd(radio)) for radio in self.pairs), 0.0)

    def _felt_s(self, found: Iterable[Outage], track: Track) -> float:
        if self.stations is not None or not track.visits:
            return 0.0 if self.stations == 0 else _total_s(found)
        starts_s, ends_s = [v.start_s for v in track.visits], [v.end_s for v in track.visits]
        return _total_s(
            (max(start_s, visit.start_s), min(end_s, visit.end_s))
            for start_s, end_s in found
            for visit in track.visits[bisect_right(ends_s, start_s) : bisect_left(starts_s, end_s)]
        )

    @property
    def log_felt_s(self) -> float:
        """The part of the outage in which a station was there to notice."""
        return sum((self._felt_s(t.outages(after_radar=True), t) for t in self.pairs.values()), 0.0)

    @property
    def dfsd_felt_s(self) -> float:
        return sum((self._felt_s(self._charged_to_dfsd(r), t) for r, t in self.pairs.items()), 0.0)

    @property
    def dfsd_returns_s(self) -> float:
        """The part that dfsd chose: going back to a better block."""
        return max(0.0, self.dfsd_outage_s - sum(cost.dfsd_s for cost in self.costs))

    @property
    def downtime_s(self) -> float:
        """dfsd's, from the log's first line and not from a head start."""
        radios = self.outcome.config.radios
        return sum(_total_s(self._dfsd_outages(radio.interface)) for radio in radios)

    def dfsd_served_s(self, radio: str) -> dict[str, float]:
        """By block, from the log's first line."""
        served_s: dict[str, float] = defaultdict(float)
        for sent in self._sent[radio]:
            assert sent.end_s is not None
            if (end_s := sent.end_s if sent.quiet_s is None else sent.quiet_s) > 0:
                served_s[str(sent.block)] += end_s - max(sent.start_s, 0.0)
        return served_s

    @property
    def dfsd_in_unheard_channels(self) -> Mask:
        """The DFS channels that dfsd used, and of which the log tells nothing."""
        used = union(sent.block.mask for each in self._sent.values() for sent in each)
        heard = union(period.mask for track in self.log.tracks.values() for period in track.periods)
        heard |= union(radar.mask for radar in self.log.radars)
        return used & self.outcome.config.rulebook.in_force().dfs & ~heard


def compare(
    log: Log, config: Config, stations: int | None = None, seed: int = 1, configured: bool = True
) -> Comparison:
    pairs = pair_radios(log, config)
    return Comparison(log, pairs, *rerun(log, config, pairs, stations, seed), stations, configured)
