"""The man page and the shell completion, from the commands' own options."""

import argparse
import time
from collections.abc import Iterator

from dfsd.cli.main import COMMANDS, command_parser
from dfsd.paths import CONFIG_FILE, CONTROL_SOCKET, STATE_DIR
from tools.packages.payload import DESCRIPTION, SUMMARY, Version

_FILES = {
    CONFIG_FILE: "The config. dfsd install writes it from hostapd.conf.",
    STATE_DIR: "The memory of radar, and the history.",
    CONTROL_SOCKET: "Where the commands find the daemon.",
    "/usr/share/doc/dfsd": "The manual, and example configs.",
}


def _roff(text: object) -> str:
    return "\\&" + str(text).replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def _options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    hidden = argparse.SUPPRESS
    return [action for action in parser._actions if action.dest != "help" and action.help != hidden]


def _command(name: str) -> Iterator[str]:
    parser, summary = command_parser(name), COMMANDS[name]
    yield from (f".SS dfsd {name}", _roff(f"{summary[0].upper()}{summary[1:]}."))
    formatter = parser._get_formatter()
    for action in _options(parser):
        yield from (".TP", f"\\fB{_roff(formatter._format_action_invocation(action))}\\fR")
        yield _roff(formatter._expand_help(action) if action.help else "")
    yield from (".PP", _roff(parser.epilog))


def man_page(version: Version) -> str:
    date = time.strftime("%Y-%m-%d", time.gmtime(version.time_s))
    lines = [
        f'.TH DFSD 8 {date} "dfsd {version.release}"',
        *(".SH NAME", f"dfsd \\- {SUMMARY}"),
        *(".SH SYNOPSIS", r"\fBdfsd\fR \fICOMMAND\fR [\fIOPTIONS\fR]"),
        *(".SH DESCRIPTION", *map(_roff, DESCRIPTION)),
        ".SH COMMANDS",
        *(line for name in COMMANDS for line in _command(name)),
        *(".SH EXIT STATUS", "0 fine, 1 a violation or a failed check, 2 bad input."),
        ".SH FILES",
        *(line for path, text in _FILES.items() for line in (".TP", _roff(path), _roff(text))),
        *(".SH SEE ALSO", ".BR hostapd (8),", ".BR iw (8)"),
    ]
    return "".join(f"{line}\n" for line in lines)


def _cases() -> Iterator[str]:
    options = {name: _options(command_parser(name)) for name in COMMANDS}
    for name, actions in options.items():
        for action in actions:
            if action.option_strings and action.nargs != 0:
                patterns = "|".join(f"{name}:{flag}" for flag in action.option_strings)
                yield f"{patterns}) words='{' '.join(map(str, action.choices or ()))}' ;;"
    for name, actions in options.items():
        flags = " ".join(flag for action in actions for flag in action.option_strings)
        yield f"{name}:*) [[ $2 == -* ]] && words='--help {flags}' ;;"


def bash_completion() -> str:
    lines = [
        "_dfsd() {",
        "    local words=",
        "    case ${COMP_WORDS[1]}:$3 in",
        f"    *:\"$1\") words='--help --version {' '.join(COMMANDS)}' ;;",
        *(f"    {case}" for case in _cases()),
        "    esac",
        '    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")',
        "}",
        "complete -o default -F _dfsd dfsd",
    ]
    return "".join(f"{line}\n" for line in lines)
