"""A simulated MQTT broker: it stores each peer's last message, and reports a broken line.

It can be slow, lose messages and restart. Like TCP, it never changes their order.
"""

import asyncio
import random
from collections import deque
from collections.abc import Callable
from functools import partial

from dfsd.peers.broker import Delivery, Subscriber, delivery
from dfsd.peers.config import PeersConfig

LATENCY_S = 0.002
_RECONNECT_S = 1.0, 5.0


class SimulatedBroker:
    def __init__(self, latency_s: float = LATENCY_S, seed: int = 0) -> None:
        self.loop = asyncio.get_running_loop()
        self.latency_s = latency_s
        self.loss = 0.0  # the chance on each leg: to the broker, and from there to a subscriber
        self.running = True
        self.clients: dict[Client, None] = {}
        self.on_word_from_link: Callable[[Client, Delivery], None] = lambda client, parcel: None
        self._chance = random.Random(seed)
        self._subscribed: dict[Client, None] = {}
        self._stored: dict[tuple[str, str], Delivery] = {}
        self._under_way: deque[tuple[asyncio.TimerHandle, Callable[[], None]]] = deque()

    @property
    def prompt(self) -> bool:
        """Whether a message that is sent now reaches everybody at once."""
        return not self.loss and self._arrival_s() <= self.loop.time() + LATENCY_S

    def stop(self, keeps_stored: bool) -> None:
        """What was under way is lost, and nobody's last words are said."""
        self.running = False
        while self._under_way:
            self._under_way.pop()[0].cancel()
        self._subscribed.clear()
        if not keeps_stored:
            self._stored.clear()
        for client in self.clients:
            client.notice()

    def start(self) -> None:
        self.running = True
        for client in self.clients:
            self.loop.call_later(self._chance.uniform(*_RECONNECT_S), client.notice)

    def admit(self, client: "Client") -> None:
        self._send(partial(self._subscribe, client))

    def dismiss(self, client: "Client") -> None:
        self._subscribed.pop(client, None)

    def publish(self, config: PeersConfig, payload: bytes) -> None:
        self.carry(config.broker.prefix, delivery(config.name, payload, stored=False))

    def carry(self, prefix: str, parcel: Delivery) -> None:
        if self.running and not self._loses():
            self._send(partial(self._hand_out, prefix, parcel))

    def _loses(self) -> bool:
        return bool(self.loss) and self._chance.random() < self.loss

    def _arrival_s(self) -> float:
        last_s = self._under_way[-1][0].when() if self._under_way else 0.0
        return max(last_s, self.loop.time() + self.latency_s)

    def _send(self, on_arrival: Callable[[], None]) -> None:
        timer = self.loop.call_at(self._arrival_s(), lambda: self._under_way.popleft()[1]())
        self._under_way.append((timer, on_arrival))

    def _subscribe(self, client: "Client") -> None:
        if client.connected:
            self._subscribed[client] = None
            for (prefix, _), stored in self._stored.items():
                if not self._loses():
                    client.receive(prefix, stored)

    def _hand_out(self, prefix: str, parcel: Delivery) -> None:
        self._stored[prefix, parcel.sender] = parcel._replace(stored=True)
        for client in list(self._subscribed):
            if not self._loses():
                client.receive(prefix, parcel)


class Client:
    def __init__(
        self,
        broker: SimulatedBroker,
        config: PeersConfig,
        subscriber: Subscriber,
        reachable: Callable[[], bool],
    ) -> None:
        self._broker, self._config, self._subscriber = broker, config, subscriber
        self._reachable = reachable
        self._connection = 0
        self.connected = False
        broker.clients[self] = None
        broker.loop.call_later(LATENCY_S, self.notice)

    def notice(self) -> None:
        """The way to the broker may have changed."""
        if self not in self._broker.clients:
            return
        if not (self._broker.running and self._reachable()):
            self._break_off()
            self._subscriber.on_disconnect("it cannot be reached")
        elif not self.connected:
            self._connection += 1
            self.connected = True
            self._broker.admit(self)
            self._subscriber.on_connect(self._connection)

    def _break_off(self) -> None:
        if self.connected:
            self.connected = False
            self._broker.dismiss(self)
            self._broker.publish(self._config, self._subscriber.last_words(self._connection))

    def receive(self, prefix: str, parcel: Delivery) -> None:
        config = self._config
        wanted = parcel.sender == config.name or config.role_of(parcel.sender)
        if wanted and prefix == config.broker.prefix:
            if parcel.sender in config.linked and not parcel.stored:
                self._broker.on_word_from_link(self, parcel)
            self._subscriber.on_delivery(parcel)

    def publish(self, payload: bytes) -> None:
        if self.connected:
            self._broker.publish(self._config, payload)

    def close(self) -> None:
        self._broker.clients.pop(self, None)
        self._break_off()
