"""dfsd replay LOG --config FILE"""

import argparse
import json
from collections.abc import Iterator

from dfsd.daemon.config import load_config
from dfsd.errors import InputError
from dfsd.html.axis import elapsed
from dfsd.html.page import write_page
from dfsd.html.replay import COST_HEADS, cost_rows, replay_page
from dfsd.inputs.durations import format_duration
from dfsd.replay.comparison import Comparison, compare
from dfsd.replay.log import read_log

_MOST_ROWS = 50


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", help="from logread, syslog, journalctl or hostapd -t; - is stdin")
    add("--config", required=True, metavar="FILE", help="the site file that dfsd would have had")
    add("--stations", type=int, metavar="N", help="always this many (default: as the log shows)")
    add("--seed", type=int, default=1, metavar="N", help="fixes dfsd's random choices (default 1)")
    add("--json", action="store_true", help="print the record as JSON")
    add("--html", metavar="FILE", help="also write a page with pictures")


def _report(comparison: Comparison) -> Iterator[str]:
    yield from comparison.line_counts()
    yield ""
    if rows := cost_rows(comparison):
        for row in [COST_HEADS, *rows[:_MOST_ROWS]]:
            yield "{:>14}  {:10}{:>18}{:>11}".format(*row)
        if len(rows) > _MOST_ROWS:
            yield f"... and {len(rows) - _MOST_ROWS:,} more, which --json and --html list"
        yield ""
        for where, outage, felt_s in (
            ("in the log:", comparison.describe_log_outage(), comparison.log_felt_s),
            ("with dfsd:", format_duration(comparison.dfsd_outage_s), comparison.dfsd_felt_s),
        ):
            felt = f"{format_duration(felt_s)} with stations"
            yield f"Outage {where:11} {outage} ({felt})"
        if (returns_s := comparison.dfsd_returns_s) > 0.01:
            yield f"dfsd spent {format_duration(returns_s)} of that going back to a better block."
        yield "\nAssumed:"
        yield from (f"- {assumption}" for assumption in comparison.assumptions())
    else:
        yield "The log has no radar, so there is nothing to compare."
    for violation in comparison.outcome.violations:
        where = f"{elapsed(violation.at_s)} {violation.radio}"
        yield f"VIOLATION ({violation.rule}) at {where}: {violation.detail}"


def run(args: argparse.Namespace) -> int:
    if args.stations is not None and not 0 <= args.stations <= 2007:
        raise InputError(f"--stations: {args.stations} is not a number from 0 to 2007")
    if args.log == args.config == "-":
        raise InputError("the log and the config cannot both come from standard input")
    config = load_config(args.config, simulation=True)
    log = read_log(args.log, config.rulebook.in_force().dfs)
    comparison = compare(log, config, args.stations, args.seed)
    if args.html:
        write_page(args.html, replay_page(comparison))
    print(json.dumps(comparison.as_json()) if args.json else "\n".join(_report(comparison)))
    return 1 if comparison.outcome.violations else 0
