"""Follows one hostapd through its restarts, and gives it the core's orders."""

import asyncio
import contextlib
import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import assert_never

from dfsd.core import commands, events
from dfsd.core.events import Phase
from dfsd.core.platform import Platform
from dfsd.core.radio import Emit, RadioError, check_in_time
from dfsd.hostapd import protocol
from dfsd.hostapd.control_socket import (
    HostapdSocket,
    NobodyThereError,
    find_socket,
    is_of_link,
    link_sockets,
    takes_radar_command,
)
from dfsd.hostapd.files import bss_settings, runs_dfs
from dfsd.hostapd.multi_link import prepare_stop
from dfsd.hostapd.protocol import Status, StatusError
from dfsd.hostapd.settings_watch import SettingsWatch
from dfsd.linux.kernel import KernelRadio
from dfsd.process import priority
from dfsd.process.threads import in_thread
from dfsd.rules.channels import BIT, Block, Mask, channels_in

# Nothing announces that hostapd has frozen, or that SIGHUP has emptied its chanlist.
_POLL_S = 5.0
_FIRST_RETRY_S = 0.05
_BETWEEN_READINGS_S = 0.02
_SCAN_WINDS_UP_S = 0.25
_SCAN_ENDS_WITHIN_S = 5.0
_OF_INTEREST = ("AP-", "DFS-", "ACS-", "INTERFACE-", "CTRL-EVENT-TERMINATING")


class _OtherApError(RadioError):
    """hostapd answers, but not for a 5 GHz AP that can be steered."""


class HostapdLink:
    def __init__(
        self,
        radio: str,
        path: Path,
        emit: Emit,
        kernel: KernelRadio,
        on_status: Callable[[Status], None],
        with_chain: bool = False,
        learn_settings: Callable[[], Awaitable[None]] | None = None,
        settings: SettingsWatch | None = None,
    ) -> None:
        """`learn_settings` is awaited before a restarted hostapd is reported."""
        self._learn_settings = learn_settings
        self._settings = settings
        self._instance: str | None = None
        self._reported = self._has_started = ""  # the last instance seen, and seen enabled
        self._radio = radio
        self._usual_path = self.path = path
        self._astray = True  # the path may lead to nobody, or to a link in another band
        self._emit = emit
        self._kernel = kernel
        self._on_status = on_status
        self._escaping_to: Block | None = None
        self._socket: HostapdSocket | None = None
        self._status: Status | None = None
        self._seen: events.HostapdSeen | None = None
        self._armed: str | None = None
        self._with_chain = with_chain
        self.has_radar_command = True
        self._told: Mask = 0
        self._to_hide: Mask = 0
        self._hidden: Mask = 0
        self._fully_disabled = False
        self._stale = asyncio.Event()
        self._reading = asyncio.Lock()

    def hint(self) -> None:
        self._stale.set()

    def catch_up(self) -> None:
        if self._socket:
            self._socket.catch_up()

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    async def run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            await self.refresh()
            if self._stale.is_set():
                await asyncio.sleep(_BETWEEN_READINGS_S)
            try:
                async with asyncio.timeout(_POLL_S if self._status else retry_s):
                    await self._stale.wait()
                # A starting hostapd brings the link up a little before it makes its socket.
                retry_s = _FIRST_RETRY_S
            except TimeoutError:
                retry_s = min(2 * retry_s, _POLL_S)

    def _on_event(self, text: str) -> None:
        # A second witness, in case netlink lost the event or the driver reports it privately.
        if (mask := protocol.parse_radar(text)) and mask & ~(self._to_hide | self._hidden):
            self._emit(events.RadarDetected(self._radio, mask))
        if self._status and self._status.hostapd.block and not self._kernel.chip.announces_start:
            width_mhz = self._status.hostapd.block.width_mhz
            self._escaping_to = protocol.parse_escape(text, width_mhz) or self._escaping_to
        if text.startswith("AP-DISABLED"):
            self._hidden = 0
            if self._settings:
                self._settings.on_teardown()
        if text.startswith(_OF_INTEREST):
            self._stale.set()

    async def _connected(self) -> HostapdSocket:
        current = self._socket
        if current and not (current.closed or current.replaced):
            return current
        self.close()
        self._socket = opened = HostapdSocket(self.path, self._on_event)
        if current and current.instance != opened.instance:
            self._armed = None
        await opened.order("ATTACH")
        if opened.pid:
            priority.favour(opened.pid, priority.HOSTAPD_NICE)
        reply = await opened.ask(protocol.RADAR_PROBE)
        self._told, self.has_radar_command = 0, takes_radar_command(self.path, reply)
        self._hidden = 0
        return opened

    async def _read_status(self) -> Status:
        connection = await self._connected()
        try:
            reply = await connection.ask("STATUS")
            status = protocol.parse_status(reply, connection.instance, is_of_link(self.path))
        except StatusError as error:
            raise _OtherApError(str(error)) from None
        # Had the driver refused the switch, hostapd would be restarting by now.
        block, self._escaping_to = self._escaping_to, None
        if block and status.hostapd.phase is Phase.ENABLED:
            self._emit(events.SwitchAnnounced(self._radio, block, Platform().escape_count, True))
        if status.hostapd.phase is Phase.ENABLED:
            self._has_started = connection.instance
        await self._tell_of_cacs(connection, status)
        return status

    async def _tell_of_cacs(self, connection: HostapdSocket, status: Status) -> None:
        """hostapd does not hear of a CAC on the chain's interface, and would restart the AP at a
        switch to that block. As with a switch, it must have just said that it is enabled."""
        enabled = status.hostapd.phase is Phase.ENABLED
        self._told &= self._kernel.available if enabled and self._with_chain else 0
        if enabled and self._with_chain and self.has_radar_command:
            for channel in channels_in(self._kernel.available & ~self._told):
                await connection.order(protocol.passed_cac_command(channel))
                self._told |= BIT[channel]

    async def refresh(self) -> None:
        async with self._reading:
            self._stale.clear()
            try:
                await self._find_socket()
                await self._await_new_settings()
                self._status = await self._read_status()
                self._on_status(self._status)
                seen = events.HostapdSeen(self._radio, self._status.hostapd)
            except RadioError as error:
                self._astray = isinstance(error, NobodyThereError | _OtherApError)
                self._status, seen = None, events.HostapdSeen(self._radio, None, str(error))
            if self._settings:
                await self._settings.on_status(self.path, self._status)
            self._fully_disabled &= _phase(seen) is Phase.DISABLED
            if self._seen and _phase(seen) != _phase(self._seen):
                await self.read_kernel(wait=_phase(seen) is Phase.DISABLED)
            if seen != self._seen:
                self._seen = seen
                self._reported = seen.hostapd.instance if seen.hostapd else self._reported
                self._emit(seen)
            if self._status and self._armed and self._socket:
                with contextlib.suppress(RadioError):  # the next reading shows what is wrong
                    await self._arm(self._socket)

    async def _find_socket(self) -> None:
        there = os.path.exists(self.path)  # noqa: PTH110  (never raises)
        if not there or (self._astray and link_sockets(self._usual_path)):
            before, self.path = self.path, await find_socket(self._usual_path, self._radio)
            if self.path != before:
                self.close()
        self._astray = False

    async def _await_new_settings(self) -> None:
        """Its owner may have restarted hostapd on a new channel, which dfsd must not undo."""
        if self._learn_settings is None:
            return
        known, self._instance = self._instance, (await self._connected()).instance
        if self._seen and self._instance != known:
            self._status = None
            self._seen = events.HostapdSeen(self._radio, None, "hostapd is starting")
            self._emit(self._seen)
            await self._learn_settings()

    async def read_kernel(self, wait: bool) -> None:
        """Stopping the last AP makes the kernel forget, which the next choice must know."""
        self._kernel.expect_change()
        if wait:
            with contextlib.suppress(OSError):  # its own loops will meet the same error
                await self._kernel.read_air(only_if_stale=True)
                await self._kernel.read_channels()
                return
        self._kernel.reread()

    async def _arm(self, connection: HostapdSocket) -> None:
        assert self._armed is not None
        await connection.order(self._armed)
        # With a single channel to pick from, this filter could only leave hostapd with none.
        await connection.ask("SET min_tx_power 0")
        await self._hide(connection)

    async def _hide(self, connection: HostapdSocket) -> None:
        """Only while hostapd has its table of channels, and is on none of these."""
        hostapd = self._status.hostapd if self._status else None
        up = hostapd and hostapd.phase in (Phase.LISTENING, Phase.ENABLED)
        if not (up and hostapd and hostapd.block) or hostapd.block.mask & self._to_hide:
            self._hidden = 0
            return
        for channel in channels_in(self._to_hide & ~self._hidden):
            self._hidden |= BIT[channel]
            await connection.order(protocol.hide_command(channel))

    async def enabled(self) -> tuple[HostapdSocket, Status]:
        """CHAN_SWITCH can crash a hostapd that is disabled, so no such order is ever left waiting
        in the socket of one that is frozen or behind with the kernel's events."""
        connection = await self._connected()
        await connection.ask("PING")  # by its next answer, it has read what the kernel sent it
        status = await self._read_status()
        if status.hostapd.phase is not Phase.ENABLED:
            raise RadioError(f"hostapd is {status.hostapd.phase}")
        return connection, status

    async def _switch(self, order: commands.Switch) -> None:
        connection, status = await self.enabled()
        block = status.hostapd.block
        if order.origin and block and block.channel != order.origin.channel:
            raise RadioError(f"hostapd is already on its way to {block}")
        await self.announce(connection, order, status)

    async def announce(
        self, connection: HostapdSocket, order: commands.Switch, status: Status
    ) -> None:
        check_in_time(order, asyncio.get_running_loop().time())
        await connection.order(protocol.switch_command(order.block, order.count, status))
        if not self._kernel.chip.announces_start:
            self._emit(events.SwitchAnnounced(self._radio, order.block, order.count, True))

    async def finish_disabling(self) -> None:
        """After a failed start hostapd says DISABLED, yet holds the driver and refuses ENABLE."""
        if not self._fully_disabled:
            await (await self._connected()).ask("DISABLE")
            self._fully_disabled = True

    async def _rehearse_start(self, block: Block) -> None:
        """Until a start has succeeded, hostapd exits at any that fails. So whatever could make
        this one fail is met here first."""
        kernel, hardware = self._kernel, self._kernel.hardware
        if kernel.wiphy is None or hardware is None:
            raise RadioError(f"there is no Wi-Fi interface {self._radio}")
        dfs = 0 if hardware.offloaded else block.mask & hardware.dfs
        if dfs and not runs_dfs(await in_thread(bss_settings), self._radio):
            raise RadioError("hostapd's config lacks ieee80211h=1")
        if dfs and not dfs & ~kernel.available:
            return  # dfsd's own CAC has shown the rest, and may not last
        if dfs and kernel.air.multi_link:
            return  # a rehearsal would take the other bands down
        try:
            await (in_thread(kernel.wiphy.rehearse_cac, block) if dfs else kernel.read_air())
        except OSError as error:
            raise RadioError(f"the kernel would refuse the start: {error.strerror}") from None
        for other in () if dfs else kernel.air.others():
            if other.block and other.block.channel != block.channel:
                raise RadioError(f"{other.name} holds the radio on {other.block}")
        # hostapd would take the end of the last start's scan for that of this one's.
        await asyncio.sleep(_SCAN_WINDS_UP_S)

    async def _start(self, block: Block) -> None:
        connection, status = await self._connected(), await self._read_status()
        if status.hostapd.phase is not Phase.DISABLED:
            raise RadioError("somebody else enabled hostapd")
        self._fully_disabled = False
        await connection.ask("DISABLE")  # as in finish_disabling
        if self._has_started != connection.instance:
            await self._rehearse_start(block)
        for line in protocol.start_commands(block, status, self._kernel.chip.vht_160):
            await connection.order(line)
        await self.refresh()

    async def _await_end_of_scan(self, connection: HostapdSocket) -> None:
        """A link's scan outlives its DISABLE, and the result then crashes hostapd. A frozen one
        may begin a scan as it wakes, so no DISABLE is left waiting for it either."""
        loop = asyncio.get_running_loop()
        until_s = loop.time() + _SCAN_ENDS_WITHIN_S
        await connection.ask("PING")
        while (await self._read_status()).hostapd.phase is Phase.PREPARING:
            if loop.time() > until_s:
                return
            await asyncio.sleep(_BETWEEN_READINGS_S)

    async def _disable(self) -> None:
        """Only the hostapd that the core knows of. Its successor has yet to be judged."""
        answer = ""
        try:
            connection = await self._connected()
            if self._reported in ("", connection.instance):
                if is_of_link(self.path):
                    await self._await_end_of_scan(connection)
                await prepare_stop(self.path, self._radio, self._kernel)
                answer = await connection.ask("DISABLE")  # FAIL also means "disabled already"
        except RadioError:
            if not (self._socket and self._socket.replaced):
                raise
        await self.refresh()
        if self._settings:
            await self._settings.tell_system()
        if answer and not (self._status and self._status.hostapd.phase is Phase.DISABLED):
            raise RadioError(f"hostapd answered {answer.strip()[:40]!r} to DISABLE")

    async def execute(self, command: commands.HostapdCommand) -> None:
        try:
            await self._obey(command)
        except RadioError:
            self._stale.set()
            raise

    async def _obey(self, command: commands.HostapdCommand) -> None:
        match command:
            case commands.Arm(channels=channels):
                connection = await self._connected()
                self._armed, self._to_hide = protocol.arm_command(channels), command.hidden
                await self._arm(connection)
            case commands.Switch():
                await self._switch(command)
            case commands.StartAp(block=block):
                await self._start(block)
            case commands.Disable():
                await self._disable()
            case _:
                assert_never(command)


def _phase(seen: events.HostapdSeen) -> Phase | None:
    return seen.hostapd.phase if seen.hostapd else None
