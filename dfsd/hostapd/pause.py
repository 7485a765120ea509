"""Stops and resumes the beacons of an enabled hostapd, which keeps all its interfaces."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from dfsd.core.commands import Resume
from dfsd.core.radio import RadioError, check_in_time
from dfsd.hostapd.control_socket import HostapdSocket, bss_socket
from dfsd.hostapd.files import qos_maps
from dfsd.hostapd.link import HostapdLink
from dfsd.hostapd.protocol import Status
from dfsd.linux.kernel import KernelRadio
from dfsd.linux.link import set_link
from dfsd.linux.wiphy import Wiphy
from dfsd.process.threads import in_thread
from dfsd.rules.channels import Block

_EVERY_STATION = "ff:ff:ff:ff:ff:ff"


class Beacons:
    """The methods raise RadioError and OSError."""

    def __init__(self, hostapd: HostapdLink, kernel: KernelRadio, wiphy: Wiphy) -> None:
        self._hostapd, self._kernel, self._wiphy = hostapd, kernel, wiphy

    @contextlib.asynccontextmanager
    async def _each_bss(self, status: Status) -> AsyncIterator[list[HostapdSocket]]:
        """The first comes first, since it may carry the beacons of the others."""
        first, path = self._wiphy.name, self._hostapd.path
        with contextlib.ExitStack() as opened:
            names = (first, *sorted(set(status.bsss) - {first}))
            paths = [await bss_socket(path, first, name) for name in names]
            yield [
                opened.enter_context(contextlib.closing(HostapdSocket(each, lambda _: None)))
                for each in paths
            ]

    async def pause(self) -> None:
        """hostapd is not told. It would start the beacons again at a reload, and the newest would
        ignore the result of the CAC."""
        connection, status = await self._hostapd.enabled()
        async with self._each_bss(status) as bsss:
            await asyncio.gather(*(bss.ask(f"DEAUTHENTICATE {_EVERY_STATION}") for bss in bsss))
            try:
                await self._kernel.silence(self._wiphy.stop_ap)
            except OSError:
                await asyncio.gather(*(bss.ask("STOP_AP") for bss in bsss))
                await connection.ask("RELOAD")  # or those that did stop would stay so
                raise
        # `resume` does this too, but it may be cut short, or OpenWrt may start the beacons first.
        await self._restore(connection)
        await self._hostapd.read_kernel(wait=True)

    async def raise_links(self) -> None:
        for each in self._kernel.air.bsss():
            if not each.up:
                await in_thread(set_link, each.name, True)

    async def resume(self, order: Resume) -> None:
        connection, status = await self._hostapd.enabled()
        if status.hostapd.block != order.block:
            raise RadioError(f"hostapd is now on {status.hostapd.block}")
        try:
            await self._prepare(order.block)
            async with self._each_bss(status) as bsss:
                await self._start(bsss, order)
            try:
                if order.switch:
                    await self._hostapd.announce(connection, order.switch, status)
            finally:
                # Last, since it derives every key from its passphrase, for which the 2 s that some
                # rules allow after a CAC are too short on a router.
                await self._restore(connection)
        finally:
            self._kernel.expect_change()

    async def _prepare(self, block: Block) -> None:
        # hostapd 2.10 names no channel here, and the kernel's is that of before the last switch.
        await in_thread(self._wiphy.preset_channel, self._kernel.air.bsss(), block)
        if self._kernel.air.cac:
            for up in False, True:
                await in_thread(set_link, self._wiphy.name, up)
                await self._hostapd.enabled()  # it reacts to each, and must have done so
        await self.raise_links()

    async def _start(self, bsss: list[HostapdSocket], order: Resume) -> None:
        await asyncio.gather(*(bss.order("STOP_AP") for bss in bsss))
        check_in_time(order, asyncio.get_running_loop().time())
        self._kernel.expect_change()
        started = await asyncio.gather(
            *(bss.order("UPDATE_BEACON") for bss in bsss), return_exceptions=True
        )
        if refusal := next(filter(None, started), None):
            # Half an AP would pass for a whole one.
            await self._kernel.read_air()
            await self._kernel.silence(self._wiphy.stop_ap)
            raise refusal

    async def _restore(self, connection: HostapdSocket) -> None:
        """The kernel drops the group keys and the QoS maps with the beacons."""
        await connection.order("RELOAD")
        await in_thread(self._restore_qos_maps)

    def _restore_qos_maps(self) -> None:
        """hostapd sets these only at a start."""
        maps = qos_maps()
        for each in self._kernel.air.bsss():
            if each.name in maps:
                with contextlib.suppress(OSError):  # the driver takes none, from hostapd either
                    self._wiphy.set_qos_map(each, maps[each.name])
