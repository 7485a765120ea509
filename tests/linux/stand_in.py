"""A kernel with one wiphy, for a real LinuxRadio. The test decides what overtakes what.

There are no threads, and the clock is looptime's. Events are real datagrams in real sockets.
"""

import asyncio
import errno
import os
import socket
import struct
from collections import Counter
from dataclasses import replace

from dfsd.core.events import Hardware, KernelSeen
from dfsd.daemon.linux_radio import LinuxRadio
from dfsd.linux.attributes import pack
from dfsd.linux.kernel import KernelRadio
from dfsd.linux.link import LinkWatch
from dfsd.linux.netlink import Family
from dfsd.linux.nl80211 import IFTYPE_AP, Attr, Cmd, Interface, Tuning, channel_attributes
from dfsd.linux.platform import Chip
from dfsd.process.claims import claim
from dfsd.rules.channels import EVERY_CHANNEL, parse_block, parse_channels

OVERFLOW = b"overflow"
_FAMILY = Family(30, {"config": 1, "regulatory": 2, "mlme": 3})
_NEW_LINK, _DEL_LINK = 16, 17


def os_error(number):
    return OSError(number, os.strerror(number))


class _EventSocket(socket.socket):
    def bind(self, *_):
        pass

    setsockopt = bind

    def recv(self, size):
        if (data := super().recv(size)) == OVERFLOW:
            raise os_error(errno.ENOBUFS)
        return data


class _Wiphy:
    """Bound to the index that wlan0 had when it was opened, like the real one."""

    family, name, number = _FAMILY, "wlan0", 0

    def __init__(self, linux):
        self._linux, self.index = linux, linux.index_of("wlan0")

    def read_interfaces(self):
        if self._linux.index_of("wlan0") != self.index:
            raise os_error(errno.ENODEV)
        return list(self._linux.interfaces.values())

    def read_channels(self):
        linux, dfs = self._linux, parse_channels("52-140")
        hardware = Hardware(linux.country, "etsi", EVERY_CHANNEL, dfs, {}, frozenset([20, 80]))
        return KernelSeen("wlan0", hardware, dict.fromkeys(linux.available, 0.0), {}), linux.chip

    def stop_ap(self, each):
        if each.name in self._linux.refusing:
            raise os_error(errno.EBUSY)
        self._linux.tune(each.name, None)

    def set_power(self, conducted_dbm, only):
        self._linux.power_dbm |= dict.fromkeys(only or self._linux.interfaces, conducted_dbm)

    def raise_silently(self):
        self._linux.tune("wlan0", None)

    def listen(self, block):
        self._linux.tune("wlan0", str(block), has_ssid=False)


class Linux:
    """wlan0 beacons on 100/80. `heard` is what the radio has reported."""

    def __init__(self, monkeypatch):
        self.interfaces, self.power_dbm = {}, {}
        self.country, self.available, self.chip = "DE", [], Chip()
        self.refusing, self.failing = set(), {}
        self.heard, self.crashes, self.calls = [], [], Counter()
        self.on_event = lambda event: None
        self._gates, self._senders, self._next_index, self._rounds = {}, {}, 1, 0
        self.radio = LinuxRadio("wlan0", None, self.crashes.append)
        self.add("wlan0", "100/80")
        for name, value in {
            "linux.kernel.Wiphy.open": self._open,
            "linux.kernel.LinkWatch": self._link_watch,
            "linux.kernel.claim": lambda key, what: claim(f"test/{os.getpid()}/{key}", what),
            "linux.netlink.new_socket": lambda: self._socket("nl80211"),
            "linux.kernel.in_thread": self._in_thread,
            "daemon.linux_radio.in_thread": self._in_thread,
        }.items():
            monkeypatch.setattr(f"dfsd.{name}", value)
        for name in "read_air", "read_channels":
            monkeypatch.setattr(
                KernelRadio, name, self._unless_spinning(getattr(KernelRadio, name))
            )

    def _unless_spinning(self, read):
        """A loop that never yields would hang the test instead of failing it."""

        def counted(*args, **options):
            self._rounds += 1
            if self._rounds > 500:
                self.crashes.append("it reads without end")
                raise asyncio.CancelledError
            return read(*args, **options)

        return counted

    def _open(self, name):
        return _Wiphy(self)

    def _socket(self, kind):
        ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
        if kind in self._senders:
            self._senders[kind].close()
        self._senders[kind] = ours
        line = _EventSocket(fileno=theirs.detach())
        line.setblocking(False)
        return line

    def _link_watch(self):
        watch = LinkWatch.__new__(LinkWatch)
        watch.socket, watch._last = self._socket("link"), {}
        return watch

    async def _in_thread(self, work, *args):
        """A slow reading is old when it returns. A slow order lands late, even if given up."""
        name = work.__name__
        self.calls[name] += 1
        gate, result = self._gates.pop(name, None), asyncio.Future()

        def run():
            try:
                if name in self.failing:
                    raise os_error(self.failing.pop(name))
                result.set_result(work(*args))
            except OSError as error:
                result.set_exception(error)

        if gate and not name.startswith("read_"):
            gate.add_done_callback(lambda _: run())
        else:
            run()
        await (asyncio.shield(gate) if gate else asyncio.sleep(0))
        return result.result()

    def hold(self, name):
        """The next such request hangs in the driver, until the returned function is called."""
        gate = self._gates[name] = asyncio.Future()
        return lambda: gate.set_result(None)

    async def start(self):
        await self.radio.open(self._hear)
        await settle()
        self.heard.clear()
        self.calls.clear()

    def _hear(self, event):
        self.heard.append(event)
        self.on_event(event)

    def all(self, kind):
        return [event for event in self.heard if isinstance(event, kind)]

    async def end(self):
        self.radio.close()
        await asyncio.sleep(0)
        for sender in self._senders.values():
            sender.close()

    # What happens in the kernel. Only `send` and the `tell_` methods make an event of it.

    def index_of(self, name):
        for each in self.interfaces.values():
            if each.name == name:
                return each.index
        raise os_error(errno.ENODEV)

    def add(self, name, block):
        index, self._next_index = self._next_index, self._next_index + 1
        self.interfaces[index] = Interface(name, index, 0, IFTYPE_AP, None, False)
        self.tune(name, block)
        return index

    def remove(self, name):
        return self.interfaces.pop(self.index_of(name)).index

    def tune(self, name, block, has_ssid=True):
        each = self.interfaces[self.index_of(name)]
        tuned = Tuning(parse_block(block), True) if block else None
        self.interfaces[each.index] = replace(each, tuned=tuned, has_ssid=has_ssid and bool(block))

    def send(self, data, kind="nl80211"):
        self._senders[kind].send(data)

    def tell(self, command, values):
        payload = values if isinstance(values, bytes) else pack(values)
        header = struct.pack("=IHHIIBBH", 20 + len(payload), _FAMILY.number, 0, 0, 0, command, 1, 0)
        self.send(header + payload)

    def tell_radar(self, kind, block):
        place = channel_attributes(parse_block(block))
        self.tell(Cmd.RADAR_DETECT, {Attr.WIPHY: 0, Attr.RADAR_EVENT: kind, **place})

    def tell_switch(self, block):
        self.tune("wlan0", block)
        place = channel_attributes(parse_block(block))
        self.tell(Cmd.CH_SWITCH_NOTIFY, {Attr.IFINDEX: self.index_of("wlan0"), **place})

    def tell_link(self, index):
        each = self.interfaces.get(index)
        self._next_index += 1  # serves as the count of carrier changes too
        values = pack({3: each.name.encode(), 35: self._next_index}) if each else b""
        kind = _NEW_LINK if each else _DEL_LINK
        self.send(
            struct.pack("=IH10xB3xiI4x", 32 + len(values), kind, 0, index, 1) + values, "link"
        )


async def settle():
    """The clock moves only when nothing is left to do. This is shorter than any of the radio's."""
    await asyncio.sleep(0.01)
