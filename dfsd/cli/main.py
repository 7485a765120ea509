"""Picks the command. Only its module is imported, so that `dfsd status` starts quickly."""

import argparse
import errno
import importlib
import os
import sys
from collections.abc import Sequence

from dfsd import __version__
from dfsd.errors import DfsdError
from dfsd.inputs.overwrite import protecting_inputs

# What each command does, and an example.
_COMMANDS = {
    "status": ("show what each radio is doing, and why", "--watch"),
    "channels": ("show a map of the band", ""),
    "history": ("list radars and moves", "--html history.html"),
    "peers": ("list the other machines, and their channels", "--json"),
    "switch": ("move to another channel", "52/80"),
    "radar": ("report a radar that was seen elsewhere", "100/80"),
    "reload": ("have the daemon read its config again", ""),
    "check": ("find what will go wrong, before it does", "--config /etc/dfsd/dfsd.yaml"),
    "drill": ("set off one test radar, and time what follows", "--radio wlan0"),
    "report": ("write a file about this radio that is safe to post", "--output report.json"),
    "init": ("write a first config from a hostapd.conf", "/etc/hostapd/hostapd.conf -o dfsd.yaml"),
    "install": ("set up the systemd service", "--outdoor --dry-run"),
    "run": ("run the daemon in the foreground", "--config dfsd.yaml --log-level debug"),
    "rules": ("show the rules in force in a country", "DE"),
    "simulate": ("run a scenario in virtual time and judge it", "radar --html radar.html"),
    "replay": ("show what dfsd would have done with the radars in a log", "ap.log --country DE"),
    "waveform": ("write the pulses of a radar test signal", "1 --country DE"),
    "detect": ("find radar in a list of pulses", "pulses.csv --country DE"),
    "certify": ("rehearse a test lab's DFS plan on the simulated device", "--country DE"),
}
COMMANDS = {name: summary for name, (summary, _) in _COMMANDS.items()}
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _formatter(prog: str) -> argparse.HelpFormatter:
    """Left to find the terminal's width, argparse would load three compression libraries."""
    return argparse.HelpFormatter(prog, width=78)


def command_parser(name: str) -> argparse.ArgumentParser:
    summary, example = _COMMANDS[name]
    parser = argparse.ArgumentParser(
        prog=f"dfsd {name}", description=summary, formatter_class=_formatter
    )
    module = importlib.import_module(f"dfsd.cli.{name}")
    module.configure(parser)
    parser.epilog = f"{parser.epilog or ''} Example: dfsd {name} {example}".strip()
    parser.set_defaults(run=module.run, command=name)
    return parser


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dfsd",
        description="Moves a Wi-Fi access point away from radar, and back again (DFS).",
        epilog="Example: dfsd status. 'dfsd COMMAND --help' shows a command's options."
        " Exit status: 0 fine, 1 a violation or failed check, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"dfsd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _position_of_command(words: Sequence[str]) -> int | None:
    """Options may come first, as in `dfsd --config FILE status`."""
    if not words or not (words[0] in COMMANDS or words[0].startswith("-")):
        return None
    named = [n for n, word in enumerate(words) if word in COMMANDS]
    # In `--config radar status`, the first is a file's name.
    sure = [n for n in named if n == 0 or not words[n - 1].startswith("-") or n == named[-1]]
    return sure[0] if sure and "--version" not in words[: sure[0]] else None


def _dispatch(words: list[str]) -> int:
    position = _position_of_command(words)
    if position is None:
        overview = _overview()
        if words:
            overview.parse_args(words)  # which prints the help or the error, and exits
        overview.print_help()
        return 0
    args = command_parser(words.pop(position)).parse_args(words)
    with protecting_inputs():
        status: int = args.run(args)
    return status


def _drop_output() -> None:
    """Python would complain again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    try:
        try:
            return _dispatch(list(sys.argv[1:] if argv is None else argv))
        finally:
            sys.stdout.flush()
    except DfsdError as error:
        print(f"dfsd: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has left, as `| head` does
        _drop_output()
        return 141
    except OSError as error:
        if error.filename or error.errno not in _FULL:
            raise
        _drop_output()
        print(f"dfsd: cannot write to standard output: {error.strerror}", file=sys.stderr)
        return 1
