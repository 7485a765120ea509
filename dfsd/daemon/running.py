"""One Daemon on the real machine, with its pulse feeds, its hook and its metrics."""

import contextlib
import random
import zlib
from collections.abc import Callable, Mapping

from dfsd.core.notes import Note
from dfsd.core.radio import Radio
from dfsd.daemon.config import Config
from dfsd.daemon.daemon import Daemon
from dfsd.daemon.hook import Hook
from dfsd.daemon.host import RealHost
from dfsd.daemon.metrics import Metrics
from dfsd.process.claims import claim
from dfsd.process.tasks import Crash, Tasks

RadioFactory = Callable[[Config, Crash], Mapping[str, Radio]]


class Running:
    def __init__(
        self,
        config: Config,
        radios: RadioFactory,
        observe: Callable[[Note], None],
        crash: Crash,
        inherited: bytes | None = None,
    ) -> None:
        self._pass_on = observe
        self._tasks = Tasks(crash)
        self._held = contextlib.ExitStack()
        host, chance = RealHost(config.state_dir), random.SystemRandom()
        self.daemon = Daemon(config, radios(config, crash), host, self._observe, chance, inherited)
        self.daemon.crashed.add_done_callback(lambda crashed: crash(crashed.result()))
        self._hook = Hook(self.daemon.tell)
        self._metrics = Metrics(self.daemon)

    def _observe(self, note: Note) -> None:
        self._pass_on(note)
        self._hook.observe(self.daemon.config.hook, note)
        self._metrics.observe(note)

    async def start(self) -> None:
        daemon, config = self.daemon, self.daemon.config
        state_dir = config.state_dir.resolve()
        self._held.enter_context(claim(f"state/{zlib.crc32(bytes(state_dir))}", str(state_dir)))
        for end in daemon.close, self._metrics.saver.cancel, self._tasks.cancel:
            self._held.callback(end)
        connect = None
        if config.peers:
            from dfsd.peers.mqtt import MqttBroker

            connect = MqttBroker
        await daemon.start(connect)
        self._tasks.spawn(self._metrics.beat())
        for radio in config.receivers:
            if radio.pulse_feed:
                from dfsd.daemon.feed import follow_feed

                self._tasks.spawn(follow_feed(daemon, radio, radio.pulse_feed))

    async def stop(self, message: str, successor: Config | None = None) -> None:
        await self.daemon.stop(message)
        self._metrics.running = False
        await self._metrics.saver.flush()
        if successor and successor.metrics_file != self.daemon.config.metrics_file:
            await self._metrics.discard()
        self.close()

    def close(self) -> None:
        self._held.close()
