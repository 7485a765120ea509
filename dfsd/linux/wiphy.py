"""Requests to nl80211 about one radio. Every method raises OSError."""

import asyncio
import errno
import math
import os
from typing import Self

from dfsd.core.events import KernelSeen
from dfsd.linux import nl80211
from dfsd.linux.attributes import Attributes, MalformedError
from dfsd.linux.link import set_link
from dfsd.linux.netlink import GenericSocket
from dfsd.linux.nl80211 import Attr, Cmd, Interface, channel_attributes
from dfsd.rules.channels import BLOCKS, Block, Mask, channels_in


class Wiphy:
    def __init__(
        self, interface: Interface, readings: GenericSocket, orders: GenericSocket
    ) -> None:
        self.interface = interface
        self.siblings = [interface]  # every interface of the radio, as last read
        self._readings = readings
        # A socket of its own, so that STOP_AP never queues behind a dump.
        self._orders = orders

    @classmethod
    async def open(cls, name: str) -> Self:
        sockets: list[GenericSocket] = []
        try:
            for _ in range(2):
                sockets.append(await GenericSocket.open("nl80211"))
            everything = await _read_interfaces(sockets[0])
            interface = next((each for each in everything if each.name == name), None)
            if interface is None:
                raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))
        except BaseException:
            for opened in sockets:
                opened.close()
            raise
        return cls(interface, *sockets)

    def close(self) -> None:
        self._readings.close()
        self._orders.close()

    async def read_interfaces(self) -> list[Interface]:
        own = self.interface
        siblings = [i for i in await _read_interfaces(self._orders) if i.wiphy == own.wiphy]
        if not any((each.name, each.index) == (own.name, own.index) for each in siblings):
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))
        self.siblings = siblings
        return siblings

    async def read_channels(self) -> KernelSeen:
        wiphy: dict[int, int | bytes] = {Attr.WIPHY: self.interface.wiphy}
        try:
            regdom = b"".join(await self._readings.get(Cmd.GET_REG, wiphy))
            # Unless it manages itself, a radio's own domain only narrows the machine's.
            if Attr.SELF_MANAGED_REG not in Attributes(regdom):
                regdom = b"".join(await self._readings.get(Cmd.GET_REG, {}))
            pieces = await self._readings.dump(Cmd.GET_WIPHY, wiphy | {Attr.SPLIT_WIPHY_DUMP: b""})
            now_s = asyncio.get_running_loop().time()
            return nl80211.parse_wiphy(self.interface.name, pieces, regdom, now_s)
        except MalformedError as error:
            raise OSError(errno.EBADMSG, str(error)) from None

    async def _order(self, command: Cmd, attributes: dict[int, int | bytes]) -> None:
        await self._orders.request(command, {Attr.IFINDEX: self.interface.index, **attributes})

    async def stop_ap(self) -> None:
        """Every BSS is tried, even if one refuses."""
        refusals = []
        for each in self._senders():
            try:
                await self._order(Cmd.STOP_AP, {Attr.IFINDEX: each.index})
            except OSError as error:
                if error.errno not in _ALREADY_SILENT:
                    refusals.append(error)
        if refusals:
            raise refusals[0]

    def _senders(self) -> list[Interface]:
        own = self.interface
        return [
            own,
            *(each for each in self.siblings if each.beaconing and each.index != own.index),
        ]

    def link_down(self) -> None:
        for each in self._senders():
            try:
                set_link(each.name, up=False)
            except OSError as error:
                if error.errno != errno.ENODEV:
                    raise

    async def raise_silently(self) -> None:
        """Up afresh, which ends any CAC. An AP interface sends nothing until it has a beacon."""
        set_link(self.interface.name, up=False)
        await self._order(Cmd.SET_INTERFACE, {Attr.IFTYPE: nl80211.IFTYPE_AP})
        # Drivers load their firmware here, which can take seconds.
        await asyncio.to_thread(set_link, self.interface.name, up=True)

    async def listen(self, block: Block, background: bool) -> None:
        chain: dict[int, int | bytes] = {Attr.RADAR_BACKGROUND: b""} if background else {}
        await self._order(Cmd.RADAR_DETECT, channel_attributes(block) | chain)

    async def notify_radar(self, mask: Mask) -> None:
        # One by one: the kernel skips a whole block if its primary channel is barred already.
        for channel in channels_in(mask):
            await self._order(Cmd.NOTIFY_RADAR, channel_attributes(BLOCKS[channel, 20]))

    async def set_power(self, conducted_dbm: float) -> None:
        """For the whole radio, so that it holds for every BSS and across a restart of hostapd."""
        await self._orders.request(
            Cmd.SET_WIPHY,
            {
                Attr.WIPHY: self.interface.wiphy,
                Attr.TX_POWER_SETTING: nl80211.TX_POWER_LIMITED,
                Attr.TX_POWER_LEVEL: 100 * math.floor(conducted_dbm),  # mac80211 takes whole dB
            },
        )


_ALREADY_SILENT = (errno.ENOENT, errno.ENETDOWN, errno.ENODEV, errno.EOPNOTSUPP)


async def _read_interfaces(socket: GenericSocket) -> list[Interface]:
    try:
        return nl80211.parse_interfaces(await socket.dump(Cmd.GET_INTERFACE, {}))
    except MalformedError as error:
        raise OSError(errno.EBADMSG, str(error)) from None
