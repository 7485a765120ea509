"""Lets into a report only what is listed here. It does not look for secrets: it knows what is none.

A field passes if its name is listed and its value has the listed form. Of a sentence, there pass
the words that stand in dfsd's own messages, channels, and numbers with a harmless unit.
"""

import errno
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import dfsd
from dfsd.rules.channels import BIT, WIDTHS_MHZ

HIDDEN = "[...]"
_SPEAKERS = ("core", "daemon", "hostapd", "inputs", "linux", "openwrt", "rules", "setup", "system")
_PROSE = re.compile(r'""".*?"""', re.DOTALL)
_STRING = re.compile(r'"((?:[^"\\\n]|\\.)*)"')
_HOLE = re.compile(r"\{[^{}]*\}")
# A word ends at a space, less the signs around it. So a path or an address is one word.
_WORD = re.compile(r"""(?<![^\s=])([("'\[]*)([^\s=]*?)([)"'\].,;:]*)(?![^\s=])""")
_QUOTED = re.compile(r"""(?<![\w'])(['"])(.*?)(?:\1(?!\w)|$)""", re.DOTALL)
_NEARBY_RADAR = re.compile(r"within \d+ MHz of .*? weather radar( \([^)]*\))?")
_NUMBER = re.compile(r"-?\d{1,4}(\.\d{1,3})?%?")
_UNIT = re.compile(r" (s|ms|min|h|MHz|dBm|BSS|times|station|moved)\b")
_NAME = re.compile(r"[A-Za-z_]{1,24}")

_FIGURES = """ago_s at_s budget_s nop_s low_mhz high_mhz move_s move_budget_s data_s data_budget_s
    control_s control_budget_s airtime_s airtime_budget_s outage_s retune_s dfsd_outage_s stations
    stations_dropped stations_moved count moved stayed conducted_dbm channel width countdown_s
    radar within_budget planned paused passed observing ok blocks_data irregular background aside
    steered escape_needs_cac dfs"""
_BLOCKS = "block origin dfsd_block wanted escape"
_CHANNELS = "channels available unavailable"
_NAMES = "kind state source rule trigger step phase level event order of"
_SENTENCES = "message cause error problem reason remedy detail subject"


def _is_block(word: str) -> bool:
    """Or a channel, or a range of them."""
    found = re.fullmatch(r"([0-9]{2,3})(?:-([0-9]{2,3})|/([0-9]{2,3}))?", word)
    if found is None:
        return False
    return {int(found[1]), int(found[2] or 36)} <= BIT.keys() and int(found[3] or 20) in WIDTHS_MHZ


def _choices(hole: re.Match[str]) -> str:
    """The strings among which an f-string picks."""
    return "".join(f" {text}" for text in re.findall("'([^']*)'", hole[0])) + " "


def _own_messages() -> str:
    """Each string in the code that can speak in a report, without what is filled in."""
    root = Path(dfsd.__file__).parent
    paths = [path for part in _SPEAKERS for path in (root / part).glob("*.py")]
    code = (_PROSE.sub("", path.read_text()) for path in [*paths, root / "cli/check.py"])
    strings = (_HOLE.sub(_choices, text) for each in code for text in _STRING.findall(each))
    return "\n".join([*strings, *map(os.strerror, errno.errorcode), "'FAIL'"])


def _figure(value: object) -> object:
    return value if isinstance(value, int | float) and abs(value) < 1e10 else None


class Sieve:
    def __init__(self, aliases: Mapping[str, str], public: Iterable[str], names: Iterable[str]):
        """`aliases` stand for interfaces. `public` has further words, and `names` further values
        for the fields that name a kind of thing."""
        self._aliases, self._messages = aliases, _own_messages()
        words = {found[2] for found in _WORD.finditer(self._messages)}
        self._public = {word for text in public for word in text.split()}
        self._words = {word for word in words if not _NUMBER.fullmatch(word)} | {"", "0", "1"}
        self._words |= {dfsd.__version__, *map(str, WIDTHS_MHZ)}
        self._words |= {found[2] for word in self._public for found in _WORD.finditer(word)}
        self._names = self._words | set(names)
        self._forms: dict[str, Callable[[Any], object]] = {
            **dict.fromkeys(_FIGURES.split(), _figure),
            **dict.fromkeys(_BLOCKS.split(), lambda v: v if _is_block(str(v)) else None),
            **dict.fromkeys(_CHANNELS.split(), self._list_of(self._channel)),
            **dict.fromkeys(_NAMES.split(), self._name),
            **dict.fromkeys(_SENTENCES.split(), lambda v: v and self.text(str(v))),
            **dict.fromkeys(("escalation", "warnings"), self._list_of(lambda v: self.text(str(v)))),
            "radio": lambda v: v and aliases.get(str(v), HIDDEN),
            "steps": self._list_of(self.fields),
            "detail": self._detail,
        }

    @staticmethod
    def _list_of(form: Callable[[Any], object]) -> Callable[[object], object]:
        return lambda values: list(map(form, values)) if isinstance(values, list | tuple) else None

    @staticmethod
    def _channel(value: object) -> object:
        return value if isinstance(value, int) and value in BIT else None

    def _name(self, value: object) -> str:
        known = all(_NAME.fullmatch(word) and word in self._names for word in str(value).split(" "))
        return str(value) if known else HIDDEN

    def _detail(self, value: object) -> str:
        share = re.fullmatch(r"[0-9]{1,4} of [0-9]{1,4}", str(value))
        return share[0] if share else self.text(str(value))

    def _quoted(self, found: re.Match[str]) -> str:
        """What dfsd quotes is somebody else's, unless the quotation stands in its code."""
        own = " ".join(word for word in found[2].split(" ") if word not in self._public)
        whole = f"'{own}'" in self._messages or f"'{own}  '" in self._messages
        return found[0] if whole else HIDDEN

    def _word(self, found: re.Match[str]) -> str:
        before, word, after = found.groups()
        rest = found.string[found.end(2) :]
        with_unit = _NUMBER.fullmatch(word) and (word.endswith("%") or _UNIT.match(rest))
        counted = re.fullmatch("[0-9]{1,4}", word) and re.match(r" of [0-9]+ station", rest)
        if word in self._aliases:
            return before + self._aliases[word] + after
        if found[0].startswith(HIDDEN):
            return HIDDEN + after.lstrip(".").removeprefix("]")
        safe = word in self._words or _is_block(word) or with_unit or counted
        return found[0] if safe else before + HIDDEN + after

    def text(self, text: str) -> str:
        text = _QUOTED.sub(self._quoted, _NEARBY_RADAR.sub(HIDDEN, text))
        return _WORD.sub(self._word, text)

    def fields(self, entry: object) -> dict[str, object]:
        given = entry.items() if isinstance(entry, dict) else ()
        return {key: self._forms[key](value) for key, value in given if key in self._forms}
