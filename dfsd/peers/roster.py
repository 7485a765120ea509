"""What has been heard of each peer. No I/O."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from dfsd.peers.config import PeersConfig
from dfsd.peers.message import Message, Sighting, Stand
from dfsd.rules.channels import BIT, Mask, channels_in, union

LAPSE_S = 200.0  # three heartbeats, and some
LINGER_S = 30.0  # a dfsd that has gone may only be restarting, with its AP still on air
MAX_PEERS = 1024
_RUNS_OF_A_NAME, _RUNS_IN_ALL = 64, 2 * MAX_PEERS
_BOOTS_OF_A_NAME = 16


@dataclass(slots=True)
class Run:
    """One dfsd process. A name has several after a restart, or if machines share it."""

    said: Message
    heard_s: float = -math.inf
    stored: bool = False
    live: bool = False
    hearsay: bool = False  # only the broker's store says that it is live
    overtaken: bool = False  # another run has appeared since this one last spoke
    left_behind: tuple[Stand, ...] = ()  # what it claimed before it went
    radar_ids: set[tuple[int, int]] = field(default_factory=set)  # each with a channel

    def bearing(self) -> object:
        """All that a neighbour's choice, or a problem, depends on."""
        said, masks = self.said, [each.mask for each in self.said.radars]
        return said.radios, masks, said.linked, said.listener, self.overtaken

    def stands(self, now_s: float) -> tuple[Stand, ...]:
        if self.live:
            return self.said.radios
        return self.left_behind if now_s < self.heard_s + LINGER_S else ()

    def radars(self, now_s: float) -> Iterator[Sighting]:
        """With the time that is left now."""
        for each in self.said.radars:
            if (left_s := each.left_s - (now_s - self.heard_s)) > 0:
                yield Sighting(each.mask, left_s, each.id)


@dataclass(slots=True)
class Peer:
    name: str
    role: str
    runs: dict[str, Run] = field(default_factory=dict)
    unheeded: dict[int, tuple[float, int]] = field(default_factory=dict)  # a radar's end and id
    boots_s: dict[str, float] = field(default_factory=dict)  # when its clock read 0, on ours

    @property
    def latest(self) -> Run | None:
        """The run that speaks for the name."""
        runs = self.runs.values()
        return max(runs, key=lambda run: (run.live, not run.overtaken, run.heard_s), default=None)

    @property
    def said(self) -> Message | None:
        return run.said if (run := self.latest) else None

    @property
    def live(self) -> bool:
        return any(run.live for run in self.runs.values())

    @property
    def voices(self) -> list[Message]:
        """One for each machine that is known to be up under this name."""
        return [run.said for run in self.runs.values() if run.live and not run.overtaken]

    def new_radars(self, now_s: float) -> Iterator[Sighting]:
        """Each once, even if its sender has gone meanwhile."""
        masks = dict[tuple[float, int], Mask]()
        for channel, radar in self.unheeded.items():
            masks[radar] = masks.get(radar, 0) | BIT[channel]
        self.unheeded.clear()
        return (
            Sighting(m, end_s - now_s, id_) for (end_s, id_), m in masks.items() if end_s > now_s
        )

    def bearing(self) -> object:
        return [run.bearing() for run in self.runs.values() if run.live]

    def hear(self, message: Message, stored: bool, now_s: float) -> bool:
        """Whether it was news, and neither a repeat nor overtaken."""
        run = self.runs.get(message.run)
        if run is None:
            run = self._begin_run(message)
        elif message.order <= run.said.order:
            # After a break, the stored copy of what was last heard shows that it is still there.
            again = stored and not run.live and not message.gone and message == run.said
            if revived := again and now_s < run.heard_s + LAPSE_S:
                run.live = run.hearsay = True
            return revived
        if message.gone:
            run.left_behind = run.said.radios if run.live and not run.overtaken else ()
        else:
            run.left_behind, run.overtaken = (), False
        run.said, run.heard_s, run.live = message, now_s, not message.gone
        run.stored = run.hearsay = stored
        if not stored:  # or the time that its radars have left cannot be known
            self._note_clock(run)
            self._gather_radars(run)
        return True

    def _begin_run(self, message: Message) -> Run:
        """The others may be namesakes, so they count until they go or lapse."""
        for other in () if message.gone else self.runs.values():
            other.overtaken, other.left_behind = True, ()
            other.live &= not other.hearsay
        self.runs[message.run] = Run(message)
        return self.runs[message.run]

    def _note_clock(self, run: Run) -> None:
        """The time that the message took can only lengthen a NOP."""
        if clock := run.said.clock:
            self.boots_s[clock.boot] = run.heard_s - clock.at_s
            if len(self.boots_s) > _BOOTS_OF_A_NAME:
                del self.boots_s[next(iter(self.boots_s))]

    def _dated_radars(self, run: Run) -> Iterator[tuple[Mask, float, int]]:
        """Each with its end on this machine's clock, and its id."""
        for each in run.said.radars:
            yield each.mask, run.heard_s + each.left_s, each.id
        for earlier in run.said.earlier_radars:
            if (boot_s := self.boots_s.get(earlier.until.boot)) is not None:
                yield earlier.mask, boot_s + earlier.until.at_s, earlier.id

    def _gather_radars(self, run: Run) -> None:
        if run.said.gone:
            return
        known, run.radar_ids = run.radar_ids, set()
        for mask, end_s, id_ in self._dated_radars(run):
            for channel in channels_in(mask):
                run.radar_ids.add((channel, id_))
                if (channel, id_) not in known:
                    radar = end_s, id_
                    self.unheeded[channel] = max(radar, self.unheeded.get(channel, radar))

    def forget_a_run(self) -> None:
        del self.runs[min(self.runs, key=lambda key: (self.runs[key].live, self.runs[key].heard_s))]


class Roster:
    def __init__(self, config: PeersConfig) -> None:
        self._config = config
        named = (*config.linked, *(config.neighbours or ()))
        self.peers = {name: Peer(name, str(config.role_of(name))) for name in named}
        self._named = frozenset(named)

    def hear(self, name: str, message: Message, stored: bool, now_s: float) -> Peer | None:
        """None if it changes nothing: it is a repeat, overtaken, or from nobody that matters."""
        peer = self.peers.get(name) or self._admit(name)
        if peer is None:
            return None
        if peer.runs and message.run not in peer.runs and self._has_no_room(peer):
            peer.forget_a_run()
        return peer if peer.hear(message, stored, now_s) else None

    def _has_no_room(self, peer: Peer) -> bool:
        in_all = sum(len(each.runs) for each in self.peers.values())
        return len(peer.runs) >= _RUNS_OF_A_NAME or in_all >= _RUNS_IN_ALL

    def _admit(self, name: str) -> Peer | None:
        if (role := self._config.role_of(name)) is None:
            return None
        if len(self.peers) >= MAX_PEERS:
            lapsed = (n for n, p in self.peers.items() if not p.live and n not in self._named)
            if (spare := next(lapsed, None)) is None:
                return None
            del self.peers[spare]
        self.peers[name] = Peer(name, role)
        return self.peers[name]

    def lapse(self, before_s: float) -> list[Peer]:
        """The claims of those last heard before then no longer count."""
        were_live = [peer for peer in self.peers.values() if peer.live]
        for peer in were_live:
            for run in peer.runs.values():
                run.live &= run.heard_s > before_s
        return [peer for peer in were_live if not peer.live]

    def forget_runs(self, before_s: float) -> None:
        """Each name keeps one, to show when it was last heard."""
        for peer in self.peers.values():
            if len(peer.runs) > 1:
                latest, runs = peer.latest, peer.runs.items()
                peer.runs = {k: run for k, run in runs if run is latest or run.heard_s > before_s}

    def _neighbours(self) -> Iterator[tuple[str, Run]]:
        peers = (peer for peer in self.peers.values() if peer.role == "neighbour")
        return ((peer.name, run) for peer in peers for run in peer.runs.values())

    def stands(self, now_s: float) -> list[tuple[str, Stand]]:
        return [(name, stand) for name, run in self._neighbours() for stand in run.stands(now_s)]

    def radar_nearby(self, now_s: float) -> Mask:
        return union(
            each.mask
            for _, run in self._neighbours()
            for each in run.said.radars
            if run.live and run.heard_s + each.left_s > now_s
        )
