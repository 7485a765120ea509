import codecs

import pytest

from dfsd.errors import InputError
from dfsd.inputs.text import MAX_LINE_CHARS, read_lines, read_text

TEXT = "# Büro\ncountry: DE\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_every_way_of_saving_reads_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "saved"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path, 100) == TEXT
    assert list(read_lines(path)) == [(1, "# Büro"), (2, "country: DE")]


def test_utf16_that_was_cut_short_is_still_read(tmp_path):
    path = tmp_path / "cut"
    path.write_bytes(codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le")[:-1])
    assert read_text(path, 100).startswith(TEXT[:-1])


def test_an_endless_file_is_refused_at_the_limit():
    with pytest.raises(InputError, match="limit of 1 KiB"):
        read_text("/dev/zero", 1024)
    with pytest.raises(InputError, match=f":1: line longer than {MAX_LINE_CHARS}"):
        list(read_lines("/dev/zero"))


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "Is a directory")])
def test_an_unreadable_file_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=f"{tmp_path / name}: cannot read it: {cause}"):
        read_text(tmp_path / name, 100)
