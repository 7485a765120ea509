"""What `dfsd run` puts together: the config's source, the radios and the service."""

import asyncio
import gc
import random
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from pathlib import Path

from dfsd.core.commands import Note
from dfsd.core.radio import Radio
from dfsd.daemon.config import Config, load_config
from dfsd.daemon.logs import Log
from dfsd.daemon.paths import on_openwrt
from dfsd.daemon.service import Service
from dfsd.errors import DfsdError
from dfsd.linux.priority import DFSD_NICE, favour
from dfsd.linux.privileges import has_net_admin, has_sys_nice
from dfsd.linux.radio import LinuxRadio
from dfsd.linux.settings_watch import Surroundings
from dfsd.linux.tasks import Crash

if on_openwrt():  # here, so that it is loaded with the rest
    from dfsd.setup.openwrt import SURROUNDINGS, Wireless, follows_uci


def _linux_radios(
    config: Config, crash: Crash, learn_settings: Callable[[], Awaitable[None]] | None = None
) -> Mapping[str, Radio]:
    sockets = {radio.interface: radio.hostapd_socket for radio in config.radios}
    chains = [settings.interface for settings in config.settings if settings.background_cac]
    around = SURROUNDINGS if on_openwrt() else Surroundings()
    return {
        name: LinuxRadio(name, sockets.get(name), crash, name in chains, learn_settings, around)
        for name in [*sockets, *config.spare_interfaces]
    }


def _simulated_radios(config: Config, _: Crash) -> Mapping[str, Radio]:
    from dfsd.sim.air import Air
    from dfsd.sim.habits import Device
    from dfsd.sim.machine import SimulatedMachine

    machine = SimulatedMachine(config, Device(late_timers=False), Air(keep=1), random.Random())
    for hostapd in machine.hostapds.values():
        hostapd.launch(enabled=False)
    return machine.radios()


def _take_up_real_radios(log: Log) -> None:
    if not has_net_admin():
        raise DfsdError("a real radio needs CAP_NET_ADMIN; run dfsd as root, or as its service")
    favour(0, DFSD_NICE)
    if not has_sys_nice():
        message = (
            "without CAP_SYS_NICE hostapd keeps its priority, and may be late on a busy machine;"
            " under systemd, run 'dfsd install' again"
        )
        log.write(Note("warning", "setup", "", message, {}))


def _service(path: Path, log: Log) -> Service:
    if on_openwrt() and follows_uci(path):
        _take_up_real_radios(log)
        wireless = Wireless(path)
        radios = partial(_linux_radios, learn_settings=lambda: service.learn_settings())
        service: Service = Service(None, wireless.read, radios, log, wireless.is_stale)
        return service
    config, read_config = load_config(path), partial(load_config, path)
    if config.simulated:
        return Service(config, read_config, _simulated_radios, log)
    _take_up_real_radios(log)
    return Service(config, read_config, _linux_radios, log)


async def _serve(path: Path, log: Log) -> None:
    service = _service(path, log)
    # A full collection over all that the imports made would stall a move for 20 ms.
    gc.freeze()
    gc.enable()
    await service.run()


def serve(path: Path, log: Log) -> None:
    try:
        asyncio.run(_serve(path, log))
    finally:
        log.close()
