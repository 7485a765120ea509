"""What is amiss with the peers. `status` shows each problem, and the log tells of it once."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from dfsd.peers.message import Message
from dfsd.peers.roster import Peer
from dfsd.rules.channels import Block, union

_COMPLAINT_S = 70.0  # longer than a heartbeat, with which its cause would come again
_GRACE_S = 8.0  # time for a listener to follow a move, and to try a second time


class Complaints:
    """Of things that happen. Each stands for a while, unless its cause comes again."""

    def __init__(self, warn: Callable[[str], None], clock: Callable[[], float]) -> None:
        self._warn, self._clock = warn, clock
        self._by_kind: dict[str, tuple[str, float]] = {}

    def make(self, kind: str, text: str) -> None:
        if kind not in self:
            self._warn(text)
        self._by_kind[kind] = text, self._clock() + _COMPLAINT_S

    def withdraw(self, kind: str) -> None:
        self._by_kind.pop(kind, None)

    def __contains__(self, kind: str) -> bool:
        return kind in self._by_kind and self._by_kind[kind][1] > self._clock()

    @property
    def texts(self) -> list[str]:
        return [text for kind, (text, _) in self._by_kind.items() if kind in self]


class Conditions:
    """Of things that last. One that passes in a few seconds is nobody's business."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._due_s: dict[str, float] = {}
        self.texts: list[str] = []

    def review(self, found: Iterable[str], now_s: float) -> float:
        """Returns when to look again."""
        self._due_s = {text: self._due_s.get(text, now_s + _GRACE_S) for text in found}
        told, self.texts = set(self.texts), [t for t, at_s in self._due_s.items() if at_s <= now_s]
        for text in self.texts:
            if text not in told:
                self._warn(text)
        return min((at_s for at_s in self._due_s.values() if at_s > now_s), default=math.inf)


def of_peer(peer: Peer, own_name: str, own_dfs_blocks: Sequence[Block]) -> Iterator[str]:
    voices, name = peer.voices, peer.name
    if len(voices) > 1:
        yield f"several machines are called {name}; on each, set 'name' under 'peers'"
    for said in voices:
        if peer.role == "linked":
            if own_name not in said.linked:
                yield f"{name} does not list {own_name} under 'linked', so it ignores radars here"
            yield from _unwatched(name, said, own_dfs_blocks)
        elif own_name in said.linked:
            yield f"{name} lists {own_name} under 'linked', but its own radars are ignored here"


def _unwatched(name: str, said: Message, blocks: Iterable[Block]) -> Iterator[str]:
    if (listening := said.listener) is None:
        return
    heard = [listening.block, *(stand.block for stand in said.radios)]
    watched = union(block.mask for block in heard if block)
    where = f"it listens on {listening.block}" if listening.block else "it does not listen there"
    for block in blocks:
        if block.mask & ~watched:
            yield f"{name} may miss a radar on {block}: {listening.problem or where}"
