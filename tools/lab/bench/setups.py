"""What the benchmark compares."""

from dataclasses import dataclass
from enum import StrEnum

from tools.lab.install import FULL_SPEED_MIPS, KERNEL_SERIES, ROUTER_MIPS, Build

CONTENDERS = ("dfsd", "hostapd")
TRIALS_FILE = "trials.jsonl"


class Help(StrEnum):
    """What the access point has for the way back."""

    NONE = ""
    SCOUT = "spare radio"
    DUAL_BAND = "dual-band"
    CHAIN = "radar chain"
    CHAIN_WITHOUT_COMMAND = "radar chain, OpenWrt-like hostapd"


@dataclass(frozen=True)
class Setup:
    country: str
    block: str
    help: Help = Help.NONE
    outdoors: bool = False
    bss_count: int = 1
    chanlist: str | None = None
    mips: int = FULL_SPEED_MIPS
    busy: int = 0  # processes that want the processor at the radar
    shared: str = ""  # a trial of shared.py

    @property
    def has_chain(self) -> bool:
        return self.help in (Help.CHAIN, Help.CHAIN_WITHOUT_COMMAND)

    @property
    def title(self) -> str:
        parts = (
            f"{self.country} {self.block}{' outdoors' if self.outdoors else ''}",
            self.help,
            self.shared,
            f"{self.bss_count} BSSs" if self.bss_count > 1 else "",
            "slow and busy" if self.busy else "",
        )
        return ", ".join(filter(None, parts))

    def build(self, kernel: str) -> Build:
        """Only the newest kernel's virtual radios have a background chain."""
        return Build.around(KERNEL_SERIES[-1] if self.has_chain else kernel, None, self.mips)


SETUPS = {
    "de-80": Setup("DE", "100/80"),
    "us-80": Setup("US", "100/80"),
    "us-160": Setup("US", "100/160"),
    "de-router": Setup("DE", "100/80", bss_count=3, chanlist="36 100", mips=ROUTER_MIPS, busy=6),
    "us-8-bss": Setup("US", "100/80", bss_count=8),
    "us-dual-band": Setup("US", "100/80", Help.DUAL_BAND),
    "us-chain": Setup("US", "100/80", Help.CHAIN),
    "us-chain-no-command": Setup("US", "100/80", Help.CHAIN_WITHOUT_COMMAND),
    # hostapd knows nothing of indoor limits, so an operator has to list the outdoor channels.
    "de-outdoor": Setup("DE", "100/80", Help.SCOUT, outdoors=True, chanlist="100-140"),
    "de-outdoor-chain": Setup("DE", "100/80", Help.CHAIN, outdoors=True, chanlist="100-140"),
    "us-repeater": Setup("US", "100/80", shared="repeater"),
    "us-mesh": Setup("US", "100/80", shared="mesh of three"),
}
USUAL = ("us-160", "us-dual-band", "de-outdoor", "us-repeater", "us-mesh")
