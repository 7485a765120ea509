"""The device under test, and how a scenario is run on it."""

import json
from dataclasses import dataclass
from functools import cache

from dfsd.core.events import Hardware
from dfsd.daemon.config import Config, parse_config
from dfsd.inputs.document import parse_document
from dfsd.radar.detector import Detector
from dfsd.radar.impairments import Impairments
from dfsd.radar.signals import SignalSet, load_signal_set
from dfsd.rules.channels import BIT, BLOCKS, WEATHER_BAND, Block, frequency_mhz
from dfsd.rules.power import required_threshold_dbm
from dfsd.rules.profile import Profile
from dfsd.rules.regdb import domain_of
from dfsd.sim.habits import Device
from dfsd.sim.outcome import Outcome
from dfsd.sim.scenario import Happening, Scenario
from dfsd.sim.world import simulate

RADIO, SCOUT = "wlan0", "wlan1"
# Labs load the channel, and the AP is deaf while it sends.
UNDER_LOAD = Impairments(loss=0.3, jitter_us=2.0, width_error_us=0.4)
_UPPER_CHANNEL, _LOWER_CHANNEL, _WEATHER_CHANNEL = 100, 60, 124


@cache
def _impatient_config(
    country: str, edition: str, block: Block | None, scouted: bool = False
) -> Config:
    """Only the rules keep this device from going back to a channel with radar."""
    radio = {"interface": RADIO, "return": "immediately", "radar_backoff": "no"}
    radio |= {"preferred": str(block)} if block else {"width": "20"}
    radio |= {"scout": SCOUT, "off_channel_cac": "yes"} if scouted else {}
    text = json.dumps({"country": country, "edition": edition, "radios": [radio]})
    return parse_config(parse_document(text, "the rehearsal's config"), simulation=True)


@dataclass(frozen=True)
class Setup:
    country: str
    edition: str | None = None
    width_mhz: int = 20
    seed: int = 1
    deafness_db: float = 0.0  # how much less sensitive the receiver is than the rules demand
    reaction_s: float = 0.0  # how long the driver takes to report a radar
    impairments: Impairments = UNDER_LOAD
    least_trials: int = 0
    weather_trials: int | None = None  # None: as many as it takes to show the rate

    @property
    def rules(self) -> Profile:
        return self._config(None).rulebook.in_force()

    @property
    def signals(self) -> SignalSet:
        return load_signal_set(self.rules.signals)

    def _dfs_block(self, channel: int) -> Block | None:
        block, rules = BLOCKS[channel, self.width_mhz], self.rules
        kernel = Hardware.under(domain_of(self.country), rules.cac_for)
        is_open = kernel.permits(block) and not block.mask & ~rules.permitted
        return block if is_open and BIT[channel] & rules.dfs else None

    def signal_on(self, channel: int) -> str:
        """The reference signal, or in a band that has signals of its own, the first of those."""
        table, own = self.signals, self.rules.weather_signals
        if own and BIT[channel] & WEATHER_BAND:
            return f"{own}:{load_signal_set(own).reference}"
        signals, mhz = map(table.signal, (table.reference, *table.signals)), frequency_mhz(channel)
        return next(s.name for s in signals if s.band_mhz is None or s.band_mhz.holds(mhz))

    @property
    def blocks(self) -> list[Block]:
        """One in each DFS band. The first is for the tests that are run once."""
        return [
            b for channel in (_UPPER_CHANNEL, _LOWER_CHANNEL) if (b := self._dfs_block(channel))
        ]

    @property
    def weather_block(self) -> Block | None:
        """None where 5600-5650 MHz is closed, or has no CAC of its own."""
        longer = self.rules.weather_cac_s > self.rules.cac_s
        return self._dfs_block(_WEATHER_CHANNEL) if longer else None

    @property
    def threshold_dbm(self) -> float:
        block, transmitter = self.blocks[0], self._config(None).settings[0].transmitter
        return required_threshold_dbm(self.rules, block.mask, transmitter, block.width_mhz)

    def new_detector(
        self, signal_set: str, threshold_dbm: float, low_mhz: float, high_mhz: float
    ) -> Detector:
        return Detector(signal_set, threshold_dbm + self.deafness_db, low_mhz, high_mhz)

    def _config(self, block: Block | None) -> Config:
        return _impatient_config(self.country, self.edition or "current", block)

    def run(self, block: Block | None, seed: int, duration_s: float, *events: Happening) -> Outcome:
        """From power-on. Without a block, the device chooses a 20 MHz channel."""
        return self._simulate(self._config(block), seed, duration_s, events)

    def run_scouted(
        self, block: Block, seed: int, duration_s: float, *events: Happening
    ) -> Outcome:
        """The device serves elsewhere, while a second radio gives the block an off-channel CAC."""
        config = _impatient_config(self.country, self.edition or "current", block, scouted=True)
        return self._simulate(config, seed, duration_s, events)

    def _simulate(
        self, config: Config, seed: int, duration_s: float, events: tuple[Happening, ...]
    ) -> Outcome:
        device = Device(weather_cac_s=self.rules.weather_cac_s, reaction_s=self.reaction_s)
        return simulate(Scenario(config, duration_s, events, seed, device), self.new_detector)
