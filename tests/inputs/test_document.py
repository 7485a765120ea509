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
        ("a: 1\nb: \uffff", "f:2: a control character"),
        ("a: 1\nb: \udc80", "f:2: a control character"),
        ('a: 1\nb: "\\U99999999"', "f:2: not valid YAML"),
        ('a: 1\nb: "\\U00110000"', "f:2: not valid YAML"),
        ("\n%YAML 1." + "1" * 5000, "f:2: not valid YAML"),
        ('a: 1\nb: "\\ud800"', "f:2: b: an escape from .* is no character"),
        ('a: 1\n"\\udfff": 2', "f:2: an escape from .* is no character"),
        ("a:\n  - 1\n \t- 2", "f:3: .*spaces, not tabs"),
        ("a: 1\n\tb: 2", "f:2: .*spaces, not tabs"),
        ("- " * 100_000, "nested deeper than the limit"),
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


@pytest.mark.parametrize(
    "text",
    [
        "a: [&x [" + "1," * 200 + "], &y [" + "*x," * 200 + "], [" + "*y," * 200 + "]]",
        "a: [&x " + "y" * 4000 + "," + "*x," * 400 + "]",
    ],
    ids=["many values", "long text"],
)
def test_nobody_gets_to_walk_through_what_aliases_blow_up(text):
    with pytest.raises(InputError, match="f:2: a: its aliases make it larger than the limit"):
        parse_document(f"b: 1\n{text}", "f").mapping(["a", "b"])


@pytest.mark.parametrize(
    "text",
    [
        "key:\t[a,\tb]\t# it's\t'fine'\n\t\n",
        '{\n\t"key":\t[\n\t\t"a",\n\t\t"b"\n\t]\n}',
        "\ufeffkey:\n-\ta\t\n-\tb",
    ],
)
def test_a_tab_is_a_space_unless_it_indents_a_block(text):
    items = parse_document(text, "f").mapping(["key"])["key"].items()
    assert [item.text() for item in items] == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [("'a\tb'", "a\tb"), ("it's\t# it's", "it's"), ('"\\ud83d\\udce1"', "\U0001f4e1")],
)
def test_quoted_text_is_kept(text, meant):
    assert value(text).text() == meant


def test_a_large_file_is_refused_unparsed(tmp_path):
    (tmp_path / "big").write_text("}" * 2**21)
    with pytest.raises(InputError, match="limit of 1024 KiB"):
        load_document(tmp_path / "big")


PIECES = [*"ab1:-,[]{}&*!?#|>'\"\n\t %\\\x85\ufeff", "\\U99999999", "\\ud800", "%ff", "---"]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_gives_a_document_or_a_message(text):
    try:
        assert isinstance(parse_document(text, "f"), Node)
    except InputError as error:
        assert str(error).startswith("f:")
