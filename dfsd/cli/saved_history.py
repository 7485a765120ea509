"""The history as the disk has it, for when no daemon runs."""

import argparse
import os
import sys
import time
from pathlib import Path

from dfsd.cli.client import Json
from dfsd.daemon import history
from dfsd.daemon.host import MAX_FILE_BYTES
from dfsd.errors import DfsdError, InputError
from dfsd.inputs.text import read_text
from dfsd.openwrt.netifd import optional_document
from dfsd.paths import CONFIG_FILE, STATE_DIR
from dfsd.system import this_system


def _state_dir(config: str | None) -> Path:
    """Only that key is read, so a config that the daemon refuses will do."""
    path = Path(config or CONFIG_FILE)
    root = optional_document(path)
    node = root.value.get("state_dir") if root and isinstance(root.value, dict) else None
    if node and node.value is not None:
        return node.path()
    return wireless.state_dir if (wireless := this_system().wireless(path)) else STATE_DIR


def saved_history(args: argparse.Namespace) -> Json:
    path = Path(args.state_dir or _state_dir(args.config)) / history.FILE
    hidden = os.path.lexists(path.parent) and not os.access(path.parent, os.X_OK)
    if not (os.path.lexists(path) or hidden):
        raise DfsdError(f"no dfsd is running, and there is no {path}")
    entries, damaged = history.parse(read_text(path, MAX_FILE_BYTES).encode())
    names = sorted({entry["radio"] for entry in entries} - {""})
    if args.radio and args.radio not in names:
        raise InputError(f"{path} knows no radio {args.radio}, only: {', '.join(names) or 'none'}")
    loss = f"; {damaged} line(s) are damaged" if damaged else ""
    print(f"dfsd: this is the saved history, from {path}{loss}", file=sys.stderr)
    # What came after the last entry is not known.
    end_s = max((entry["time"] for entry in entries), default=time.time())
    kept = [entry for entry in entries if not args.radio or entry["radio"] in (args.radio, "")]
    return {"now": end_s, "entries": kept, "saved": str(path)}
