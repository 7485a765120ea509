"""Requests to nl80211 about one radio. Every method blocks, and raises OSError."""

import contextlib
import errno
import math
import os
import socket
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

from dfsd.core.events import KernelSeen, MeshSetting
from dfsd.linux import holding, nl80211, supplicant
from dfsd.linux.attributes import Attributes, MalformedError, pack
from dfsd.linux.link import is_up, set_link
from dfsd.linux.netlink import Family, Values
from dfsd.linux.nl80211 import Attr, Cmd, Interface, Station, channel_attributes
from dfsd.linux.platform import Chip, parse_chip
from dfsd.rules.channels import BIT, BLOCKS, Block, Mask, channel_at, channels_in, frequency_mhz

_ALREADY_SILENT = (errno.ENOENT, errno.ENETDOWN, errno.ENODEV, errno.EOPNOTSUPP)
_BSS_FREQUENCY, _BSS_SEEN_MS_AGO = 2, 10
_BY_AP = 4
_FLUSHES = 2  # or wpa_supplicant would try to join a root that has gone


@contextlib.contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except MalformedError as error:
        raise OSError(errno.EBADMSG, str(error)) from None


def _no_device() -> OSError:
    return OSError(errno.ENODEV, os.strerror(errno.ENODEV))


def _pci_id(device: Path) -> int | None:
    with contextlib.suppress(OSError, ValueError):
        return int((device / "device").read_text(), 16)
    return None


@lru_cache(maxsize=4)
def _of_supplicant(name: str, minute: float) -> tuple[frozenset[MeshSetting], int | None]:
    """Going through /proc would slow every reading."""
    return supplicant.amiss(name), supplicant.lot(name)


def _with_link(each: Interface) -> Interface:
    up = is_up(each.name)
    if each.kind == nl80211.IFTYPE_MESH:
        amiss, lot = _of_supplicant(each.name, time.monotonic() // 60)
        each = replace(each, amiss=amiss, lot=lot)
    return replace(each, up=up, held=None if up else holding.held_for(each.name))


@dataclass(frozen=True)
class Wiphy:
    """The device behind one interface, and the requests that it takes."""

    family: Family
    name: str
    index: int  # of the interface
    number: int
    driver: str
    pci_id: int | None = None

    @classmethod
    def open(cls, name: str) -> Self:
        # Asked first, because asking for nl80211 can load a kernel module.
        try:
            index = socket.if_nametoindex(name)
        except OSError:
            raise _no_device() from None
        family = Family.resolve("nl80211")
        with _parsing():
            reply = b"".join(family.request(Cmd.GET_INTERFACE, {Attr.IFINDEX: index}))
            number = Attributes(reply).u32(Attr.WIPHY)
        driver = Path(f"/sys/class/net/{name}/device/driver")
        driver_name = driver.resolve().name if driver.exists() else ""
        return cls(family, name, index, number, driver_name, _pci_id(driver.parent))

    def read_interfaces(self) -> list[Interface]:
        """Some drivers ask their firmware for each interface, and hold up all else meanwhile."""
        with _parsing():
            pieces = self.family.dump(Cmd.GET_INTERFACE, {Attr.WIPHY: self.number})
            found = [each for each in nl80211.parse_interfaces(pieces) if each.wiphy == self.number]
        if not any((each.name, each.index) == (self.name, self.index) for each in found):
            raise _no_device()
        others = (each for each in found if not each.name.startswith(nl80211.CHAIN_PREFIX))
        return [_with_link(each) for each in others]

    def read_channels(self) -> tuple[KernelSeen, Chip]:
        wiphy: dict[int, int | bytes] = {Attr.WIPHY: self.number}
        with _parsing():
            own = regdom = b"".join(self.family.request(Cmd.GET_REG, wiphy))
            # Unless it manages itself, a radio's own domain only narrows the machine's.
            if Attr.SELF_MANAGED_REG not in Attributes(own):
                regdom = b"".join(self.family.request(Cmd.GET_REG, {}))
            pieces = self.family.dump(Cmd.GET_WIPHY, wiphy | {Attr.SPLIT_WIPHY_DUMP: b""})
            seen = nl80211.parse_wiphy(self.name, pieces, regdom, time.monotonic(), own)
            return seen, parse_chip(self.driver, pieces, self.pci_id)

    def _order(self, command: Cmd, values: Values) -> None:
        self.family.request(command, {Attr.IFINDEX: self.index, **values})

    def stop_ap(self, each: Interface) -> None:
        link: Values = {} if each.link_id is None else {Attr.MLO_LINK_ID: bytes([each.link_id])}
        try:
            self._order(Cmd.STOP_AP, {Attr.IFINDEX: each.index, **link})
        except OSError as error:
            if error.errno not in _ALREADY_SILENT:
                raise

    def link_down(self, each: Interface) -> None:
        """A multi-link interface loses only its link in 5 GHz. Taken down, it would lose all, and
        hostapd could not start any again."""
        try:
            if not each.link_count:
                set_link(each.name, up=False)
            elif each.link_id is not None:
                link: Values = {Attr.MLO_LINK_ID: bytes([each.link_id])}
                self._order(Cmd.REMOVE_LINK, {Attr.IFINDEX: each.index, **link})
        except OSError as error:
            link_is_gone = each.link_count and error.errno == errno.EINVAL
            if error.errno != errno.ENODEV and not link_is_gone:
                raise

    def raise_silently(self) -> None:
        """Up afresh, which ends any CAC. An AP interface sends nothing until it has a beacon."""
        set_link(self.name, up=False)
        self._order(Cmd.SET_INTERFACE, {Attr.IFTYPE: nl80211.IFTYPE_AP})
        set_link(self.name, up=True)

    def listen(self, block: Block) -> None:
        self._order(Cmd.RADAR_DETECT, channel_attributes(block))

    def rehearse_cac(self, block: Block) -> None:
        """Raises what a CAC of hostapd's would meet."""
        self.raise_silently()
        try:
            self.listen(block)
        finally:
            set_link(self.name, up=False)

    def preset_channel(self, bsss: Iterable[Interface], block: Block) -> None:
        """For beacons that are started without one."""
        for each in bsss:
            self._order(Cmd.SET_CHANNEL, {Attr.IFINDEX: each.index, **channel_attributes(block)})

    def switch_mesh(self, name: str, block: Block, count: int) -> None:
        switch: Values = {
            Attr.IFINDEX: socket.if_nametoindex(name),
            Attr.CH_SWITCH_COUNT: count,
            Attr.CH_SWITCH_BLOCK_TX: b"",
            Attr.HANDLE_DFS: b"",
        }
        self._order(Cmd.CHANNEL_SWITCH, {**switch, **channel_attributes(block)})

    def scan_passively(self, channel: int) -> None:
        """It names no network, so the kernel sends no probe. This only begins it."""
        where = pack({0: frequency_mhz(channel)})
        self._order(
            Cmd.TRIGGER_SCAN, {Attr.SCAN_FREQUENCIES: where, Attr.SCAN_FLAGS: _FLUSHES | _BY_AP}
        )

    def heard_lately(self, within_s: float) -> Mask:
        """The channels on which a scan has heard a network."""
        heard = 0
        with _parsing():
            for piece in self.family.dump(Cmd.GET_SCAN, {Attr.IFINDEX: self.index}):
                bss = Attributes(Attributes(piece).raw(Attr.BSS))
                if bss.u32(_BSS_SEEN_MS_AGO, 0) <= 1000 * within_s:
                    heard |= BIT.get(channel_at(bss.u32(_BSS_FREQUENCY, 0)), 0)
        return heard

    def set_qos_map(self, each: Interface, qos_map: bytes) -> None:
        self._order(Cmd.SET_QOS_MAP, {Attr.IFINDEX: each.index, Attr.QOS_MAP: qos_map})

    def notify_radar(self, mask: Mask) -> None:
        # One by one: the kernel skips a whole block if its primary channel is barred already.
        for channel in channels_in(mask):
            self._order(Cmd.NOTIFY_RADAR, channel_attributes(BLOCKS[channel, 20]))

    def set_power(self, conducted_dbm: float, only: Iterable[int] | None) -> None:
        """For the whole wiphy it holds for every BSS, and across a restart of hostapd."""
        limit: Values = {
            Attr.TX_POWER_SETTING: nl80211.TX_POWER_LIMITED,
            Attr.TX_POWER_LEVEL: 100 * math.floor(conducted_dbm),  # mac80211 takes whole dB
        }
        if only is None:
            self.family.request(Cmd.SET_WIPHY, {Attr.WIPHY: self.number, **limit})
        for index in only or ():
            self._order(Cmd.SET_WIPHY, {Attr.IFINDEX: index, **limit})

    def stations(self, index: int) -> list[Station]:
        """Those of the interface with this index."""
        with _parsing():
            pieces = self.family.dump(Cmd.GET_STATION, {Attr.IFINDEX: index})
            return [nl80211.parse_station(piece) for piece in pieces]

    def station_silences_s(self, bsss: Iterable[Interface]) -> dict[tuple[int, bytes], float]:
        """By interface and address."""
        return {
            (bss.index, station.address): station.silent_s
            for bss in bsss
            for station in self.stations(bss.index)
        }

    def neighbours(self, meshes: Iterable[Interface], within_s: float) -> dict[bytes, bool]:
        """Those heard within this time, by address, and whether each has a link."""
        return {
            station.address: station.has_mesh_link
            for mesh in meshes
            for station in self.stations(mesh.index)
            if station.silent_s < within_s
        }

    def probe_stations(self, stations: Iterable[tuple[int, bytes]]) -> None:
        """Each gets an empty frame to acknowledge."""
        for index, address in stations:
            self._order(Cmd.PROBE_CLIENT, {Attr.IFINDEX: index, Attr.MAC: address})
