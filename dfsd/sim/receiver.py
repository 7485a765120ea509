"""Plays a test waveform to the simulated radios, whose pulse detector may or may not find it."""

import random
from dataclasses import dataclass

from dfsd.core.settings import RadioSettings
from dfsd.radar.detector import Detector
from dfsd.radar.trials import DetectorFactory, PulseDetector
from dfsd.radar.waveform import generate
from dfsd.rules.channels import Block, frequency_mhz, overlapping
from dfsd.rules.power import required_threshold_dbm
from dfsd.rules.profile import Profile
from dfsd.sim.kernel import Kernel
from dfsd.sim.scenario import Waveform

__all__ = ["DetectorFactory", "Played", "play"]


@dataclass
class Played:
    at_s: float
    signal: str
    frequency_mhz: float
    level_dbm: float
    ends_s: float
    detected_s: float | None = None


def play(
    waveform: Waveform,
    in_use: Block,
    settings: RadioSettings,
    rules: Profile,
    kernel: Kernel,
    chance: random.Random,
    new_detector: DetectorFactory | None,
) -> Played:
    threshold_dbm = required_threshold_dbm(
        rules, in_use.mask, settings.transmitter, in_use.width_mhz
    )
    level_dbm = threshold_dbm + 1 if waveform.level_dbm is None else waveform.level_dbm
    mhz = waveform.frequency_mhz or frequency_mhz(in_use.channel)
    pulses = generate(
        rules.signals, waveform.signal, chance.getrandbits(32), freq_mhz=mhz, level_dbm=level_dbm
    )
    loop = kernel.loop
    start_s = loop.time()
    played = Played(start_s, waveform.signal, mhz, level_dbm, start_s + pulses[-1].time_us / 1e6)
    detectors: dict[tuple[str, Block], PulseDetector] = {}

    def arrive(index: int) -> None:
        """Pulse by pulse, since a radio hears only while it is on the channel."""
        pulse = pulses[index]
        for phy in kernel.phys.values():
            for block in phy.tuned():
                if (phy.name, block) not in detectors:
                    detectors[phy.name, block] = (new_detector or Detector)(
                        rules.signals, threshold_dbm, block.low_mhz, block.high_mhz
                    )
                found = detectors[phy.name, block].feed(pulse)
                if found and kernel.radar(overlapping(found.freq_mhz - 0.5, found.freq_mhz + 0.5)):
                    played.detected_s = loop.time()
                    return
        if index + 1 < len(pulses):
            loop.call_at(start_s + pulses[index + 1].time_us / 1e6, arrive, index + 1)

    loop.call_at(start_s + pulses[0].time_us / 1e6, arrive, 0)
    return played
