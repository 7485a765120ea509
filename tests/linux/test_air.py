"""What a wiphy's interfaces and capabilities add up to, in shapes that hwsim cannot take."""

import pytest

from dfsd.core import events
from dfsd.core.events import Hardware, OtherInterface, Role
from dfsd.linux.air import Air
from dfsd.linux.attributes import Attributes, pack
from dfsd.linux.nl80211 import Attr, channel_attributes, parse_interfaces, parse_wiphy
from dfsd.linux.platform import Chip, parse_chip, platform_of
from dfsd.rules.channels import EVERY_CHANNEL, parse_channels
from dfsd.rules.channels import parse_block as B

AP, STATION, MESH = 3, 2, 7
IN_2_GHZ = {Attr.WIPHY_FREQ: 2437}
LOW, HIGH = parse_channels("36-64"), parse_channels("100-177")


def interface(index, name, kind=AP, place=None, ssid=True, more=None):
    fields = {Attr.IFINDEX: index, Attr.WIPHY: 0, Attr.IFTYPE: kind, Attr.IFNAME: name.encode()}
    fields |= channel_attributes(B(place)) if isinstance(place, str) else place or {}
    return pack(fields | ({Attr.SSID: b"x"} if ssid else {}) | (more or {}))


def links(*places):
    nested = (pack(place | {Attr.MLO_LINK_ID: bytes([n])}) for n, place in enumerate(places))
    return {Attr.MLO_LINKS: pack(dict(enumerate(nested, 1)))}


def follow(*interfaces, bsss=("wlan0",), radios=(), unchecked=0):
    heard = []
    air = Air("wlan0", heard.append)
    air.radios, air.unchecked = radios, unchecked
    air.see_bsss(bsss)
    air.see(parse_interfaces(interfaces))
    air.report()
    return air, heard


def announce(air, index, more=None):
    fields = {Attr.IFINDEX: index, Attr.CH_SWITCH_COUNT: 5, Attr.CH_SWITCH_BLOCK_TX: b""}
    message = Attributes(pack(fields | channel_attributes(B("36/80")) | (more or {})))
    if sender := air.beaconing(message):
        air.on_announcement(sender, message)


def test_data_has_stopped_only_when_every_bss_has_announced_and_the_busiest_is_stopped_first():
    both = interface(1, "wlan0", place="100/80"), interface(2, "guest", place="100/80")
    air, heard = follow(*both, bsss=("guest", "wlan0"))
    announce(air, 1)
    assert heard == [events.AirSeen("wlan0", B("100/80"))]
    announce(air, 2)
    assert heard[1:] == [events.SwitchAnnounced("wlan0", B("36/80"), 5, True)]
    assert [each.name for each in air.senders()] == ["guest", "wlan0"]


@pytest.mark.parametrize(
    ("other", "seen"),
    [
        (interface(2, "x", STATION, "36/20"), OtherInterface("x", True, B("36/20"), Role.UPLINK)),
        (interface(2, "x", STATION, ssid=False), OtherInterface("x", True, None, Role.UPLINK)),
        (
            interface(2, "x", MESH, "36/80", ssid=False),
            OtherInterface("x", True, B("36/80"), Role.MESH),
        ),
        (interface(2, "x", AP, "36/80"), OtherInterface("x", True, B("36/80"))),
        (interface(2, "x", AP, ssid=False), OtherInterface("x", False)),
    ],
)
def test_others_on_the_radio_are_told_apart_from_hostapds_bsss(other, seen):
    _, heard = follow(interface(1, "wlan0", ssid=False), other)
    assert heard == [events.OthersSeen("wlan0", (seen,)), events.AirSeen("wlan0", None)]


def test_interfaces_on_other_radios_of_the_wiphy_count_for_nothing():
    air, heard = follow(
        interface(1, "wlan0", place="100/80"),
        interface(2, "low", place="36/80"),
        interface(3, "uplink", STATION, IN_2_GHZ),
        interface(4, "searching", STATION, ssid=False, more={Attr.VIF_RADIO_MASK: 1}),
        bsss=None,
        radios=(0, LOW, HIGH),
    )
    assert heard == [events.AirSeen("wlan0", B("100/80"))] and air.reach == HIGH
    assert [each.name for each in air.senders()] == ["wlan0"]


def test_a_multi_link_ap_is_followed_by_its_link_in_5_ghz():
    ap = interface(1, "wlan0", more=links(IN_2_GHZ, channel_attributes(B("100/80"))))
    air, heard = follow(ap)
    assert air.multi_link and [each.link_id for each in air.senders()] == [1]
    announce(air, 1, {Attr.MLO_LINK_ID: b"\0"})
    assert heard == [events.AirSeen("wlan0", B("100/80"))]
    assert follow(ap, unchecked=B("100/80").mask)[1] == [events.AirSeen("wlan0", None)]


@pytest.mark.parametrize("others", [(), (IN_2_GHZ,)])
def test_a_link_is_on_air_although_the_stop_of_another_took_the_ssid(others):
    more = links(*others, channel_attributes(B("100/80")))
    assert follow(interface(1, "wlan0", ssid=False, more=more))[1][-1].block == B("100/80")


def test_an_idle_link_is_known_by_hostapds_socket():
    air, _ = follow(interface(1, "wlan0", more=links(IN_2_GHZ, {})))
    air.link_id = 1
    assert [(each.link_id, each.beaconing) for each in air.senders()] == [(1, None)]


def band(vht_caps, he_phy):
    role = pack({1: pack({AP: b""}), 3: bytes([he_phy])})
    return pack({Attr.WIPHY_BANDS: pack({1: pack({8: vht_caps, 9: pack({1: role})})})})


@pytest.mark.parametrize(
    ("vht_caps", "he_phy", "modes", "widest_mhz", "by_switch_mhz"),
    [
        (0x4, 0x0C, ("vht", "he"), 160, 160),
        (0x0, 0x0C, ("vht", "he"), 160, 80),  # MT7915
        (0x0, 0x0C, ("vht",), 80, 80),
        (0x4, 0x04, ("vht", "he"), 80, 80),
        (0x8, 0x00, ("vht",), 160, 160),
    ],
)
def test_160_mhz_by_the_bands_capabilities(vht_caps, he_phy, modes, widest_mhz, by_switch_mhz):
    chip = parse_chip("x", [band(vht_caps, he_phy)])
    hardware = Hardware("DE", "etsi", 0, 0, {}, frozenset())
    platform = platform_of(hardware, chip, EVERY_CHANNEL, False, modes)
    assert (platform.widest_mhz, platform.widest_switch_mhz) == (widest_mhz, by_switch_mhz)


def test_the_radios_of_a_wiphy_and_their_radar_widths():
    def radio(low_mhz, high_mhz):
        return pack({2: pack({1: low_mhz * 1000, 2: high_mhz * 1000})})

    pieces = [
        pack({Attr.WIPHY_RADIOS: pack({0: radio(2400, 2500)})}),
        pack({Attr.WIPHY_RADIOS: pack({1: radio(5170, 5330)})}),
        pack({Attr.WIPHY_INTERFACE_COMBINATIONS: pack({1: pack({5: 0b1110})})}),
    ]
    assert parse_chip("x", pieces) == Chip("x", False, False, (0, LOW))
    assert parse_wiphy("wlan0", pieces, b"", 0).hardware.radar_widths_mhz == {20, 40, 80}


@pytest.mark.parametrize(("own", "region"), [(b"\2", None), (b"\1", "fcc"), (b"\0", "none")])
def test_a_devices_own_dfs_region(own, region):
    machines, devices = pack({Attr.DFS_REGION: b"\2"}), pack({Attr.DFS_REGION: own})
    hardware = parse_wiphy("wlan0", [], machines, 0, devices).hardware
    assert (hardware.region, hardware.own_region) == ("etsi", region)
