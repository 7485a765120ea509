import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.rules import channels
from dfsd.rules.channels import BLOCKS, SPANS, channels_in, format_channels, parse_block


@pytest.mark.parametrize(
    ("width_mhz", "centres"),
    [
        (40, [38, 46, 54, 62, 102, 110, 118, 126, 134, 142, 151, 159, 167, 175]),
        (80, [42, 58, 106, 122, 138, 155, 171]),
        (160, [50, 114, 163]),
    ],
)
def test_blocks_have_the_centres_of_802_11(width_mhz, centres):
    spans = [span for span in SPANS if span.width_mhz == width_mhz]
    assert [channels.channel_at(span.center_mhz) for span in spans] == centres


def test_a_blocks_edges_and_second_half():
    block = parse_block("104/80")
    assert (block.low_mhz, block.high_mhz, block.channels) == (5490, 5570, (100, 104, 108, 112))
    offsets = [parse_block(text).secondary_offset for text in ("104/80", "149/40", "153/40", "36")]
    assert offsets == [-1, 1, -1, 0]


def test_touching_a_range_is_not_overlapping_it():
    assert channels_in(channels.WEATHER_BAND) == (120, 124, 128)
    assert channels_in(channels.overlapping(5510, 5530)) == (104,)
    assert format_channels(channels.within(5470, 5725)) == "100-140"


def test_every_block_reads_back():
    assert all(parse_block(str(block)) is block for block in BLOCKS.values())


@given(st.integers(1, channels.EVERY_CHANNEL))
def test_every_set_of_channels_reads_back(mask):
    assert sum(map(channels.parse_channels, format_channels(mask).split(","))) == mask


@pytest.mark.parametrize("text", ["", "6", "38/40", "100/60", "132/160", "100/80/2", "9" * 5000])
def test_what_is_no_block(text):
    with pytest.raises(ValueError, match="channel"):
        parse_block(text)
