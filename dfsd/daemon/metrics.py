"""Prometheus metrics, as a textfile for node_exporter."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from dfsd import __version__
from dfsd.core.notes import Moved, Note, Restarted
from dfsd.core.states import State
from dfsd.daemon.daemon import Daemon
from dfsd.daemon.host import replace_file
from dfsd.daemon.saving import Saver
from dfsd.rules.budget import Figures
from dfsd.rules.channels import BIT, channels_in

Sample = tuple[dict[str, object], float]

_HEARTBEAT_S = 60.0


def _family(name: str, meaning: str, samples: Iterable[Sample]) -> Iterator[str]:
    yield f"# HELP dfsd_{name} {meaning}"
    yield f"# TYPE dfsd_{name} {'counter' if name.endswith('_total') else 'gauge'}"
    for labels, value in samples:
        quoted = {k: str(v).replace("\\", "\\\\").replace('"', '\\"') for k, v in labels.items()}
        pairs = ",".join(f'{key}="{text}"' for key, text in quoted.items())
        yield f"dfsd_{name}{f'{{{pairs}}}' if pairs else ''} {value + 0}"


def _by_radio(name: str, meaning: str, values: Mapping[str, float | None]) -> Iterator[str]:
    return _family(name, meaning, (({"radio": r}, v) for r, v in values.items() if v is not None))


class Metrics:
    """Times are time stamps, not countdowns, so they stay true between two writes."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._counts: defaultdict[tuple[str, str], float] = defaultdict(int)
        self._last_move: dict[str, Figures] = {}
        self._last_outage_s: dict[str, float] = {}
        self._path: Path | None = None
        self.running = True
        self.saver = Saver("the metrics", self._save, daemon.tell, delay_s=0.5, pause_s=1.0)

    def observe(self, note: Note) -> None:
        if isinstance(note, Moved):
            self._last_move[note.radio] = note.spent
            self._counts["move", note.radio] += 1
            self._counts["overrun", note.radio] += not note.spent.within_budget
            self._counts["escalation", note.radio] += bool(note.escalation)
        if isinstance(note, Restarted):
            self._last_outage_s[note.radio] = note.outage_s
            self._counts["restart", note.radio] += 1
            self._counts["outage", note.radio] += note.outage_s
            self._counts["dropped", note.radio] += note.stations_dropped
        if note.kind == "violation":
            self._counts[f"violation {note.fields['rule']}", note.radio] += 1
        if note.level != "debug":
            self._request()

    def _request(self) -> None:
        if self._daemon.config.metrics_file or self._path:
            self.saver.request()

    async def beat(self) -> None:
        """A file that has stopped changing then shows that dfsd is dead or stuck."""
        while True:
            await asyncio.sleep(_HEARTBEAT_S)
            self._request()

    async def discard(self) -> None:
        """node_exporter would go on serving a file that dfsd no longer writes."""
        if self._path:
            with contextlib.suppress(OSError):
                await asyncio.to_thread(self._path.unlink)
        self._path = None

    async def _save(self) -> None:
        if self._path != self._daemon.config.metrics_file:
            await self.discard()
        self._path = self._daemon.config.metrics_file
        if path := self._path:
            text = "".join(f"{line}\n" for line in self.lines())
            await asyncio.to_thread(replace_file, path, text.encode(), durable=False)

    def lines(self) -> Iterator[str]:
        daemon = self._daemon
        aps, ledger = daemon.master.aps, daemon.master.ledger
        to_wall_s = daemon.host.wall_s() - daemon.now_s()
        yield from _family("up", "0 after an orderly stop.", [({}, self.running)])
        yield from _family("info", "The version.", [({"version": __version__}, 1)])
        yield from _family(
            "heartbeat_timestamp_seconds",
            "When this file was written; at least once a minute.",
            [({}, round(daemon.host.wall_s()))],
        )
        refused = daemon.reload_error is not None
        yield from _family("reload_failed", "1 while a new config is refused.", [({}, refused)])
        observing = daemon.config.observe
        yield from _family("observing", "1 while dfsd only observes.", [({}, observing)])
        if observing:
            from dfsd.core.audit import RULES

            yield from _family(
                "violations_total",
                "Times that the AP broke the rule while dfsd observed.",
                (
                    ({"radio": name, "rule": rule}, self._counts[f"violation {rule}", name])
                    for name in aps
                    for rule in RULES
                ),
            )
        stations = {r: ap.view.hostapd.stations for r, ap in aps.items() if ap.view.hostapd}
        yield from _by_radio("stations", "The stations that are associated.", stations)
        yield from _family(
            "state",
            "1 for the state that the radio is in.",
            (
                ({"radio": name, "state": state}, ap.stage.shown is state)
                for name, ap in aps.items()
                for state in State
            ),
        )
        on_air = {name: ap.view.on_air for name, ap in aps.items()}
        channels = {radio: block.channel if block else 0 for radio, block in on_air.items()}
        widths_mhz = {radio: block.width_mhz if block else 0 for radio, block in on_air.items()}
        yield from _by_radio("channel", "The primary channel on air, or 0.", channels)
        yield from _by_radio("width_mhz", "The width on air, or 0.", widths_mhz)
        for name, meaning, kind in (
            ("moves_total", "Forced moves since dfsd started.", "move"),
            ("escalations_total", "Moves in which dfsd had to step in.", "escalation"),
            ("budget_overruns_total", "Moves that went over a budget.", "overrun"),
            ("restarts_total", "Times that the AP was off air and came back.", "restart"),
            ("outage_seconds_total", "The time without service in those restarts.", "outage"),
            ("stations_dropped_total", "The stations that those restarts dropped.", "dropped"),
        ):
            yield from _by_radio(name, meaning, {r: self._counts[kind, r] for r in aps})
        moves_s = {radio: spent.move_s for radio, spent in self._last_move.items()}
        airtimes_s = {radio: spent.airtime_s for radio, spent in self._last_move.items()}
        yield from _by_radio("last_move_seconds", "How long the last move took.", moves_s)
        bound = "An upper bound on its airtime."
        yield from _by_radio("last_move_airtime_seconds", bound, airtimes_s)
        outage = "The time without service in the last restart."
        yield from _by_radio("last_outage_seconds", outage, self._last_outage_s)
        dfs = channels_in(daemon.master.dfs)
        yield from _family(
            "radars_total",
            "Radars on the channel, across restarts.",
            (({"channel": channel}, ledger.records[channel].radars) for channel in dfs),
        )
        yield from _family(
            "nop_end_timestamp_seconds",
            "When the channel's non-occupancy ends, or 0.",
            (
                ({"channel": c}, round(ledger.free_at_s(BIT[c]) + to_wall_s))
                if ledger.barred & BIT[c]
                else ({"channel": c}, 0)
                for c in dfs
            ),
        )
        if peers := daemon.peers:
            connected, up = peers.connection is not None, peers.roster.peers.values()
            yield from _family("broker_connected", "1 while connected.", [({}, connected)])
            yield from _family(
                "peers_up",
                "The peers that are heard.",
                (
                    ({"role": role}, sum(peer.live and peer.role == role for peer in up))
                    for role in ("linked", "neighbour")
                ),
            )
        failing = daemon.memory.saver.problem is not None
        yield from _family("save_failing", "1 while the ledger cannot be saved.", [({}, failing)])
