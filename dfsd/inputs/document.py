"""YAML in which text stays text and every value knows its line.

PyYAML's usual loaders read `NO` as false and `064` as 52, and accept duplicate keys. So only its
parser is used here, and the reader of each key says what type it wants.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import yaml

from dfsd.errors import InputError
from dfsd.inputs.durations import parse_duration_s
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text

MAX_DEPTH = 16
MAX_VALUES = 100_000

T = TypeVar("T")

_BETWEEN_WORDS = re.compile(r",|(?<=[0-9])\s+(?=[0-9])")
_NOTHING = ("", "~", "null", "Null", "NULL")
# A Japanese or Chinese keyboard types these for letters and digits.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_HINTS = {"\t": "indent with spaces, not tabs", "```": "remove the lines with ```"}
_QUOTED_OR_TAB = re.compile(r"""(?<![^\s\[{,:])("[^"\n]*"|'[^'\n]*')|\t""")
_TAB_INDENT = re.compile(r" *\t")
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
    size: int = 0  # in characters, with its aliases written out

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

    def entries(self) -> "dict[str, Node]":
        """A mapping with any keys."""
        if not isinstance(self.value, dict):
            raise self.error("expected lines of the form 'key: value'")
        for node in self.value.values():
            if node.size > MAX_DOCUMENT_CHARS:
                limit = f"{MAX_DOCUMENT_CHARS // 1024} KiB"
                raise node.error(f"its aliases make it larger than the limit of {limit}")
        return self.value

    def mapping(self, known: Collection[str]) -> "Fields":
        entries = self.entries()
        for key, node in entries.items():
            if key not in known:
                raise node.error(f"unknown key; {suggest(key, known)}")
        return Fields(self, {k: v for k, v in entries.items() if v.value is not None})


@dataclass(frozen=True, eq=False)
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


def _events(text: str) -> Iterator[yaml.Event]:
    # PyYAML refuses a tab even between words. One that indents is refused by `_Composer`.
    parser = yaml.BaseLoader(_QUOTED_OR_TAB.sub(lambda found: found[1] or " ", text))
    try:
        while parser.check_event():
            yield parser.get_event()  # type: ignore[no-untyped-call]
    except (ValueError, OverflowError):  # from chr() or int(), as for "\U99999999"
        place = parser.get_mark()
        raise yaml.MarkedYAMLError(problem="a number is too large", problem_mark=place) from None


class _Composer:
    def __init__(self, text: str, source: str) -> None:
        self._text = text
        self._events = _events(text)
        self._source = source
        self._anchors: dict[str, Node] = {}
        self._count = 0

    def document(self) -> Node:
        roots = [self._node(e, "", 0) for e in self._events if isinstance(e, yaml.NodeEvent)]
        filled = [root for root in roots if root.value is not None]
        if not filled:
            raise InputError(f"{self._source}: the file is empty")
        if len(filled) > 1:
            raise filled[1].error("a second document starts here; remove the '---' before it")
        return filled[0]

    def _node(self, event: yaml.Event, key: str, depth: int, line: int = 0) -> Node:
        assert isinstance(event, yaml.NodeEvent) and event.start_mark is not None
        line = line or event.start_mark.line + 1
        here = Node(None, self._source, line, key)
        self._count += 1
        if depth > MAX_DEPTH:
            raise here.error(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._count > MAX_VALUES:
            raise here.error(f"more values than the limit of {MAX_VALUES}")
        if isinstance(event, yaml.AliasEvent):
            # Shared, not copied, so aliases cannot blow a small file up.
            if event.anchor not in self._anchors:
                raise here.error(f"*{event.anchor} is not defined above")
            return replace(self._anchors[event.anchor], line=line, key=key)
        value, size = self._value(event, here, depth)
        node = Node(value, self._source, line, key, size)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _value(
        self, event: yaml.NodeEvent, here: Node, depth: int
    ) -> tuple[str | list[Node] | dict[str, Node] | None, int]:
        if isinstance(event, yaml.ScalarEvent):
            try:  # JSON writes a character beyond U+FFFF as two escapes
                text = event.value.encode("utf-16", "surrogatepass").decode("utf-16")
            except UnicodeDecodeError:
                raise here.error("an escape from \\ud800 to \\udfff is no character") from None
            return None if not event.style and text in _NOTHING else text, len(text)
        assert isinstance(event, yaml.CollectionStartEvent)
        if isinstance(event, yaml.SequenceStartEvent):
            items = [self._node(item, here.key, depth + 1) for item in self._inside(event)]
            return items, sum(item.size + 1 for item in items)
        fields: dict[str, Node] = {}
        for item in self._inside(event):
            label = self._node(item, "", depth + 1)
            name = label.text()
            node = self._node(next(self._events), name, depth + 1, label.line)
            if name in fields:
                raise node.error(f"duplicate key; keep this one or line {fields[name].line}")
            fields[name] = node
        return fields, sum(node.size + 1 for node in fields.values())

    def _inside(self, start: yaml.CollectionStartEvent) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            mark: Any = event.start_mark
            if not start.flow_style and _TAB_INDENT.match(self._text, mark.index - mark.column):
                raise yaml.MarkedYAMLError(problem="a tab at the line's start", problem_mark=mark)
            yield event


def parse_document(text: str, source: str) -> Node:
    # Text pasted from a web page often has no-break spaces where the indentation should be.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    try:
        return _Composer(text, source).document()
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}:{line}: a control character; save the file as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        written = "".join(text.split("\n")[line - 1 : line])
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in written), "")
        raise InputError(f"{source}:{line}: not valid YAML: {error.problem}{hint}") from None


def load_document(path: str | Path) -> Node:
    return parse_document(read_text(path, MAX_DOCUMENT_CHARS), str(path))
