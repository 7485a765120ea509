"""Prometheus metrics, as a textfile for node_exporter."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from dfsd import __version__
from dfsd.core.commands import Note
from dfsd.core.states import State
from dfsd.daemon.daemon import Daemon
from dfsd.daemon.host import replace_file
from dfsd.daemon.saving import Saver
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


class Metrics:
    """Times are time stamps, not countdowns, so they stay true between two writes."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._counts: defaultdict[tuple[str, str], float] = defaultdict(int)
        self._last_move: dict[str, dict[str, object]] = {}
        self._last_outage_s: dict[str, float] = {}
        self._path: Path | None = None
        self.running = True
        self.saver = Saver("the metrics", self._save, daemon.tell, delay_s=0.5, pause_s=1.0)

    def observe(self, note: Note) -> None:
        if note.kind == "move":
            self._last_move[note.radio] = note.fields
            self._counts["move", note.radio] += 1
            self._counts["overrun", note.radio] += not note.fields["within_budget"]
            self._counts["escalation", note.radio] += bool(note.fields["escalation"])
        outage_s, dropped = note.fields.get("outage_s"), note.fields.get("stations_dropped")
        if note.kind == "restart" and isinstance(outage_s, float) and isinstance(dropped, int):
            self._last_outage_s[note.radio] = outage_s
            self._counts["restart", note.radio] += 1
            self._counts["outage", note.radio] += outage_s
            self._counts["dropped", note.radio] += dropped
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
        yield from _family(
            "stations",
            "The stations that are associated.",
            (({"radio": r}, ap.view.hostapd.stations) for r, ap in aps.items() if ap.view.hostapd),
        )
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
        for name, meaning, attribute in (
            ("channel", "The primary channel on air, or 0.", "channel"),
            ("width_mhz", "The width on air, or 0.", "width_mhz"),
        ):
            values = (({"radio": r}, getattr(block, attribute, 0)) for r, block in on_air.items())
            yield from _family(name, meaning, values)  # type: ignore[arg-type]
        for name, meaning, kind in (
            ("moves_total", "Forced moves since dfsd started.", "move"),
            ("escalations_total", "Moves in which dfsd had to step in.", "escalation"),
            ("budget_overruns_total", "Moves that went over a budget.", "overrun"),
            ("restarts_total", "Times that the AP was off air and came back.", "restart"),
            ("outage_seconds_total", "The time without service in those restarts.", "outage"),
            ("stations_dropped_total", "The stations that those restarts dropped.", "dropped"),
        ):
            yield from _family(name, meaning, (({"radio": r}, self._counts[kind, r]) for r in aps))
        for name, meaning, key in (
            ("last_move_seconds", "How long the last move took.", "move_s"),
            ("last_move_airtime_seconds", "An upper bound on its airtime.", "airtime_s"),
        ):
            figures = {radio: fields.get(key) for radio, fields in self._last_move.items()}
            yield from _family(
                name,
                meaning,
                (({"radio": r}, s) for r, s in figures.items() if isinstance(s, float)),
            )
        yield from _family(
            "last_outage_seconds",
            "The time without service in the last restart.",
            (({"radio": r}, outage_s) for r, outage_s in self._last_outage_s.items()),
        )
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
