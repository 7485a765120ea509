"""`dfsd waveform`: the pulses of a test signal, or a list of the signals."""

import argparse
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from random import Random

from dfsd.cli.options import number_between, share
from dfsd.errors import InputError, parse_input
from dfsd.inputs.durations import parse_duration_s
from dfsd.radar.impairments import Impairments, noise
from dfsd.radar.pulse import CSV_HEADER, Pulse
from dfsd.radar.signals import SIGNAL_SETS, SignalSet, load_signal_set
from dfsd.radar.waveform import DEFAULT_LEVEL_DBM, NOISE_LEAD_US, generate
from dfsd.rules.channels import WIDTHS_MHZ
from dfsd.rules.countries import SIGNAL_LENDERS
from dfsd.rules.profile import load_profile

_NOISE = "noise"
_NOISE_FREQ_MHZ = 5500.0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("signal", nargs="?", help=f"its name in the table, or '{_NOISE}'; none: list the signals")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--country", metavar="CC", help="use this country's signals")
    which.add_argument(
        "--set", help=f"or name the set: {', '.join(SIGNAL_SETS)}, or several, as in fcc+etsi"
    )
    add("--edition", help="an earlier edition of the country's rules, such as 2010")
    add("--list", action="store_true", help="list the signals")
    add("--seed", type=int, default=1, help="the same seed gives the same pulses (default 1)")
    add("--json", action="store_true", help="print JSON instead of CSV")
    add("--weather", action="store_true", help="ETSI's longer bursts for a CAC in 5600-5650 MHz")
    add(
        "--freq",
        type=number_between(4900, 7200),
        metavar="MHZ",
        help="default 5500, or 5300 for Japan's W53",
    )
    add(
        "--width",
        type=int,
        choices=WIDTHS_MHZ,
        default=20,
        help="MHz around --freq that a hopping signal must visit (default 20)",
    )
    add(
        "--level",
        type=number_between(-150, 50),
        default=DEFAULT_LEVEL_DBM,
        metavar="DBM",
        help=f"default {DEFAULT_LEVEL_DBM:g}",
    )
    add(
        "--start",
        type=number_between(0, 1e11),
        metavar="US",
        help="when the signal begins (default 0, or after a second of noise)",
    )
    add = parser.add_argument_group("impairments").add_argument
    add("--loss", type=share, default=0, metavar="SHARE", help="pulses lost, as 0.3 or 30%%")
    add("--frame", type=float, default=0, metavar="US", help="lose them in frames of this length")
    add("--jitter", type=float, default=0, metavar="US", help="largest error of a time")
    add("--width-error", type=float, default=0, metavar="US", help="largest error of a width")
    add("--width-bias", type=float, default=0, metavar="US", help="added to every width")
    add(
        "--chirp-share",
        type=share,
        default=1,
        metavar="SHARE",
        help="each chirp reads at anything from this share of its width to all of it",
    )
    add("--no-chirp-flag", action="store_true", help="mark no pulse as chirped, as most drivers")
    add("--whole-us", action="store_true", help="round times and widths, as drivers do")
    add("--noise", type=float, default=0, metavar="PER_S", help="random pulses a second")
    add("--noise-width", type=float, default=0, metavar="US", help="one width for all of them")
    add("--duration", metavar="TIME", help=f"of the signal '{_NOISE}', such as 1h (default 1s)")


def _chosen_set(args: argparse.Namespace) -> SignalSet | None:
    if args.country is not None:
        return load_signal_set(load_profile(args.country, args.edition).signals)
    if args.edition is not None:
        raise InputError("--edition needs --country")
    return load_signal_set(args.set) if args.set is not None else None


def _table_with(signal: str, own: SignalSet) -> SignalSet:
    name, lender = signal.strip().lower(), load_signal_set(SIGNAL_LENDERS.get(own.name, own.name))
    if name in own.signals or name not in lender.signals:
        return own
    print(
        f"dfsd: signal {name} is borrowed from {lender.name};"
        f" 'dfsd detect' searches for it with --set {own.name}+{lender.name}",
        file=sys.stderr,
    )
    return lender


def _list(tables: list[SignalSet], as_json: bool) -> None:
    rows = [
        {"set": table.name, "signal": name, "kind": signal.kind, "description": signal.describe()}
        for table in tables
        for name, signal in table.signals.items()
    ]
    if as_json:
        print(json.dumps({"signals": rows}))
        return
    for row in rows:
        print("{set:<11} {signal:<12} {description}".format_map(row))


def _pulses(args: argparse.Namespace, table: SignalSet | None) -> Iterable[Pulse]:
    impairments = Impairments(
        args.loss,
        args.frame,
        args.jitter,
        args.width_error,
        args.noise,
        args.whole_us,
        width_bias_us=args.width_bias,
        chirp_share=args.chirp_share,
        chirp_flag=not args.no_chirp_flag,
        noise_width_us=args.noise_width,
    )
    if args.noise_width and not args.noise:
        raise InputError("--noise-width needs --noise, the number of such pulses a second")
    if args.frame and not args.loss:
        raise InputError("--frame needs --loss, the share of frames in which the radio transmits")
    if args.signal == _NOISE:
        if not args.noise:
            raise InputError("give the density of the noise, such as --noise 100")
        duration_us = 1e6 * parse_input(parse_duration_s, args.duration or "1s", "--duration")
        start_us, freq_mhz = args.start or 0.0, args.freq or _NOISE_FREQ_MHZ
        rng = Random(args.seed)
        return noise(impairments, rng, start_us, start_us + duration_us, freq_mhz, args.level)
    if args.duration is not None:
        raise InputError(f"--duration is only for '{_NOISE}'; a signal's table sets its length")
    if table is None:
        raise InputError("say whose signal it is, such as --country DE or --set etsi")
    usual_start_us = NOISE_LEAD_US if args.noise else 0.0
    return generate(
        _table_with(args.signal, table).name,
        args.signal,
        args.seed,
        freq_mhz=args.freq,
        width_mhz=args.width,
        level_dbm=args.level,
        start_us=usual_start_us if args.start is None else args.start,
        impairments=impairments,
        weather=args.weather,
    )


def _write_json(pulses: Iterable[Pulse]) -> None:
    # Piece by piece, because hours of noise do not fit in a router's memory.
    print('{"pulses": [', end="")
    for index, pulse in enumerate(pulses):
        fields = asdict(pulse) | {"chirp": int(pulse.chirp)}
        print(", " if index else "", json.dumps(fields), sep="", end="")
    print("]}")


def _write_csv(pulses: Iterable[Pulse]) -> None:
    print(CSV_HEADER)
    for pulse in pulses:
        print(
            f"{pulse.time_us:.15g},{pulse.width_us:g},{pulse.freq_mhz:.10g},"
            f"{pulse.power_dbm:g},{pulse.chirp:d}"
        )


def run(args: argparse.Namespace) -> int:
    table = _chosen_set(args)
    if args.list or args.signal is None:
        _list([table] if table else list(map(load_signal_set, SIGNAL_SETS)), args.json)
    elif args.json:
        _write_json(_pulses(args, table))
    else:
        _write_csv(_pulses(args, table))
    return 0
