"""What peers tell each other. docs/dev/formats.md describes the format.

Each message is its sender's whole state, so a lost one is made up for by the next. None holds a
time of day, and none has a way to say that a channel is clear.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from dfsd.core.ledger import Uptime
from dfsd.peers.config import MAX_LINKED, NAME
from dfsd.rules.channels import BIT, BLOCKS, CHANNELS, Block, Mask, block_name, channels_in, mask_of

VERSION = 1
MAX_BYTES = 8192
_MAX_RADIOS = 16
_LONGEST_S = 366 * 86400
_LONGEST_UPTIME_S = 100 * _LONGEST_S
_INTERFACE = re.compile(r"[!-~]{1,15}")
_PROBLEM_CHARS = 200
_PROBLEM = re.compile(rf"[ -~]{{1,{_PROBLEM_CHARS}}}")  # it goes to the log and to terminals
_BLOCKS = {str(block): block for block in BLOCKS.values()}
_OF_A_RADIO = ("block", "escape", "claim", "escape_claim", "ready_for")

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
    repeats: bool = False  # it has an uplink on that block
    ready_for: Block | None = None  # its mesh may go back there now


@dataclass(frozen=True, slots=True)
class Sighting:
    """A radar that the sender itself has heard."""

    mask: Mask
    left_s: float
    id: int  # the same in each message, until another radar comes there


@dataclass(frozen=True, slots=True)
class EarlierRadar:
    """One that the sender heard before its last boot, and whose age it therefore does not know."""

    mask: Mask
    until: Uptime

    @property
    def id(self) -> int:
        return round(1000 * self.until.at_s)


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
    clock: Uptime | None = None  # when it was sent
    earlier_radars: tuple[EarlierRadar, ...] = ()

    @property
    def order(self) -> tuple[int, bool, int]:
        """Within one run. The broker sends `gone` for a connection, after all else."""
        return self.connection, self.gone, self.number


def _moment(uptime: Uptime) -> dict[str, object]:
    return {"boot": uptime.boot, "uptime_s": uptime.at_s}


def encode(message: Message) -> bytes:
    radios = [
        {"interface": each.interface, "hold": each.hold, "choices": each.choices}
        | {key: str(block) for key in _OF_A_RADIO if (block := getattr(each, key))}
        | ({"repeats": True} if each.repeats else {})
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
        whole["listener"] = {"block": block_name(listening.block), "problem": problem or None}
    if message.clock:
        whole["clock"] = _moment(message.clock)
    if message.earlier_radars:
        whole["earlier_radars"] = [
            {"channels": channels_in(each.mask), "until": _moment(each.until)}
            for each in message.earlier_radars
        ]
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
    interface, repeats = _word(entry["interface"], _INTERFACE), entry.get("repeats") is True
    return Stand(interface, **blocks, hold=hold, choices=choices, repeats=repeats)


def _seconds(value: Any, most_s: float) -> float:
    if type(value) not in (int, float) or not 0 <= value <= most_s:
        raise ValueError
    return float(value)


def _mask(value: object) -> Mask:
    channels = _list(value, len(CHANNELS), _whole)
    if not channels or not BIT.keys() >= set(channels):
        raise ValueError
    return mask_of(channels)


def _sighting(entry: dict[str, Any]) -> Sighting:
    left_s = _seconds(entry["left_s"], _LONGEST_S)
    return Sighting(_mask(entry["channels"]), left_s, _whole(entry["id"]))


def _uptime(entry: dict[str, Any]) -> Uptime:
    return Uptime(_word(entry["boot"]), _seconds(entry["uptime_s"], _LONGEST_UPTIME_S))


def _earlier_radar(entry: dict[str, Any]) -> EarlierRadar:
    return EarlierRadar(_mask(entry["channels"]), _uptime(entry["until"]))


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
            None if whole.get("clock") is None else _uptime(whole["clock"]),
            _list(whole.get("earlier_radars", []), len(CHANNELS), _earlier_radar),
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise MalformedError("it is not a message of dfsd") from None
