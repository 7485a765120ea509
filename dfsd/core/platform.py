"""How one hostapd, kernel and driver behave together, as far as a decision depends on it."""

from dataclasses import dataclass

from dfsd.rules.channels import EVERY_CHANNEL, Mask


@dataclass(frozen=True, slots=True)
class Platform:
    """The defaults describe a plain mac80211 driver."""

    driver: str = ""
    reach: Mask = EVERY_CHANNEL  # less, where a wiphy splits the band among its radios
    widest_mhz: int = 160  # that the radio can send in hostapd's mode
    widest_switch_mhz: int = 160  # a wider block can only be started on
    stop_s: float = 0.022  # to stop one BSS, on a slow and busy processor
    shuns_indoor: bool = False  # hostapd is set to outdoors, and will not flee to indoor channels
    reports_dfs: bool = True  # if not, the firmware checks and moves without telling anybody
    multi_link: bool = False
    slow_link_up: bool = False  # the firmware boots each time that the link comes up

    @property
    def obstacle(self) -> str | None:
        """Why dfsd cannot steer this platform."""
        if self.multi_link:
            return "this is a multi-link AP"
        if not self.reports_dfs:
            return "the firmware handles radar, and reports neither CAC nor radar nor switch"
        return None
