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
from dfsd.radar.waveform import NOISE_LEAD_US, generate

THRESHOLD_DBM = -62
LOSSY = Impairments(loss=0.3, jitter_us=2, width_error_us=0.4)
CONDITIONS = {
    "clean": CLEAN,
    "lossy": LOSSY,
    "lossy, whole us": replace(LOSSY, whole_us=True),
    "lossy, 2 ms frames": replace(LOSSY, frame_us=2000),
    "lossy, noise 100/s": replace(LOSSY, noise_per_s=100),
    "lossy, noise 300/s": replace(LOSSY, noise_per_s=300),
    "lossy, noise 1000/s": replace(LOSSY, noise_per_s=1000),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: object) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def detected(signal_set: str, signal: str, seed: str, impairments: Impairments) -> bool:
    centre_mhz = load_signal_set(signal_set).signal(signal).default_freq_mhz
    detector = Detector(signal_set, THRESHOLD_DBM, centre_mhz - 10, centre_mhz + 10)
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
                trials = args.noisy_trials if impairments.noise_per_s else args.trials
                if signal.duration_us and impairments.noise_per_s:
                    trials = max(1, trials // 10)  # each is 12 s of noise
                seeds = (f"{args.seed}/{name}/{index}" for index in range(trials))
                hits = sum(detected(name, signal.name, seed, impairments) for seed in seeds)
                cells.append(f"{100 * hits / trials:.1f}")
            row(name, signal.name, *cells)


def poisson(seed: str, per_s: float, duration_s: float, whole_us: bool = False) -> Iterator[Pulse]:
    impairments = Impairments(noise_per_s=per_s, whole_us=whole_us)
    return noise(impairments, Random(f"{seed}/{per_s}/{whole_us}"), 0, 1e6 * duration_s, 5500, -50)


def false_alarms(args: argparse.Namespace) -> None:
    cases = [(100, False), (100, True), (300, False), (300, True)]
    heading(
        f"alarms in {args.hours:g} h",
        *(f"{per_s}/s" + ", whole us" * whole_us for per_s, whole_us in cases),
    )
    for name in args.sets:
        counts = []
        for per_s, whole_us in cases:
            detector = Detector(name, THRESHOLD_DBM)
            pulses = poisson(f"{args.seed}/{name}", per_s, 3600 * args.hours, whole_us)
            counts.append(sum(detector.feed(pulse) is not None for pulse in pulses))
        row(name, *counts)


def speed(args: argparse.Namespace) -> None:
    densities_per_s = (100, 300, 1000, 3000, 10_000, 50_000)
    heading("pulses per CPU second (alarms)", *(f"noise {per_s}/s" for per_s in densities_per_s))
    for name in args.sets:
        cells = []
        for per_s in densities_per_s:
            pulses = list(poisson(args.seed, per_s, 50_000 / per_s))
            detector = Detector(name, THRESHOLD_DBM)
            started_s = time.process_time()
            alarms = sum(detector.feed(pulse) is not None for pulse in pulses)
            per_cpu_s = len(pulses) / (time.process_time() - started_s)
            cells.append(f"{round(per_cpu_s, -3):,.0f} ({alarms})")
        row(name, *cells)


def main() -> None:
    parts = {"rates": rates, "alarms": false_alarms, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--sets", nargs="+", choices=SIGNAL_SETS, default=SIGNAL_SETS)
    parser.add_argument("--seed", default="1")
    parser.add_argument("--trials", type=int, default=1000, help="for each signal and condition")
    parser.add_argument("--noisy-trials", type=int, default=200, help="the same, in noise")
    parser.add_argument("--hours", type=float, default=1, help="of noise, for each count")
    args = parser.parse_args()
    for part in args.parts:
        parts[part](args)


if __name__ == "__main__":
    main()
