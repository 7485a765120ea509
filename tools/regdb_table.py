"""Makes dfsd/rules/regdb.csv from a release of wireless-regdb.

python -m tools.regdb_table /lib/firmware/regulatory.db 2026.09.03 > dfsd/rules/regdb.csv
"""

import argparse
import struct
from collections.abc import Iterator
from pathlib import Path

_HEAD = """\
# The 5 GHz rules of wireless-regdb {release}, as written by tools/regdb_table.py.
# A rule is its range in MHz, the greatest width, the EIRP in dBm, and flags.
#
# Copyright (c) 2008 Luis R. Rodriguez, Johannes Berg and Michael Green. ISC licence:
# Permission to use, copy, modify, and/or distribute this software for any purpose with or without
# fee is hereby granted, provided that the above copyright notice and this permission notice appear
# in all copies.
# THE SOFTWARE IS PROVIDED "AS IS" AND THE AUTHOR DISCLAIMS ALL WARRANTIES WITH REGARD TO THIS
# SOFTWARE INCLUDING ALL IMPLIED WARRANTIES OF MERCHANTABILITY AND FITNESS. IN NO EVENT SHALL THE
# AUTHOR BE LIABLE FOR ANY SPECIAL, DIRECT, INDIRECT, OR CONSEQUENTIAL DAMAGES OR ANY DAMAGES
# WHATSOEVER RESULTING FROM LOSS OF USE, DATA OR PROFITS, WHETHER IN AN ACTION OF CONTRACT,
# NEGLIGENCE OR OTHER TORTIOUS ACTION, ARISING OUT OF OR IN CONNECTION WITH THE USE OR PERFORMANCE
# OF THIS SOFTWARE.
country,region,rules
"""
_SIGNATURE = b"RGDB\0\0\0\x14"  # with the format's version, 20
_REGIONS = "", "fcc", "etsi", "jp"
_FLAGS = "NO-OFDM", "NO-OUTDOOR", "DFS", "NO-IR", "AUTO-BW"
_LOW_KHZ, _HIGH_KHZ = 5_150_000, 5_925_000
_POINTER_UNIT = 4  # bytes


def _rules(database: bytes, at: int) -> Iterator[str]:
    header_bytes, count = database[at : at + 2]
    for pointer in struct.unpack_from(f">{count}H", database, at + header_bytes + header_bytes % 2):
        bits, eirp_mbm, low_khz, high_khz, width_khz = struct.unpack_from(
            ">xBHIII", database, pointer * _POINTER_UNIT
        )
        if high_khz > _LOW_KHZ and low_khz < _HIGH_KHZ:
            figures = f"{low_khz // 1000}-{high_khz // 1000} {width_khz // 1000} {eirp_mbm / 100:g}"
            yield " ".join([figures, *(flag for n, flag in enumerate(_FLAGS) if bits >> n & 1)])


def table(database: bytes, release: str) -> str:
    if not database.startswith(_SIGNATURE):
        raise ValueError("it is not a regulatory.db of format 20")
    rows = []
    for entry in range(len(_SIGNATURE), len(database), 4):
        country, pointer = struct.unpack_from(">2sH", database, entry)
        if not pointer:
            break
        at = pointer * _POINTER_UNIT
        rules = ";".join(_rules(database, at))
        rows.append(f"{country.decode()},{_REGIONS[database[at + 2]]},{rules}\n")
    return _HEAD.format(release=release) + "".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the 5 GHz rules of a regulatory.db.")
    parser.add_argument("database", type=Path)
    parser.add_argument("release", help="its date, such as 2026.09.03")
    arguments = parser.parse_args()
    try:
        print(table(arguments.database.read_bytes(), arguments.release), end="")
    except (OSError, ValueError, IndexError, struct.error) as error:
        parser.error(f"{arguments.database}: {error}")


if __name__ == "__main__":
    main()
