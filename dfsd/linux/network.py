"""Reads what is set on network interfaces, through rtnetlink. The functions block."""

import contextlib
import errno
import os
import socket
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dfsd.linux.attributes import Attributes, MalformedError, pack, split
from dfsd.linux.link import is_up

_HEADER = struct.Struct("=IHHII")
_LINK = struct.Struct("=B3xiI4x")  # family, index, flags
_ADDRESS = struct.Struct("=BBBBI")  # family, prefix length, flags, scope, index
_ROUTE = struct.Struct("=BB3xB2x4x")  # family, prefix length, who made it
_VLAN = struct.Struct("=HH")
_GET_LINK, _GET_ADDRESS, _GET_ROUTE, _ERROR, _DONE, _DUMP = 18, 22, 26, 2, 3, 0x301
_SOL_NETLINK, _FILTERS_DUMPS = 270, 12
_NAME, _MTU, _LOWER, _QDISC, _MASTER, _PORT, _KIND_INFO, _SPEC, _MASK = (
    3,
    4,
    5,
    6,
    10,
    12,
    18,
    26,
    29,
)
_OTHER_NAMESPACE = 37
_WITH_VLANS, _WITHOUT_STATISTICS = 2, 8
_VLAN_INFO, _PVID, _UNTAGGED = 2, 2, 4
_KIND_DATA, _VLAN_FILTERING, _DEFAULT_PVID = 2, 7, 39
_PEER, _LOCAL, _PERMANENT, _LINK_SCOPE = 1, 2, 0x80, 253
_DESTINATION, _OUTGOING = 1, 4
_BY_HAND = (3, 4)  # "boot" and "static". The kernel and routing daemons put their own back
_USUAL_MTU = 1500
_USUAL_QDISCS = ("", "noop", "noqueue", "mq")
# By attribute: the name that `bridge link` uses, and how a new port has it.
_PORT_FLAGS = {
    4: ("hairpin", 0),
    5: ("guard", 0),
    6: ("root_block", 0),
    8: ("learning", 1),
    9: ("flood", 1),
    27: ("mcast_flood", 1),
    28: ("mcast_to_unicast", 0),
    30: ("bcast_flood", 1),
    33: ("isolated", 0),
    39: ("locked", 0),
}
_HAIRPIN, _PROXY_ARP = 4, 12
_NEW_LINK, _WIRELESS = 16, 11
CHANGE_GROUPS = 0x1 | 0x10 | 0x40 | 0x100 | 0x400  # links; addresses and routes of IPv4 and IPv6
_NETWORKD_LINKS = Path("/run/systemd/netif/links")


class Netdev(NamedTuple):
    """Each setting is worded for the user, and left out if a new interface would have it too."""

    name: str
    master: str = ""
    lower: str = ""  # the interface on which it is built, as a VLAN interface is
    as_port: tuple[str, ...] = ()  # lost when it leaves its bridge
    while_up: tuple[str, ...] = ()  # lost when its link goes down
    lasting: tuple[str, ...] = ()  # lost when it is deleted
    managed: bool = False  # by systemd-networkd, which sets its own again
    raised: bool = False  # it is a bridge, and up


def is_change(message: bytes) -> bool:
    """Each station that joins or leaves is reported as news of its link, too."""
    with contextlib.suppress(MalformedError, struct.error):
        length, kind, *_ = _HEADER.unpack_from(message)
        if kind == _NEW_LINK:
            return _WIRELESS not in Attributes(message[_HEADER.size + _LINK.size : length])
    return True


def _dump(kind: int, request: bytes) -> Iterator[bytes]:
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as line:
        with contextlib.suppress(OSError):  # before Linux 4.20, all routes are read
            line.setsockopt(_SOL_NETLINK, _FILTERS_DUMPS, 1)
        line.send(_HEADER.pack(_HEADER.size + len(request), kind, _DUMP, 1, 0) + request)
        while data := line.recv(1 << 16):
            offset = 0
            while offset < len(data):
                length, reply, *_ = _HEADER.unpack_from(data, offset)
                body = data[offset + _HEADER.size : offset + length]
                if reply in (_ERROR, _DONE):
                    # The interface has just gone, or there is no table of routes yet.
                    if (code := -struct.unpack_from("=i", body)[0]) in (
                        0,
                        errno.ENODEV,
                        errno.ENOENT,
                    ):
                        return
                    raise OSError(code, os.strerror(code))
                yield body
                offset += (length + 3) & ~3


def _links(family: int, mask: int) -> dict[int, Attributes]:
    bodies = _dump(_GET_LINK, _LINK.pack(family, 0, 0) + pack({_MASK: mask}))
    return {_LINK.unpack_from(body)[1]: Attributes(body[_LINK.size :]) for body in bodies}


def _addresses() -> Iterator[tuple[int, int, str]]:
    """With interface and family. Whoever gave an address a lifetime renews it."""
    for body in _dump(_GET_ADDRESS, bytes(_ADDRESS.size)):
        family, length, flags, scope, index = _ADDRESS.unpack_from(body)
        values = Attributes(body[_ADDRESS.size :])
        if (
            family in (socket.AF_INET, socket.AF_INET6)
            and flags & _PERMANENT
            and scope != _LINK_SCOPE
        ):
            address = socket.inet_ntop(family, values.raw(_LOCAL) or values.raw(_PEER))
            yield index, family, f"address {address}/{length}"


def _routes(index: int) -> Iterator[str]:
    for asked in socket.AF_INET, socket.AF_INET6:
        for body in _dump(_GET_ROUTE, _ROUTE.pack(asked, 0, 0) + pack({_OUTGOING: index})):
            family, length, maker = _ROUTE.unpack_from(body)
            values = Attributes(body[_ROUTE.size :])
            if family == asked and maker in _BY_HAND and values.u32(_OUTGOING, 0) == index:
                to = length and socket.inet_ntop(family, values.raw(_DESTINATION))
                yield f"route to {to}/{length}" if to else "default route"


def _bridge_values(link: Attributes) -> Attributes | None:
    info = Attributes(link.raw(_KIND_INFO))
    return Attributes(info.raw(_KIND_DATA)) if info.text(1) == "bridge" else None


def _filters_vlans(bridge: Attributes | None) -> bool:
    return bridge is not None and any(bridge.raw(_VLAN_FILTERING))


def _as_port(port: Attributes, bridge: Attributes | None) -> Iterator[str]:
    flags = Attributes(port.raw(_PORT))
    for number, (name, usual) in _PORT_FLAGS.items():
        hostapds = number == _HAIRPIN and any(flags.raw(_PROXY_ARP))
        if number in flags and any(flags.raw(number)) != usual and not hostapds:
            yield f"'{name} {'off' if usual else 'on'}'"
    if bridge and _filters_vlans(bridge):
        usual_vlan = int(struct.unpack("=H", bridge.raw(_DEFAULT_PVID) or bytes(2))[0])
        vlans = [_VLAN.unpack(data) for kind, data in split(port.raw(_SPEC)) if kind == _VLAN_INFO]
        yield from (
            f"VLAN {vlan}" for how, vlan in vlans if (how, vlan) != (_PVID | _UNTAGGED, usual_vlan)
        )
        if usual_vlan and all(vlan != usual_vlan for _, vlan in vlans):
            yield f"the bar on VLAN {usual_vlan}"


def _is_managed(index: int) -> bool:
    with contextlib.suppress(OSError):
        return b"\nNETWORK_FILE=" in (_NETWORKD_LINKS / str(index)).read_bytes()
    return False


def bridge_made_for(vlan: str) -> str:
    """Its bridge, if hostapd may have made it. Unlike `ip`, it records no origin for the name."""
    bridge = Path("/sys/class/net", vlan, "master")
    try:
        (bridge / "name_assign_type").read_text()
    except OSError as error:
        return bridge.resolve().name if error.errno == errno.EINVAL else ""
    return ""


def read_netdevs(names: set[str]) -> list[Netdev]:
    """Every interface. Only those that are named get their routes and their manager."""
    links = _links(socket.AF_UNSPEC, _WITHOUT_STATISTICS)
    ports, addresses = _links(socket.AF_BRIDGE, _WITH_VLANS), list(_addresses())
    name_of = {index: link.text(_NAME) for index, link in links.items()}
    netdevs = []
    for index, link in links.items():
        name, master = name_of[index], link.u32(_MASTER, 0)
        lower = 0 if _OTHER_NAMESPACE in link else link.u32(_LOWER, 0)
        own = [(family, text) for owner, family, text in addresses if owner == index]
        lasting = [text for family, text in own if family == socket.AF_INET]
        while_up = [text for family, text in own if family == socket.AF_INET6]
        bridge = _bridge_values(link)
        if bridge is None and (mtu := link.u32(_MTU, _USUAL_MTU)) != _USUAL_MTU:
            lasting.append(f"MTU {mtu}")
        if (qdisc := link.text(_QDISC)) not in _USUAL_QDISCS:
            lasting.append(f"queueing discipline {qdisc}")
        if _filters_vlans(bridge):
            lasting.append("VLAN filtering")
        in_bridge = index in ports and master in links
        netdev = Netdev(
            name,
            name_of.get(master, ""),
            name_of.get(lower, "") if lower != index else "",
            tuple(_as_port(ports[index], _bridge_values(links[master]))) if in_bridge else (),
            (*while_up, *(_routes(index) if name in names else ())),
            tuple(lasting),
            name in names and _is_managed(index),
            bridge is not None and is_up(name),
        )
        netdevs.append(netdev)
    return netdevs
