"""The system that dfsd runs on. Quick commands ask it too, so heavy imports wait for their use."""

from pathlib import Path
from typing import TYPE_CHECKING

from dfsd import paths

if TYPE_CHECKING:
    from dfsd.hostapd.settings_watch import Surroundings
    from dfsd.openwrt.netifd import Wireless


class System:
    """The owner writes hostapd's config and dfsd's, and systemd runs both."""

    start_command, log_command = "systemctl start dfsd", "journalctl -u dfsd"
    daemons_user = "the daemon's user, usually with sudo"
    why_no_install = settings_file = ""

    def surroundings(self, followed: bool = False) -> "Surroundings":
        """`followed`: dfsd's config comes from `wireless`, which changes some remedies."""
        from dfsd.hostapd.settings_watch import Surroundings

        return Surroundings()

    def wireless(self, config: Path) -> "Wireless | None":
        """The system's own settings, if dfsd follows them and this config only adds to them."""
        return None


class OpenWrt(System):
    start_command, log_command = "service dfsd start", "logread -e dfsd"
    daemons_user = "root"
    why_no_install = "on OpenWrt the package sets the service up; see 'dfsd status'"
    settings_file = paths.WIRELESS

    def surroundings(self, followed: bool = False) -> "Surroundings":
        from dfsd.openwrt.netifd import surroundings

        return surroundings(followed)

    def wireless(self, config: Path) -> "Wireless | None":
        from dfsd.openwrt.netifd import Wireless, follows_uci

        return Wireless(config) if follows_uci(config) else None


def this_system() -> System:
    return OpenWrt() if paths.OPENWRT_RELEASE.exists() else System()
