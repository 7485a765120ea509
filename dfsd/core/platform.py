"""What hostapd, the kernel and the driver do, and how long they take.

The core knows no version and no driver. linux/platform.py fills this value in.
"""

from dataclasses import dataclass

from dfsd.rules.channels import BLOCKS, EVERY_CHANNEL, WIDTHS_MHZ, Block, Mask

NOT_IN_HOSTAPD = 140, 40  # its table of escapes lacks this channel and width


@dataclass(frozen=True, slots=True)
class Platform:
    """The defaults describe a plain mac80211 driver, with any kernel and hostapd in the lab."""

    # The driver.
    driver: str = ""
    reach: Mask = EVERY_CHANNEL  # less, where a wiphy splits the band among its radios
    widest_mhz: int = 160  # that the radio can send in hostapd's mode
    widest_switch_mhz: int = 160  # a wider block can only be started on
    reports_dfs: bool = True  # if not, the firmware checks and moves without telling anybody
    multi_link: bool = False  # a BSS is one link of an interface that serves other bands too
    slow_link_up: bool = False  # the firmware boots each time that the link comes up
    slow_requests: bool = False  # each waits for the firmware, which may take seconds
    has_chain: bool | None = True  # if the driver claims one; None: the chip may or may not
    stop_s: float = 0.022  # to stop one BSS, on a slow and busy processor
    likely_retune_s: float = 0.0  # from the end of a countdown to the new channel
    retune_s: float = 10.0  # the same, at most, after a countdown of dfsd's
    others_retune_s: float = 5.0  # after this, somebody else's countdown is taken to have failed

    # The kernel.
    grace_s: float = 60.0  # from forgetting the served block's CAC to stopping the AP
    radar_follows_abort_s: float = 0.3  # radar in a CAC is reported as "aborted" first
    abort_lags_s: float = 0.5  # the report that a restarted CAC has aborted the one before
    relays_s: float = 0.1  # to hand one radio's radar on to the others
    echo_s: float = 2.0  # two reports of one radar are no further apart than this
    peers_within_s: float = 5.0  # a mesh node that has joined is linked to its neighbours
    forgets_within_s: float = 0.5  # from the last AP's stop to forgetting every passed CAC
    expires_s: float = 5.0  # an unused CAC that is still there after this will not go by itself

    # hostapd.
    escape_count: int = 5  # the beacons over which it announces its own escape
    reacts_s: float = 0.05  # by then it and wpa_supplicant have begun any switch of their own
    shuns_indoor: bool = False  # it is set to outdoors, and will not escape to indoor channels
    hears_of_chain: bool = True  # it can be told of a background CAC, and so switch to that block
    has_own_socket: bool = True  # if not, an order would reach a link in another band
    starts_within_s: float = 20.0
    scan_s: float = 0.15  # at least, from picking a block without DFS to its first beacon
    reads_cac_s: float = 0.05  # told to switch before it has read of a CAC, it restarts the AP
    reports_agree_s: float = 0.3  # it and the kernel report one change up to this far apart
    stop_agrees_s: float = 1.0  # the same, before its being disabled counts against beacons

    @property
    def obstacle(self) -> str | None:
        """Why dfsd cannot steer this platform."""
        if not self.has_own_socket:
            return "this is a multi-link AP, and hostapd has no socket for its link in 5 GHz"
        if not self.reports_dfs:
            return "the firmware handles radar, and reports neither CAC nor radar nor switch"
        return None

    def countdown_s(self, beacon_s: float) -> float:
        """Of hostapd's escape, at least: its first beacon can go out at once."""
        return (self.escape_count - 1) * beacon_s

    def cac_overdue_s(self, cac_s: float) -> float:
        """Kernel timers of this length fire up to an eighth late."""
        return cac_s * 1.15 + 5.0

    def drops_stations(self, current: Block, goal: Block) -> bool:
        """Older kernels stop the AP at a switch that keeps the primary channel."""
        return goal.channel == current.channel

    def first_hop(self, current: Block, goal: Block) -> Block:
        """The goal, or if a switch there would drop the stations, another of its channels."""
        hops = (goal, *(BLOCKS[channel, goal.width_mhz] for channel in goal.channels))
        return next((hop for hop in hops if not self.drops_stations(current, hop)), goal)

    def escapes_to(self, block: Block, current: Block, closed: dict[int, Mask]) -> bool:
        """Whether hostapd, armed with the block's lowest channel, would go to that very block.

        It keeps its width if that channel starts a block so wide, even at the cost of a CAC, and
        never narrows below 40 MHz. `closed` has, by width, the channels that it cannot use.
        """
        if block.width_mhz > current.width_mhz or block.width_mhz == 20 < current.width_mhz:
            return False
        lowest = block.channels[0]
        if (lowest, block.width_mhz) == NOT_IN_HOSTAPD:
            return False
        return not any(
            (wider := BLOCKS.get((lowest, width_mhz)))
            and wider.channels[0] == lowest
            and not wider.mask & closed[width_mhz]
            for width_mhz in WIDTHS_MHZ
            if block.width_mhz < width_mhz <= current.width_mhz
        )
