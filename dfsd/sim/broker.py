"""A simulated MQTT broker: it stores each peer's last message, and reports a broken line."""

import asyncio
from collections.abc import Callable

from dfsd.peers.broker import Delivery, Subscriber, delivery
from dfsd.peers.config import PeersConfig

LATENCY_S = 0.002


class SimulatedBroker:
    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        self.clients: dict[Client, None] = {}
        self._stored: dict[tuple[str, str], Delivery] = {}

    def admit(self, client: "Client") -> None:
        self.clients[client] = None
        for (prefix, _), stored in self._stored.items():
            self.loop.call_later(LATENCY_S, client.receive, prefix, stored)

    def publish(self, config: PeersConfig, payload: bytes) -> None:
        prefix, parcel = config.broker.prefix, delivery(config.name, payload, stored=False)
        self._stored[prefix, config.name] = parcel._replace(stored=True)
        self.loop.call_later(LATENCY_S, self._deliver, prefix, parcel)

    def _deliver(self, prefix: str, parcel: Delivery) -> None:
        for client in list(self.clients):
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
        self._closed = False
        broker.loop.call_later(LATENCY_S, self.notice)

    @property
    def connected(self) -> bool:
        return self in self._broker.clients

    def notice(self) -> None:
        """The way to the broker may have changed."""
        if self._closed:
            return
        if not self._reachable():
            self._break_off()
            self._subscriber.on_disconnect("it cannot be reached")
        elif not self.connected:
            self._connection += 1
            self._broker.admit(self)
            self._subscriber.on_connect(self._connection)

    def _break_off(self) -> None:
        if self.connected:
            del self._broker.clients[self]
            self._broker.publish(self._config, self._subscriber.last_words(self._connection))

    def receive(self, prefix: str, parcel: Delivery) -> None:
        config = self._config
        wanted = parcel.sender == config.name or config.role_of(parcel.sender)
        if wanted and prefix == config.broker.prefix and self.connected:
            self._subscriber.on_delivery(parcel)

    def publish(self, payload: bytes) -> None:
        if self.connected:
            self._broker.publish(self._config, payload)

    def close(self) -> None:
        self._closed = True
        self._break_off()
