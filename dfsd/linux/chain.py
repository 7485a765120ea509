"""A CAC through a second, idle interface, which can be ended at will. The methods block.

hostapd takes a background CAC on its own interface for its own, and gives up when that ends.
"""

import contextlib
import os
import socket
import threading

from dfsd.linux import netlink
from dfsd.linux.attributes import Attributes
from dfsd.linux.link import set_address, set_link
from dfsd.linux.nl80211 import CHAIN_PREFIX, IFTYPE_AP, Attr, Cmd, channel_attributes
from dfsd.linux.wiphy import Wiphy
from dfsd.rules.channels import Block

_LOCAL_UNICAST = b"\x02"


class Chain:
    def __init__(self) -> None:
        # The kernel removes the interface when this socket closes, so also when dfsd dies.
        self._owner: socket.socket | None = None
        self._index = 0
        self._closed = False
        self._lock = threading.Lock()  # a command that was given up may still be running

    def listen(self, wiphy: Wiphy, block: Block, background: bool = True) -> None:
        self.release(wiphy)
        with self._lock:
            self._owner = owner = netlink.new_socket()
            if self._closed:  # while this waited for its thread; the request below then fails
                owner.close()
            made: netlink.Values = {
                Attr.WIPHY: wiphy.number,
                Attr.IFNAME: f"{CHAIN_PREFIX}{wiphy.number}\0".encode(),
                Attr.IFTYPE: IFTYPE_AP,
                Attr.SOCKET_OWNER: b"",
            }
            reply = wiphy.family.request(Cmd.NEW_INTERFACE, made, line=owner)
            self._index = Attributes(b"".join(reply)).u32(Attr.IFINDEX)
            name = socket.if_indextoname(self._index)
            # It never sends, but cannot come up with the address of another interface.
            set_address(name, _LOCAL_UNICAST + os.urandom(5))
            set_link(name, up=True)
            chain: netlink.Values = {Attr.RADAR_BACKGROUND: b""} if background else {}
            asked = {Attr.IFINDEX: self._index, **channel_attributes(block), **chain}
            wiphy.family.request(Cmd.RADAR_DETECT, asked)

    def release(self, wiphy: Wiphy) -> None:
        """This ends its CAC. Unlike `close`, it returns only when the interface is gone."""
        with self._lock:
            if self._index:
                with contextlib.suppress(OSError):  # somebody else has removed it
                    wiphy.family.request(Cmd.DEL_INTERFACE, {Attr.IFINDEX: self._index})
            self._disown()

    def close(self) -> None:
        self._closed = True
        self._disown()

    def _disown(self) -> None:
        if self._owner:
            self._owner.close()
        self._owner, self._index = None, 0
