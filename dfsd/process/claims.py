"""Keeps two daemons off one radio or one ledger, whatever their configs say."""

import socket

from dfsd.errors import DfsdError


def claim(key: str, what: str) -> socket.socket:
    """An abstract socket's name is unique in a network namespace, and dies with its process."""
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        lock.bind(f"\0dfsd/{key}")
    except OSError:
        lock.close()
        raise DfsdError(f"{what} is already in use by a running dfsd") from None
    return lock
