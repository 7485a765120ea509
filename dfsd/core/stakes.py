"""The two ways to take an AP off air for a CAC, and what speaks against each.

A teardown (hostapd's DISABLE) deletes interfaces and bridges. A pause only stops the beacons, but
they can resume nowhere except on the block on which they stopped, and must switch from there.
"""

from typing import NamedTuple

_NAMED = 4
KEEP_THEM = (
    "make bridges before hostapd starts, and let systemd-networkd set what belongs to its"
    " interfaces"
)


class Hindrance(NamedTuple):
    reason: str
    remedy: str


class Stakes(NamedTuple):
    """The machine's settings that neither hostapd nor the system would put back."""

    teardown: tuple[str, ...] = ()
    link_down: tuple[str, ...] = ()  # of the first BSS: the only way to end its CAC early
    no_pause: Hindrance | None = None


def listing(settings: tuple[str, ...]) -> str:
    more = len(settings) - _NAMED
    return ", ".join(settings[:_NAMED]) + (f" and {more} more" if more > 0 else "")


def dilemma(stakes: Stakes, hindrance: Hindrance) -> Hindrance:
    """Neither way will do."""
    return Hindrance(
        f"a restart would lose {listing(stakes.teardown)}, and a pause will not do since"
        f" {hindrance.reason}",
        f"{hindrance.remedy}; or {KEEP_THEM}",
    )
