"""Picks the command. Only its module is imported, so that `dfsd status` starts quickly."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from dfsd import __version__
from dfsd.errors import DfsdError

COMMANDS = {
    "run": "run the daemon in the foreground",
    "check": "find what will go wrong, before it does",
    "init": "write a first config from a hostapd.conf",
    "install": "set up the systemd service",
    "status": "show what each radio is doing, and why",
    "channels": "show a map of the band",
    "history": "list radars and moves",
    "switch": "move to another channel",
    "radar": "report a radar that was seen elsewhere",
    "simulate": "run a scenario in virtual time and judge it",
    "replay": "show what dfsd would have done with the radars in a hostapd log",
    "rules": "show the rules in force in a country",
    "waveform": "write the pulses of a radar test signal",
    "detect": "find radar in a list of pulses",
    "certify": "rehearse a test lab's DFS plan on the simulated device",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dfsd",
        description="A DFS master for Linux access points.",
        epilog="Exit status: 0 fine, 1 a violation or failed check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"dfsd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"dfsd.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words[0] if words else None).parse_args(words)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except DfsdError as error:
        print(f"dfsd: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left (`| head`). Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
