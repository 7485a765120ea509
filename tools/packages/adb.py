"""ADB, the container of apk 3. apk-tools describes it in apk-v3(5).

A tree of values comes first, and blocks of data follow. A value is a 32-bit word: its type in the
top four bits, and below them a small number, or the offset at which the rest is stored.
"""

import struct
import zlib
from collections.abc import Iterable, Mapping
from typing import TypeAlias

# An object maps the numbers of its fields, which start at 1, to their values.
Value: TypeAlias = "int | str | bytes | list[Value] | Mapping[int, Value]"

_SMALL_INT, _INT_32, _BLOB_8, _BLOB_32, _ARRAY, _OBJECT = 0x1, 0x2, 0x8, 0xA, 0xD, 0xE
_TYPE_SHIFT = 28
_HEADER = struct.Struct("<4xI")  # the format's versions, all 0, and the root's word
_TREE_BLOCK, _DATA_BLOCK = 0, 2


def _store(tree: bytearray, kind: int, data: bytes) -> int:
    tree += bytes(-len(tree) % 4)  # apk reads words in place, and MIPS needs them aligned
    word = kind << _TYPE_SHIFT | len(tree)
    tree += data
    return word


def _store_words(tree: bytearray, kind: int, words: list[int]) -> int:
    return _store(tree, kind, struct.pack(f"<{len(words) + 1}I", len(words) + 1, *words))


def _word(tree: bytearray, value: Value) -> int:
    match value:
        case int() if value < 1 << _TYPE_SHIFT:
            return _SMALL_INT << _TYPE_SHIFT | value
        case int():
            return _store(tree, _INT_32, struct.pack("<I", value))
        case str():
            return _word(tree, value.encode())
        case bytes() if len(value) <= 0xFF:
            return _store(tree, _BLOB_8, bytes([len(value)]) + value)
        case bytes():
            return _store(tree, _BLOB_32, struct.pack("<I", len(value)) + value)
        case list():
            return _store_words(tree, _ARRAY, [_word(tree, item) for item in value])
        case _:
            fields = range(1, max(value) + 1)
            words = [_word(tree, value[n]) if n in value else 0 for n in fields]
            return _store_words(tree, _OBJECT, words)


def encode(root: Value) -> bytes:
    tree = bytearray(_HEADER.size)
    _HEADER.pack_into(tree, 0, _word(tree, root))
    return bytes(tree)


def _block(kind: int, data: bytes) -> bytes:
    size = 4 + len(data)
    return struct.pack("<I", kind << 30 | size) + data + bytes(-size % 8)


def container(schema: bytes, root: Value, data: Iterable[bytes]) -> bytes:
    """Unsigned, and deflated: OpenWrt builds its apk without zstd."""
    blocks = [_block(_TREE_BLOCK, encode(root)), *(_block(_DATA_BLOCK, each) for each in data)]
    whole = b"".join([b"ADB.", schema, *blocks])
    return b"ADBd" + zlib.compress(whole, level=9, wbits=-zlib.MAX_WBITS)
