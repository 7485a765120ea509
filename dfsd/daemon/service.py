"""dfsd as a process: signals, systemd, the control socket, and keeping the config in force."""

import asyncio
import contextlib
import signal
import time
from collections.abc import Callable

from dfsd.core.notes import Note
from dfsd.daemon import control, report
from dfsd.daemon.config import Config, NothingToSteerError
from dfsd.daemon.daemon import LONGEST_STOP_S, Daemon
from dfsd.daemon.logs import Log
from dfsd.daemon.report import Json
from dfsd.daemon.running import RadioFactory, Running
from dfsd.errors import DfsdError, InputError
from dfsd.paths import CONTROL_SOCKET
from dfsd.process.systemd import Systemd
from dfsd.process.tasks import Tasks

_FOLLOW_S = 2.0
_LEARN_S = 1.5  # for so long a restarted hostapd may go unsteered, while its settings are read


class Service:
    def __init__(
        self,
        config: Config | None,
        read_config: Callable[[], Config],
        radios: RadioFactory,
        log: Log,
        is_stale: Callable[[], bool] | None = None,
    ) -> None:
        """With `is_stale`, the config is read whenever that says so, and may name no radio."""
        self._read_config, self._is_stale = read_config, is_stale
        self._radios, self._log = radios, log
        self._socket_path = config.control_socket if config else CONTROL_SOCKET
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[BaseException | None] = self._loop.create_future()
        self._systemd = Systemd()
        self._status_line = ""
        self._reloading = asyncio.Lock()
        self._tasks = Tasks(self._end)
        self._ledger: bytes | None = None  # on its way from one Daemon to the next
        self._why_idle = "starting"
        self._running = Running(config, radios, self._observe, self._end) if config else None

    @property
    def daemon(self) -> Daemon | None:
        return self._running.daemon if self._running else None

    def _end(self, bug: BaseException | None = None) -> None:
        if not self._ended.done():
            self._ended.set_result(bug)

    def _observe(self, note: Note) -> None:
        self._log.write(note)
        line = report.status_line(self.daemon) if self.daemon else self._why_idle
        if line != self._status_line:
            self._status_line = line
            self._systemd.notify(STATUS=line)

    def _tell(self, note: Note) -> None:
        (self.daemon.tell if self.daemon else self._observe)(note)

    async def run(self) -> None:
        """Until SIGTERM or SIGINT. A bug is raised, so that the init system starts dfsd afresh."""
        for number in signal.SIGTERM, signal.SIGINT:
            self._loop.add_signal_handler(number, self._end)
        self._loop.add_signal_handler(signal.SIGHUP, lambda: self._tasks.spawn(self._reload()))
        with contextlib.ExitStack() as held:
            server = control.ControlServer(self._respond)
            listener = held.enter_context(control.bind(self._socket_path))
            held.callback(self._socket_path.unlink, missing_ok=True)
            held.callback(self._close)
            if self._running:
                async with self._reloading:
                    await self._running.start()
                self._tell_notices(())
            else:
                await self._reload(asked=False)
            await server.start(listener)
            held.callback(server.close)
            if self._is_stale:
                self._tasks.spawn(self._follow())
            if self._systemd.watchdog_s:
                self._tasks.spawn(self._feed_watchdog())
            self._systemd.notify(READY=1)
            self._tell(Note("info", "ready", "", "ready"))
            if bug := await self._ended:
                if self.daemon:
                    await self.daemon.memory.saver.flush()
                raise bug
            self._systemd.notify(STOPPING=1, EXTEND_TIMEOUT_USEC=int((LONGEST_STOP_S + 5) * 1e6))
            server.close()
            await self._reloading.acquire()  # for good: nothing may start after this
            await self._stop("dfsd stops; hostapd goes on alone")

    def _close(self) -> None:
        self._tasks.cancel()
        if self._running:
            self._running.close()

    async def _feed_watchdog(self) -> None:
        """From the event loop itself, so a loop that is stuck gets the daemon restarted."""
        while True:
            self._systemd.notify(WATCHDOG=1)
            await asyncio.sleep(self._systemd.watchdog_s / 3)

    async def _respond(self, request: object) -> Json:
        command, arguments = control.parse(request)
        if command.reloads and (error := await asyncio.shield(self._tasks.spawn(self._reload()))):
            raise type(error)(report.refusal_text(str(error)) if self.daemon else str(error))
        if self.daemon:
            return command.answer(self.daemon, arguments)
        if command.while_idle:
            return command.while_idle(self._why_idle)
        raise DfsdError(self._why_idle)

    async def _follow(self) -> None:
        while True:
            await asyncio.sleep(_FOLLOW_S)
            await self._reload(asked=False)

    async def learn_settings(self) -> None:
        await asyncio.wait([self._tasks.spawn(self._reload(asked=False))], timeout=_LEARN_S)

    async def _reload(self, asked: bool = True) -> DfsdError | None:
        """Returns why the config that was read is not in force."""
        async with self._reloading:
            if not (asked or (self._is_stale and self._is_stale())):
                return None
            self._systemd.notify(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)
            try:
                await self._apply(await asyncio.to_thread(self._read_config), asked)
            except DfsdError as error:
                if isinstance(error, NothingToSteerError):
                    await self._stop("there is no radio left to steer")
                self._refuse(error, asked)
                return error
            finally:
                self._systemd.notify(READY=1)
            return None

    def _refuse(self, error: DfsdError, asked: bool) -> None:
        problem = str(error)
        if daemon := self.daemon:
            if asked or problem != daemon.reload_error:
                daemon.reload_error = problem
                daemon.tell(Note("error", "reload_failed", "", report.refusal_text(problem)))
        elif asked or problem != self._why_idle:
            self._why_idle, harmless = problem, isinstance(error, NothingToSteerError)
            self._observe(Note("info" if harmless else "error", "idle", "", problem))

    async def _apply(self, config: Config, asked: bool) -> None:
        before = self.daemon.config if self.daemon else None
        if before and (fixed := config.needs_restart_since(before)):
            raise InputError(f"{fixed}: this changes only with a restart")
        if self.daemon and config.wiring == self.daemon.config.wiring:
            self.daemon.reload(config, asked)
        else:
            toggled = before and before.observe != config.observe
            what = "'observe' has" if toggled else "the radios have"
            await self._stop(f"{what} changed; dfsd starts afresh", config)
            try:
                await self._start(config)
            except DfsdError:
                if before:
                    await self._start(before)
                raise
        self._tell_notices(before.notices if before else ())

    def _tell_notices(self, told: tuple[str, ...]) -> None:
        for text in self.daemon.config.notices if self.daemon else ():
            if text not in told:
                self._tell(Note("warning", "setup", "", text))

    async def _start(self, config: Config) -> None:
        self._running = Running(config, self._radios, self._observe, self._end, self._ledger)
        try:
            await self._running.start()
        except DfsdError:
            self._running.close()
            self._running = None
            raise
        self._ledger = None

    async def _stop(self, message: str, successor: Config | None = None) -> None:
        if self._running:
            await self._running.stop(message, successor)
            self._ledger = self._running.daemon.memory.unsaved()
            self._running = None
