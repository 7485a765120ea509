"""Whether the files and folders that the config names can be used. Nothing is written."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from dfsd.daemon.config import Config
from dfsd.errors import DfsdError
from dfsd.process.mounts import is_in_ram
from dfsd.setup.findings import Finding, error, fine, warning

_LEAST_FREE_BYTES = 1024 * 1024


def nearest_existing(path: Path) -> Path:
    # Unlike Path.exists, this does not raise for a folder that may not be searched.
    return next(each for each in (path, *path.parents) if os.access(each, os.F_OK))


def _unwritable(key: str, folder: Path) -> Finding | None:
    """dfsd makes a missing folder itself."""
    existing = nearest_existing(folder)
    if not existing.is_dir():
        return error(key, f"{existing} is not a folder", f"move it away, or change {key}")
    if not os.access(existing, os.W_OK | os.X_OK):
        remedy = f"run dfsd as root, or point {key} to a writable place"
        return error(key, f"cannot write to {existing}", remedy)
    return None


def _state_dir(folder: Path) -> Finding:
    if problem := _unwritable("state_dir", folder):
        return problem
    existing = nearest_existing(folder.resolve())
    if is_in_ram(existing):
        message = f"{folder} is in RAM, so a reboot forgets which channels are barred"
        return warning("state_dir", message, "point state_dir to a disk or to flash")
    if shutil.disk_usage(existing).free < _LEAST_FREE_BYTES:
        return warning("state_dir", f"{folder} is nearly full", "free 1 MiB there")
    return fine("state_dir", f"{folder} can be written")


def _control_socket(path: Path) -> Finding:
    key = "control_socket"
    if problem := _unwritable(key, path.parent):
        return problem
    if path.exists() and not path.is_socket():
        return error(key, f"{path} exists and is no socket", f"move it away, or change {key}")
    return fine(key, f"{path} can be used")


def _metrics_file(path: Path) -> Finding:
    key = "metrics_file"
    if nearest_existing(path.parent) != path.parent:
        return error(key, f"there is no folder {path.parent}", f"make it, or change {key}")
    if problem := _unwritable(key, path.parent):
        return problem
    if path.is_dir():
        return error(key, f"{path} is a folder", f"name a file, such as {path / 'dfsd.prom'}")
    if path.suffix != ".prom":
        return warning(key, f"node_exporter would not read {path.name}", "end the name in .prom")
    return fine(key, f"{path} can be written")


def _hook(path: Path) -> Finding:
    if nearest_existing(path) != path or not path.is_file():
        return error("hook", f"there is no program {path}", "give its full path, without arguments")
    if not os.access(path, os.X_OK):
        return error("hook", f"{path} is not executable", f"run 'chmod +x {path}'")
    if path.stat().st_mode & 0o022:
        message = f"others can change {path}, which runs with dfsd's rights"
        return warning("hook", message, f"run 'chmod go-w {path}'")
    return fine("hook", f"{path} can be run")


def check_peers(config: Config) -> Iterator[Finding]:
    """The broker itself is not asked: `dfsd peers` shows how the daemon fares with it."""
    if (peers := config.peers) is None:
        return
    from dfsd.peers.mqtt import new_client

    try:
        new_client(peers)
    except DfsdError as problem:
        yield error("peers", str(problem), "until that is mended, dfsd works alone")
        return
    yield fine("peers", f"will connect to {peers.broker} as {peers.name}")
    if not peers.broker.tls:
        message = "without TLS, whoever is on the way to the broker can report a false radar"
        yield warning("peers", message, "use mqtts://, unless that network is all yours")
    if peers.password_file and peers.password_file.stat().st_mode & 0o077:
        message = f"others can read {peers.password_file}"
        yield warning("peers", message, f"run 'chmod 600 {peers.password_file}'")


def check_files(config: Config) -> Iterator[Finding]:
    yield _state_dir(config.state_dir)
    yield _control_socket(config.control_socket)
    if config.metrics_file:
        yield _metrics_file(config.metrics_file)
    if config.hook:
        yield _hook(config.hook)
    for radio in config.receivers:
        if radio.pulse_feed and not os.access(radio.pulse_feed, os.R_OK):
            message = f"cannot read {radio.pulse_feed}; dfsd will wait for it"
            yield warning("pulse_feed", message, "start the program that writes it")
