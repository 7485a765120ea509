import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.inputs.durations import format_duration, parse_duration_s


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("30m", 1800), ("30 Min", 1800), ("1h30m", 5400), ("200ms", 0.2), (".5d", 43200)],
)
def test_durations_as_people_write_them(text, seconds):
    assert parse_duration_s(text) == pytest.approx(seconds)


@pytest.mark.parametrize("text", ["", "30:00", "-5s", "1,5h", "nan", "1e9", "5 weeks", "9999d"])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match=r"duration|limit"):
        parse_duration_s(text)


@given(st.floats(0, 1e8))
def test_what_is_printed_can_be_typed_back(seconds):
    assert parse_duration_s(format_duration(seconds)) == pytest.approx(seconds, rel=0.05, abs=0.01)
