"""pyroute2's asyncio sockets, with time-outs, and with messages left as bytes."""

import asyncio
import errno
import os
import socket
import struct
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from pyroute2.netlink import NLM_F_ACK, NLM_F_DUMP, NLM_F_REQUEST, genlmsg
from pyroute2.netlink.exceptions import NetlinkError
from pyroute2.netlink.generic import AsyncGenericNetlinkSocket

from dfsd.linux.attributes import pack

_HEADER = struct.Struct("=IHHIIBBH")  # netlink's, then generic netlink's
_HEADER_FIELDS = ("type", "flags", "sequence_number", "pid")
_ANSWER_S = 2.0
_EVENT_BUFFER_BYTES = 1 << 20
_SO_RCVBUFFORCE = 33


class _Message(genlmsg):  # type: ignore[misc]
    """pyroute2's own nl80211 class lacks commands, and drops attributes that it does not know."""

    def decode(self) -> None:
        length, *header, self["cmd"], _, _ = _HEADER.unpack_from(
            bytes(self.data[self.offset : self.offset + _HEADER.size]).ljust(_HEADER.size, b"\0")
        )
        self["header"].update(zip(_HEADER_FIELDS, header, strict=True))
        self["payload"] = bytes(self.data[self.offset + _HEADER.size : self.offset + length])

    def encode(self) -> None:
        header, payload = [self["header"][name] for name in _HEADER_FIELDS], self["payload"]
        self.data = _HEADER.pack(_HEADER.size + len(payload), *header, self["cmd"], 1, 0) + payload


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except NetlinkError as error:
        raise OSError(error.code, os.strerror(error.code)) from None
    except TimeoutError:
        raise OSError(errno.ETIMEDOUT, "the kernel did not answer") from None


class GenericSocket:
    """For requests or for events, never both: an overflow of events would break the requests.

    Every method raises OSError.
    """

    def __init__(self) -> None:
        self._socket: Any = AsyncGenericNetlinkSocket()
        self._asking = asyncio.Lock()

    @classmethod
    async def open(cls, family: str, groups: tuple[str, ...] = ()) -> Self:
        opened = cls()
        try:
            with _as_os_error():
                async with asyncio.timeout(_ANSWER_S):
                    opened._socket.module_err_level = "debug"
                    await opened._socket.bind(family, _Message)
                for group in groups:
                    opened._socket.add_membership(group)
                if groups:
                    opened._socket.setsockopt(
                        socket.SOL_SOCKET, _SO_RCVBUFFORCE, _EVENT_BUFFER_BYTES
                    )
        except BaseException:
            opened.close()
            raise
        return opened

    async def request(
        self, command: int, attributes: Mapping[int, int | bytes], flags: int = NLM_F_ACK
    ) -> list[bytes]:
        message = _Message()
        message["cmd"], message["payload"] = command, pack(attributes)
        with _as_os_error():
            async with asyncio.timeout(_ANSWER_S), self._asking:
                replies = await self._socket.nlm_request(
                    message, self._socket.prid, NLM_F_REQUEST | flags
                )
                return [reply["payload"] async for reply in replies if "payload" in reply]

    async def get(self, command: int, attributes: Mapping[int, int | bytes]) -> list[bytes]:
        return await self._read(command, attributes, flags=0)

    async def dump(self, command: int, attributes: Mapping[int, int | bytes]) -> list[bytes]:
        return await self._read(command, attributes, NLM_F_DUMP)

    async def _read(
        self, command: int, attributes: Mapping[int, int | bytes], flags: int
    ) -> list[bytes]:
        try:
            return await self.request(command, attributes, flags)
        except OSError:
            # A dump can be interrupted, and a time-out may only mean that dfsd was not scheduled.
            return await self.request(command, attributes, flags)

    async def events(self) -> AsyncIterator[tuple[int, bytes]]:
        with _as_os_error():
            while True:
                async for message in self._socket.get():  # ends after each datagram
                    if "payload" in message:
                        yield message["cmd"], message["payload"]

    def close(self) -> None:
        self._socket.close()
