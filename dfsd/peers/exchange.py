"""Tells the peers of this machine, and the core of the peers.

The core learns three things from here: a radar, which can only bar channels; which of its equally
good blocks to favour; and where the other end of a link would escape to. So no message can clear a
channel, and the core never waits for one.
"""

import asyncio
import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from dfsd.core.events import Event, Favoured, LinkedRadio, LinkSeen, PeerRadar
from dfsd.core.ledger import Uptime
from dfsd.core.master import Master
from dfsd.core.notes import Level, Note
from dfsd.peers.broker import Broker, Connect, Delivery
from dfsd.peers.config import PeersConfig
from dfsd.peers.listener import Listener
from dfsd.peers.message import EarlierRadar, MalformedError, Message, Sighting, encode
from dfsd.peers.problems import Complaints, Conditions, of_peer
from dfsd.peers.roster import LAPSE_S, LINGER_S, Peer, Roster
from dfsd.peers.spreading import Spreader
from dfsd.peers.timing import Alarm, Allowance
from dfsd.rules.channels import BIT, Mask, channels_in

HEARTBEAT_S = 60.0
_REVIEW_S = 0.5  # changes gather for this long, except a radar
_ECHO_S = 5.0
_REPEATS_S = 1.0, 3.0  # a lost radar cannot wait for the heartbeat
# After a broker's restart the peers come back one by one, and a block may only look empty.
_GATHER_S = 12.0


class Exchange:
    def __init__(
        self,
        config: PeersConfig,
        master: Master,
        emit: Callable[[Event], None],
        tell: Callable[[Note], None],
        chance: random.Random,
        listener: Listener | None = None,
    ) -> None:
        self.config, self.listener, self.roster = config, listener, Roster(config)
        self._master, self._emit, self._tell = master, emit, tell
        self._loop = asyncio.get_running_loop()
        self._run = f"{chance.getrandbits(64):016x}"
        self._spreaders = [Spreader(config.name, ap, chance) for ap in master.aps.values()]
        self._favoured: dict[str, Favoured] = {}
        self.connection: int | None = None
        self._why_apart = "not connected yet"
        warn = partial(self._note, "warning")
        self._complaints, self._conditions = Complaints(warn, self._loop.time), Conditions(warn)
        self.sent = self.received = self.refused = 0
        self._said: Message | None = None
        self._own_by_end: dict[float, Mask] = {}
        self._earlier_radars: tuple[EarlierRadar, ...] = ()
        self._told_radars: set[int] = set()
        self._broker: Broker | None = None
        self._revision = -1
        self._all_heard_s = -math.inf
        self._sending = Allowance(5, per_s=3)
        # One for each, so that a busy peer delays only its own radars.
        self._heeding = {name: Allowance(20, per_s=10) for name in config.linked}
        self._alarms = [Alarm(each) for each in (self._review, self._publish, self._heed)]
        self._alarms += Alarm(self._beat), Alarm(self._miss_echo)
        self._reviewing, self._publishing, self._heed_later, self._beating, self._echo = (
            self._alarms
        )

    async def start(self, connect: Connect, crash: Callable[[BaseException], None]) -> None:
        if self.listener:
            self.listener.on_change = partial(self._reviewing.within, _REVIEW_S)
            self.listener.is_echo = self._is_echo
            await self.listener.open(crash)
        self._broker = connect(self.config, self)

    def _is_echo(self, mask: Mask) -> bool:
        """An access point tells the kernel of a peer's radar, and the kernel tells the listener."""
        now_s = self._loop.time()
        return any(ap.safeguards.is_echo(mask, now_s) for ap in self._master.aps.values())

    def close(self) -> None:
        self.connection = None
        for alarm in self._alarms:
            alarm.close()
        for part in self._broker, self.listener:
            if part:
                part.close()

    def _note(self, level: Level, message: str, radio: str = "") -> None:
        self._tell(Note(level, "peers", radio, message))

    @property
    def problems(self) -> list[str]:
        if self.connection is None:
            found = [self._working_alone()]
        else:
            linked = (self.roster.peers[name] for name in self.config.linked)
            unheard = (peer.name for peer in linked if not peer.live)
            found = [*self._complaints.texts, *self._conditions.texts]
            found += (f"{name} is not heard, so its radars are missed" for name in unheard)
        if self.listener and self.listener.problem:
            found.append(self.listener.problem)
        return list(dict.fromkeys(found))

    def _find_conditions(self) -> Iterator[str]:
        if self.listener and self.listener.problem:
            yield self.listener.problem
        blocks = (ap.block for ap in self._master.aps.values())
        on_dfs = [block for block in blocks if block and block.mask & self._master.dfs]
        for peer in self.roster.peers.values():
            yield from of_peer(peer, self.config.name, on_dfs)

    def _working_alone(self) -> str:
        return f"working alone, without the broker {self.config.broker}: {self._why_apart}"

    # From the broker.

    def last_words(self, connection: int) -> bytes:
        return encode(Message(self._run, connection, 0, gone=True))

    def on_connect(self, connection: int) -> None:
        self.connection, self._why_apart = connection, ""
        self._all_heard_s = self._loop.time() + _GATHER_S
        self._note("info", f"connected to {self.config.broker} as {self.config.name}")
        self._beat()

    def on_disconnect(self, why: str) -> None:
        known, self._why_apart, self.connection = self._why_apart, why, None
        if why != known:
            self._note("warning", self._working_alone())
        self._echo.cancel()
        self.roster.lapse(math.inf)
        self._reviewing.within(_REVIEW_S)

    def on_flood(self) -> None:
        self._complaints.make(
            "flood", "the broker sends more than dfsd will read, so peers are heard late"
        )

    def on_delivery(self, delivery: Delivery) -> None:
        name, message, stored = delivery
        self.received += 1
        if isinstance(message, MalformedError):
            self.refused += 1
            self._complaints.make("malformed", f"a message from {name} was ignored: {message}")
        elif name == self.config.name:
            self._on_own(message, stored)
        else:
            self._on_peer(name, message, stored)

    def _on_own(self, message: Message, stored: bool) -> None:
        if message.run == self._run and not message.gone:
            self._echo.cancel()
            self._complaints.withdraw("echo")
        elif message.gone and not stored:
            self._say_again()  # the end of an earlier connection has replaced what was stored
        elif not stored:
            if "name" not in self._complaints:
                self._say_again()  # the others may have taken it for this one's successor
            text = f"another machine is also called {self.config.name}; set 'name' under 'peers'"
            self._complaints.make("name", text)

    def _on_peer(self, name: str, message: Message, stored: bool) -> None:
        known = self.roster.peers.get(name)
        bearing, was_live = (known.bearing(), known.live) if known else ([], False)
        run = known.runs.get(message.run) if known else None
        arrived = not run or run.said.connection != message.connection
        peer = self.roster.hear(name, message, stored, self._loop.time())
        if peer is None:
            return
        if peer.role == "linked":
            self._heed()
            self._follow()
            if peer.live != was_live:
                self._note_link(peer)
        if peer.bearing() != bearing:
            self._reviewing.within(_REVIEW_S)
            if message.gone:
                self._loop.call_later(LINGER_S, self._reviewing.within, _REVIEW_S)
        # What the broker has stored gives it no radar, and only one of two namesakes.
        if arrived and (self.config.name in message.linked or "name" in self._complaints):
            self._say_again()

    def _note_link(self, peer: Peer) -> None:
        if peer.live:
            self._note("info", f"linked with {peer.name}")
        else:
            self._note("warning", f"{peer.name} is no longer heard, so its radars are missed")

    def _heed(self) -> None:
        now_s = self._loop.time()
        for name, allowance in self._heeding.items():
            if wait_s := allowance.wait_s(now_s):
                self._heed_later.within(wait_s)
                continue
            for radar in self.roster.peers[name].new_radars(now_s):
                allowance.spend()
                self._emit(PeerRadar(name, radar.mask, radar.left_s))

    def _follow(self) -> None:
        """While the other end is not heard, it is most likely still where it was."""
        heard = [said for name in self.config.linked for said in self.roster.peers[name].voices]
        self._tell_of_link()
        if self.listener and heard:
            blocks = (stand.block for said in heard for stand in said.radios if stand.block)
            self.listener.follow(next((b for b in blocks if b.mask & self._master.dfs), None))

    def _tell_of_link(self) -> None:
        voices = [self.roster.peers[name].voices for name in self.config.linked]
        stands = (stand for each in voices for said in each for stand in said.radios)
        radios = tuple(
            LinkedRadio(s.block, s.escape, s.repeats, s.ready_for) for s in stands if s.block
        )
        complete = bool(voices) and all(voices)
        for ap in self._master.aps.values():
            known = radios if any(voices) else ap.view.linked
            if (known, complete) != (ap.view.linked, ap.view.link_complete):
                self._emit(LinkSeen(ap.name, known, complete))

    # To the broker.

    def after_turn(self) -> None:
        """The core has run."""
        if (revision := self._master.ledger.revision) != self._revision:
            self._revision = revision
            self._read_ledger()
            self._publishing.within(0.0)
        self._reviewing.within(_REVIEW_S)

    def _read_ledger(self) -> None:
        """Not by the end of the NOP: a peer's word moves that, and would be sent back to it."""
        ledger = self._master.ledger
        own, earlier = defaultdict[float, Mask](int), defaultdict[Uptime, Mask](int)
        for channel in channels_in(ledger.barred):
            record = ledger.records[channel]
            own[record.own_until_s] |= BIT[channel]
            # If this boot's clock has gone back, no peer can tell the two apart.
            if (end := record.earlier_until) and end.boot != ledger.boot and self.config.linked:
                earlier[end] |= BIT[channel]
        self._own_by_end = own
        self._earlier_radars = tuple(EarlierRadar(mask, end) for end, mask in earlier.items())

    def _own_radars(self) -> tuple[Sighting, ...]:
        now_s = self._loop.time()
        return tuple(
            Sighting(mask, math.ceil(1000 * (end_s - now_s)) / 1000, round(1000 * end_s))
            for end_s, mask in self._own_by_end.items()
            if end_s > now_s
        )

    def _say_again(self) -> None:
        self._said = None
        self._publishing.within(0.0)

    def _publish(self) -> None:
        if self.connection is None or self._broker is None:
            return
        said, stands = self._said, tuple(each.stand for each in self._spreaders)
        radars = self._own_radars()
        listening = self.listener.listening if self.listener else None
        same_radars = said and [(r.mask, r.id) for r in said.radars] == [
            (r.mask, r.id) for r in radars
        ]
        if said and same_radars and (said.radios, said.listener) == (stands, listening):
            return
        ids = {radar.id for radar in radars} | {radar.id for radar in self._earlier_radars}
        new_radar = bool(ids - self._told_radars)
        # The last few messages of the allowance are kept for a radar's first telling.
        if wait_s := self._sending.wait_s(self._loop.time(), reserve=0 if new_radar else 3):
            self._publishing.within(wait_s)
            return
        self._sending.spend()
        self.sent += 1
        clock = Uptime(self._master.ledger.boot, self._loop.time()) if self.config.linked else None
        state = self.config.linked, stands, radars, listening, clock, self._earlier_radars
        self._said = Message(self._run, self.connection, self.sent, False, *state)
        self._broker.publish(encode(self._said))
        self._echo.within(_ECHO_S)
        if new_radar and self.config.linked:
            for delay_s in _REPEATS_S:
                self._loop.call_later(delay_s, self._say_again)
        self._told_radars = ids

    def _beat(self) -> None:
        for peer in self.roster.lapse(self._loop.time() - LAPSE_S):
            if peer.role == "linked":
                self._note_link(peer)
        self.roster.forget_runs(self._loop.time() - LAPSE_S)
        self._review()  # a neighbour's radar may have run out, too
        self._say_again()
        self._beating.within(HEARTBEAT_S)

    def _miss_echo(self) -> None:
        text = f"the broker is slow, or does not let {self.config.name} write its topic"
        self._complaints.make("echo", text)

    def _review(self) -> None:
        self._tell_of_link()
        now_s = self._loop.time()
        others, nearby = self.roster.stands(now_s), self.roster.radar_nearby(now_s)
        for spreader in self._spreaders:
            favoured = spreader.review(others, nearby, now_s, self._all_heard_s)
            if spreader.settles_s > now_s:
                self._reviewing.within(spreader.settles_s - now_s)
            if favoured != self._favoured.get(favoured.radio):
                self._favoured[favoured.radio] = favoured
                if favoured.block and (block := spreader.stand.block) not in (None, favoured.block):
                    text = f"to share the band evenly, {favoured.block} is better than {block}"
                    self._note("info", text, favoured.radio)
                self._emit(favoured)
        if (due_s := self._conditions.review(self._find_conditions(), now_s)) < math.inf:
            self._reviewing.within(max(due_s - now_s, _REVIEW_S))
        self._publish()
