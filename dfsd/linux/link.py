"""Network interfaces as such: up, down, and word that one has changed."""

import contextlib
import fcntl
import socket
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dfsd.linux.attributes import Attributes, MalformedError
from dfsd.linux.netlink import waiting_datagrams

_GET_FLAGS, _SET_FLAGS = 0x8913, 0x8914
_SET_ADDRESS, _ETHERNET = 0x8924, 1
_ADDRESS_REQUEST = struct.Struct("16sH6s16x")
_UP, _CARRIER = 1, 1 << 16
_REQUEST = struct.Struct("16sH22x")
_LINK_GROUP = 1
_MESSAGE = struct.Struct("=IH10xB3xiI4x")  # length, type, family, index, flags
_DELETED = 17
_NAME, _CARRIER_CHANGES = 3, 35


def _flags(handle: socket.socket, interface: str) -> int:
    answer = fcntl.ioctl(handle, _GET_FLAGS, _REQUEST.pack(interface.encode(), 0))
    return int(_REQUEST.unpack(answer)[1])


def is_up(interface: str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as handle:
        try:
            return bool(_flags(handle, interface) & _UP)
        except OSError:
            return False


def set_link(interface: str, up: bool) -> None:
    """Blocks: drivers boot their firmware here."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as handle:
        flags = _flags(handle, interface) & ~_UP | up * _UP
        fcntl.ioctl(handle, _SET_FLAGS, _REQUEST.pack(interface.encode(), flags))


def set_address(interface: str, address: bytes) -> None:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as handle:
        request = _ADDRESS_REQUEST.pack(interface.encode(), _ETHERNET, address)
        fcntl.ioctl(handle, _SET_ADDRESS, request)


def traffic_bytes(interfaces: Iterable[str]) -> int:
    """Sent and received, since each interface was made."""
    total = 0
    for name in interfaces:
        with contextlib.suppress(OSError):  # it has just been removed
            counters = Path(f"/sys/class/net/{name}/statistics")
            total += sum(int((counters / way).read_text()) for way in ("rx_bytes", "tx_bytes"))
    return total


@dataclass(frozen=True, slots=True)
class Link:
    """As rtnetlink reports it. One that was deleted has no name."""

    index: int
    name: str
    up: bool
    carrier: bool
    carrier_changes: int  # shows a stop and a start that were reported as one


def parse_link(data: bytes) -> Link | None:
    """None for a bridge's news of its ports."""
    length, kind, family, index, flags = _MESSAGE.unpack_from(data)
    if family != socket.AF_UNSPEC:
        return None
    values = Attributes(data[_MESSAGE.size : length])
    name, flags = ("", 0) if kind == _DELETED else (values.text(_NAME), flags)
    changes = values.u32(_CARRIER_CHANGES, 0)
    return Link(index, name, bool(flags & _UP), bool(flags & _CARRIER), changes)


class LinkWatch:
    """nl80211 does not announce that hostapd has started or stopped an AP, but the carrier does."""

    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.socket.setblocking(False)
        self.socket.bind((0, _LINK_GROUP))
        self._last: dict[int, Link] = {}

    def waiting(self) -> Iterator[Link | None]:
        """Each link that has changed, or None where news was lost."""
        for data in waiting_datagrams(self.socket):
            try:
                link = parse_link(data or b"")
            except (MalformedError, struct.error):
                self._last.clear()
                yield None
                continue
            if link and link != self._last.get(link.index):
                self._last[link.index] = link
                if not link.name:
                    del self._last[link.index]
                yield link
