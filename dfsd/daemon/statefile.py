"""The format of the saved ledger. docs/dev/formats.md describes it.

Times are seconds from the moment of saving, on a clock that cannot be set. The wall clock plays no
part, so no jump in it can shorten a NOP.
"""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dfsd.core.ledger import Cause, Record, Uptime
from dfsd.core.view import UsualWidth
from dfsd.inputs.durations import MAX_DURATION_S
from dfsd.rules.channels import WIDTHS_MHZ, parse_channel

VERSION = 1
_BOOT_NAME = re.compile(r"[0-9a-f]{8}")


class DamagedError(Exception):
    pass


@dataclass
class SavedState:
    """What ledger.json held."""

    records: dict[int, Record] = field(default_factory=dict)
    usual_widths: dict[str, UsualWidth] = field(default_factory=dict)
    same_boot: bool = True


def boot_name(boot_id: str) -> str:
    """For peers, who need only tell one boot from the next."""
    return f"{zlib.crc32(boot_id.encode()):08x}"


def seal(content: object) -> bytes:
    text = json.dumps(content, separators=(",", ":"), sort_keys=True)
    return (
        f'{{"version":{VERSION},"crc32":{zlib.crc32(text.encode())},"content":{text}}}\n'.encode()
    )


def unseal(data: bytes) -> Any:
    try:
        envelope = json.loads(data)
        if envelope["version"] != VERSION:
            raise DamagedError(f"its format version is {envelope['version']!r}, not {VERSION}")
        if json.loads(seal(envelope["content"]))["crc32"] != envelope["crc32"]:
            raise DamagedError("its checksum is wrong")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise DamagedError("it is cut short, or not a state file") from None
    return envelope["content"]


def encode(
    records: Mapping[int, Record],
    barred_until_s: Mapping[int, float],
    usual_widths: Mapping[str, UsualWidth],
    boot_id: str,
    now_s: float,
    own_until_s: Mapping[int, float] | None = None,
) -> bytes:
    channels = {}
    for channel, record in records.items():
        entry: dict[str, object] = {}
        if channel in barred_until_s:
            entry |= {"nop_s": barred_until_s[channel] - now_s, "cause": record.cause.name.lower()}
            entry |= {"from_peer": True} if record.from_peer else {}
            entry |= {"earlier": record.earlier_until} if record.earlier_until else {}
        if own_until_s and channel in own_until_s:
            entry["own_s"] = own_until_s[channel] - now_s
        if record.radars:
            entry["radars"] = record.radars
        if record.strikes:
            entry |= {"strikes": record.strikes, "rest_s": record.resting_until_s - now_s}
        if record.long_cac_s is not None:
            entry["long_cac_s"] = record.long_cac_s - now_s
        if entry:
            channels[str(channel)] = entry
    widths = {name: [usual.instance, usual.width_mhz] for name, usual in usual_widths.items()}
    return seal({"boot_id": boot_id, "uptime_s": now_s, "channels": channels, "widths": widths})


def _seconds(value: object) -> float:
    if not isinstance(value, int | float) or not abs(value) <= 10 * MAX_DURATION_S:
        raise ValueError(value)
    return float(value)


def _count(value: object) -> int:
    if not isinstance(value, int) or value < 0:
        raise ValueError(value)
    return value


def _uptime(value: Any) -> Uptime:
    boot, at_s = value
    if not _BOOT_NAME.fullmatch(boot):
        raise ValueError(value)
    return Uptime(boot, _seconds(at_s))


def _record(entry: dict[str, Any], origin_s: float, same_boot: bool, saved: Uptime) -> Record:
    record = Record(radars=_count(entry.get("radars", 0)), strikes=_count(entry.get("strikes", 0)))
    if "nop_s" in entry:
        record.barred_until_s = origin_s + _seconds(entry["nop_s"])
        record.cause = Cause[entry["cause"].upper()]
        record.from_peer = entry.get("from_peer") is True
        record.earlier_until = _uptime(entry["earlier"]) if "earlier" in entry else None
        if same_boot and "own_s" in entry:
            record.own_until_s = origin_s + _seconds(entry["own_s"])
        elif "own_s" in entry:  # its age is unknown here, but a peer that stayed up can work it out
            record.earlier_until = Uptime(saved.boot, saved.at_s + _seconds(entry["own_s"]))
    if record.strikes:
        record.resting_until_s = origin_s + _seconds(entry["rest_s"])
    if same_boot and "long_cac_s" in entry:
        record.long_cac_s = origin_s + _seconds(entry["long_cac_s"])
    return record


def decode(data: bytes, boot_id: str, now_s: float) -> SavedState:
    content = unseal(data)
    try:
        saved_s = _seconds(content["uptime_s"])
        state = SavedState(same_boot=content["boot_id"] == boot_id and saved_s <= now_s)
        # Nothing tells how long the machine was off, so after a boot no time has passed.
        origin_s = saved_s if state.same_boot else now_s
        saved = Uptime(boot_name(str(content["boot_id"])), saved_s)
        for channel, entry in content["channels"].items():
            state.records[parse_channel(channel)] = _record(entry, origin_s, state.same_boot, saved)
        for name, (instance, width_mhz) in content["widths"].items():
            if state.same_boot and width_mhz in WIDTHS_MHZ:
                state.usual_widths[name] = UsualWidth(str(instance), int(width_mhz))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedError("its content makes no sense") from None
    return state
