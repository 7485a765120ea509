"""dfsd certify --country CC"""

import argparse
import json
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dfsd.certify.finding import Finding, Verdict
from dfsd.certify.rehearsal import DISCLAIMER, HEADS, rehearse
from dfsd.certify.setup import UNDER_LOAD, Setup
from dfsd.cli.layout import table
from dfsd.cli.options import number_between, share
from dfsd.errors import InputError
from dfsd.html.rehearsal import rehearsal_page
from dfsd.inputs.durations import parse_duration_s
from dfsd.inputs.overwrite import write_output
from dfsd.rules.channels import WIDTHS_MHZ
from dfsd.rules.countries import parse_country
from dfsd.rules.profile import load_profile

_SLOWEST_REACTION_S = 600.0
_REPORT_EVERY = 5000  # trials, where standard error is no terminal


def _count(most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {most}")
        return int(text)

    return parse


def _reaction_s(text: str) -> float:
    try:
        reaction_s = parse_duration_s(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if reaction_s > _SLOWEST_REACTION_S:
        raise argparse.ArgumentTypeError(f"{text!r} is longer than {_SLOWEST_REACTION_S:g} s")
    return reaction_s


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = DISCLAIMER
    add = parser.add_argument
    add("--country", required=True, metavar="CC")
    add("--edition", help="an earlier edition of the country's rules, such as 2010")
    add("--json", action="store_true", help="print JSON instead of the table")
    add("--html", metavar="FILE", help="also write a report with plots")
    add("-o", "--output", metavar="DIR", help="also write report.json and report.html there")
    add = parser.add_argument_group("the trials").add_argument
    add("--seed", type=int, default=1, metavar="N", help="fixes every trial (default 1)")
    add(
        "--trials",
        type=_count(100_000),
        default=0,
        metavar="N",
        help="for each signal, where the rule allows more than its least number",
    )
    add(
        "--weather-trials",
        type=_count(1_000_000),
        metavar="N",
        help="for ETSI's weather-band CAC (default: enough to show 99.99%%)",
    )
    add(
        "--loss",
        type=share,
        default=UNDER_LOAD.loss,
        metavar="SHARE",
        help="pulses lost in service (default 30%%)",
    )
    add(
        "--noise",
        type=number_between(0, 1000),
        default=0.0,
        metavar="PER_S",
        help="stray pulses in the detection trials",
    )
    add = parser.add_argument_group("the device").add_argument
    add("--width", type=int, choices=WIDTHS_MHZ, default=20, help="in MHz (default 20)")
    add(
        "--deaf",
        type=number_between(0, 100),
        default=0.0,
        metavar="DB",
        help="its receiver is this much less sensitive than the threshold",
    )
    add(
        "--reaction",
        type=_reaction_s,
        default=0.0,
        metavar="TIME",
        help="its driver takes this long to report a radar, such as 300ms",
    )


def _show_progress(test: str, done: int, planned: int) -> None:
    text, finished = f"{test}: {done:,} of {planned:,}", done == planned
    if sys.stderr.isatty():
        print(f"\r\x1b[K{'' if finished else text}", end="", file=sys.stderr, flush=True)
    elif finished or done % _REPORT_EVERY == 0:
        print(text, file=sys.stderr, flush=True)


def _row(finding: Finding) -> tuple[str, ...]:
    verdict = finding.verdict
    loud = verdict.upper() if verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE) else verdict
    return finding.name, finding.requirement, finding.result, loud


def _setup(args: argparse.Namespace) -> Setup:
    load_profile(args.country, args.edition)  # refuses an unknown country or edition
    setup = Setup(
        parse_country(args.country),
        args.edition and args.edition.lower(),
        args.width,
        args.seed,
        args.deaf,
        args.reaction,
        replace(UNDER_LOAD, loss=args.loss, noise_per_s=args.noise),
        args.trials,
        args.weather_trials,
    )
    if not setup.blocks:
        raise InputError(
            f"{setup.country} has no DFS block of {setup.width_mhz} MHz to test;"
            f" 'dfsd rules {setup.country}' lists its channels"
        )
    return setup


def _prepare_folders(args: argparse.Namespace) -> None:
    """Before the trials, so that nobody waits for them in vain."""
    if args.output:
        try:
            Path(args.output).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{args.output}: cannot make the folder: {error.strerror}") from None
    if args.html and not Path(args.html).parent.is_dir():
        raise InputError(f"{args.html}: cannot write it: there is no such folder")


def run(args: argparse.Namespace) -> int:
    setup = _setup(args)
    _prepare_folders(args)
    rehearsal = rehearse(setup, _show_progress)
    as_json = json.dumps(rehearsal.as_json())
    if args.html:
        write_output(args.html, rehearsal_page(rehearsal))
    if args.output:
        write_output(Path(args.output, "report.html"), rehearsal_page(rehearsal))
        write_output(Path(args.output, "report.json"), as_json + "\n")
    if args.json:
        print(as_json)
    else:
        closing = rehearsal.summary(), DISCLAIMER
        lines = table([HEADS, *map(_row, rehearsal.findings)])
        print(*rehearsal.conditions(), "", *lines, "", *closing, sep="\n")
    return 0 if rehearsal.verdict is Verdict.PASS else 1
