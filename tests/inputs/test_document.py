import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.errors import InputError
from dfsd.inputs.document import MAX_VALUES, Node, load_document, parse_document


def value(text):
    return parse_document(f"key: {text}", "f").mapping(["key"])["key"]


@pytest.mark.parametrize("text", ["NO", "064", "30:00", "1e3", "2024-01-01"])
def test_text_stays_text(text):
    assert value(text).text() == text


@pytest.mark.parametrize(
    "text", ["[36, 52-64]", "36, 52-64", "36 52-64", "[36 52-64]", "36,52-64,", "\n- 36\n- 52-64"]
)
def test_lists_with_or_without_punctuation(text):
    assert [word.text() for word in value(text).words()] == ["36", "52-64"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "f: the file is empty"),
        ("a: 1\nb: 2\na: 3", "f:3: a: duplicate key; keep this one or line 1"),
        ("a:\n\tb: 1", "f:2: .*spaces, not tabs"),
        ("```yaml\na: 1\n```", "f:1: .*remove the lines with ```"),
        ("a: 1\n---\nb: 2", "f:3: a second document"),
        ("a: 1\nb: \x07", "f:2: a control character"),
        ("a: *b", r"f:1: a: \*b is not defined"),
        ("a: &a [*a]", "not defined"),
        ("[" * 100_000, "nested deeper than the limit"),
        ("[" + "1," * (MAX_VALUES + 1) + "]", "more values than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_document_gets_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_document(text, "f")


def test_aliases_cannot_blow_a_small_file_up():
    levels = [f"l{n + 1}: &l{n + 1} [{f'*l{n},' * 9}]" for n in range(30)]
    fields = parse_document("\n".join(["l0: &l0 x", *levels]), "f").value
    assert fields["l30"].value[0].value is fields["l29"].value


def test_a_large_file_is_refused_unparsed(tmp_path):
    (tmp_path / "big").write_text("}" * 2**21)
    with pytest.raises(InputError, match="limit of 1024 KiB"):
        load_document(tmp_path / "big")


@given(st.text("ab1:-,[]{}&*!?#|>'\"\n\t %", max_size=30))
def test_any_text_gives_a_document_or_a_message(text):
    try:
        assert isinstance(parse_document(text, "f"), Node)
    except InputError as error:
        assert str(error).startswith("f:")
