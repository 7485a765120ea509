"""dfsd report [--config FILE] [--output FILE]"""

import argparse
import contextlib
import io
import json
import sys
from dataclasses import replace
from pathlib import Path

from dfsd.cli import client
from dfsd.cli.check import findings_on, read_config
from dfsd.cli.saved_history import saved_history
from dfsd.daemon.config import Config
from dfsd.errors import DfsdError, InputError
from dfsd.inputs.overwrite import write_output
from dfsd.paths import CONFIG_FILE
from dfsd.setup.findings import Finding, error
from dfsd.trial.report import Recollection, build

_USUAL_NAME = "dfsd-report.json"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It holds no SSID, key, MAC address, host name or location."
    add = parser.add_argument
    add("--config", metavar="FILE", help=f"default: {CONFIG_FILE}")
    add("--output", "-o", default=_USUAL_NAME, metavar="FILE", help="default: %(default)s")
    add("--json", dest="output", action="store_const", const="-", help="print it instead")
    add("--socket", metavar="PATH", help="the daemon's control socket (default: as in the config)")


def _recollect(args: argparse.Namespace) -> Recollection:
    status, history, trace = None, None, []
    try:
        path = client.socket_path(args)
        status = client.ask(path, "status")
        history = client.ask(path, "history")
        trace = client.ask(path, "trace")["entries"]
    except DfsdError as problem:
        said = "no dfsd is running" if isinstance(problem, client.NoDaemonError) else problem
        print(f"dfsd: {said}; the report lacks the daemon's latest events", file=sys.stderr)
    if history is None:
        with contextlib.suppress(DfsdError), contextlib.redirect_stderr(io.StringIO()):
            history = saved_history(argparse.Namespace(state_dir=None, radio=None, **vars(args)))
    return Recollection(status, history or {"entries": []}, trace)


def _checked(path: Path, observing: bool) -> tuple[Config | None, list[Finding]]:
    """A config that is faulty is a thing to report too."""
    config = None
    try:
        config = read_config(path)
        config = replace(config, observe=config.observe or observing)
        return config, findings_on(config, path)
    except DfsdError as problem:
        print(f"dfsd: the report says less for this: {problem}", file=sys.stderr)
        return config, [error("config", str(problem), "see 'dfsd check'")]


def run(args: argparse.Namespace) -> int:
    if args.config and not Path(args.config).exists():
        raise InputError(f"{args.config}: there is no such file")
    known = _recollect(args)
    observing = bool(known.status and known.status.get("observing"))
    report = build(*_checked(Path(args.config or CONFIG_FILE), observing), known)
    text = json.dumps(report, indent=1) + "\n"
    if args.output == "-":
        sys.stdout.write(text)
        return 0
    write_output(args.output, text)
    print(f"Wrote {args.output}. It holds no SSID, key, MAC address, host name or location.")
    return 0
