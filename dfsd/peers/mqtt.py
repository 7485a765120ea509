"""The broker, through paho's MQTT 5 client, version 1.6 or 2.

All that can block, and all parsing, happens in paho's thread. That thread gets a small share of
the processor, so no broker can hold a move up.
"""

import asyncio
import contextlib
import os
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from dfsd.errors import DfsdError
from dfsd.peers.broker import Subscriber, delivery
from dfsd.peers.config import NAME, PeersConfig
from dfsd.peers.message import MAX_BYTES

MISSING_CLIENT = (
    "the MQTT client is missing; install the package python3-paho-mqtt, or pip's dfsd[peers]"
)
_KEEPALIVE_S = 15
_RETRY_S = 1, 5
_PACKET_BYTES = MAX_BYTES + 512
# The share of the processor that reading may take, and how much of it can be saved up.
_READING_SHARE, _SAVED_UP_S = 0.1, 0.05
_FLOOD_S = 5.0  # reading has been held back for this long without a break
_MOST_WAITING = 2000
_AT_A_TIME = 20
_FIRST_REFUSAL = 0x80
_PROTOCOL_ERROR = 2


def _password(config: PeersConfig) -> bytes | None:
    if config.password_file is None:
        return None
    try:
        with config.password_file.open("rb") as file:
            return file.readline(4096).removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n")
    except OSError as error:
        raise DfsdError(f"cannot read {config.password_file}: {error.strerror}") from None


def _tls(config: PeersConfig) -> Any:
    """It checks the certificate and the host's name."""
    try:
        import ssl
    except ImportError:
        raise DfsdError("TLS needs Python's ssl module; install python3-openssl") from None
    try:
        return ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        raise DfsdError(f"cannot use {config.ca_file}: {error.strerror or error}") from None


def new_client(config: PeersConfig) -> Any:
    """Not yet connected. Raises DfsdError."""
    try:
        from paho.mqtt import client as paho
    except ImportError:
        raise DfsdError(MISSING_CLIENT) from None
    style = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
    # Two machines with one name must not throw each other off the broker.
    identity = f"dfsd-{config.name}-{os.urandom(4).hex()}"
    kind: Any = paho.Client
    client = kind(*style, client_id=identity, protocol=paho.MQTTv5)
    if config.username:
        client.username_pw_set(config.username, _password(config))
    if config.broker.tls:
        client.tls_set_context(_tls(config))
    return client


class MqttBroker:
    def __init__(self, config: PeersConfig, subscriber: Subscriber) -> None:
        self._config, self._subscriber = config, subscriber
        self._topic = f"{config.broker.prefix}/{config.name}"
        self._loop = asyncio.get_running_loop()
        self._client: Any = None
        self._connection = 0
        self._refusal: str | None = None
        self._waiting: deque[Callable[[], None]] = deque()
        self._draining = False
        self._closed = threading.Event()
        self._credit_s, self._read_at = _SAVED_UP_S, (0.0, 0.0)
        self._held_since_s: float | None = None
        threading.Thread(target=self._set_up, daemon=True).start()

    def publish(self, payload: bytes) -> None:
        self._client.publish(self._topic, payload, retain=True)

    def close(self) -> None:
        """Without a word to the broker, which then tells the peers that this one has gone."""
        self._closed.set()
        if self._client:
            self._client._thread_terminate = True  # loop_stop would wait for the thread
            if line := self._client.socket():
                with contextlib.suppress(OSError):
                    socket.socket.shutdown(line, socket.SHUT_RDWR)  # below TLS, which is in use

    # From here on: not in the event loop's thread.

    def _set_up(self) -> None:
        while not self._closed.is_set():
            try:
                client = new_client(self._config)
            except DfsdError as error:
                self._pass_on(self._subscriber.on_disconnect, str(error))
                self._closed.wait(_RETRY_S[1])
            else:
                self._start(client)
                return

    def _start(self, client: Any) -> None:
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        client.reconnect = partial(self._connect, client.reconnect)
        client._sock_recv = partial(self._receive, client._sock_recv)
        client._packet_handle = partial(self._handle, client._packet_handle)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_message = self._on_message
        client.reconnect_delay_set(*_RETRY_S)
        limits: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = _PACKET_BYTES
        address = self._config.broker
        client.connect_async(
            address.host, address.port, _KEEPALIVE_S, clean_start=True, properties=limits
        )
        self._client = client
        client.loop_start()
        if self._closed.is_set():
            self.close()

    def _connect(self, connect: Callable[[], int]) -> int:
        """paho calls this for each attempt, and tries again only after an OSError."""
        if self._closed.is_set():
            raise SystemExit  # which ends this thread alone
        self._connection, self._refusal = self._connection + 1, None
        last_words = self._subscriber.last_words(self._connection)
        self._client.will_set(self._topic, last_words, retain=True)
        try:
            status = connect()
            self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except Exception as error:
            why = getattr(error, "verify_message", None) or getattr(error, "strerror", None)
            self._pass_on(self._subscriber.on_disconnect, str(why or error))
            raise OSError from error
        return status

    def _receive(self, receive: Callable[[int], bytes], count: int) -> bytes:
        """paho asks for the whole rest of a packet, and would take 256 MiB if the broker liked."""
        if count > _PACKET_BYTES:
            self._refusal = "it sent a larger packet than agreed"
            return b""  # as if it had closed the connection
        self._keep_to_share()
        return receive(count)

    def _handle(self, handle: Callable[[], int]) -> int:
        """Some malformed packets make paho raise, which would end its thread for good."""
        try:
            return handle()
        except Exception as error:
            self._refusal = f"it sent a packet that cannot be read ({error})"
            return _PROTOCOL_ERROR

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

    def _on_connect(self, client: Any, _data: None, _flags: Any, reason: Any, *_: Any) -> None:
        if getattr(reason, "value", reason) >= _FIRST_REFUSAL:
            self._refusal = f"it refuses this peer: {reason}"
            self._pass_on(self._subscriber.on_disconnect, self._refusal)
            return
        config = self._config
        names = (
            ["+"]
            if config.neighbours is None
            else [config.name, *config.linked, *config.neighbours]
        )
        client.subscribe([(f"{config.broker.prefix}/{name}", 0) for name in names])
        self._pass_on(self._subscriber.on_connect, self._connection)

    def _on_disconnect(self, *_: Any) -> None:
        self._pass_on(self._subscriber.on_disconnect, self._refusal or "the connection was lost")

    def _on_message(self, _client: Any, _data: None, message: Any) -> None:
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
