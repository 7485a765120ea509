"""Makes the lab's stations behave as if they ran on another machine.

When a station joins, its kernel adopts the access point's country. Here both share one kernel, so
that would reset the access point's DFS states, and 60 s later the kernel would stop it. The cure
is a copy of cfg80211 in which that one function, which only stations call, returns at once.
"""

import struct
from functools import cache
from pathlib import Path

from tools.lab.rig.system import run

_FUNCTION = b"regulatory_hint_country_ie\0"
_SECTION = struct.Struct("<4xI16xQQI20x")  # type, offset, size, link
_SYMBOL = struct.Struct("<I2xHQ8x")  # name, section, value
_SYMBOL_TABLE = 2
_ENDBR64, _CALL_FENTRY, _RETURN = b"\xf3\x0f\x1e\xfa", b"\xe8\0\0\0\0", 0xC3


@cache
def cfg80211_module() -> Path:
    module = bytearray(Path(run("modinfo", "--filename", "cfg80211").strip()).read_bytes())
    at = _function_offset(module)
    # The kernel rewrites these two instructions while loading, so they have to stay.
    for prologue in (_ENDBR64, _CALL_FENTRY):
        if module.startswith(prologue, at):
            at += len(prologue)
    module[at] = _RETURN
    path = Path("/run/cfg80211.ko")
    path.write_bytes(module)
    return path


def _function_offset(elf: bytearray) -> int:
    table_offset, count = struct.unpack_from("<Q12xH", elf, 0x28)
    sections = [_SECTION.unpack_from(elf, table_offset + n * _SECTION.size) for n in range(count)]
    _, offset, size, link = next(section for section in sections if section[0] == _SYMBOL_TABLE)
    names_offset = sections[link][1]
    for name, section, value in _SYMBOL.iter_unpack(elf[offset : offset + size]):
        if elf.startswith(_FUNCTION, names_offset + name):
            return int(sections[section][1] + value)
    raise LookupError(f"cfg80211 has no function {_FUNCTION[:-1].decode()}")
