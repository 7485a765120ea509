"""Reads pulses a line at a time: our CSV, and the debug lines of ath9k and ath10k."""

import csv
import math
import re

from dfsd.errors import InputError
from dfsd.radar.pulse import CSV_HEADER, Pulse

_COLUMNS = tuple(CSV_HEADER.split(","))
_REQUIRED = _COLUMNS[:4]
_SEPARATORS = ",;\t|"
_FALSE = re.compile(r"|0(?:[.,]0*)?(?:e[-+]?0+)?|false|no?", re.IGNORECASE)
_TRUE = re.compile(r"1(?:[.,]0*)?(?:e[-+]?0+)?|true|y(?:es)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?=\.?[0-9])[0-9]*(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]{1,3}))?")
# Three numbers and a separator. A line of /dev/kmsg starts so too, but goes on with "-;" or "c;".
_BARE_ROW = re.compile(
    r'[-+.,0-9eE" ]+([;\t|])(?:[-+.,0-9eE" ]+\1){2}|(?:[-+.0-9eE" ]+,){3}(?![-+c][;,])'
)
# A row as `dfsd waveform` writes it, which needs no further check.
_PLAIN_ROW = re.compile(
    r"([0-9]{1,15}(?:\.[0-9]+)?),([0-9]{1,6}(?:\.[0-9]+)?),([1-9][0-9]{3}(?:\.[0-9]+)?),"
    r"(-?[0-9]{1,6}(?:\.[0-9]+)?),([01])\s*"
)
_SEPARATOR_IN_NAME = re.compile(r"[^a-z0-9]+")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]?|#+)[,;\t|]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# Wide enough for any radar band, narrow enough to catch GHz and Hz.
_LOWEST_MHZ, _HIGHEST_MHZ = 1000, 100_000

# Older kernels print "channel=" and no type.
_ATH9K_MARK = re.compile(r"ath9k_dfs_process_phyerr:\s+(?:type|channel)=")
_ATH9K = re.compile(
    r"(?:freq|channel)=(?P<freq>[0-9]{1,6}),\s+ts=(?P<time>[0-9]{1,20}),\s+"
    r"width=(?P<width>[0-9]{1,6}),\s+rssi=(?P<rssi>-?[0-9]{1,4})(?:,|\s*$)"
)
_ATH10K_MARK = re.compile(r"dfs\s+add\s+pulse")
_ATH10K = re.compile(
    r"freq:\s+(?P<freq>[0-9]{1,6}),\s+width:\s+(?P<width>[0-9]{1,6}),\s+"
    r"rssi:?\s+(?P<rssi>-?[0-9]{1,4}),\s+tsf:\s+(?P<time>(?:0[xX])?[0-9a-fA-F]{1,16})\b"
    r"(?:,?\s+chirp:\s+(?P<chirp>[0-9]))?"
)


def _column_name(cell: str) -> str:
    """`Time (µs)` is `time_us`."""
    name = cell.lower().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    return _SEPARATOR_IN_NAME.sub("_", name).strip("_")


def _tidy(value: float) -> float:
    """5500.0 is 5500, so that the output does not depend on how the input was spelled."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"not a row of CSV: {error}") from None


class PulseParser:
    """Turns lines into pulses. It remembers the CSV header, and can go on after an error.

    A driver's RSSI counts from the noise floor. Given `noise_floor_dbm`, it becomes a level;
    otherwise the pulse has none, and the radio's own threshold is the only one.
    """

    def __init__(self, source: str = "pulses", noise_floor_dbm: float | None = None) -> None:
        self.recognised = False  # a header or a pulse has been seen
        self._source = source
        self._noise_floor_dbm = noise_floor_dbm
        self._line_number = 0
        self._separator = ","
        self._columns: dict[str, int] = {}  # empty while no CSV is being read
        self._usual_layout = False
        self._least_cells = self._most_cells = 0
        self._decimal_mark = ""
        self._skipped = ""  # the last line that meant nothing

    def parse(self, line: str) -> Pulse | None:
        """None for a line that holds no pulse. Raises InputError for a damaged one."""
        self._line_number += 1
        if self._usual_layout and (row := _PLAIN_ROW.fullmatch(line)):
            time_us, freq_mhz = _tidy(float(row[1])), _tidy(float(row[3]))
            return Pulse(time_us, float(row[2]), freq_mhz, float(row[4]), row[5] == "1")
        try:
            return self._parse(line.strip(" \r\n\0\x1a\ufeff\xa0"))
        except ValueError as error:
            raise InputError(f"{self._source}:{self._line_number}: {error}") from None

    def _parse(self, line: str) -> Pulse | None:
        if line.startswith(("#", "```")) and not _SPREADSHEET_ERROR.match(line):
            # numpy.savetxt writes the header as a comment.
            if all(name in line for name in _REQUIRED) and not self._columns:
                self._read_header(line)
            return None
        if "dfs" in line:
            plain = _COLOUR.sub("", line)
            if _ATH9K_MARK.search(plain):
                return self._driver_pulse(_ATH9K.search(plain), "ath9k", time_base=10)
            if _ATH10K_MARK.search(plain):
                return self._driver_pulse(_ATH10K.search(plain), "ath10k", time_base=16)
        if not line.strip(_SEPARATORS + ' "'):
            return None
        if not line[0].isdigit() and self._read_header(line):
            return None
        if not self._columns:
            bare_row = _BARE_ROW.match(line)
            if not bare_row:
                self._skipped = line
                return None
            self._start_without_header(line, bare_row[1] or ",")
        return self._csv_pulse(line)

    def _driver_pulse(self, found: re.Match[str] | None, driver: str, time_base: int) -> Pulse:
        self._columns, self._usual_layout = {}, False
        if not found:
            raise ValueError(f"this {driver} pulse line is cut short or damaged")
        self.recognised = True
        floor_dbm = self._noise_floor_dbm
        return Pulse(
            int(found["time"], time_base),  # stays an int, as a float cannot hold 64 bits
            int(found["width"]),
            int(found["freq"]),
            None if floor_dbm is None else floor_dbm + int(found["rssi"]),
            found.groupdict().get("chirp") not in (None, "0"),
        )

    def _read_header(self, line: str) -> bool:
        separator = max(_SEPARATORS, key=line.count)
        names = [_column_name(cell) for cell in _cells(line, separator)]
        if len(set(names) & set(_COLUMNS)) < 2:
            return False
        if missing := [name for name in _REQUIRED if name not in names]:
            raise ValueError(f"the header lacks {' and '.join(missing)}; it should be {CSV_HEADER}")
        if twice := [name for name in _COLUMNS if names.count(name) > 1]:
            raise ValueError(f"the header has {twice[0]} twice")
        self._start_csv(separator, names)
        return True

    def _start_without_header(self, line: str, separator: str) -> None:
        if self._skipped.count(separator) == line.count(separator):
            # Its columns may have another order, or other units.
            raise ValueError(f"the header above, {self._skipped[:60]!r}, should be {CSV_HEADER}")
        self._start_csv(separator, list(_COLUMNS))
        self._least_cells = len(_REQUIRED)

    def _start_csv(self, separator: str, names: list[str]) -> None:
        self.recognised = True
        self._separator, self._decimal_mark = separator, ""
        self._columns = {name: names.index(name) for name in _COLUMNS if name in names}
        self._least_cells = 1 + max(self._columns.values())
        self._most_cells = len(names)
        self._usual_layout = separator.join(names) == CSV_HEADER

    def _csv_pulse(self, line: str) -> Pulse:
        cells = _cells(line, self._separator)
        if len(cells) < self._least_cells or "".join(cells[self._most_cells :]).strip():
            raise ValueError(
                f"expected {self._most_cells} fields, as in {CSV_HEADER}, "
                f"but {line[:60]!r} has {len(cells)}"
            )
        columns = self._columns
        time_us, width_us, freq_mhz, power_dbm = [
            self._number(name, cells[columns[name]]) for name in _REQUIRED
        ]
        if width_us < 0:
            raise ValueError(f"width_us is {width_us:g}; a width cannot be negative")
        if not _LOWEST_MHZ <= freq_mhz <= _HIGHEST_MHZ:
            raise ValueError(f"freq_mhz is {freq_mhz:g}; give it in MHz, such as 5500")
        chirp_index = columns.get("chirp", len(cells))
        flag = cells[chirp_index].strip() if chirp_index < len(cells) else ""
        chirp = not _FALSE.fullmatch(flag)
        if chirp and not _TRUE.fullmatch(flag):
            raise ValueError(f"chirp is {flag[:30]!r}; it must be 0 or 1")
        return Pulse(time_us, width_us, freq_mhz, power_dbm, chirp)

    def _with_decimal_point(self, name: str, text: str) -> str:
        """Where commas do not part the fields, they may be decimal marks, but never both kinds."""
        for mark in ".,":
            if mark in text:
                if self._decimal_mark not in ("", mark):
                    raise ValueError(
                        f"{name} is {text[:30]!r}, so the file has both '.' and ',' in numbers; "
                        "save it without thousands separators"
                    )
                self._decimal_mark = mark
        return text.replace(",", ".")

    def _number(self, name: str, cell: str) -> float:
        text = cell.strip().replace("\N{MINUS SIGN}", "-")
        if self._separator != ",":
            text = self._with_decimal_point(name, text)
        if text.isascii() and text.isdigit() and len(text) <= 20:
            return int(text)
        number = _NUMBER.fullmatch(text)
        if not number or not math.isfinite(value := float(text)):
            raise ValueError(f"{name} is {cell.strip()[:30]!r}; write a plain number, like 1428.5")
        # A spreadsheet shows a long time as 1.23457E+11, and saves it so.
        if name == "time_us" and number[2] and 2 <= len(number[1] or "") < int(number[2]):
            raise ValueError(
                f"time_us is {text!r}, which has lost its last digits; save it in full"
            )
        return _tidy(value)
