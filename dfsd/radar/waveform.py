"""Seeded pulse lists for the signals of the tables."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, combinations
from operator import attrgetter
from random import Random
from typing import NamedTuple, assert_never

from dfsd.errors import InputError
from dfsd.radar.impairments import CLEAN, Impairments, impair, noise
from dfsd.radar.pulse import Pulse
from dfsd.radar.signals import Kind, Range, Signal, SignalSet, load_signal_set

# Labs test 1 dB above the threshold, and the highest usual threshold is -62 dBm.
DEFAULT_LEVEL_DBM = -61.0
NOISE_LEAD_US = 1e6


class _Shot(NamedTuple):
    """A pulse before it has a start, a level and (unless it hops) a frequency."""

    offset_us: float
    width_us: float
    chirp: bool = False
    hop_mhz: float | None = None


def _whole(span: Range, rng: Random) -> int:
    return rng.randint(int(span.low), int(span.high))


def _tenths(span: Range, rng: Random) -> float:
    return rng.randint(round(10 * span.low), round(10 * span.high)) / 10


def _pri_us(signal: Signal, rng: Random) -> float:
    if signal.prf_hz:
        return 1e6 / _whole(signal.prf_hz, rng)
    if signal.only_pri_us:
        return rng.choice(signal.only_pri_us)
    while (pri_us := _whole(signal.pri_us, rng)) in signal.except_pri_us:
        pass
    return pri_us


def _train(signal: Signal, rng: Random) -> list[_Shot]:
    width_us, pri_us = _tenths(signal.width_us, rng), _pri_us(signal, rng)
    if signal.dwell_us:
        filling = math.ceil(round(signal.dwell_us / pri_us, 9))
        count = int(min(signal.pulses.high, max(signal.pulses.low, filling)))
    else:
        count = _whole(signal.pulses, rng)
    return [_Shot(index * pri_us, width_us, signal.chirp) for index in range(count)]


def _staggered(signal: Signal, rng: Random) -> list[_Shot]:
    assert signal.prf_hz
    width_us, prf_count = _tenths(signal.width_us, rng), rng.choice((2, 3))
    while True:
        prfs_hz = [_whole(signal.prf_hz, rng) for _ in range(prf_count)]
        if all(signal.apart_hz.holds(abs(a - b)) for a, b in combinations(prfs_hz, 2)):
            break
    gaps_us = [1e6 / prf_hz for prf_hz in prfs_hz] * _whole(signal.pulses, rng)
    return [_Shot(offset_us, width_us) for offset_us in accumulate(gaps_us[:-1], initial=0.0)]


def _paired(signal: Signal, rng: Random) -> Iterator[_Shot]:
    gap_us, long_us = _whole(signal.gap_us, rng), _tenths(signal.long_us, rng)
    for short in _train(signal, rng):
        yield short
        yield _Shot(short.offset_us + short.width_us + gap_us, long_us, chirp=True)


def _long(signal: Signal, rng: Random) -> Iterator[_Shot]:
    bursts = _whole(signal.bursts, rng)
    interval_us = signal.duration_us / bursts
    for index in range(bursts):
        width_us = _tenths(signal.width_us, rng)
        gaps_us = [_whole(signal.pri_us, rng) for _ in range(_whole(signal.pulses, rng) - 1)]
        room_us = int(interval_us - sum(gaps_us) - width_us) - 1
        first_us = math.ceil(index * interval_us) + rng.randint(0, room_us)
        for offset_us in accumulate(gaps_us, initial=first_us):
            yield _Shot(offset_us, width_us, chirp=True)


def _hopping(signal: Signal, rng: Random, channel_mhz: Range) -> Iterator[_Shot]:
    choices_mhz = range(int(signal.hop_mhz.low), int(signal.hop_mhz.high) + 1)
    if not any(map(channel_mhz.holds, choices_mhz)):
        raise InputError(
            f"signal {signal.name} hops over {signal.hop_mhz} MHz, and never into {channel_mhz} MHz"
        )
    # A sequence counts only if the device under test could hear some of it.
    while not any(map(channel_mhz.holds, hops_mhz := rng.sample(choices_mhz, signal.hops))):
        pass
    burst = _train(signal, rng)
    for index, hop_mhz in enumerate(hops_mhz):
        for shot in burst:
            yield _Shot(index * signal.hop_us + shot.offset_us, shot.width_us, hop_mhz=hop_mhz)


def _shots(table: SignalSet, signal: Signal, rng: Random, channel_mhz: Range) -> list[_Shot]:
    match signal.kind:
        case Kind.TRAIN:
            return _train(signal, rng)
        case Kind.STAGGERED:
            return _staggered(signal, rng)
        case Kind.PAIRED:
            return list(_paired(signal, rng))
        case Kind.LONG:
            return list(_long(signal, rng))
        case Kind.HOPPING:
            return list(_hopping(signal, rng, channel_mhz))
        case Kind.CHOICE:
            return _shots(table, table.signal(rng.choice(signal.of)), rng, channel_mhz)
        case _:
            assert_never(signal.kind)


def _for_weather_band(table: SignalSet, signal: Signal) -> Signal:
    table = table.table_of(signal)
    if table.weather_cac is None:
        raise InputError(f"{table.name} has no weather-band signals; only ETSI does, from V1.5.1")
    count = max(signal.pulses.low, table.weather_cac.pulses)
    return replace(signal, pulses=Range(count, count))


def generate(
    signal_set: str,
    signal: str,
    seed: int | str,
    *,
    freq_mhz: float | None = None,
    width_mhz: float = 20,
    level_dbm: float = DEFAULT_LEVEL_DBM,
    start_us: float = 0.0,
    impairments: Impairments = CLEAN,
    weather: bool = False,
) -> list[Pulse]:
    """One waveform, in order of time. The seed fixes it, whatever the impairments.

    A hopping signal comes with all its hops, at least one of them within `width_mhz` around
    `freq_mhz`. Noise begins up to a second before `start_us`, but not before time 0.
    """
    table = load_signal_set(signal_set)
    row = table.signal(signal)
    if weather:
        row = _for_weather_band(table, row)
    centre_mhz = row.default_freq_mhz if freq_mhz is None else freq_mhz
    channel_mhz = Range(centre_mhz - width_mhz / 2, centre_mhz + width_mhz / 2)
    rng = Random(f"{row.name}/{seed}")
    sent = [
        Pulse(start_us + offset_us, width_us, hop_mhz or centre_mhz, level_dbm, chirp)
        for offset_us, width_us, chirp, hop_mhz in _shots(table, row, rng, channel_mhz)
    ]
    pulses = list(impair(sent, impairments, rng))
    lead_us = max(0.0, start_us - NOISE_LEAD_US)
    pulses += noise(impairments, rng, lead_us, sent[-1].time_us, centre_mhz, level_dbm)
    return sorted(pulses, key=attrgetter("time_us"))
