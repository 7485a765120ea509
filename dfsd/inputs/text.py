"""Text as people save it: with a byte-order mark, in UTF-16, with CRLF or Latin-1 comments."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from dfsd.errors import InputError
from dfsd.inputs.overwrite import note_input

MAX_DOCUMENT_CHARS = 1024 * 1024
MAX_LINE_CHARS = 65536

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_latin1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    # Windows-1252 is Latin-1 with quotes and dashes in place of its control characters.
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("dfsd-latin-1", _as_latin1)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a NUL in every other byte.
    if len(head) >= 4 and head[0] and head[2] and not head[1] and not head[3]:
        return "utf-16-le"
    if len(head) >= 4 and head[1] and head[3] and not head[0] and not head[2]:
        return "utf-16-be"
    return "utf-8-sig"


def _decoding(stream: BinaryIO) -> TextIO:
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    return io.TextIOWrapper(buffered, _encoding(buffered.peek(4)[:4]), errors="dfsd-latin-1")


@contextmanager
def open_text(path: str | Path) -> Iterator[TextIO]:
    """Open a file, or standard input for "-", for streaming."""
    try:
        stream = sys.stdin.buffer if str(path) == "-" else Path(path).open("rb")  # noqa: SIM115
        note_input("standard input" if str(path) == "-" else str(path), stream)
        text = _decoding(stream)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    with text:
        yield text


def read_text(path: str | Path, max_chars: int) -> str:
    with open_text(path) as stream:
        text = stream.read(max_chars + 1)
    if len(text) > max_chars:
        raise InputError(f"{path}: larger than the limit of {max_chars // 1024} KiB")
    return text


def read_lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """Stream numbered lines, without their line ends, in bounded memory."""
    with open_text(path) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_CHARS), ""), 1):
            if len(line) == MAX_LINE_CHARS and not line.endswith("\n"):
                raise InputError(f"{path}:{number}: line longer than {MAX_LINE_CHARS} characters")
            yield number, line.rstrip("\n")
