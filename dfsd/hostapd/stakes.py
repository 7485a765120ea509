"""Works out what a teardown of hostapd's would take from the machine. No I/O."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from enum import Enum, auto
from typing import NamedTuple

from dfsd.core.stakes import Hindrance
from dfsd.linux.network import Netdev


class Fate(Enum):
    LINK_DOWN = auto()  # lost by that, and so by a teardown too
    TEARDOWN = auto()
    PUT_BACK = auto()  # by the system


class Bridging(NamedTuple):
    """What hostapd has done to one BSS, undoes at a teardown, and does again at the next start."""

    bridge: str = ""
    added_port: bool = False
    made_bridge: bool = False


def lacks_socket(bss: str) -> Hindrance:
    return Hindrance(
        f"{bss} has no control socket", "set ctrl_interface for each BSS in hostapd.conf"
    )


def lacks_dfs(bss: str) -> Hindrance:
    return Hindrance(f"the config of {bss} lacks ieee80211h=1", "set it, with ieee80211d=1")


def has_fixed_vlan(vlan: str) -> Hindrance:
    reason = f"hostapd would not renew the group key of its VLAN interface {vlan}"
    return Hindrance(reason, "use a wildcard line in vlan_file, or a BSS for each VLAN")


def is_dark(bss: str) -> Hindrance:
    return Hindrance(f"it would start {bss}, which is off air", "start that BSS, or take it out")


def _settings(netdev: Netdev) -> Iterator[tuple[str, str]]:
    """Each with the field that holds it."""
    name = netdev.name
    if netdev.master:
        yield f"{name} as a port of {netdev.master}", "master"
    if netdev.lower:
        yield f"{name} on top of {netdev.lower}", "lower"
    if netdev.raised:
        yield f"'up' on {name}", "raised"
    held = {"as_port": netdev.as_port, "while_up": netdev.while_up, "lasting": netdev.lasting}
    yield from ((f"{each} on {name}", field) for field, some in held.items() for each in some)


def present(netdevs: Iterable[Netdev]) -> frozenset[str]:
    return frozenset(setting for netdev in netdevs for setting, _ in _settings(netdev))


def fates(
    netdevs: Iterable[Netdev],
    bsss: Mapping[str, Bridging],
    vlans: Mapping[str, str],
    in_other_bands: Collection[str] = (),
) -> dict[str, Fate]:
    """What a teardown takes, apart from what hostapd puts back. The first BSS outlives it, and the
    others do not. Nor do hostapd's bridges, or `vlans`: its VLAN interfaces, with their bridges.
    Interfaces with links `in_other_bands` stay as they are."""
    first = next(iter(bsss)) if next(iter(bsss)) not in in_other_bands else ""
    bsss = {name: each for name, each in bsss.items() if name not in in_other_bands}
    bridges = {each.bridge for each in bsss.values() if each.made_bridge}
    deleted = {*bsss, *vlans, *vlans.values(), *bridges} - {first, ""}
    found: dict[str, Fate] = {}
    for netdev in netdevs:
        name, bridging = netdev.name, bsss.get(netdev.name, Bridging())
        hostapds_port = name in vlans or (bridging.added_port and bridging.bridge == netdev.master)
        leaves = name in deleted or hostapds_port or netdev.master in bridges
        taken = {
            "master": leaves and not hostapds_port,
            "as_port": leaves,
            "lower": netdev.lower in deleted and name not in vlans,
            "while_up": name in deleted or name == first,
            "lasting": name in deleted,
            "raised": name in bridges,
        }
        for setting, field in _settings(netdev):
            if taken[field]:
                fate = Fate.LINK_DOWN if (name, field) == (first, "while_up") else Fate.TEARDOWN
                found[setting] = Fate.PUT_BACK if netdev.managed else fate
    return found
