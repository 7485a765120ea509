"""Network interfaces as such: up, down, and word that one has changed."""

import asyncio
import contextlib
import fcntl
import socket
import struct
from collections.abc import Callable

_GET_FLAGS, _SET_FLAGS = 0x8913, 0x8914
_UP = 1
_REQUEST = struct.Struct("16sH22x")
_LINK_GROUP = 1


def set_link(interface: str, up: bool) -> None:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as handle:
        name = interface.encode()
        _, flags = _REQUEST.unpack(fcntl.ioctl(handle, _GET_FLAGS, _REQUEST.pack(name, 0)))
        fcntl.ioctl(handle, _SET_FLAGS, _REQUEST.pack(name, flags | _UP if up else flags & ~_UP))


class LinkWatch:
    """nl80211 does not announce that hostapd has started or stopped an AP, but the carrier does."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._socket.setblocking(False)
        self._socket.bind((0, _LINK_GROUP))
        asyncio.get_running_loop().add_reader(self._socket, self._read)

    def _read(self) -> None:
        # What changed is read from nl80211, so neither the content nor an overflow matters.
        with contextlib.suppress(OSError):
            self._socket.recv(1)
        self._on_change()

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()
