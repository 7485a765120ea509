"""What the lab needs to know about one 802.11 frame."""

from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from tools.lab.rig.block import Block


class Kind(StrEnum):
    BEACON = "beacon"
    DATA = "data"
    JOIN = "join"
    LEAVE = "leave"
    OTHER = "other"


class Frame(NamedTuple):
    at: float
    radio: int
    bss: int
    kind: Kind
    block: Block
    announces_channel: int | None

    def __str__(self) -> str:
        switch = f" switch to {self.announces_channel}" if self.announces_channel else ""
        return f"{self.at:.4f} radio {self.radio}.{self.bss} {self.block} {self.kind}{switch}"


# Keyed by the first byte of frame control. Null data frames carry no traffic: they are OTHER.
KINDS = {
    0x80: Kind.BEACON,
    0x08: Kind.DATA,
    0x88: Kind.DATA,
    0x00: Kind.JOIN,  # association request
    0x20: Kind.JOIN,  # reassociation request
    0xB0: Kind.JOIN,  # authentication
    0xA0: Kind.LEAVE,  # disassociation
    0xC0: Kind.LEAVE,  # deauthentication
}
_CHANNEL_SWITCH, _HT_OPERATION, _VHT_OPERATION = 37, 61, 192


def split_elements(body: bytes) -> dict[int, bytes]:
    """Information elements by id; an extension element is keyed 256 + its extension id."""
    elements = {}
    while len(body) >= 2:
        value = body[2 : 2 + body[1]]
        elements[256 + value[0] if body[0] == 255 and value else body[0]] = value
        body = body[2 + body[1] :]
    return elements


@lru_cache(maxsize=256)
def read_beacon(channel: int, body: bytes) -> tuple[Block, int | None, int | None]:
    """The advertised block; and of an announced switch, the channel and the beacons left."""
    elements = split_elements(body)
    ht, vht = elements.get(_HT_OPERATION), elements.get(_VHT_OPERATION)
    if vht and vht[0]:
        width_mhz = 160 if vht[0] == 2 or vht[2] else 80
    else:
        width_mhz = 40 if ht and ht[1] & 3 else 20
    switch = elements.get(_CHANNEL_SWITCH)
    block = Block(channel, width_mhz)
    return (block, switch[1], switch[2]) if switch else (block, None, None)
