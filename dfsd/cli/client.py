"""What the commands that talk to the daemon share: finding its socket, and asking it.

They must start quickly, so nothing here or in them imports asyncio, the logger or the core.
"""

import argparse
import json
import os
import re
import select
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dfsd.errors import DfsdError, InputError
from dfsd.paths import CONFIG_FILE, CONTROL_SOCKET
from dfsd.system import this_system

Json = dict[str, Any]

ANSWER_S = 5.0
_NOBODY_THERE = FileNotFoundError, ConnectionRefusedError, NotADirectoryError
_KEY = "control_socket"
_PLAIN_LINE = rf"""^{_KEY}: +(["']?)(?!(?i:null)\b)([\w./][\w./-]*)\1(?: +#.*| *)$"""


class NoDaemonError(DfsdError):
    pass


def add_radio_filter(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--radio", metavar="INTERFACE", help="show only this one")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the daemon's answer as JSON")
    parser.add_argument(
        "--socket",
        metavar="PATH",
        help=f"the daemon's control socket (default: $DFSD_SOCKET, or as in {CONFIG_FILE})",
    )
    parser.add_argument("--config", metavar="FILE", help="take the socket's path from this file")


def _socket_in(config: str | Path) -> Path:
    """A daemon that refused a faulty config on reload still runs, and must still be reachable."""
    from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text

    text = read_text(config, MAX_DOCUMENT_CHARS)
    if _KEY not in text:
        return CONTROL_SOCKET
    # Importing a YAML parser takes longer than all the rest, so the usual line is read without.
    if plain := re.search(_PLAIN_LINE, text, re.MULTILINE):
        return Path(config).absolute().parent / plain[2]
    from dfsd.inputs.document import parse_document

    try:
        root = parse_document(text, str(config))
    except InputError:
        line = re.search(rf"^{_KEY}\s*:.*", text, re.MULTILINE)
        if line is None:
            raise
        root = parse_document("\n" * text.count("\n", 0, line.start()) + line[0], str(config))
    node = root.value.get(_KEY) if isinstance(root.value, dict) else None
    return node.path() if node and node.value is not None else CONTROL_SOCKET


def socket_path(args: argparse.Namespace) -> Path:
    if args.socket:
        return Path(args.socket)
    if args.config:
        return _socket_in(args.config)
    if named := os.environ.get("DFSD_SOCKET"):
        return Path(named)
    return _socket_in(CONFIG_FILE) if os.access(CONFIG_FILE, os.R_OK) else CONTROL_SOCKET


def _explain(error: OSError, path: Path) -> str:
    system = this_system()
    match error:
        case _ if isinstance(error, _NOBODY_THERE):
            return (
                f"no dfsd is running at {path}; start it ({system.start_command}),"
                " or say where it is with --config or --socket"
            )
        case PermissionError():
            return f"no permission to use {path}; run this as {system.daemons_user}"
        case TimeoutError() | BlockingIOError():
            return f"the dfsd at {path} is not answering; see its log ({system.log_command})"
        case _:
            return f"cannot talk to dfsd at {path}: {error.strerror or error}"


def ask(
    path: Path,
    command: str,
    patience_s: float | None = None,
    if_slow: Callable[[], None] | None = None,
    **fields: object,
) -> Json:
    """Raises DfsdError, also for the daemon's own refusals."""
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as control:
            control.settimeout(patience_s or ANSWER_S)
            control.connect(str(path))
            control.sendall(json.dumps({"command": command} | fields).encode() + b"\n")
            if if_slow and not select.select([control], [], [], ANSWER_S)[0]:
                if_slow()
            with control.makefile("rb") as replies:
                reply = json.loads(replies.readline())
    except OSError as error:
        kind = NoDaemonError if isinstance(error, _NOBODY_THERE) else DfsdError
        raise kind(_explain(error, path)) from None
    except ValueError:
        reply = None
    if not isinstance(reply, dict):
        raise DfsdError(f"the answer from {path} was cut short, or did not come from dfsd")
    if "error" in reply:
        bad_input = reply.get("exit_status") == InputError.exit_status
        raise (InputError if bad_input else DfsdError)(reply["error"])
    return reply
