"""What the exchange needs of a broker. There are two: MQTT and simulated."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from dfsd.peers.config import PeersConfig
from dfsd.peers.message import MalformedError, Message, decode


class Delivery(NamedTuple):
    sender: str  # the end of the topic, which the broker's ACL vouches for
    content: Message | MalformedError
    stored: bool  # the broker had kept it, so nothing tells its age


def delivery(sender: str, payload: bytes, stored: bool) -> Delivery:
    try:
        return Delivery(sender, decode(payload), stored)
    except MalformedError as error:
        return Delivery(sender, error.with_traceback(None), stored)


class Subscriber(Protocol):
    def last_words(self, connection: int) -> bytes:
        """What the broker is to say if this connection breaks. Called from any thread."""

    def on_connect(self, connection: int) -> None: ...

    def on_disconnect(self, why: str) -> None: ...

    def on_delivery(self, delivery: Delivery) -> None: ...

    def on_flood(self) -> None: ...


class Broker(Protocol):
    """No method blocks. It connects again by itself."""

    def publish(self, payload: bytes) -> None: ...

    def close(self) -> None: ...


Connect = Callable[[PeersConfig, Subscriber], Broker]
