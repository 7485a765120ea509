"""dfsd install"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from dfsd.cli.check import as_json, describe
from dfsd.cli.check import configure as add_check_options
from dfsd.cli.init import add_site_options
from dfsd.errors import DfsdError, InputError
from dfsd.hostapd.conf import find_hostapd_confs, read_hostapd_conf
from dfsd.paths import CONFIG_FILE
from dfsd.setup.check import check, check_file
from dfsd.setup.findings import Level, count
from dfsd.setup.install import Installation, Step, require_systemd
from dfsd.setup.unit import unit_text
from dfsd.system import this_system


def configure(parser: argparse.ArgumentParser) -> None:
    add_check_options(parser)
    add_site_options(parser)
    add = parser.add_argument
    add("--force", action="store_true", help="go on even if the check fails")
    add("--dry-run", action="store_true", help="check, and say what would be done")
    add("--no-start", action="store_true", help="write the files, and leave the service as it is")
    add("--print-unit", action="store_true", help="print the systemd unit, and change nothing")
    add("--root", type=Path, metavar="DIR", help="put the files below DIR, and start nothing")


def _carry_out(steps: Sequence[Step], dry_run: bool, quiet: bool) -> None:
    for step in steps:
        if not quiet:
            print(f"{'would ' * dry_run}{step.description}", flush=True)
        try:
            if not dry_run:
                step.carry_out()
        except OSError as error:
            raise DfsdError(f"cannot {step.description}: {error.strerror}") from None


def run(args: argparse.Namespace) -> int:
    system = this_system()
    if system.why_no_install and not args.root:
        raise DfsdError(system.why_no_install)
    installation = Installation(Path(args.config), args.root)
    config = installation.existing_config()
    if args.print_unit:
        unit = unit_text(installation.config_path, config)
        print(json.dumps({"unit": unit}) if args.json else unit.rstrip())
        return 0
    live = not (args.root or args.dry_run or args.no_start)
    if live:
        require_systemd()
    confs = [read_hostapd_conf(path) for path in args.hostapd_conf] or [
        conf for conf in find_hostapd_confs(args.root or Path("/")) if conf.in_5_ghz
    ]
    if config is None:
        config = installation.new_config(confs, args.country, args.outdoor)
    elif args.country or args.outdoor:
        raise InputError(f"{args.config} exists, so set country and environment there")
    findings = check_file(config) if args.root else check(config, confs, system.surroundings())
    findings += installation.notes
    failed = bool(count(findings, Level.ERROR)) and not args.force
    if not args.json:
        print(*describe(findings), "", sep="\n")
    steps = [] if failed else list(installation.steps(config, start=not args.no_start))
    _carry_out(steps, args.dry_run, quiet=args.json)
    if args.json:
        done = {"steps": [step.description for step in steps], "started": live and not failed}
        print(json.dumps(as_json(findings) | done))
    elif failed:
        print("Nothing was changed. Mend the errors and run this again, or add --force.")
    elif live:
        where = "" if installation.config_path == CONFIG_FILE else f" --config {args.config}"
        print(f"\ndfsd is running, and starts at boot. See it with: dfsd status{where}")
    return int(failed)
