"""Makes the lab's stations behave as if they ran on another machine.

When a station joins, its kernel adopts the access point's country. Here both share one kernel, so
that would reset the access point's DFS states, and 60 s later the kernel would stop it. The cure
is a copy of cfg80211 in which that one function, which only stations call, returns at once.

For several machines with a dfsd each, two more do: the one that tells other radios of a radar or a
CAC, and the one that makes every radio forget when the last of them stops.
"""

import struct
from functools import cache
from pathlib import Path

from tools.lab.rig.system import run

_OF_STATIONS = ("regulatory_hint_country_ie",)
_BETWEEN_RADIOS = ("regulatory_propagate_dfs_state", "regulatory_hint_disconnect")
_SECTION = struct.Struct("<4xI16xQQI20x")  # type, offset, size, link
_SYMBOL = struct.Struct("<I2xHQ8x")  # name, section, value
_SYMBOL_TABLE = 2
_ENDBR64, _CALL_FENTRY, _RETURN = b"\xf3\x0f\x1e\xfa", b"\xe8\0\0\0\0", 0xC3


@cache
def cfg80211_module(independent: bool = False) -> Path:
    module = bytearray(Path(run("modinfo", "--filename", "cfg80211").strip()).read_bytes())
    for function in _OF_STATIONS + _BETWEEN_RADIOS * independent:
        at = _function_offset(module, function)
        # The kernel rewrites these two instructions while loading, so they have to stay.
        for prologue in (_ENDBR64, _CALL_FENTRY):
            if module.startswith(prologue, at):
                at += len(prologue)
        module[at] = _RETURN
    path = Path(f"/run/cfg80211{'-independent' * independent}.ko")
    path.write_bytes(module)
    return path


def _function_offset(elf: bytearray, function: str) -> int:
    table_offset, count = struct.unpack_from("<Q12xH", elf, 0x28)
    sections = [_SECTION.unpack_from(elf, table_offset + n * _SECTION.size) for n in range(count)]
    _, offset, size, link = next(section for section in sections if section[0] == _SYMBOL_TABLE)
    names_offset = sections[link][1]
    for name, section, value in _SYMBOL.iter_unpack(elf[offset : offset + size]):
        if elf.startswith(f"{function}\0".encode(), names_offset + name):
            return int(sections[section][1] + value)
    raise LookupError(f"cfg80211 has no function {function}")
