"""The Linux implementation of the Radio protocol."""

import asyncio
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, assert_never

from dfsd.core import commands
from dfsd.core.commands import Command
from dfsd.core.radio import Emit, RadioError
from dfsd.linux.hostapd import HostapdLink
from dfsd.linux.kernel import KernelRadio
from dfsd.linux.wiphy import Wiphy


class LinuxRadio:
    def __init__(
        self, interface: str, hostapd_socket: Path | None, crash: Callable[[BaseException], None]
    ) -> None:
        """A scout has no hostapd."""
        self._name = interface
        self._hostapd_socket = hostapd_socket
        self._crash = crash
        self._kernel: KernelRadio | None = None
        self._hostapd: HostapdLink | None = None
        self._tasks: list[asyncio.Task[None]] = []

    async def open(self, emit: Emit) -> None:
        if self._hostapd_socket:
            self._hostapd = HostapdLink(self._name, self._hostapd_socket, emit, self._read_kernel)
        self._kernel = KernelRadio(
            self._name, emit, self._hostapd.hint if self._hostapd else lambda: None
        )
        following = self._spawn(self._kernel.run())
        tried = asyncio.create_task(self._kernel.tried.wait())
        await asyncio.wait([following, tried], return_when=asyncio.FIRST_COMPLETED)
        tried.cancel()
        if following.done():
            following.result()
        if self._hostapd:
            self._spawn(self._hostapd.run())

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(self._on_end)
        self._tasks.append(task)
        return task

    def _on_end(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (bug := task.exception()):
            self._crash(bug)

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for part in self._hostapd, self._kernel:
            if part:
                part.close()
        self._hostapd = self._kernel = None

    async def _read_kernel(self, channels: bool = True) -> None:
        kernel = self._kernel
        if kernel is None:
            return
        try:
            await kernel.read_air()
            if channels:
                await kernel.read_channels()
        except OSError:
            kernel.reread()  # its own loops will meet the same error, and know what to do

    async def execute(self, command: Command) -> None:
        if isinstance(command, commands.HostapdCommand):
            assert self._hostapd is not None
            await self._hostapd.execute(command)
            return
        try:
            await self._ask_kernel(command)
        except OSError as error:
            raise RadioError(error.strerror or str(error)) from None

    async def _take_interface(self, wiphy: Wiphy) -> None:
        if self._hostapd:
            await self._hostapd.finish_disabling()
        await wiphy.raise_silently()

    async def _ask_kernel(self, command: commands.KernelCommand) -> None:
        assert self._kernel is not None
        wiphy = self._kernel.wiphy
        if wiphy is None:
            raise RadioError(f"there is no Wi-Fi interface {self._name}")
        match command:
            case commands.StopAp():
                await wiphy.stop_ap()
                await self._read_kernel(channels=False)  # the kernel does not echo a STOP_AP
            case commands.LinkDown():
                wiphy.link_down()
            case commands.Listen(block=block, background=background):
                if not background:
                    await self._take_interface(wiphy)
                await wiphy.listen(block, background)
            case commands.NotifyRadar(mask=mask, raise_link=raise_link):
                if raise_link:
                    await self._take_interface(wiphy)
                await wiphy.notify_radar(mask)
            case commands.SetPower(conducted_dbm=conducted_dbm):
                await wiphy.set_power(conducted_dbm)
            case commands.Reread():
                self._kernel.reread()
            case _:
                assert_never(command)
