"""The outage that a log shows, beside dfsd's under the same radars."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dfsd.daemon.config import Config
from dfsd.inputs.durations import format_duration
from dfsd.replay.events import radio_of
from dfsd.replay.log import Log
from dfsd.replay.rerun import pair_radios, rerun
from dfsd.replay.track import Doing, Track
from dfsd.rules.channels import Mask, edges_mhz
from dfsd.sim.departures import outages
from dfsd.sim.outcome import Outcome

Outage = tuple[float, float]

_CAUSED_WITHIN_S = 3.0  # a repeat of the radar, or dfsd's escalation, can delay the outage's start


@dataclass(frozen=True)
class RadarCost:
    at_s: float
    mask: Mask
    log_s: float | None  # None: the log does not show what followed
    dfsd_s: float


def _total_s(found: Iterable[Outage]) -> float:
    return sum((end_s - start_s for start_s, end_s in found), 0.0)


def _shares_s(found: Iterable[Outage], radars_s: list[float]) -> list[float]:
    """Each radar is charged with the outage from its time until service or the next radar."""
    shares_s = [0.0] * len(radars_s)
    for start_s, end_s in found:
        first = bisect_right(radars_s, start_s + 1e-6) - 1
        if first < 0 or start_s - radars_s[first] > _CAUSED_WITHIN_S:
            first += 1
        for index in range(first, bisect_left(radars_s, end_s)):
            next_s = radars_s[index + 1] if index + 1 < len(radars_s) else math.inf
            shares_s[index] += min(end_s, next_s) - max(start_s, radars_s[index])
    return shares_s


@dataclass(frozen=True)
class Comparison:
    log: Log
    pairs: dict[str, Track]  # the log's radio, by the config's name for it
    outcome: Outcome
    head_start_s: float
    stations: int | None  # as the user gave it

    def _dfsd_outages(self, radio: str) -> list[Outage]:
        return list(outages(self.outcome.air, radio, self.outcome.duration_s))

    @cached_property
    def costs(self) -> list[RadarCost]:
        radars_s, tracks = [radar.at_s for radar in self.log.radars], self.pairs.values()
        logged_s = _shares_s((o for t in tracks for o in t.outages(after_radar=True)), radars_s)
        simulated_s = _shares_s((o for r in self.pairs for o in self._dfsd_outages(r)), radars_s)
        unexplained = {bisect_right(radars_s, at_s) - 1 for t in tracks for at_s in t.unexplained_s}
        return [
            RadarCost(
                radar.at_s, radar.mask, None if n in unexplained and not log_s else log_s, own_s
            )
            for n, (radar, log_s, own_s) in enumerate(
                zip(self.log.radars, logged_s, simulated_s, strict=True)
            )
        ]

    @property
    def log_outage_s(self) -> float:
        return sum((cost.log_s or 0.0 for cost in self.costs), 0.0)

    def describe_log_outage(self) -> str:
        partial = any(cost.log_s is None for cost in self.costs)
        return ("at least " if partial else "") + format_duration(self.log_outage_s)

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

    def line_counts(self) -> Iterator[str]:
        log = self.log
        repeats = f" ({log.repeats:,} logged again)" if log.repeats else ""
        yield (
            f"{log.lines:,} line(s) over {format_duration(log.clock.now_s)}:"
            f" {len(log.radars):,} radar(s){repeats}."
            f" {log.unused_lines:,} of {log.dfs_lines:,} DFS line(s) could not be used."
        )
        for reason, unused in log.unused.items():
            yield f"{unused.count:,} not used: {reason} (first at line {unused.first_line})."

    def _about_radios(self) -> Iterator[str]:
        for radio in (radio.interface for radio in self.outcome.config.radios):
            track = self.pairs.get(radio)
            if track is None:
                yield f"{radio} is not in the log. It is simulated, but not compared."
                continue
            if track.name != radio_of(radio):
                yield f"The log's {track.name} stands for the config's {radio}."
            if self.stations is None and track.visits:
                yield f"{radio} has a station whenever the log shows one."
            elif self.stations is None:
                yield f"The log shows no stations on {radio}, so one is taken to be always there."
            if (last := track.periods[-1]).after_radar and last.doing is not Doing.SERVING:
                yield f"The log ends during an outage of {radio}, which was longer than shown."
        if self.stations is not None:
            yield f"{self.stations} station(s) are always there, as asked."
        for (host, _), track in self.log.tracks.items():
            if track.has_dfs_lines and track not in self.pairs.values():
                name = f"{track.name} of {host}" if host else track.name
                yield f"The log's {name} is not in the config. Only its radars count."

    def assumptions(self) -> Iterator[str]:
        clock = self.log.clock
        yield "dfsd hears each radar of the log, wherever it is. It meets none that the log lacks."
        yield from self._about_radios()
        if self.head_start_s:
            yield (
                f"dfsd starts {self.head_start_s:g} s before the log,"
                " so that the first radar finds it on air, like the real AP."
            )
        if unexplained := sum(cost.log_s is None for cost in self.costs):
            yield f"{unexplained:,} radar(s) count as 0 s: the log does not show what followed."
        if self.log_other_outage_s:
            yield (
                f"The log's {format_duration(self.log_other_outage_s)} of outage without a radar"
                " (starts, restarts) is left out, and so is dfsd's first start."
            )
        if not clock.precise:
            yield "The log has whole seconds, so each outage in it may be off by a second."
        if clock.jumps:
            yield f"The log's clock jumps {clock.jumps:,} time(s). A jump is taken to last no time."
        if clock.start_of_day_s is None:
            yield "The log has no time of day. It is taken to start at noon."

    def as_json(self) -> dict[str, Any]:
        log, radios = self.log, self.outcome.config.radios
        downtime_s = sum(_total_s(self._dfsd_outages(radio.interface)) for radio in radios)
        return self.outcome.as_json() | {
            "downtime_s": round(downtime_s, 3),  # from the log's first line, not from a head start
            "replay": {
                "lines": log.lines,
                "dfs_lines": log.dfs_lines,
                "unused_dfs_lines": log.unused_lines,
                "unused": [
                    {"reason": reason, "count": unused.count, "first_line": unused.first_line}
                    for reason, unused in log.unused.items()
                ],
                "repeated_radars": log.repeats,
                "clock_jumps": log.clock.jumps,
                "head_start_s": self.head_start_s,
                "log_outage_s": round(self.log_outage_s, 3),
                "log_other_outage_s": round(self.log_other_outage_s, 3),
                "dfsd_outage_s": round(self.dfsd_outage_s, 3),
                "log_with_stations_s": round(self.log_felt_s, 3),
                "dfsd_with_stations_s": round(self.dfsd_felt_s, 3),
                "dfsd_returns_s": round(self.dfsd_returns_s, 3),
                "radars": [
                    {
                        "at": cost.at_s,
                        "low_mhz": edges_mhz(cost.mask)[0],
                        "high_mhz": edges_mhz(cost.mask)[1],
                        "log_outage_s": None if cost.log_s is None else round(cost.log_s, 3),
                        "dfsd_outage_s": round(cost.dfsd_s, 3),
                    }
                    for cost in self.costs
                ],
                "assumptions": list(self.assumptions()),
            },
        }


def compare(log: Log, config: Config, stations: int | None = None, seed: int = 1) -> Comparison:
    pairs = pair_radios(log, config)
    return Comparison(log, pairs, *rerun(log, config, pairs, stations, seed), stations)
