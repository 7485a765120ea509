"""What has been heard of each peer. No I/O."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from dfsd.peers.config import PeersConfig
from dfsd.peers.message import Message, Sighting, Stand
from dfsd.rules.channels import BIT, Mask, channels_in, union

LAPSE_S = 200.0  # three heartbeats, and some
MAX_PEERS = 1024
_REMEMBERED_RUNS = 8


@dataclass(slots=True)
class Peer:
    name: str
    role: str
    said: Message | None = None
    heard_s: float = -math.inf
    stored: bool = False
    live: bool = False  # its claims count
    orders: dict[str, tuple[int, bool, int]] = field(default_factory=dict)  # the last, by run
    heeded: dict[int, int] = field(default_factory=dict)  # by channel: the id of its last radar

    def radars(self, now_s: float) -> Iterator[Sighting]:
        """With the time that is left now."""
        for each in self.said.radars if self.said else ():
            if (left_s := each.left_s - (now_s - self.heard_s)) > 0:
                yield Sighting(each.mask, left_s, each.id)

    def new_radars(self, now_s: float) -> Iterator[Sighting]:
        """Each once. The time that a stored message has left cannot be known."""
        for each in () if self.stored else self.radars(now_s):
            new = [c for c in channels_in(each.mask) if self.heeded.get(c) != each.id]
            self.heeded |= dict.fromkeys(new, each.id)
            if new:
                yield Sighting(union(BIT[channel] for channel in new), each.left_s, each.id)

    def bearing(self) -> object:
        """All that a neighbour's choice depends on."""
        said = self.said
        return said and self.live and (said.radios, [each.mask for each in said.radars])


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
        last = peer.orders.get(message.run)
        # After a break, the stored copy of what was last heard shows that the peer is still there.
        again = stored and not peer.live and peer.said is not None and message == peer.said
        if again and not message.gone and now_s < peer.heard_s + LAPSE_S:
            peer.live = True
            return peer
        if last is not None and message.order <= last:
            return None
        peer.orders[message.run] = message.order
        if len(peer.orders) > _REMEMBERED_RUNS:
            del peer.orders[next(run for run in peer.orders if run != message.run)]
        if message.gone and peer.said and peer.said.run != message.run:
            return None  # the broker has only now noticed the end of an earlier run
        peer.said, peer.heard_s, peer.stored, peer.live = message, now_s, stored, not message.gone
        return peer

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
        lapsed = [peer for peer in self.peers.values() if peer.live and peer.heard_s <= before_s]
        for peer in lapsed:
            peer.live = False
        return lapsed

    def _neighbours(self) -> Iterator[tuple[Peer, Message]]:
        live = (peer for peer in self.peers.values() if peer.live and peer.role == "neighbour")
        return ((peer, peer.said) for peer in live if peer.said)

    def stands(self) -> list[tuple[str, Stand]]:
        return [(peer.name, stand) for peer, said in self._neighbours() for stand in said.radios]

    def radar_nearby(self, now_s: float) -> Mask:
        return union(
            each.mask
            for peer, said in self._neighbours()
            for each in said.radars
            if peer.heard_s + each.left_s > now_s
        )
