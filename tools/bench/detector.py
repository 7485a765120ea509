"""Measures the detector: detection rates, false alarms and speed. Prints Markdown tables."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from dfsd.radar.detector import Detector
from dfsd.radar.impairments import CLEAN, Impairments, noise
from dfsd.radar.pulse import Pulse
from dfsd.radar.signals import SIGNAL_SETS, load_signal_set
from dfsd.radar.tolerances import USUAL_TOLERANCES
from dfsd.radar.waveform import NOISE_LEAD_US, generate

THRESHOLD_DBM = -62
LOSSY = Impairments(loss=0.3, jitter_us=2, width_error_us=0.4)
DRIVER = replace(LOSSY, whole_us=True, chirp_flag=False)
FRAMES = replace(DRIVER, noise_per_s=20, noise_width_us=68)
CONDITIONS = {
    "clean": CLEAN,
    "lossy": LOSSY,
    "driver": DRIVER,
    "jitter 8": replace(DRIVER, jitter_us=8),
    "jitter 16, named": replace(DRIVER, jitter_us=16),
    "3 us long": replace(DRIVER, width_bias_us=3),
    "short chirps": replace(DRIVER, chirp_share=0.5),
    "widths off by 2": replace(DRIVER, width_error_us=2),
    "all at once": replace(FRAMES, jitter_us=8, width_bias_us=3, chirp_share=0.5),
    "2 ms gaps": replace(LOSSY, frame_us=2000),
    "noise 100/s": replace(LOSSY, noise_per_s=100),
    "noise 300/s": replace(LOSSY, noise_per_s=300),
    "noise 1000/s": replace(LOSSY, noise_per_s=1000),
}
NOISES = {
    "100/s": Impairments(noise_per_s=100),
    "100/s, whole us": Impairments(noise_per_s=100, whole_us=True),
    "300/s": Impairments(noise_per_s=300),
    "300/s, whole us": Impairments(noise_per_s=300, whole_us=True),
    "68 us frames, 20/s": FRAMES,
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: object) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def detected(signal_set: str, signal: str, seed: str, impairments: Impairments) -> bool:
    centre_mhz = load_signal_set(signal_set).signal(signal).default_freq_mhz
    # Only a jitter beyond the default is named.
    jitter_us = max(USUAL_TOLERANCES.jitter_us, impairments.jitter_us)
    tolerances = replace(USUAL_TOLERANCES, jitter_us=jitter_us)
    detector = Detector(signal_set, THRESHOLD_DBM, centre_mhz - 10, centre_mhz + 10, tolerances)
    # Long enough for the detector's history to fill with noise.
    start_us = min(NOISE_LEAD_US, 1e8 / (impairments.noise_per_s or 1))
    pulses = generate(signal_set, signal, seed, start_us=start_us, impairments=impairments)
    return any(detector.feed(pulse) and pulse.time_us >= start_us for pulse in pulses)


def rates(args: argparse.Namespace) -> None:
    heading("set", "signal", *CONDITIONS)
    for name in args.sets:
        for signal in load_signal_set(name).signals.values():
            cells = []
            for impairments in CONDITIONS.values():
                noisy = impairments.noise_per_s > FRAMES.noise_per_s
                trials = args.noisy_trials if noisy else args.trials
                if signal.duration_us and noisy:
                    trials = max(1, trials // 10)  # each is 12 s of noise
                seeds = (f"{args.seed}/{name}/{index}" for index in range(trials))
                hits = sum(detected(name, signal.name, seed, impairments) for seed in seeds)
                cells.append(f"{100 * hits / trials:.1f}")
            row(name, signal.name, *cells)


def poisson(seed: str, impairments: Impairments, duration_s: float) -> Iterator[Pulse]:
    rng = Random(f"{seed}/{impairments.noise_per_s}/{impairments.whole_us}")
    return noise(impairments, rng, 0, 1e6 * duration_s, 5500, -50)


def false_alarms(args: argparse.Namespace) -> None:
    heading(f"alarms in {args.hours:g} h", *NOISES)
    for name in args.sets:
        counts = []
        for impairments in NOISES.values():
            detector = Detector(name, THRESHOLD_DBM)
            pulses = poisson(f"{args.seed}/{name}", impairments, 3600 * args.hours)
            counts.append(sum(detector.feed(pulse) is not None for pulse in pulses))
        row(name, *counts)


def pulses_per_cpu_s(signal_set: str, pulses: list[Pulse]) -> float:
    detector = Detector(signal_set, THRESHOLD_DBM)
    started_s = time.process_time()
    for pulse in pulses:
        detector.feed(pulse)
    return len(pulses) / (time.process_time() - started_s)


def speed(args: argparse.Namespace) -> None:
    """The best of several rounds, since a busy machine adds even to processor time."""
    noises = {
        f"noise {per_s}/s": Impairments(noise_per_s=per_s, whole_us=True)
        for per_s in (100, 300, 1000, 3000, 10_000, 50_000)
    } | {"frames": FRAMES}
    lists = [list(poisson(args.seed, each, 5000 / each.noise_per_s)) for each in noises.values()]
    best = {name: [0.0] * len(lists) for name in args.sets}
    for _ in range(args.rounds):
        for name, so_far in best.items():
            now = [pulses_per_cpu_s(name, pulses) for pulses in lists]
            best[name] = list(map(max, so_far, now))
    heading("pulses per CPU second", *noises)
    for name, speeds in best.items():
        row(name, *(f"{round(each, -3):,.0f}" for each in speeds))


def main() -> None:
    parts = {"rates": rates, "alarms": false_alarms, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--sets", nargs="+", default=[*SIGNAL_SETS, "fcc+etsi"])
    parser.add_argument("--seed", default="1")
    parser.add_argument("--trials", type=int, default=1000, help="for each signal and condition")
    parser.add_argument("--noisy-trials", type=int, default=200, help="the same, in noise")
    parser.add_argument("--hours", type=float, default=1, help="of noise, for each count")
    parser.add_argument("--rounds", type=int, default=5, help="of each speed")
    args = parser.parse_args()
    for part in args.parts:
        parts[part](args)


if __name__ == "__main__":
    main()
