"""What must come before the DISABLE of one link of a multi-link AP."""

import contextlib
from pathlib import Path

from dfsd.core.radio import RadioError
from dfsd.hostapd.control_socket import HostapdSocket, bss_socket
from dfsd.linux.kernel import KernelRadio
from dfsd.linux.nl80211 import Interface
from dfsd.linux.wiphy import Wiphy
from dfsd.process.threads import in_thread


async def prepare_stop(first: Path, radio: str, kernel: KernelRadio) -> None:
    """`first` is the socket of the radio's first BSS."""
    for bss in (each for each in kernel.air.senders() if each.link_count):
        with contextlib.suppress(OSError, RadioError):  # the stop must come all the same
            if kernel.wiphy and bss.beaconing:
                await _dismiss_stations(await bss_socket(first, radio, bss.name), kernel.wiphy, bss)
            elif kernel.wiphy:
                # Or hostapd's farewell to all would go out on a channel that is still in its CAC.
                await in_thread(kernel.wiphy.link_down, bss)


async def _dismiss_stations(socket: Path, wiphy: Wiphy, bss: Interface) -> None:
    """The stop deletes them. One with a second link ignores the farewell to all, still hears
    beacons there, and would stay without traffic for good. So each is told by name."""
    stations = await in_thread(wiphy.station_silences_s, [bss])
    with contextlib.closing(HostapdSocket(socket, lambda _: None)) as link:
        for address in (address.hex(":") for _, address in stations):
            # The kernel lists those of all links. Every build of hostapd has this command.
            if (await link.ask(f"POLL_STA {address}")).strip() == "OK":
                await link.ask(f"DEAUTHENTICATE {address}")
