"""The shipped systemd unit, fitted to one installation and one config.

The sandbox is opened only as far as their paths need.
"""

import re
import stat
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

import dfsd
from dfsd.daemon.config import Config
from dfsd.paths import (
    CONFIG_FILE,
    CONTROL_SOCKET,
    PACKAGED_CODE,
    PACKAGED_PROGRAM,
    STATE_DIR,
)
from dfsd.setup.check_files import nearest_existing

_PACKAGE = Path(dfsd.__file__).parent
_HOMES = ("/home", "/root", "/run/user")
_SCRATCH = ("/tmp", "/var/tmp")
_RUN = Path("/run")


class _Unit:
    def __init__(self) -> None:
        self.text = (_PACKAGE / "systemd/dfsd.service").read_text()

    def set(self, key: str, value: str) -> None:
        line = f"{key}={value}"
        self.text, found = re.subn(rf"(?m)^{key}=.*", lambda _: line, self.text, count=1)
        if not found:
            self.text = self.text.replace("\n\n[Install]", f"\n{line}\n\n[Install]")

    def add(self, key: str, word: str) -> None:
        line = re.search(rf"(?m)^{key}=(.*)", self.text)
        old = line[1] if line else ""
        if f" {word} " not in f" {old} ":
            self.set(key, f"{old} {word}".strip())


def is_packaged() -> bool:
    return _PACKAGE.parent == PACKAGED_CODE


def script() -> Path | None:
    """This installation's `dfsd` program."""
    path = PACKAGED_PROGRAM if is_packaged() else Path(sysconfig.get_path("scripts")) / "dfsd"
    return path if path.is_file() else None


def _quoted(word: str | Path) -> str:
    text = str(word).replace("%", "%%")
    if re.fullmatch(r"[\w%/.,+@-]+", text):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _any_under(paths: Iterable[Path], folders: Iterable[str]) -> bool:
    both = [each for path in paths for each in (path, path.resolve())]
    return any(path.is_relative_to(folder) for folder in folders for path in both)


def _open_to_root(path: Path, wanted: int) -> bool:
    """By the mode alone, as the service lacks root's power to override it."""

    def grants(each: Path, bits: int) -> bool:
        info = each.stat()
        return info.st_mode >> (6 if info.st_uid == 0 else 3 if info.st_gid == 0 else 0) & bits > 0

    existing = nearest_existing(path).resolve()
    return all(grants(parent, stat.S_IXOTH) for parent in existing.parents) and grants(
        existing, wanted if existing == path.resolve() else stat.S_IXOTH
    )


def written_folders(config: Config) -> list[Path]:
    """Other than the two that the shipped unit provides."""
    metrics = [config.metrics_file.parent] if config.metrics_file else []
    folders = dict.fromkeys([config.state_dir, config.control_socket.parent, *metrics])
    return [folder for folder in folders if folder not in (STATE_DIR, CONTROL_SOCKET.parent)]


def _open_folders(unit: _Unit, read: list[Path], written: list[Path]) -> None:
    for folder in written:
        if _RUN in (resolved := folder.resolve()).parents and not _any_under([folder], _HOMES):
            # It is gone after a reboot, and others may keep files there too.
            unit.add("RuntimeDirectory", _quoted(resolved.relative_to(_RUN)))
            unit.set("RuntimeDirectoryPreserve", "yes")
        else:
            unit.add("ReadWritePaths", _quoted(f"-{folder}"))
    if _any_under(read + written, _HOMES):
        unit.set("ProtectHome", "read-only")
    if _any_under(read + written, _SCRATCH):
        unit.set("PrivateTmp", "no")
    if not all(_open_to_root(folder, stat.S_IWOTH) for folder in written):
        unit.add("CapabilityBoundingSet", "CAP_DAC_OVERRIDE")
    elif not all(_open_to_root(path, stat.S_IROTH) for path in read):
        unit.add("CapabilityBoundingSet", "CAP_DAC_READ_SEARCH")


def unit_text(config_path: Path, config: Config | None) -> str:
    unit, program = _Unit(), script()
    command = [program] if program else [sys.executable, "-m", "dfsd"]
    arguments = ["run", "--config", str(config_path).replace("$", "$$")]
    unit.set("ExecStart", " ".join(map(_quoted, [*command, *arguments])))
    read = [Path(sys.executable), Path(sys.prefix), _PACKAGE, config_path]
    if config is None:
        _open_folders(unit, read, [])
        return unit.text
    feeds = [radio.pulse_feed for radio in config.receivers if radio.pulse_feed]
    read += [*feeds, *(radio.hostapd_socket for radio in config.radios)]
    read += filter(None, [config.hook])
    if config.peers:
        read += filter(None, [config.peers.password_file, config.peers.ca_file])
    if config.hook or config.peers:  # a hook is there to tell somebody
        unit.add("RestrictAddressFamilies", "AF_INET AF_INET6")
        unit.set("IPAddressDeny", "")
    if _any_under(feeds, ["/dev"]):
        unit.set("PrivateDevices", "no")
    if Path("/dev/kmsg") in feeds:
        unit.set("ProtectKernelLogs", "no")
        unit.add("CapabilityBoundingSet", "CAP_SYSLOG")
    if _any_under(feeds, ["/sys"]):
        unit.set("ProtectKernelTunables", "no")
    _open_folders(unit, read, written_folders(config))
    return unit.text


def packaged_unit_text() -> str:
    """It is enabled from the start, and waits for `dfsd install` to write a config."""
    unit = _Unit()
    unit.set("ExecStart", f"{PACKAGED_PROGRAM} run --config {CONFIG_FILE}")
    extra = f"Documentation=man:dfsd(8)\nConditionPathExists={CONFIG_FILE}\n"
    return unit.text.replace("\n\n[Service]", f"\n{extra}\n[Service]")


def drop_in_text(config_path: Path, config: Config) -> str | None:
    """What the package's unit lacks for this config. Of a list, systemd adds both up."""
    shipped = packaged_unit_text().splitlines()
    lines = [line for line in unit_text(config_path, config).splitlines() if line not in shipped]
    if not lines:
        return None
    head = ["# Written by dfsd install, which replaces it."]
    if config_path != CONFIG_FILE:
        head += "[Unit]", "ConditionPathExists="
    resets = ["ExecStart=" for line in lines if line.startswith("ExecStart=")]
    return "\n".join([*head, "[Service]", *resets, *lines, ""])
