"""`dfsd detect`: runs the detector over a file or a pipe."""

import argparse
import json
import math
import sys
from dataclasses import asdict

from dfsd.cli.options import number_between, share
from dfsd.errors import InputError, parse_input
from dfsd.inputs.text import read_lines
from dfsd.radar.detector import Detector
from dfsd.radar.pulse import CSV_HEADER, Detection
from dfsd.radar.reader import PulseParser
from dfsd.radar.tolerances import LIMITS, USUAL_TOLERANCES, Tolerances
from dfsd.rules.channels import Block, parse_block
from dfsd.rules.power import detection_threshold_dbm
from dfsd.rules.profile import Profile, load_profile

# The highest EIRP has the lowest threshold, so this misses nothing that any device must detect.
_DEFAULT_EIRP_DBM = 36.0
_USUAL_NOISE_FLOOR_DBM = -95.0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pulses", metavar="PULSES", help="CSV, or a log of ath9k or ath10k; - is standard input")
    add("--country", required=True, metavar="CC")
    add("--edition", help="an earlier edition of the country's rules, such as 2010")
    add("--set", help="search for these signals instead of the country's, such as fcc+etsi")
    add("--channel", metavar="CH/WIDTH", help="hear only this block (default: every frequency)")
    add("--json", action="store_true", help="print JSON when the input ends")
    add = parser.add_argument_group("threshold (default: the country's lowest)").add_argument
    add("--threshold", type=number_between(-150, 50), metavar="DBM", help="set it directly")
    add(
        "--eirp",
        "--eirp-dbm",
        type=number_between(-30, 60),
        metavar="DBM",
        help="or derive it from this",
    )
    add(
        "--antenna-gain",
        "--antenna-gain-dbi",
        type=number_between(-20, 50),
        metavar="DBI",
        help="and from this",
    )
    add(
        "--noise-floor",
        type=number_between(-150, 0),
        metavar="DBM",
        help=f"what a driver's RSSI counts from (default {_USUAL_NOISE_FLOOR_DBM:g}); "
        "without any of these four options, every pulse that a driver reports counts",
    )
    add = parser.add_argument_group(
        "the receiver's tolerances (default: ath9k, ath10k)"
    ).add_argument
    add(
        "--jitter",
        type=number_between(*LIMITS["jitter_us"]),
        default=USUAL_TOLERANCES.jitter_us,
        metavar="US",
        help="largest error of a time (default %(default)g)",
    )
    add(
        "--width-error",
        type=number_between(*LIMITS["width_error_us"]),
        default=USUAL_TOLERANCES.width_error_us,
        metavar="US",
        help="largest error of a width (default %(default)g)",
    )
    add(
        "--chirp-share",
        type=share,
        default=USUAL_TOLERANCES.chirp_share,
        metavar="SHARE",
        help="least share of its width at which a chirp reads (default %(default)g)",
    )


def _threshold_dbm(args: argparse.Namespace, profile: Profile, block: Block | None) -> float:
    if args.threshold is None:
        eirp_dbm = _DEFAULT_EIRP_DBM if args.eirp is None else args.eirp
        width_mhz = block.width_mhz if block else 20
        return detection_threshold_dbm(profile, eirp_dbm, args.antenna_gain or 0.0, width_mhz)
    if args.eirp is not None or args.antenna_gain is not None:
        raise InputError("give either --threshold, or --eirp and --antenna-gain")
    return float(args.threshold)


def _noise_floor_dbm(args: argparse.Namespace) -> float | None:
    """An RSSI is not calibrated, so it rules a pulse out only if the user asks for that."""
    if args.noise_floor is not None:
        return float(args.noise_floor)
    asked = any(value is not None for value in (args.threshold, args.eirp, args.antenna_gain))
    return _USUAL_NOISE_FLOOR_DBM if asked else None


def _describe(detection: Detection) -> str:
    period = f", PRI {detection.pri_us:g} us" if detection.pri_us else ""
    return (
        f"{detection.time_us / 1e6:.6f} s  {detection.freq_mhz:g} MHz  "
        f"radar like signal {detection.signal}: "
        f"{detection.pulses} pulses of {detection.width_us:g} us{period}"
    )


def run(args: argparse.Namespace) -> int:
    profile = load_profile(args.country, args.edition)
    block = None if args.channel is None else parse_input(parse_block, args.channel, "--channel")
    threshold_dbm = _threshold_dbm(args, profile, block)
    low_mhz, high_mhz = (block.low_mhz, block.high_mhz) if block else (0, math.inf)
    signals = profile.signals if args.set is None else args.set
    tolerances = Tolerances(args.jitter, args.width_error, args.chirp_share)
    detector = Detector(signals, threshold_dbm, low_mhz, high_mhz, tolerances)
    source = "standard input" if args.pulses == "-" else args.pulses
    parser = PulseParser(source, _noise_floor_dbm(args))

    detections: list[Detection] = []
    found = pulses = ignored = 0
    for _, line in read_lines(args.pulses):
        if (pulse := parser.parse(line)) is None:
            continue
        pulses += 1
        if not detector.hears(pulse):
            ignored += 1
        elif detection := detector.feed(pulse):
            found += 1
            if args.json:
                detections.append(detection)
            else:
                print(_describe(detection), flush=True)
    if not parser.recognised:
        raise InputError(
            f"{source}: no pulses in it; expected CSV with the header {CSV_HEADER}, "
            "or the pulse debug lines of ath9k or ath10k"
        )

    if detector.clock_resets:
        print(
            f"dfsd: {source}: time went backwards {detector.clock_resets} time(s), and the "
            "detector started afresh; pulses must be in order of time",
            file=sys.stderr,
        )
    if args.json:
        counts = {"pulses": pulses, "ignored": ignored, "threshold_dbm": round(threshold_dbm, 2)}
        print(json.dumps({"detections": [asdict(each) for each in detections], **counts}))
    else:
        summary = f"{found or 'no'} detection{'' if found == 1 else 's'} in {pulses} pulses"
        outside = f" or outside {block}" if block else ""
        unheard = f"; {ignored} were below {threshold_dbm:.4g} dBm{outside}" if ignored else ""
        print(summary + unheard)
    return 0
