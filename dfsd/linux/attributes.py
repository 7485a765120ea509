"""Netlink attributes, by number. The one parser through which all of the kernel's words pass."""

import struct
from collections.abc import Iterator, Mapping

_HEADER = struct.Struct("=HH")
_U32 = struct.Struct("=I")
_TYPE_BITS = 0x3FFF  # the top two are flags


class MalformedError(Exception):
    pass


def split(data: bytes) -> Iterator[tuple[int, bytes]]:
    offset = 0
    while offset < len(data):
        if len(data) - offset < _HEADER.size:
            raise MalformedError("an attribute's header is cut short")
        length, kind = _HEADER.unpack_from(data, offset)
        if length < _HEADER.size or offset + length > len(data):
            raise MalformedError(f"attribute {kind & _TYPE_BITS} has an impossible length")
        yield kind & _TYPE_BITS, data[offset + _HEADER.size : offset + length]
        offset += (length + 3) & ~3


def pack(values: Mapping[int, int | bytes]) -> bytes:
    """A number is 32 bits wide; empty bytes are a flag."""
    packed = b""
    for kind, value in values.items():
        data = value if isinstance(value, bytes) else _U32.pack(value & 0xFFFFFFFF)
        packed += _HEADER.pack(_HEADER.size + len(data), kind) + data + bytes(-len(data) % 4)
    return packed


class Attributes:
    def __init__(self, data: bytes) -> None:
        self._values = dict(split(data))

    def __contains__(self, kind: int) -> bool:
        return kind in self._values

    def raw(self, kind: int) -> bytes:
        return self._values.get(kind, b"")

    def u32(self, kind: int, default: int | None = None) -> int:
        if kind not in self._values and default is not None:
            return default
        if len(self.raw(kind)) != _U32.size:
            raise MalformedError(f"attribute {kind} is missing, or is not 32 bits wide")
        return int(_U32.unpack(self._values[kind])[0])

    def text(self, kind: int) -> str:
        return self.raw(kind).partition(b"\0")[0].decode(errors="replace")

    def nested(self, kind: int) -> "list[Attributes]":
        """A list whose every item is a set of attributes."""
        return [Attributes(item) for _, item in split(self.raw(kind))]
