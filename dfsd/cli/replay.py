"""dfsd replay LOG --country CC, or dfsd replay LOG --config FILE"""

import argparse
import json
import textwrap
from collections.abc import Iterable, Iterator

from dfsd.cli.layout import table
from dfsd.daemon.config import load_config
from dfsd.errors import InputError, parse_input
from dfsd.html.replay import replay_page
from dfsd.inputs.overwrite import write_output
from dfsd.replay import report
from dfsd.replay.comparison import Comparison, compare
from dfsd.replay.log import read_log
from dfsd.replay.rerun import config_from_log, configured_channels
from dfsd.replay.stations import MOST_STATIONS
from dfsd.rules.countries import parse_country
from dfsd.rules.rulebook import RuleBook

_MOST_ROWS = 50
_COLUMNS = 100


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", help="from logread, LuCI, syslog, journalctl, hostapd -t; - is stdin")
    add("--country", metavar="CC", help="where the AP is; its channel is taken from the log")
    add("--outdoor", action="store_true", help="with --country: the access point is outdoors")
    add("--config", metavar="FILE", help="instead: the config that dfsd would have had")
    add("--stations", type=int, metavar="N", help="always this many (default: as the log shows)")
    add("--seed", type=int, default=1, metavar="N", help="fixes dfsd's random choices (default 1)")
    add("--json", action="store_true", help="print the record as JSON")
    add("--html", metavar="FILE", help="also write a page with pictures")


def _wrapped(sentences: Iterable[str], bullet: str = "") -> Iterator[str]:
    for text in sentences:
        yield textwrap.fill(
            bullet + text, _COLUMNS, subsequent_indent=" " * len(bullet), break_on_hyphens=False
        )


def _costs(comparison: Comparison) -> Iterator[str]:
    rows = report.cost_rows(comparison)
    yield from table([report.COST_HEADS, *rows[:_MOST_ROWS]])
    if len(rows) > _MOST_ROWS:
        yield f"... and {len(rows) - _MOST_ROWS:,} more, which --json and --html list"
    yield ""
    for where, (outage, felt) in (
        ("in the log:", report.log_outage(comparison)),
        ("with dfsd:", report.dfsd_outage(comparison)),
    ):
        yield f"Outage {where:11} {outage}" + (f" ({felt} with stations)" if felt else "")
    yield ""
    yield from _wrapped(report.remarks(comparison), "- ")


def _report(comparison: Comparison) -> Iterator[str]:
    log = comparison.log
    yield from report.line_counts(log)
    yield ""
    yield from _costs(comparison) if log.radars else _wrapped([report.why_no_comparison(log)])
    for finding in _wrapped(report.findings(log)):
        yield f"\n{finding}"
    if comparison.log_breaches:
        yield "\nBy its log, the real AP broke the rules:"
        yield from _wrapped(report.logged_breaches(comparison), "- ")
    if log.radars and comparison.simulated:
        yield "\nAssumed:"
        yield from _wrapped(report.assumptions(comparison), "- ")
    for violation in comparison.outcome.violations:
        where = f"{log.clock.moment(violation.at_s)} {violation.radio}"
        yield f"VIOLATION by dfsd ({violation.rule}) at {where}: {violation.detail}"


def _compare(args: argparse.Namespace) -> Comparison:
    if args.config is None:
        if args.country is None:
            raise InputError("say where the AP is, as in --country DE, or give --config FILE")
        country = parse_input(parse_country, args.country, "--country")
        log = read_log(args.log, RuleBook(country).in_force().dfs)
        config = config_from_log(log, country, args.outdoor)
        return compare(log, config, args.stations, args.seed, configured=False)
    if args.log == args.config == "-":
        raise InputError("the log and the config cannot both come from standard input")
    config = load_config(args.config, simulation=True)
    country = args.country and parse_input(parse_country, args.country, "--country")
    if country and country != config.rulebook.country:
        raise InputError(f"--country: {args.config} says {config.rulebook.country}; give only one")
    if args.outdoor and not config.settings[0].outdoor:
        raise InputError(f"--outdoor: put 'environment: outdoor' into {args.config} instead")
    log = read_log(args.log, config.rulebook.in_force().dfs, configured_channels(config))
    return compare(log, config, args.stations, args.seed)


def run(args: argparse.Namespace) -> int:
    if args.stations is not None and not 0 <= args.stations <= MOST_STATIONS:
        raise InputError(f"--stations: {args.stations} is not a number from 0 to {MOST_STATIONS}")
    comparison = _compare(args)
    if args.html:
        write_output(args.html, replay_page(comparison))
    print(json.dumps(report.as_json(comparison)) if args.json else "\n".join(_report(comparison)))
    return 1 if comparison.outcome.violations else 0
