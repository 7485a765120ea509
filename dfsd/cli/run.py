"""dfsd run --config FILE"""

import argparse
import asyncio
import gc
import random
from collections.abc import Callable, Mapping
from functools import partial

from dfsd.core.commands import Note
from dfsd.core.radio import Radio
from dfsd.daemon.config import Config, load_config
from dfsd.daemon.logs import FORMATS, LEVELS, Log
from dfsd.daemon.paths import CONFIG_FILE
from dfsd.daemon.service import Service
from dfsd.errors import DfsdError
from dfsd.linux.priority import DFSD_NICE, favour
from dfsd.linux.privileges import has_net_admin, has_sys_nice


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", default=CONFIG_FILE, metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument(
        "--log-format", choices=FORMATS, default="auto", help="default: %(default)s"
    )
    parser.add_argument(
        "--json", dest="log_format", action="store_const", const="json", help="log as JSON"
    )
    parser.add_argument("--log-level", choices=LEVELS, default="info", help="default: %(default)s")


def _linux_radios(config: Config, crash: Callable[[BaseException], None]) -> Mapping[str, Radio]:
    if not has_net_admin():
        raise DfsdError("a real radio needs CAP_NET_ADMIN; run dfsd as root, or as its service")
    favour(0, DFSD_NICE)
    from dfsd.linux.radio import LinuxRadio  # pyroute2 costs 13 MiB

    sockets = {radio.interface: radio.hostapd_socket for radio in config.radios}
    scouts = [settings.scout for settings in config.settings if settings.scout]
    chains = [settings.interface for settings in config.settings if settings.background_cac]
    return {
        name: LinuxRadio(name, sockets.get(name), crash, with_chain=name in chains)
        for name in [*sockets, *scouts]
    }


def _simulated_radios(config: Config, _: Callable[[BaseException], None]) -> Mapping[str, Radio]:
    from dfsd.sim.air import Air
    from dfsd.sim.habits import Device
    from dfsd.sim.machine import SimulatedMachine

    machine = SimulatedMachine(config, Device(late_timers=False), Air(keep=1), random.Random())
    for hostapd in machine.hostapds.values():
        hostapd.launch(enabled=False)
    return machine.radios()


async def _serve(config: Config, read_config: Callable[[], Config], log: Log) -> None:
    radios = _simulated_radios if config.radios[0].simulated else _linux_radios
    service = Service(config, read_config, radios, log)
    if radios is _linux_radios and not has_sys_nice():
        message = (
            "without CAP_SYS_NICE hostapd keeps its priority, and may be late on a busy machine;"
            " under systemd, run 'dfsd install' again"
        )
        log.write(Note("warning", "setup", "", message, {}))
    # A full collection over all that the imports made would stall a move for 20 ms.
    gc.freeze()
    await service.run()


def run(args: argparse.Namespace) -> int:
    read_config = partial(load_config, args.config)
    config = read_config()
    log = Log(args.log_format, args.log_level)
    try:
        asyncio.run(_serve(config, read_config, log))
    finally:
        log.close()
    return 0
