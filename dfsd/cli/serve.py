"""What `dfsd run` puts together: the config's source, the radios and the service."""

import asyncio
import gc
import random
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from dfsd.core.notes import Note
from dfsd.core.radio import Radio
from dfsd.daemon.config import Config, load_config
from dfsd.daemon.linux_radio import LinuxRadio
from dfsd.daemon.logs import Log
from dfsd.daemon.service import Service
from dfsd.errors import DfsdError
from dfsd.process.priority import DFSD_NICE, favour, stand_back
from dfsd.process.privileges import has_net_admin, has_sys_nice
from dfsd.process.tasks import Crash
from dfsd.system import this_system

_AROUND = this_system().surroundings()  # here, so that its code is loaded with the rest
_simulated: dict[object, Callable[[], Mapping[str, Radio]]] = {}


def _set_priority(observing: bool) -> None:
    """An observer gives up even what its service was started with, if it can get that back."""
    if not observing:
        favour(0, DFSD_NICE)
    elif has_sys_nice():
        stand_back()


def _linux_radios(
    config: Config, crash: Crash, learn_settings: Callable[[], Awaitable[None]] | None = None
) -> Mapping[str, Radio]:
    _set_priority(config.observe)
    sockets = {radio.interface: radio.hostapd_socket for radio in config.radios}
    chains = [settings.interface for settings in config.settings if settings.background_cac]
    return {
        name: LinuxRadio(
            name, sockets.get(name), crash, name in chains, learn_settings, _AROUND, config.observe
        )
        for name in [*sockets, *config.spare_interfaces]
    }


def _simulated_radios(config: Config, _: Crash) -> Mapping[str, Radio]:
    """The machine outlasts a Daemon, as a real one does, while it has the same radios."""
    from dfsd.sim.air import Air
    from dfsd.sim.habits import Device
    from dfsd.sim.machine import SimulatedMachine

    names = tuple(radio.interface for radio in config.radios), tuple(config.spare_interfaces)
    key = asyncio.get_running_loop(), config.rulebook, names
    if key not in _simulated:
        machine = SimulatedMachine(config, Device(late_timers=False), Air(keep=1), random.Random())
        for hostapd in machine.hostapds.values():
            hostapd.launch(enabled=config.observe)
        _simulated.clear()
        _simulated[key] = machine.radios
    return _simulated[key]()


def _take_up_real_radios(log: Log) -> None:
    if not has_net_admin():
        raise DfsdError("a real radio needs CAP_NET_ADMIN; run dfsd as root, or as its service")
    if not has_sys_nice():
        message = (
            "without CAP_SYS_NICE hostapd keeps its priority, and may be late on a busy machine;"
            " under systemd, run 'dfsd install' again"
        )
        log.write(Note("warning", "setup", "", message))


def _service(path: Path, log: Log, observe: bool) -> Service:
    def reading(read: Callable[[], Config]) -> Callable[[], Config]:
        return (lambda: replace(read(), observe=True)) if observe else read

    if wireless := this_system().wireless(path):
        _take_up_real_radios(log)
        radios = partial(_linux_radios, learn_settings=lambda: service.learn_settings())
        service: Service = Service(None, reading(wireless.read), radios, log, wireless.is_stale)
        return service
    read_config = reading(partial(load_config, path))
    config = read_config()
    if config.simulated:
        return Service(config, read_config, _simulated_radios, log)
    _take_up_real_radios(log)
    return Service(config, read_config, _linux_radios, log)


async def _serve(path: Path, log: Log, observe: bool) -> None:
    service = _service(path, log, observe)
    # A full collection over all that the imports made would stall a move for 20 ms.
    gc.freeze()
    gc.enable()
    await service.run()


def serve(path: Path, log: Log, observe: bool = False) -> None:
    try:
        asyncio.run(_serve(path, log, observe))
    finally:
        log.close()
