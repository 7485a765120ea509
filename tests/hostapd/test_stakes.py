"""What a teardown takes. tests/kernel/test_teardown.py holds the same against a real hostapd."""

from dfsd.hostapd.files import bss_settings, fixed_vlans, qos_maps, runs_dfs
from dfsd.hostapd.protocol import parse_bridging
from dfsd.hostapd.stakes import Bridging, Fate, fates, present
from dfsd.linux.network import Netdev

HOSTAPDS_PORT = Bridging("br0", added_port=True)
SET = {"as_port": ("VLAN 20",), "while_up": ("default route",), "lasting": ("MTU 1400",)}


def test_hostapds_own_ports_are_not_at_stake():
    netdevs = [Netdev("br0"), Netdev("wlan0", "br0"), Netdev("guest", "br0"), Netdev("eth0", "br0")]
    assert fates(netdevs, {"wlan0": HOSTAPDS_PORT, "guest": HOSTAPDS_PORT}, {}) == {}


def test_the_first_bss_stays_in_a_bridge_that_the_admin_put_it_in():
    netdevs = [Netdev("wlan0", "br0", **SET)]
    assert fates(netdevs, {"wlan0": Bridging()}, {}) == {"default route on wlan0": Fate.LINK_DOWN}
    assert list(fates(netdevs, {"wlan0": HOSTAPDS_PORT}, {})) == [
        "VLAN 20 on wlan0",
        "default route on wlan0",
    ]


def test_a_further_bss_goes_with_all_that_is_set_or_built_on_it():
    netdevs = [Netdev("guest", "br1", **SET), Netdev("guest.5", lower="guest")]
    found = fates(netdevs, {"wlan0": Bridging(), "guest": Bridging()}, {})
    assert found == dict.fromkeys(present(netdevs), Fate.TEARDOWN) and len(found) == 5


def test_a_bridge_that_hostapd_made_goes_with_its_ports():
    made = parse_bridging("ifname=wlan0\nbrname=br0\nadded_if_into_bridge=1\nadded_bridge=1\n")
    netdevs = [
        Netdev("br0", raised=True),
        Netdev("wlan0", "br0"),
        Netdev("eth0", "br0", **SET),
    ]
    found = fates(netdevs, {"wlan0": made}, {})
    assert list(found) == ["'up' on br0", "eth0 as a port of br0", "VLAN 20 on eth0"]


def test_of_a_vlans_bridge_only_what_hostapd_did_not_set_is_at_stake():
    bridge = Netdev("brvlan7", lasting=("address 10.0.0.1/8",), raised=True)
    netdevs = [bridge, Netdev("wlan0.7", "brvlan7"), Netdev("eth0.7", "brvlan7", "eth0")]
    found = fates(netdevs, {"wlan0": Bridging()}, {"wlan0.7": "brvlan7"})
    assert list(found) == ["address 10.0.0.1/8 on brvlan7"]


def test_an_interface_with_a_link_in_another_band_keeps_all():
    netdevs = [Netdev("mld", "br0", **SET), Netdev("guest", "br0", **SET)]
    found = fates(netdevs, {"mld": HOSTAPDS_PORT, "guest": HOSTAPDS_PORT}, {}, ["mld"])
    assert list(found) == [f"{each} on guest" for (each,) in SET.values()]


def test_a_managed_interface_is_put_back():
    bsss = {"wlan0": Bridging(), "guest": Bridging()}
    assert set(fates([Netdev("guest", **SET, managed=True)], bsss, {}).values()) == {Fate.PUT_BACK}


def test_what_only_hostapds_files_tell(tmp_path):
    (tmp_path / "etc/hostapd").mkdir(parents=True)
    (tmp_path / "vlans").write_text("# 1 no\n* guest.#\n7\tguest.7 br7\n")
    (tmp_path / "etc/hostapd/a.conf").write_text(
        f"interface=wlan0\nqos_map_set=0,63,255\nbss=guest\nvlan_file={tmp_path}/vlans\n"
        "qos_map_set=0,999\nieee80211h=1\n"
    )
    (tmp_path / "etc/hostapd/b.conf").write_text("interface=wlan1\nvlan_file=/absent\n")
    settings = bss_settings(tmp_path)
    assert [runs_dfs(settings, name) for name in ("wlan0", "wlan1", "wlan2")] == [True, False, True]
    assert fixed_vlans(settings, ["wlan0", "guest"]) == {"guest.7"}
    assert fixed_vlans(settings, ["wlan1"]) is None is fixed_vlans(settings, ["wlan2"])
    assert qos_maps(tmp_path) == {"wlan0": bytes([0, 63, 255])}
