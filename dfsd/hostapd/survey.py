"""Asks hostapd and the kernel what a teardown would cost, and whether a pause would do."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from dfsd.core.events import Phase
from dfsd.core.radio import RadioError
from dfsd.core.stakes import Hindrance, Stakes
from dfsd.hostapd import stakes
from dfsd.hostapd.control_socket import NobodyThereError, ask_once, bss_socket
from dfsd.hostapd.files import bss_settings, fixed_vlans, runs_dfs
from dfsd.hostapd.protocol import Status, parse_bridging
from dfsd.hostapd.stakes import Bridging, Fate
from dfsd.linux.air import Air
from dfsd.linux.attributes import MalformedError
from dfsd.linux.network import bridge_made_for, read_netdevs
from dfsd.process.threads import in_thread


class Survey(NamedTuple):
    fates: Mapping[str, Fate]
    no_pause: Hindrance | None
    interfaces: frozenset[str]  # those that a teardown touches
    present: frozenset[str]  # the settings of all interfaces

    @property
    def stakes(self) -> Stakes:
        fates = self.fates.items()
        return Stakes(
            tuple(setting for setting, fate in fates if fate is not Fate.PUT_BACK),
            tuple(setting for setting, fate in fates if fate is Fate.LINK_DOWN),
            self.no_pause,
        )


async def _bridging(first: Path, radio: str, bss: str) -> Bridging | None:
    """None if the BSS has no socket."""
    try:
        return parse_bridging(await ask_once(await bss_socket(first, radio, bss), "STATUS-DRIVER"))
    except NobodyThereError:
        if bss == radio:
            raise
        return None


def _against_pause(
    radio: str, bsss: Mapping[str, Bridging | None], air: Air, vlans: Iterable[str]
) -> Iterator[Hindrance]:
    settings = bss_settings()
    if not runs_dfs(settings, radio):
        yield stakes.lacks_dfs(radio)
    yield from (stakes.lacks_socket(bss) for bss, bridging in bsss.items() if bridging is None)
    # Any other VLAN interface goes with its last station, and comes back with new keys.
    fixed = fixed_vlans(settings, bsss)
    yield from (stakes.has_fixed_vlan(vlan) for vlan in vlans if fixed is None or vlan in fixed)
    dark = [bss.name for bss in air.bsss() if not bss.beaconing]
    if len(dark) < len(air.bsss()):
        yield from map(stakes.is_dark, dark)


async def survey(
    radio: str,
    socket: Path,
    status: Status,
    air: Air,
    all_put_back: bool,
    also: frozenset[str] = frozenset(),
) -> Survey:
    """`all_put_back`: the system sets up every interface that appears, as OpenWrt's netifd does.

    Raises RadioError.
    """
    # hostapd makes the further BSSs only when it goes on air.
    further = sorted(set(status.bsss) - {radio}) if status.hostapd.phase is Phase.ENABLED else []
    answers = {bss: await _bridging(socket, radio, bss) for bss in (radio, *further)}
    bsss = {bss: bridging or Bridging() for bss, bridging in answers.items()}
    vlans = {vlan: bridge_made_for(vlan) for vlan in air.vlans()}
    no_pause = await in_thread(next, _against_pause(radio, answers, air, vlans), None)
    bridges = [each.bridge for each in bsss.values() if each.made_bridge]
    names = frozenset({*bsss, *vlans, *bridges, *filter(None, vlans.values())})
    try:
        netdevs = await in_thread(read_netdevs, set(names | also))
    except (OSError, MalformedError) as error:
        raise RadioError(f"the network's settings cannot be read: {error}") from None
    kept_up = [each.name for each in air.interfaces.values() if each.has_other_links]
    fates = stakes.fates(netdevs, bsss, vlans, kept_up)
    if all_put_back:
        fates = dict.fromkeys(fates, Fate.PUT_BACK)
    return Survey(fates, no_pause, names, stakes.present(netdevs))
