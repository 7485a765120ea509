"""Generic netlink. pyroute2 frames the messages, and their attributes are left as bytes.

The sockets are dfsd's own. The kernel runs a request inside `send`, for as long as the driver
takes, so requests belong in a thread. Events must be readable at once, before a deadline.
"""

import contextlib
import errno
import os
import socket
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

from dfsd import lean
from dfsd.linux.attributes import pack

# The whole of pyroute2, with the ssl that it loads, would take 14 MiB more of a router's memory.
with lean.parts_of("pyroute2"):
    from pyroute2.netlink import (
        CTRL_CMD_GETFAMILY,
        GENL_ID_CTRL,
        NETLINK_GENERIC,
        NLM_F_ACK,
        NLM_F_DUMP,
        NLM_F_REQUEST,
        NLMSG_DONE,
        NLMSG_ERROR,
        ctrlmsg,
        genlmsg,
    )
    from pyroute2.netlink.marshal import Marshal

_HEADER = struct.Struct("=IHHIIBBH")  # netlink's, then generic netlink's
_HEADER_FIELDS = ("type", "flags", "sequence_number", "pid")
_DONE_STATUS = struct.Struct("=16xi")
_FAMILY_NAME = 2
_DATAGRAM_BYTES = 65536
_EVENT_BUFFER_BYTES = 1 << 20
_SO_RCVBUFFORCE = 33
_SOL_NETLINK, _ADD_MEMBERSHIP = 270, 1

Values = Mapping[int, int | bytes]


class _Message(genlmsg):  # type: ignore[misc]
    """pyroute2's own nl80211 class lacks commands, and drops attributes that it does not know."""

    def decode(self) -> None:
        length, *header, self["cmd"], _, _ = _HEADER.unpack_from(
            bytes(self.data[self.offset : self.offset + _HEADER.size]).ljust(_HEADER.size, b"\0")
        )
        self["header"].update(zip(_HEADER_FIELDS, header, strict=True))
        self["payload"] = bytes(self.data[self.offset + _HEADER.size : self.offset + length])


def new_socket() -> socket.socket:
    return socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)


def _marshal(family: int, kind: type) -> Any:
    marshal = Marshal()
    marshal.msg_map[family] = kind
    return marshal


def _exchange(
    family: int,
    kind: type,
    command: int,
    values: Values,
    flags: int,
    kept: socket.socket | None = None,
) -> list[Any]:
    """On a new socket unless one is `kept`, so that requests share no queue."""
    payload, marshal, replies = pack(values), _marshal(family, kind), []
    size = _HEADER.size + len(payload)
    with contextlib.nullcontext(kept) if kept else new_socket() as line:
        line.send(_HEADER.pack(size, family, NLM_F_REQUEST | flags, 1, 0, command, 1, 0) + payload)
        while True:
            data = line.recv(_DATAGRAM_BYTES)
            for reply in marshal.parse(data):
                header = reply["header"]
                if header["type"] == NLMSG_ERROR:
                    status = reply["error"]
                elif header["type"] == NLMSG_DONE:
                    (status,) = _DONE_STATUS.unpack_from(data, reply.offset)
                else:
                    replies.append(reply)
                    continue
                if status < 0:
                    raise OSError(-status, os.strerror(-status))
                return replies


class Family(NamedTuple):
    """Every method blocks, and raises OSError."""

    number: int
    groups: Mapping[str, int]

    @classmethod
    def resolve(cls, name: str) -> Self:
        asked = {_FAMILY_NAME: name.encode() + b"\0"}
        (reply,) = _exchange(GENL_ID_CTRL, ctrlmsg, CTRL_CMD_GETFAMILY, asked, NLM_F_ACK)
        groups = {
            group.get_attr("CTRL_ATTR_MCAST_GRP_NAME"): group.get_attr("CTRL_ATTR_MCAST_GRP_ID")
            for group in reply.get_attr("CTRL_ATTR_MCAST_GROUPS")
        }
        return cls(reply.get_attr("CTRL_ATTR_FAMILY_ID"), groups)

    def request(
        self,
        command: int,
        values: Values,
        flags: int = NLM_F_ACK,
        line: socket.socket | None = None,
    ) -> list[bytes]:
        replies = _exchange(self.number, _Message, command, values, flags, line)
        return [reply["payload"] for reply in replies]

    def dump(self, command: int, values: Values) -> list[bytes]:
        return self.request(command, values, NLM_F_DUMP)


class Subscription:
    """A family's events. Nothing here blocks."""

    def __init__(self, family: Family, groups: Iterable[str]) -> None:
        self._marshal = _marshal(family.number, _Message)
        self.socket = new_socket()
        try:
            self.socket.setblocking(False)
            self.socket.bind((0, 0))
            self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _EVENT_BUFFER_BYTES)
            for group in groups:
                self.socket.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, family.groups[group])
        except OSError:
            self.socket.close()
            raise

    def waiting(self) -> Iterator[tuple[int, bytes] | None]:
        """Each command with its attributes, or None where events were lost."""
        for data in waiting_datagrams(self.socket):
            if data is None:
                yield None
            else:
                events = self._marshal.parse(data)
                yield from ((each["cmd"], each["payload"]) for each in events if "payload" in each)


def waiting_datagrams(line: socket.socket, most: int = 256) -> Iterator[bytes | None]:
    """None stands for an overflow. `most` keeps a flood from holding the event loop."""
    for _ in range(most):
        try:
            data = line.recv(_DATAGRAM_BYTES)
        except OSError as error:
            if error.errno != errno.ENOBUFS:
                return
            yield None
        else:
            yield data
