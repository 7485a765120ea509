"""PyYAML's parser over a string, and nothing else of PyYAML.

Its own reader takes a slow router 0.2 s to import. Its compiled parser is in no package of dfsd,
and one parser means that a file reads the same everywhere.
"""

import re
from collections.abc import Iterator

from dfsd import lean

with lean.parts_of("yaml"):
    import yaml.events as events
    from yaml.error import Mark, MarkedYAMLError
    from yaml.parser import Parser
    from yaml.scanner import Scanner

__all__ = ["CONTROL_CHARACTER", "MarkedYAMLError", "events", "parse"]

CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]")
_LINE_ENDS = "\n\x85\u2028\u2029"


class _Parser(Scanner, Parser):
    encoding = None

    def __init__(self, text: str) -> None:
        self._text = text.removeprefix("\ufeff") + "\0" * 10  # the scanner looks ahead
        self.index = self.line = self.column = 0
        Scanner.__init__(self)
        Parser.__init__(self)

    def peek(self, ahead: int = 0) -> str:
        """A tab is a space, unless it indents. The scanner alone would refuse it anywhere."""
        at = self.index + ahead
        if (character := self._text[at]) != "\t":
            return character
        indents = not self.flow_level and not self._text[at - ahead - self.column : at].strip()
        return "\t" if indents else " "

    def prefix(self, length: int = 1) -> str:
        return self._text[self.index : self.index + length]

    def forward(self, length: int = 1) -> None:
        passed = self._text[self.index : self.index + length]
        if passed.isprintable():  # so it holds no line's end
            self.index, self.column = self.index + length, self.column + length
            return
        for character in passed:
            self.index += 1
            if character in _LINE_ENDS or (character == "\r" and self._text[self.index] != "\n"):
                self.line, self.column = self.line + 1, 0
            else:
                self.column += 1

    def get_mark(self) -> Mark:
        return Mark("", self.index, self.line, self.column, None, 0)


def parse(text: str) -> Iterator[events.Event]:
    """Raises MarkedYAMLError. The text must hold no CONTROL_CHARACTER."""
    parser = _Parser(text)
    while parser.check_event():
        yield parser.get_event()  # type: ignore[no-untyped-call]
