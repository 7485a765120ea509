"""dfsd check --config FILE"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from dfsd.cli.layout import wrapped
from dfsd.daemon.config import Config, NothingToSteerError, load_config
from dfsd.hostapd.conf import find_hostapd_confs, read_hostapd_conf
from dfsd.paths import CONFIG_FILE
from dfsd.setup.check import check
from dfsd.setup.findings import Finding, Level, count, error, fine, warning
from dfsd.system import this_system

_COLUMNS = 100


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", default=CONFIG_FILE, metavar="FILE", help="default: %(default)s")
    which = "once for each radio (default: those of the running hostapd, or in /etc/hostapd)"
    add("--hostapd-conf", action="append", default=[], metavar="FILE", help=which)
    add("--json", action="store_true", help="print the result as JSON")


def as_json(findings: Sequence[Finding]) -> dict[str, object]:
    return {
        "ok": not count(findings, Level.ERROR),
        "errors": count(findings, Level.ERROR),
        "warnings": count(findings, Level.WARNING),
        "findings": [asdict(finding) for finding in findings],
    }


def describe(findings: Sequence[Finding]) -> Iterator[str]:
    for finding in findings:
        head = "ERROR" if finding.level is Level.ERROR else finding.level
        yield from wrapped(f"{finding.subject}: {finding.message}", f"{head:9}", _COLUMNS)
        if finding.remedy:
            yield from wrapped(f"Remedy: {finding.remedy}", " " * 9, _COLUMNS)
    errors, warnings = count(findings, Level.ERROR), count(findings, Level.WARNING)
    yield f"\n{errors} error(s), {warnings} warning(s)." if errors or warnings else "\nAll is well."


def read_config(path: Path) -> Config:
    wireless = this_system().wireless(path)
    return wireless.read() if wireless else load_config(path)


def findings_on(config: Config, path: Path, conf_paths: Sequence[str] = ()) -> list[Finding]:
    system = this_system()
    wireless = system.wireless(path)
    confs = [read_hostapd_conf(each) for each in conf_paths]
    if not confs and not config.simulated:
        confs = find_hostapd_confs()
    findings = check(config, confs, system.surroundings(followed=bool(wireless)))
    findings += (warning("config", text, "then run 'wifi reload'") for text in config.notices)
    if config.observe:
        findings.append(fine("config", "dfsd only observes; the rest is about when it steers"))
    if system.settings_file and not (wireless or config.simulated):
        message = f"{path} names a country, so dfsd does not follow {system.settings_file}"
        findings.append(warning("config", message, "keep only what LuCI cannot say there"))
    return findings


def run(args: argparse.Namespace) -> int:
    path = Path(args.config)
    try:
        findings = findings_on(read_config(path), path, args.hostapd_conf)
    except NothingToSteerError as nothing:
        findings = [error("config", str(nothing), "set a 5 GHz access point up in LuCI")]
    print(json.dumps(as_json(findings)) if args.json else "\n".join(describe(findings)))
    return 1 if count(findings, Level.ERROR) else 0
