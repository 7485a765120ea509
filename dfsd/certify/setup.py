"""The device under test, and how a scenario is run on it."""

import json
from dataclasses import dataclass
from functools import cache

from dfsd.daemon.config import Config, parse_config
from dfsd.inputs.document import parse_document
from dfsd.radar.detector import Detector
from dfsd.radar.impairments import Impairments
from dfsd.radar.signals import SignalSet, load_signal_set
from dfsd.rules.channels import BLOCKS, Block
from dfsd.rules.power import required_threshold_dbm
from dfsd.rules.profile import Profile
from dfsd.sim.habits import Device
from dfsd.sim.outcome import Outcome
from dfsd.sim.scenario import Happening, Scenario
from dfsd.sim.world import simulate

RADIO = "wlan0"
# Labs load the channel, and the AP is deaf while it sends.
UNDER_LOAD = Impairments(loss=0.3, jitter_us=2.0, width_error_us=0.4)
_UPPER_CHANNEL, _LOWER_CHANNEL, _WEATHER_CHANNEL = 100, 60, 124


@cache
def _impatient_config(country: str, edition: str, block: Block | None) -> Config:
    """Only the rules keep this device from going back to a channel with radar."""
    radio = {"interface": RADIO, "return": "immediately", "radar_backoff": "no"}
    radio |= {"preferred": str(block)} if block else {"width": "20"}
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
        block = BLOCKS[channel, self.width_mhz]
        return None if block.mask & ~(self.rules.dfs & self.rules.permitted) else block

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
        device = Device(weather_cac_s=self.rules.weather_cac_s, reaction_s=self.reaction_s)
        scenario = Scenario(self._config(block), duration_s, events, seed, device)
        return simulate(scenario, self.new_detector)
