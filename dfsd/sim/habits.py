"""How a simulated device is built, and the ways in which it can go wrong."""

from dataclasses import dataclass
from enum import StrEnum

from dfsd.rules.channels import WIDTHS_MHZ, Block


@dataclass(frozen=True)
class Device:
    """By default, mac80211_hwsim under hostapd 2.10."""

    channel: Block | None = None  # in hostapd.conf; with one, hostapd starts before dfsd
    widest_mhz: int = 160
    beacon_s: float = 0.1024
    bss_count: int = 1
    kernel_country: str | None = None
    weather_cac_s: float = 60.0
    radar_widths_mhz: frozenset[int] = frozenset(WIDTHS_MHZ)
    can_announce: bool = True
    background_chain: bool = False
    chain_hears: bool = True  # if not, the driver only claims it, and its CACs pass unheard
    pci_id: int | None = None
    offloaded: bool = False
    self_managed: bool = False
    late_timers: bool = True
    reaction_s: float = 0.0  # how long the driver takes to report a radar
    escape_s: float = 0.0  # and hostapd to act on that
    chanlist: tuple[int, ...] | None = None  # in hostapd.conf
    driver: str = "hwsim"
    radio_widest_mhz: int = 160  # whatever its radar widths say
    vht_160: bool = True  # if not, it reaches 160 MHz by HE alone
    announces_start: bool = True  # the kernel tells that a countdown has begun
    radar_command: bool = True  # hostapd can be told of a background CAC
    dual_band: bool = False  # another radio has the same network, and bss_transition is on
    multi_link: bool = False  # its interface has a link in 2.4 GHz too
    hand_made: bool = False  # the admin has set a VLAN on a BSS, and does so at each launch
    hand_made_route: bool = False  # and a route over the first BSS, which a link down removes too
    bss_sockets: bool = True  # each BSS has a control socket, as a pause needs
    hostapd_exits: bool = False  # at a failed start, until one has succeeded. OpenWrt's does not
    shared_144: bool = False  # it has channel 144 even where two rules meet inside it
    retune_s: float = 0.0  # from the end of a countdown to the new channel
    link_up_s: float = 0.0
    reading_s: float = 0.0  # to read the interfaces
    request_s: float = 0.0  # to answer any other request, which takes effect at once

    @property
    def reports_dfs(self) -> bool:
        """If not, its firmware runs DFS without a word to the kernel or to hostapd."""
        return self.can_announce or not self.offloaded


class Fault(StrEnum):
    HOSTAPD_FROZEN = "hostapd-frozen"
    BROKER_DOWN = "broker-down"
    HOSTAPD_FAILS = "hostapd-fails"  # answers FAIL to every order
    HOSTAPD_LATE = "hostapd-late"  # answers after a second
    START_FAILS = "start-fails"  # a CAC passes, and no beacons follow
    HOSTAPD_GIVES_UP = "hostapd-gives-up"  # after a switch it is DISABLED, and the beacons go on
    DEAD_AFTER_SWITCH = "dead-after-switch"  # the switch is reported as done, and nothing works
    SWITCH_REFUSED = "switch-refused"
    STOP_AP_FAILS = "stop-ap-fails"
    CAC_REFUSED = "cac-refused"
    CAC_REFUSED_160 = "cac-refused-160"
    CAC_ABORTS = "cac-aborts"  # in the second in which it starts
    CAC_SILENT = "cac-silent"  # its result never comes
    CAC_PARTIAL = "cac-partial"  # its result names the primary channel only
    CAC_AFTER_RADAR = "cac-after-radar"  # radar, then a passed CAC for the same block
    RADAR_TWICE = "radar-twice"  # the second time after the move
    NOP_UNREPORTED = "nop-unreported"
    SLOW_LINK = "slow-link"  # bringing the link up takes a second
    OVERFLOW = "overflow"  # netlink events are lost
    INTERFACE_GONE = "interface-gone"
    DISK_FULL = "disk-full"
