"""What the benchmark compares."""

from dataclasses import dataclass

from tools.lab.install import FULL_SPEED_MIPS, ROUTER_MIPS

CONTENDERS = ("dfsd", "hostapd")
TRIALS_FILE = "trials.jsonl"


@dataclass(frozen=True)
class Setup:
    country: str
    block: str
    outdoors_with_scout: bool = False
    bss_count: int = 1
    chanlist: str | None = None
    mips: int = FULL_SPEED_MIPS
    busy: int = 0  # processes that want the processor at the radar

    @property
    def title(self) -> str:
        place = " outdoors, scout" if self.outdoors_with_scout else ""
        bsss = f", {self.bss_count} BSSs" if self.bss_count > 1 else ""
        return f"{self.country} {self.block}{place}{bsss}{', slow and busy' if self.busy else ''}"


SETUPS = {
    "de-80": Setup("DE", "100/80"),
    "us-80": Setup("US", "100/80"),
    "us-160": Setup("US", "100/160"),
    # hostapd knows nothing of indoor limits, so an operator has to list the outdoor channels.
    "de-outdoor": Setup("DE", "100/80", outdoors_with_scout=True, chanlist="100-140"),
    "de-router": Setup("DE", "100/80", bss_count=3, chanlist="36 100", mips=ROUTER_MIPS, busy=6),
    "us-8-bss": Setup("US", "100/80", bss_count=8),
}
