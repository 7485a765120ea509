"""The parsers. What the real kernel sends is in tests/kernel; these cover what it cannot send."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.core import events
from dfsd.linux import nl80211
from dfsd.linux.attributes import Attributes, MalformedError, pack, split
from dfsd.linux.nl80211 import Attr, Freq
from dfsd.rules.channels import BLOCKS, mask_of, parse_channels

numbers = st.integers(0, 2**32 - 1) | st.sampled_from([0, 1, 2, 3, 4, 5, 5180, 5500, 5530])
keys = st.sampled_from([*Attr, *Freq])
messages = st.recursive(
    st.binary(max_size=9),
    lambda inner: st.dictionaries(keys, inner | numbers, max_size=7).map(pack),
    max_leaves=25,
)


@given(st.dictionaries(st.integers(0, 0x3FFF), st.binary(max_size=40)))
def test_attributes_round_trip(values):
    assert dict(split(pack(values))) == values


@given(st.binary(min_size=1, max_size=40), st.data())
def test_an_attribute_that_is_cut_short_is_refused(value, data):
    with pytest.raises(MalformedError):
        Attributes(pack({7: value})[: data.draw(st.integers(1, len(value) + 3))])


@given(messages, messages)
def test_any_bytes_give_a_result_or_malformed(payload, other):
    with contextlib.suppress(MalformedError):
        event = nl80211.parse_radar_event("wlan0", Attributes(payload))
        assert event is None or event.radio == "wlan0"
    with contextlib.suppress(MalformedError):
        assert len(nl80211.parse_interfaces([payload, other])) <= 2
    with contextlib.suppress(MalformedError):
        hardware = nl80211.parse_wiphy("wlan0", [payload], other, 0.0).hardware
        assert not hardware.dfs & ~hardware.permitted


@pytest.mark.parametrize("block", BLOCKS.values(), ids=str)
def test_every_block_reads_back_as_it_was_written(block):
    message = Attributes(pack(nl80211.channel_attributes(block)))
    assert nl80211.parse_tuning(message) == nl80211.Tuning(block, regular=True)


@pytest.mark.parametrize(
    ("fields", "channels"),
    [
        ({Attr.WIPHY_FREQ: 5180, Attr.CHANNEL_WIDTH: 5, Attr.CENTER_FREQ1: 5250}, "36-64"),
        ({Attr.WIPHY_FREQ: 5520, Attr.CHANNEL_WIDTH: 3, Attr.CENTER_FREQ1: 0}, "100-112"),
        ({Attr.WIPHY_FREQ: 5520}, "104"),
        ({}, None),
        ({Attr.WIPHY_FREQ: b"\1"}, None),
    ],
)
def test_a_radar_event_names_its_channels_or_else_means_those_in_use(fields, channels):
    event = nl80211.parse_radar_event("wlan0", Attributes(pack({Attr.RADAR_EVENT: 0} | fields)))
    assert event == events.RadarDetected("wlan0", channels and parse_channels(channels))


@pytest.mark.parametrize(("link", "linked"), [({6: b"\4"}, True), ({6: b"\1"}, False), ({}, False)])
def test_a_station_has_its_times_and_a_mesh_link_only_once_established(link, linked):
    payload = pack({Attr.MAC: b"\2\0\0\0\0\1", Attr.STA_INFO: pack({1: 250, 16: 90, **link})})
    assert nl80211.parse_station(payload) == (b"\2\0\0\0\0\1", 0.25, 90, linked)


def test_80_plus_80_is_irregular_and_its_radar_bars_both_halves():
    fields = {Attr.WIPHY_FREQ: 5180, Attr.CHANNEL_WIDTH: 4, Attr.RADAR_EVENT: 0}
    message = Attributes(pack(fields | {Attr.CENTER_FREQ1: 5210, Attr.CENTER_FREQ2: 5530}))
    assert not nl80211.parse_tuning(message).regular
    both = parse_channels("36-48") | parse_channels("100-112")
    assert nl80211.parse_radar_event("wlan0", message).mask == both


def test_the_power_limit_is_the_rules_and_not_the_amplifiers():
    def domain(*rules):
        packed = (pack({2: low * 1000, 3: high * 1000, 6: mbm}) for low, high, mbm in rules)
        return pack({Attr.REG_ALPHA2: b"CH\0", Attr.REG_RULES: pack(dict(enumerate(packed)))})

    channels = [pack({Freq.FREQ: mhz, Freq.MAX_TX_POWER: 1900}) for mhz in (5180, 5260, 5500, 5720)]
    pieces = [pack({Attr.WIPHY_BANDS: pack({1: pack({1: pack(dict(enumerate(channels)))})})})]
    machines = domain((5150, 5250, 2301), (5470, 5725, 2698), (5725, 5875, 1397))
    hardware = nl80211.parse_wiphy(
        "wlan0", pieces, machines, 0, domain((5170, 5250, 2100))
    ).hardware
    assert hardware.eirp_dbm == {36: 21, 52: 19, 100: 26.98, 144: 13.97}


def test_a_self_managed_offloading_radio_with_a_long_weather_cac():
    def piece(flags):
        return pack({Attr.WIPHY_BANDS: pack({1: pack({1: pack({0: pack(flags)})})})})

    radar = {Freq.RADAR: b"", Freq.NO_IR: b"", Freq.DFS_TIME: 5000}
    pieces = [
        piece({Freq.FREQ: 5180, Freq.NO_IR: b""}),
        piece({Freq.FREQ: 5200, Freq.INDOOR_ONLY: b"", Freq.NO_HT40_MINUS: b""}),
        piece({Freq.FREQ: 5220, Freq.DISABLED: b""}),
        piece({Freq.FREQ: 5500, Freq.DFS_STATE: 1} | radar),
        piece({Freq.FREQ: 5620, Freq.DFS_STATE: 2, Freq.DFS_CAC_TIME: 600_000} | radar),
        pack({Attr.EXT_FEATURES: (1 << 25 | 1 << 60).to_bytes(8, "little")}),
    ]
    domain = pack({Attr.REG_ALPHA2: b"FR\0", Attr.DFS_REGION: b"\2", Attr.SELF_MANAGED_REG: b""})
    seen = nl80211.parse_wiphy("wlan0", pieces, domain, 100.0)
    assert (seen.available, seen.unavailable) == ({124: 95.0}, {100: 95.0})
    assert seen.hardware == events.Hardware(
        "FR",
        "etsi",
        permitted=mask_of([40, 100, 124]),
        dfs=mask_of([100, 124]),
        cac_s={100: 60.0, 124: 600.0},
        radar_widths_mhz=frozenset({20, 40, 80, 160}),
        indoor_only=mask_of([40]),
        too_narrow={40: mask_of([40])},
        self_managed=True,
        offloaded=True,
        background_chain=True,
        can_announce=False,
    )
