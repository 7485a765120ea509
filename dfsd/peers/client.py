"""Sets paho's MQTT 5 client up, version 1.6 or 2: the login and TLS."""

import os
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dfsd.errors import DfsdError
from dfsd.peers.config import PeersConfig

if TYPE_CHECKING:
    from ssl import SSLContext

MISSING_CLIENT = (
    "the MQTT client is missing; install the package python3-paho-mqtt, or pip's dfsd[peers]"
)


def _password(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.readline(4096).removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n")
    except OSError as error:
        raise DfsdError(f"cannot read {path}: {error.strerror}") from None


def tls_context(ca_file: Path | None) -> "SSLContext":
    """It checks the certificate and the host's name."""
    try:
        import ssl
    except ImportError:
        raise DfsdError("TLS needs Python's ssl module; install python3-openssl") from None
    if ca_file is None:
        return _system_context()
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise DfsdError(f"cannot use {ca_file}: {error.strerror or error}") from None
    # From 3.13 on Python demands extensions that the recipe in mosquitto-tls(7) leaves out.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


@cache
def _system_context() -> "SSLContext":
    """The system's certificates are too many to read at each attempt."""
    import ssl

    return ssl.create_default_context()


def new_client(config: PeersConfig) -> Any:
    """Not yet connected, with the files as they are now. Raises DfsdError."""
    try:
        from paho.mqtt import client as paho
    except ImportError:
        raise DfsdError(MISSING_CLIENT) from None
    style = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
    # Two machines with one name must not throw each other off the broker.
    identity = f"dfsd-{config.name}-{os.urandom(4).hex()}"
    kind: Any = paho.Client
    client = kind(*style, client_id=identity, protocol=paho.MQTTv5)
    # paho has no public way to refuse a packet before it has read all of it; see `mqtt.py`.
    if not hasattr(client, "_sock_recv"):
        raise DfsdError("dfsd cannot limit what this paho-mqtt reads; install version 1.6.1 to 2.2")
    if config.username:
        password = _password(config.password_file) if config.password_file else None
        client.username_pw_set(config.username, password)
    if config.broker.tls:
        client.tls_set_context(tls_context(config.ca_file))
    return client
