"""The result of a simulated run, as JSON and as a timeline to read."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dfsd.core.notes import Note
from dfsd.daemon.config import Config
from dfsd.inputs.durations import format_duration
from dfsd.sim.air import Air, Check, Transmission
from dfsd.sim.departures import departures, outages
from dfsd.sim.judge import Violation
from dfsd.sim.service import NeedlessOutage

if TYPE_CHECKING:
    from dfsd.sim.receiver import Played


_AFTER_S = 120.0  # an outage this soon after a fault, a restart or an order may be owed to that


def _s(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 6)


def _span(span: Transmission | Check) -> dict[str, Any]:
    place = {"radio": span.radio, "channel": span.block.channel, "width": span.block.width_mhz}
    return place | {"start": _s(span.start_s), "end": _s(span.end_s)}


def _elapsed(seconds: float) -> str:
    """`5m00.41s`, as a scenario writes it. With colons it would pass for a time of day."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    larger = f"{minutes // 60}h{minutes % 60:02d}m" if minutes >= 60 else f"{minutes}m"
    return f"{larger}{hundredths / 100:05.2f}s"


def timeline_line(at_s: float, place: str, note: Note) -> str:
    mark = "*" if note.kind == "scenario" else " " if note.level == "info" else "!"
    return f"{_elapsed(at_s):>12}  {place} {mark} {note.message}"


@dataclass(frozen=True)
class Outcome:
    config: Config
    duration_s: float
    air: Air
    notes: list[tuple[float, Note]]
    violations: list[Violation]
    waveforms: "list[Played]"
    stations_dropped: int
    needless: Sequence[NeedlessOutage] = ()
    radars_judged: int = 0  # for that

    @property
    def downtime_s(self) -> float:
        """The time in which no data could flow, added up over the radios."""
        names = (radio.interface for radio in self.config.radios)
        return sum(self.duration_s - self.air.served_s(name) for name in names)

    def costs_s(self) -> dict[str, float]:
        """That time by its cause: the start, radar, a return, or anything else."""
        costs_s = dict.fromkeys(("radar", "the start", "going back", "the rest"), 0.0)
        moves = list(departures(self.air, self.config.rulebook.in_force()))
        for radio in (radio.interface for radio in self.config.radios):
            hits = sorted((m.at_s, m.at_s + m.move_s + 1e-6) for m in moves if m.radio == radio)
            for start_s, end_s in outages(self.air, radio, self.duration_s):
                costs_s[self._cause(start_s, end_s, hits)] += end_s - start_s
        return costs_s

    def _cause(self, start_s: float, end_s: float, hits: list[tuple[float, float]]) -> str:
        """`hits` run from a radar to the last frame on its block."""
        if not start_s:
            return "the start"
        if (index := bisect_right(hits, (start_s, math.inf))) and start_s <= hits[index - 1][1]:
            return "radar"
        troubled = any(a <= end_s and start_s <= b + _AFTER_S for a, b in self.air.disturbances)
        return "the rest" if troubled else "going back"

    def as_json(self) -> dict[str, Any]:
        return {
            "transmissions": [
                _span(sent) | {"data_blocked": _s(sent.quiet_s)} for sent in self.air.transmissions
            ],
            "checks": [_span(check) | {"result": check.result} for check in self.air.checks],
            "radars": [
                {"at": _s(radar.at_s), "low_mhz": radar.low_mhz, "high_mhz": radar.high_mhz}
                for radar in self.air.radars
            ],
            "downtime_s": round(self.downtime_s, 3),
            "violations": [
                {"rule": v.rule, "radio": v.radio, "at": _s(v.at_s), "detail": v.detail}
                for v in self.violations
            ],
            "needless_outages": [
                {"kind": n.kind, "radio": n.radio, "at": _s(n.at_s), "detail": n.detail}
                for n in self.needless
            ],
            "duration_s": _s(self.duration_s),
            "stations_dropped": self.stations_dropped,
            "waveforms": [
                {
                    "at": _s(played.at_s),
                    "signal": played.signal,
                    "frequency_mhz": played.frequency_mhz,
                    "level_dbm": played.level_dbm,
                    "detected_at": _s(played.detected_s),
                }
                for played in self.waveforms
            ],
            "log": [
                {"at": _s(at_s), "level": n.level, "kind": n.kind, "radio": n.radio}
                | {"message": n.message}
                | n.fields
                for at_s, n in self.notes
                if n.level != "debug"
            ],
        }

    def timeline(self) -> Iterator[str]:
        width = max(len(radio.interface) for radio in self.config.receivers)
        for at_s, note in self.notes:
            if note.level != "debug":
                yield timeline_line(at_s, note.radio.ljust(width), note)

    def summary(self, beside: Iterable[str] = ()) -> Iterator[str]:
        missed = sum(played.detected_s is None for played in self.waveforms)
        yield (
            f"{format_duration(self.duration_s)} simulated: {len(self.air.radars)} radar(s) heard,"
            + (f" {missed} test signal(s) missed," if missed else "")
            + f" {self.stations_dropped} station(s) dropped."
        )
        costs = [f"{s:.1f} s for {cause}" for cause, s in self.costs_s().items() if s >= 0.05]
        yield f"Without service: {', '.join(costs) or 'no time'}."
        yield from beside
        for violation in self.violations:
            where = f"{_elapsed(violation.at_s)} {violation.radio}"
            yield f"VIOLATION ({violation.rule}) at {where}: {violation.detail}"
        for outage in self.needless:
            where = f"{_elapsed(outage.at_s)} {outage.radio}"
            yield f"NEEDLESS ({outage.kind}) at {where}: {outage.detail}"
        count = len(self.violations)
        yield f"Verdict: {f'{count} violation(s)' if count else 'lawful, no violations'}."
