"""dfsd check --config FILE"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict

from dfsd.daemon.config import load_config
from dfsd.daemon.paths import CONFIG_FILE
from dfsd.setup.check import check
from dfsd.setup.findings import Finding, Level, count, describe
from dfsd.setup.hostapd_conf import find_hostapd_confs, read_hostapd_conf


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", default=CONFIG_FILE, metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument(
        "--hostapd-conf",
        action="append",
        default=[],
        metavar="FILE",
        help="once for each radio (default: those of the running hostapd, or in /etc/hostapd)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def as_json(findings: Sequence[Finding]) -> dict[str, object]:
    return {
        "ok": not count(findings, Level.ERROR),
        "errors": count(findings, Level.ERROR),
        "warnings": count(findings, Level.WARNING),
        "findings": [asdict(finding) for finding in findings],
    }


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config)
    confs = [read_hostapd_conf(path) for path in args.hostapd_conf]
    if not confs and not config.radios[0].simulated:
        confs = find_hostapd_confs()
    findings = check(config, confs)
    print(json.dumps(as_json(findings)) if args.json else "\n".join(describe(findings)))
    return 1 if count(findings, Level.ERROR) else 0
