"""The broker, through paho's MQTT 5 client.

All that can block, and all parsing, happens in a thread of its own. That thread gets a small share
of the processor, so no broker can hold a move up.
"""

import asyncio
import contextlib
import itertools
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from dfsd.peers.broker import Subscriber, delivery
from dfsd.peers.client import new_client as new_client
from dfsd.peers.config import NAME, PeersConfig
from dfsd.peers.message import MAX_BYTES

_KEEPALIVE_S = 15
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 5.0
_PACKET_BYTES = MAX_BYTES + 512
# The share of the processor that reading may take, and how much of it can be saved up.
_READING_SHARE, _SAVED_UP_S = 0.1, 0.05
_FLOOD_S = 5.0  # reading has been held back for this long without a break
_MOST_WAITING = 2000
_AT_A_TIME = 20
_FIRST_REFUSAL = 0x80
_PROTOCOL_ERROR = 2
_UNREADABLE = "it sent a packet that cannot be read"


def _send_without_delay(_client: Any, _connection: int, line: socket.socket) -> None:
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class MqttBroker:
    def __init__(self, config: PeersConfig, subscriber: Subscriber) -> None:
        self._config, self._subscriber = config, subscriber
        self._topic = f"{config.broker.prefix}/{config.name}"
        self._loop = asyncio.get_running_loop()
        self._refusal: str | None = None
        self._retry_s = _FIRST_RETRY_S
        self._unsent: deque[bytes] = deque(maxlen=1)  # each message is the whole state
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        self._waiting: deque[Callable[[], None]] = deque()
        self._draining = False
        self._closed = threading.Event()
        self._credit_s, self._read_at = _SAVED_UP_S, (0.0, 0.0)
        self._held_since_s: float | None = None
        threading.Thread(target=self._keep_connected, daemon=True).start()

    def publish(self, payload: bytes) -> None:
        self._unsent.append(payload)
        with contextlib.suppress(OSError):  # it is ringing already, or the thread has ended
            self._bell_push.send(b"!")

    def close(self) -> None:
        """Without a word to the broker, which then tells the peers that this one has gone."""
        self._closed.set()
        self._bell_push.close()

    # From here on: not in the event loop's thread.

    def _keep_connected(self) -> None:
        with self._bell:
            for connection in itertools.count(1):
                self._pass_on(self._subscriber.on_disconnect, self._attempt(connection))
                if self._closed.wait(self._retry_s):
                    return
                self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    def _attempt(self, connection: int) -> str:
        """With a new client, so that a corrected password or CA counts. Returns why it ended."""
        self._refusal = None
        try:
            client = new_client(self._config)
            self._connect(client, connection)
        except Exception as error:
            why = getattr(error, "verify_message", None) or getattr(error, "strerror", None)
            return str(why or error)
        try:
            unreadable = self._converse(client) == _PROTOCOL_ERROR
        except Exception as error:  # some malformed packets make paho raise
            return f"{_UNREADABLE} ({error})"
        finally:
            if line := client.socket():
                line.close()
        return self._refusal or (_UNREADABLE if unreadable else "the connection was lost")

    def _connect(self, client: Any, connection: int) -> None:
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        # The one private name of paho's that dfsd uses. `new_client` has checked that it is there.
        client._sock_recv = partial(self._receive, client._sock_recv)
        client.on_socket_open = _send_without_delay
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.user_data_set(connection)
        client.will_set(self._topic, self._subscriber.last_words(connection), retain=True)
        limits: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = _PACKET_BYTES
        address = self._config.broker
        self._unsent.clear()
        client.connect(
            address.host, address.port, _KEEPALIVE_S, clean_start=True, properties=limits
        )

    def _converse(self, client: Any) -> int:
        """Until the connection ends. Returns paho's code for why."""
        status = 0
        while not (status or self._closed.is_set()) and (line := client.socket()):
            # What TLS has decrypted already is hidden from select.
            if not (self._config.broker.tls and line.pending()):
                writing = [line] if client.want_write() or self._unsent else []
                if self._bell in select.select([line, self._bell], writing, [], 1.0)[0]:
                    self._bell.recv(4096)
            if self._unsent and not client.want_write():
                client.publish(self._topic, self._unsent.pop(), retain=True)
            status = client.loop_read() or client.loop_write() or client.loop_misc()
        return status

    def _receive(self, receive: Callable[[int], bytes], count: int) -> bytes:
        """paho asks for the whole rest of a packet, and would take 256 MiB if the broker liked."""
        if count > _PACKET_BYTES:
            self._refusal = "it sent a larger packet than agreed"
            return b""  # as if it had closed the connection
        self._keep_to_share()
        return receive(count)

    def _keep_to_share(self) -> None:
        now = time.monotonic(), time.thread_time()
        passed_s, used_s = now[0] - self._read_at[0], now[1] - self._read_at[1]
        self._read_at = now
        self._credit_s = min(_SAVED_UP_S, self._credit_s + passed_s * _READING_SHARE - used_s)
        if self._credit_s > _SAVED_UP_S / 2:
            self._held_since_s = None
        if self._credit_s < 0 or len(self._waiting) > _MOST_WAITING:
            self._held_since_s = self._held_since_s or now[0]
            if now[0] - self._held_since_s > _FLOOD_S:
                self._held_since_s = now[0]
                self._pass_on(self._subscriber.on_flood)
            self._closed.wait(min(1.0, max(0.02, -self._credit_s / _READING_SHARE)))

    def _on_connect(self, client: Any, connection: int, _flags: Any, reason: Any, *_: Any) -> None:
        if getattr(reason, "value", reason) >= _FIRST_REFUSAL:
            self._refusal = f"it refuses this peer: {reason}"
            return
        config, self._retry_s = self._config, _FIRST_RETRY_S
        names = (
            ["+"]
            if config.neighbours is None
            else [config.name, *config.linked, *config.neighbours]
        )
        client.subscribe([(f"{config.broker.prefix}/{name}", 0) for name in names])
        self._pass_on(self._subscriber.on_connect, connection)

    def _on_message(self, _client: Any, _connection: int, message: Any) -> None:
        with contextlib.suppress(UnicodeDecodeError):
            sender = message.topic.removeprefix(f"{self._config.broker.prefix}/")
            # An empty message only clears what the broker has stored.
            if message.payload and NAME.fullmatch(sender):
                parcel = delivery(sender, message.payload, bool(message.retain))
                self._pass_on(self._subscriber.on_delivery, parcel)

    def _pass_on(self, call: Callable[..., None], *arguments: object) -> None:
        self._waiting.append(partial(call, *arguments))
        if not self._draining:
            self._draining = True
            with contextlib.suppress(RuntimeError):  # the daemon has stopped
                self._loop.call_soon_threadsafe(self._drain)

    def _drain(self) -> None:
        """In the event loop, a few at a time, so that the radios come between."""
        self._draining = False
        for _ in range(min(len(self._waiting), _AT_A_TIME)):
            call = self._waiting.popleft()
            if not self._closed.is_set():
                call()
        if self._waiting and not self._draining:
            self._draining = True
            self._loop.call_soon(self._drain)
