"""Remedies in UCI's and LuCI's terms. hostapd's config is generated, so an edit there is lost."""

import re

from dfsd import paths
from dfsd.core.remedies import Remedies
from dfsd.openwrt.device import uci_name
from dfsd.paths import WIRELESS

_STOCK_HOSTAPD = "wpad-basic-mbedtls"
_CUT_DOWN = re.compile(r"((?:wpad|hostapd)-(?:basic|mini)(?:-\w+)?)\.list")


def _cut_down_package() -> str:
    """The one that is installed."""
    names = (path.name for folder in paths.OPENWRT_PACKAGE_LISTS for path in folder.glob("*.list"))
    return next(
        (found[1] for name in names if (found := _CUT_DOWN.fullmatch(name))), _STOCK_HOSTAPD
    )


class OpenWrtRemedies(Remedies):
    """With a whole config of dfsd's own, only hostapd's settings come from UCI."""

    find_conf = "run 'wifi', which sets the radios up again"
    correct_value = f"correct that value in {WIRELESS}; it may be under 'hostapd_options'"
    use_wide_mode = f"pick the mode AC or AX in LuCI, or a VHT or HE 'htmode' in {WIRELESS}"
    he_mode = "the mode AX in LuCI"
    multi_link = f"the option 'mlo' in {WIRELESS}"
    adopt_interface = "take it down, or add it in LuCI as a network of this radio"
    start_hostapd = "enable the radio in LuCI"
    enable_transition = (
        "tick 'BSS Transition' for both networks in LuCI, or set 'bss_transition' to 1 in"
        f" {WIRELESS}"
    )
    match_security = "give both networks the same encryption, key and 802.11w setting in LuCI"
    join_mesh_on_escape = (
        "on every node, pick a channel without DFS in LuCI, such as 36 at 80 MHz, and name the DFS"
        " block under 'preferred' in dfsd.yaml"
    )
    let_mesh_rejoin = "install a wpad that can run a mesh, such as wpad-mesh-mbedtls, and reboot"
    reach_supplicant = f"set the mesh up in {WIRELESS}, so that OpenWrt runs it"
    widen_mesh = f"set 'noscan' to 1 for the radio in {WIRELESS}, on every node"
    quicken_mesh_beacons = f"set 'beacon_int' to 100 in {WIRELESS}"

    def set_option(self, key: str, value: object, conf: object = None) -> str:
        return f"set '{uci_name(key)}' to {value} in {WIRELESS}, and run 'wifi reload'"

    def drop_option(self, key: str, conf: object = None) -> str:
        return f"take '{uci_name(key)}' out of {WIRELESS}"

    def use_5_ghz(self, conf: object = None) -> str:
        return "pick the 5 GHz band for this radio in LuCI"

    def start_lawfully(self, conf: object) -> str:
        return "pick a lawful channel in LuCI"

    def open_socket(self, folder: object) -> str:
        return "run 'wifi'; if hostapd refuses an option, 'logread -e hostapd' names it"

    def tell_kernel(self, country: str) -> str:
        return f"give every radio the country {country} in LuCI"

    def transition_is_off(self, bss: str) -> str:
        return f"{WIRELESS} does not set 'bss_transition' for {bss}"

    def add_transition(self) -> str:
        installed = _cut_down_package()
        full = re.sub("-basic|-mini", "", installed)
        return f"replace the package {installed} by {full}, over a cable, and reboot"


class UciRemedies(OpenWrtRemedies):
    """dfsd follows UCI, and refuses the keys of its own that UCI stands for."""

    allowed = f"the list 'channels' in {WIRELESS}"
    widen = "pick a greater width in LuCI"
    allow_more = f"add to {allowed}, or take what limits the channels out there"
    drop_wish = "pick another channel or width in LuCI, or take it out of dfsd.yaml"
    leave_radio_alone = "stop dfsd in LuCI, under System, Startup"
    find_interface = "run 'wifi', and see in LuCI whether the radio comes up"

    def prefer(self, what: str) -> str:
        return f"pick {what} in LuCI"

    def use_socket(self, socket: object, conf: object) -> str:
        return f"take 'ctrl_interface' out of {WIRELESS}, and run 'wifi reload'"
