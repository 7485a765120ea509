"""What the benchmark compares."""

from dataclasses import dataclass

CONTENDERS = ("dfsd", "hostapd")
TRIALS_FILE = "trials.jsonl"


@dataclass(frozen=True)
class Setup:
    country: str
    block: str
    outdoors_with_scout: bool = False

    @property
    def title(self) -> str:
        place = " outdoors, scout" if self.outdoors_with_scout else ""
        return f"{self.country} {self.block}{place}"


SETUPS = {
    "de-80": Setup("DE", "100/80"),
    "us-80": Setup("US", "100/80"),
    "us-160": Setup("US", "100/160"),
    "de-outdoor": Setup("DE", "100/80", outdoors_with_scout=True),
}
