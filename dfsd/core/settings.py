"""What the user asked of one radio."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from dfsd.rules.channels import Block, Mask
from dfsd.rules.power import Transmitter
from dfsd.rules.rulebook import RuleBook
from dfsd.rules.tdwr import Location


class WeatherChannels(StrEnum):
    AUTO = "auto"
    CHAINED = "chained"
    NEVER = "never"


class ReturnPolicy(StrEnum):
    AUTO = "auto"
    IMMEDIATELY = "immediately"
    NEVER = "never"


class BssTransitionPolicy(StrEnum):
    AUTO = "auto"  # where hostapd.conf has bss_transition
    ALWAYS = "always"
    NEVER = "never"


class Window(NamedTuple):
    """A daily stretch of local time, in seconds from midnight. It may cross midnight."""

    start_s: float = 3 * 3600.0
    end_s: float = 5 * 3600.0


class Looks(NamedTuple):
    """The rhythm of an off-channel CAC."""

    look_s: float = 30.0
    pause_s: float = 10.0


@dataclass(frozen=True)
class RadioSettings:
    """docs/configuration.md says what each means."""

    interface: str
    rulebook: RuleBook
    outdoor: bool = False
    location: Location | None = None
    preferred: tuple[Block, ...] = ()
    allowed: Mask | None = None
    width_mhz: int | None = None
    weather_channels: WeatherChannels = WeatherChannels.AUTO
    return_policy: ReturnPolicy = ReturnPolicy.AUTO
    return_window: Window = field(default_factory=Window)
    radar_backoff: bool = True
    cac_ahead: tuple[Block, ...] = ()
    cac_ahead_auto: bool = False
    scout: str | None = None
    background_cac: bool = False
    off_channel_cac: Looks | None = None
    transmitter: Transmitter | None = None
    beacon_bytes: int | None = None  # None: as worked out from the AP
    bss_transition: BssTransitionPolicy = BssTransitionPolicy.AUTO
    chain_confirmed: bool = False  # by the owner, on a chip that may lack one
