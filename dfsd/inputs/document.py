"""YAML in which text stays text and every value knows its line.

PyYAML's usual loaders read `NO` as false and `064` as 52, and accept duplicate keys. So only its
parser is used here, and the reader of each key says what type it wants.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from dfsd.errors import InputError
from dfsd.inputs.durations import parse_duration_s
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.inputs.yaml_parser import CONTROL_CHARACTER, MarkedYAMLError, events, parse

MAX_DEPTH = 16
MAX_VALUES = 100_000

T = TypeVar("T")

_BETWEEN_WORDS = re.compile(r",|(?<=[0-9])\s+(?=[0-9])")
_NOTHING = ("", "~", "null", "Null", "NULL")
# A Japanese or Chinese keyboard types these for letters and digits.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_HINTS = {"\t": "indent with spaces, not tabs", "```": "remove the lines with ```"}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def suggest(word: str, known: Iterable[str]) -> str:
    import difflib  # only a mistake needs it

    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of: {', '.join(names)}"


@dataclass(frozen=True, slots=True)
class Node:
    """One value: text, a list, a mapping, or None where nothing was written."""

    value: "str | list[Node] | dict[str, Node] | None"
    source: str
    line: int  # 0 where the source has no lines
    key: str

    def error(self, cause: str) -> InputError:
        key = f"{self.key}: " if self.key else ""
        place = f"{self.source}:{self.line}" if self.line else self.source
        return InputError(f"{place}: {key}{cause}")

    def text(self) -> str:
        if self.value is None:
            raise self.error("a value is missing")
        if not isinstance(self.value, str):
            raise self.error("expected one value, not a list or a mapping")
        if "\0" in self.value:
            raise self.error("a NUL character is not allowed")
        return self.value.strip()

    def parsed(self, parse: Callable[[str], T]) -> T:
        """Apply a parser that raises ValueError."""
        try:
            return parse(self.text().translate(_FULL_WIDTH))
        except ValueError as error:
            raise self.error(str(error)) from None

    def choice(self, known: Collection[str]) -> str:
        word = self.text().translate(_FULL_WIDTH).lower()
        if word not in known:
            raise self.error(f"unknown value {self.text()!r}; {suggest(word, known)}")
        return word

    def flag(self) -> bool:
        return _FLAGS[self.choice(_FLAGS)]

    def duration_s(self) -> float:
        return self.parsed(parse_duration_s)

    def number(self, low: float, high: float) -> float:
        try:
            number = float(self.text().replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise self.error(f"expected a number from {low:g} to {high:g}, not {self.text()!r}")
        return number

    def integer(self, low: int, high: int) -> int:
        number = self.number(low, high)
        if not number.is_integer():
            raise self.error(f"expected a whole number, not {self.text()!r}")
        return int(number)

    def path(self) -> Path:
        """A relative path starts at the file's own folder."""
        if not self.text():
            raise self.error("a path is missing")
        if self.text().startswith("~"):
            # The service and the operator's shell would each read it as another folder.
            raise self.error("'~' is not expanded here; write the full path")
        return Path(self.source).absolute().parent / self.text()

    def items(self) -> "list[Node]":
        """A list. A single value counts as a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def words(self) -> "list[Node]":
        """A list of numbers, also without its brackets or commas: `36-64 100-140`."""
        if isinstance(self.value, list):
            return [word for item in self.value for word in item._split()]
        return self._split()

    def _split(self) -> "list[Node]":
        words = _BETWEEN_WORDS.split(self.text().rstrip(","))
        return [Node(word, self.source, self.line, self.key) for word in words]

    def mapping(self, known: Collection[str]) -> "Fields":
        if not isinstance(self.value, dict):
            raise self.error("expected lines of the form 'key: value'")
        for key, node in self.value.items():
            if key not in known:
                raise node.error(f"unknown key; {suggest(key, known)}")
        return Fields(self, {k: v for k, v in self.value.items() if v.value is not None})


@dataclass(frozen=True, slots=True)
class Fields:
    """The keys of a mapping that have a value."""

    node: Node
    present: dict[str, Node]

    def __contains__(self, key: str) -> bool:
        return key in self.present

    def __getitem__(self, key: str) -> Node:
        if key not in self.present:
            raise self.node.error(f"{key!r} is missing")
        return self.present[key]

    def get(self, key: str, read: Callable[[Node], T], default: T) -> T:
        return read(self.present[key]) if key in self.present else default


class _Composer:
    def __init__(self, text: str, source: str) -> None:
        self._events = parse(text)
        self._source = source
        self._anchors: dict[str, Node] = {}
        self._count = 0

    def document(self) -> Node:
        roots = [
            self._node(event, "", 0)
            for event in self._events
            if isinstance(event, events.NodeEvent)
        ]
        filled = [root for root in roots if root.value is not None]
        if not filled:
            raise InputError(f"{self._source}: the file is empty")
        if len(filled) > 1:
            raise filled[1].error("a second document starts here; remove the '---' before it")
        return filled[0]

    def _node(self, event: events.Event, key: str, depth: int, line: int = 0) -> Node:
        assert isinstance(event, events.NodeEvent) and event.start_mark is not None
        line = line or event.start_mark.line + 1
        here = Node(None, self._source, line, key)
        self._count += 1
        if depth > MAX_DEPTH:
            raise here.error(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._count > MAX_VALUES:
            raise here.error(f"more values than the limit of {MAX_VALUES}")
        if isinstance(event, events.AliasEvent):
            # Shared, not copied, so aliases cannot blow a small file up.
            if event.anchor not in self._anchors:
                raise here.error(f"*{event.anchor} is not defined above")
            return Node(self._anchors[event.anchor].value, self._source, line, key)
        node = Node(self._value(event, key, depth), self._source, line, key)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _value(
        self, event: events.NodeEvent, key: str, depth: int
    ) -> str | list[Node] | dict[str, Node] | None:
        if isinstance(event, events.ScalarEvent):
            return None if not event.style and event.value in _NOTHING else str(event.value)
        if isinstance(event, events.SequenceStartEvent):
            return [self._node(item, key, depth + 1) for item in self._until_end()]
        fields: dict[str, Node] = {}
        for item in self._until_end():
            label = self._node(item, "", depth + 1)
            name = label.text()
            node = self._node(next(self._events), name, depth + 1, label.line)
            if name in fields:
                raise node.error(f"duplicate key; keep this one or line {fields[name].line}")
            fields[name] = node
        return fields

    def _until_end(self) -> Iterable[events.Event]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield event


def parse_document(text: str, source: str) -> Node:
    # Text pasted from a web page often has no-break spaces where the indentation should be.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    if control := CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{source}:{line}: a control character; save the file as UTF-8")
    try:
        return _Composer(text, source).document()
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        written = "".join(text.split("\n")[line - 1 : line])
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in written), "")
        raise InputError(f"{source}:{line}: not valid YAML: {error.problem}{hint}") from None


def load_document(path: str | Path) -> Node:
    return parse_document(read_text(path, MAX_DOCUMENT_CHARS), str(path))
