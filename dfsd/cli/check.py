"""dfsd check --config FILE"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from dfsd.daemon.config import NothingToSteerError, load_config
from dfsd.daemon.paths import CONFIG_FILE, on_openwrt
from dfsd.setup.check import check
from dfsd.setup.findings import Finding, Level, count, describe, error, warning
from dfsd.setup.hostapd_conf import find_hostapd_confs, read_hostapd_conf
from dfsd.setup.openwrt import Wireless, follows_uci
from dfsd.setup.uci import WIRELESS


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


def _findings(path: Path, conf_paths: Sequence[str]) -> list[Finding]:
    from_uci = follows_uci(path)
    try:
        config = Wireless(path).read() if from_uci else load_config(path)
    except NothingToSteerError as nothing:
        return [error("config", str(nothing), "set a 5 GHz access point up in LuCI")]
    confs = [read_hostapd_conf(each) for each in conf_paths]
    if not confs and not config.simulated:
        confs = find_hostapd_confs()
    findings = check(config, confs)
    findings += (warning("config", text, "then run 'wifi reload'") for text in config.notices)
    if on_openwrt() and not (from_uci or config.simulated):
        message = f"{path} names a country, so dfsd does not follow {WIRELESS}"
        findings.append(warning("config", message, "keep only what LuCI cannot say there"))
    return findings


def run(args: argparse.Namespace) -> int:
    findings = _findings(Path(args.config), args.hostapd_conf)
    print(json.dumps(as_json(findings)) if args.json else "\n".join(describe(findings)))
    return 1 if count(findings, Level.ERROR) else 0
