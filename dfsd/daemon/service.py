"""The daemon as a process: signals, systemd, the log, the control socket and the side outputs."""

import asyncio
import contextlib
import random
import signal
import time
import zlib
from collections.abc import Callable, Mapping

from dfsd.core.commands import Note
from dfsd.core.radio import Radio
from dfsd.daemon import control, report
from dfsd.daemon.config import Config
from dfsd.daemon.daemon import Daemon
from dfsd.daemon.feed import follow_feed
from dfsd.daemon.hook import Hook
from dfsd.daemon.host import RealHost
from dfsd.daemon.logs import Log
from dfsd.daemon.metrics import Metrics
from dfsd.errors import DfsdError
from dfsd.linux.claims import claim
from dfsd.linux.systemd import Systemd

RadioFactory = Callable[[Config, Callable[[BaseException], None]], Mapping[str, Radio]]


class Service:
    def __init__(
        self, config: Config, read_config: Callable[[], Config], radios: RadioFactory, log: Log
    ) -> None:
        self._read_config = read_config
        self._log = log
        self._loop = asyncio.get_running_loop()
        self._systemd = Systemd()
        self._status_line = ""
        self._reloading = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()
        host = RealHost(config.state_dir)
        self.daemon = Daemon(
            config, radios(config, self._crash), host, self._observe, random.SystemRandom()
        )
        self._hook = Hook(self.daemon.tell)
        self._metrics = Metrics(self.daemon)

    def _crash(self, bug: BaseException) -> None:
        self.daemon.crash(bug)

    def _spawn(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._on_end)

    def _on_end(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (bug := task.exception()):
            self._crash(bug)

    def _observe(self, note: Note) -> None:
        self._log.write(note)
        self._hook.observe(self.daemon.config.hook, note)
        self._metrics.observe(note)
        if (line := report.status_line(self.daemon)) != self._status_line:
            self._status_line = line
            self._systemd.notify(STATUS=line)

    async def run(self) -> None:
        """Until SIGTERM or SIGINT. A bug is raised, so that systemd starts dfsd afresh."""
        daemon, config = self.daemon, self.daemon.config
        stop = asyncio.Event()
        daemon.crashed.add_done_callback(lambda _: stop.set())
        for number in signal.SIGTERM, signal.SIGINT:
            self._loop.add_signal_handler(number, stop.set)
        self._loop.add_signal_handler(
            signal.SIGHUP, lambda: self._spawn(asyncio.create_task(self._reload()))
        )
        with contextlib.ExitStack() as held:
            server = control.ControlServer(daemon)
            listener = held.enter_context(control.bind(config.control_socket))
            held.callback(config.control_socket.unlink, missing_ok=True)
            state_dir = config.state_dir.resolve()
            held.enter_context(claim(f"state/{zlib.crc32(bytes(state_dir))}", str(state_dir)))
            held.callback(daemon.close)
            held.callback(self._cancel_tasks)
            await daemon.start()
            await server.start(listener)
            held.callback(server.close)
            for radio in config.radios:
                if radio.pulse_feed:
                    self._spawn(asyncio.create_task(follow_feed(daemon, radio, radio.pulse_feed)))
            if self._systemd.watchdog_s:
                self._spawn(asyncio.create_task(self._feed_watchdog()))
            self._systemd.notify(READY=1)
            daemon.tell(Note("info", "ready", "", "ready", {}))
            await stop.wait()
            if daemon.crashed.done():
                await daemon.memory.saver.flush()
                raise daemon.crashed.result()
            self._systemd.notify(STOPPING=1)
            server.close()
            await daemon.stop()
            self._metrics.running = False
            await self._metrics.saver.flush()

    def _cancel_tasks(self) -> None:
        self._metrics.saver.cancel()
        for task in self._tasks:
            task.cancel()

    async def _feed_watchdog(self) -> None:
        """From the event loop itself, so a loop that is stuck gets the daemon restarted."""
        while True:
            self._systemd.notify(WATCHDOG=1)
            await asyncio.sleep(self._systemd.watchdog_s / 3)

    async def _reload(self) -> None:
        async with self._reloading:
            self._systemd.notify(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)
            try:
                self.daemon.reload(await asyncio.to_thread(self._read_config))
            except DfsdError as error:
                message = f"the old config stays in force: {error}"
                self.daemon.tell(Note("error", "reload_failed", "", message, {}))
            self._systemd.notify(READY=1)
