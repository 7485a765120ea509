"""What peers tell each other. docs/peers.md describes the format.

Each message is its sender's whole state, so a lost one is made up for by the next. None holds a
time of day, and none has a way to say that a channel is clear.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from dfsd.peers.config import MAX_LINKED, NAME
from dfsd.rules.channels import BIT, BLOCKS, CHANNELS, Block, Mask, channels_in, mask_of

VERSION = 1
MAX_BYTES = 8192
_MAX_RADIOS = 16
_LONGEST_S = 366 * 86400
_INTERFACE = re.compile(r"[!-~]{1,15}")
_PROBLEM_CHARS = 200
_PROBLEM = re.compile(rf"[ -~]{{1,{_PROBLEM_CHARS}}}")  # it goes to the log and to terminals
_BLOCKS = {str(block): block for block in BLOCKS.values()}
_OF_A_RADIO = ("block", "escape", "claim", "escape_claim")

T = TypeVar("T")


class MalformedError(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Stand:
    """Where one radio is, and where it means to be."""

    interface: str
    block: Block | None = None  # served, or being checked
    escape: Block | None = None
    claim: Block | None = None
    escape_claim: Block | None = None
    hold: int = 0  # of two that claim a block, the one with the lower hold gives way
    choices: int = 0  # how many blocks would suit it; at equal holds, the one with more gives way


@dataclass(frozen=True, slots=True)
class Sighting:
    """A radar that the sender itself has heard."""

    mask: Mask
    left_s: float
    id: int  # the same in each message, until another radar comes there


@dataclass(frozen=True, slots=True)
class Listening:
    """Where the sender's listener would hear a radar, or why nowhere."""

    block: Block | None = None
    problem: str | None = None


@dataclass(frozen=True, slots=True)
class Message:
    run: str  # new at each start of dfsd
    connection: int
    number: int
    gone: bool = False
    linked: tuple[str, ...] = ()
    radios: tuple[Stand, ...] = ()
    radars: tuple[Sighting, ...] = ()
    listener: Listening | None = None

    @property
    def order(self) -> tuple[int, bool, int]:
        """Within one run. The broker sends `gone` for a connection, after all else."""
        return self.connection, self.gone, self.number


def encode(message: Message) -> bytes:
    radios = [
        {"interface": each.interface, "hold": each.hold, "choices": each.choices}
        | {key: str(block) for key in _OF_A_RADIO if (block := getattr(each, key))}
        for each in message.radios
    ]
    radars = [
        {"channels": channels_in(each.mask), "left_s": each.left_s, "id": each.id}
        for each in message.radars
    ]
    head = {key: getattr(message, key) for key in ("run", "connection", "number", "gone", "linked")}
    whole = {"version": VERSION, **head, "radios": radios, "radars": radars}
    if listening := message.listener:
        problem = re.sub(r"[^ -~]", "?", listening.problem or "")[:_PROBLEM_CHARS]
        block = listening.block
        whole["listener"] = {"block": str(block) if block else None, "problem": problem or None}
    return json.dumps(whole, separators=(",", ":")).encode()


def _whole(value: object) -> int:
    if type(value) is not int or not 0 <= value < 2**63:
        raise ValueError
    return value


def _word(value: object, form: re.Pattern[str] = NAME) -> str:
    if not (isinstance(value, str) and form.fullmatch(value)):
        raise ValueError
    return value


def _list(value: object, most: int, read: Callable[[Any], T]) -> tuple[T, ...]:
    if not isinstance(value, list) or len(value) > most:
        raise ValueError
    return tuple(map(read, value))


def _stand(entry: dict[str, Any]) -> Stand:
    blocks = {key: _BLOCKS[entry[key]] for key in _OF_A_RADIO if entry.get(key) is not None}
    hold, choices = _whole(entry["hold"]), _whole(entry["choices"])
    return Stand(_word(entry["interface"], _INTERFACE), **blocks, hold=hold, choices=choices)


def _sighting(entry: dict[str, Any]) -> Sighting:
    channels, left_s = _list(entry["channels"], len(CHANNELS), _whole), entry["left_s"]
    if type(left_s) not in (int, float) or not 0 <= left_s <= _LONGEST_S:
        raise ValueError
    if not channels or not BIT.keys() >= set(channels):
        raise ValueError
    return Sighting(mask_of(channels), float(left_s), _whole(entry["id"]))


def _listening(entry: dict[str, Any]) -> Listening:
    block, problem = entry["block"], entry["problem"]
    return Listening(
        None if block is None else _BLOCKS[block],
        None if problem is None else _word(problem, _PROBLEM),
    )


def decode(payload: bytes) -> Message:
    """Fields that it does not know are passed over, so that a later release can add some."""
    if len(payload) > MAX_BYTES:
        raise MalformedError(f"it has more than {MAX_BYTES} bytes")
    try:
        whole = json.loads(payload)
        if _whole(whole["version"]) != VERSION:
            raise MalformedError(
                f"it has version {whole['version']}, and this dfsd reads {VERSION}"
            )
        return Message(
            _word(whole["run"]),
            _whole(whole["connection"]),
            _whole(whole["number"]),
            whole["gone"] is True,
            _list(whole["linked"], MAX_LINKED, _word),
            _list(whole["radios"], _MAX_RADIOS, _stand),
            _list(whole["radars"], len(CHANNELS), _sighting),
            None if whole.get("listener") is None else _listening(whole["listener"]),
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise MalformedError("it is not a message of dfsd") from None
