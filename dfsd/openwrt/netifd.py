"""Asks netifd for OpenWrt's wireless settings, notices when they change, and tends its hostapd."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

from dfsd import paths
from dfsd.core.radio import RadioError
from dfsd.daemon.config import Config, NothingToSteerError
from dfsd.errors import DfsdError, InputError
from dfsd.hostapd.settings_watch import Surroundings
from dfsd.inputs.document import Node, parse_document
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.openwrt.device import Json, devices_in
from dfsd.openwrt.remedies import OpenWrtRemedies, UciRemedies
from dfsd.openwrt.uci import config_from
from dfsd.paths import HOSTAPD_DIR, OPENWRT_STATE_DIR
from dfsd.process.threads import in_thread

_ANSWER_S = 10
_ASK = ("ubus", "-t", str(_ANSWER_S), "call", "network.wireless", "status")
_RENEW = ("ubus", "-t", "3", "call", "hostapd", "config_remove", '{"iface":"dfsd-none"}')


def optional_document(path: Path) -> Node | None:
    """The file is optional, and may hold nothing but comments."""
    text = read_text(path, MAX_DOCUMENT_CHARS) if os.path.lexists(path) else ""
    says_something = any(line.strip()[:1] not in ("", "#") for line in text.splitlines())
    return parse_document(text, str(path)) if says_something else None


def follows_uci(path: Path) -> bool:
    """A file that names a country is a whole config, on OpenWrt as anywhere."""
    with contextlib.suppress(InputError):
        root = optional_document(path)
        return not (root and isinstance(root.value, dict) and "country" in root.value)
    return True


def _netifd_status() -> Json:
    try:
        done = subprocess.run(_ASK, capture_output=True, timeout=2 * _ANSWER_S, check=False)
        if done.returncode:
            raise ValueError(done.stderr.decode(errors="replace").strip())
        return dict(json.loads(done.stdout.decode(errors="replace")))  # an SSID is any bytes
    except (OSError, ValueError, TypeError, subprocess.TimeoutExpired) as error:
        raise DfsdError(f"netifd does not report the wireless settings: {error}") from None


async def _renew_hostapds_handles() -> None:
    """After a teardown its script keeps handles of BSSs that are gone, and crashes on them at the
    next edit of an SSID. Removing an interface that does not exist makes it fetch new ones."""
    try:
        await in_thread(subprocess.run, _RENEW, capture_output=True, timeout=_ANSWER_S, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise RadioError(str(error)) from None


def surroundings(followed: bool) -> Surroundings:
    """netifd sets up each interface of hostapd's as it appears."""
    remedies = UciRemedies() if followed else OpenWrtRemedies()
    return Surroundings(
        puts_all_back=True, after_teardown=_renew_hostapds_handles, remedies=remedies
    )


def _has_shell_scripts() -> bool:
    """Up to 24.10. A later release can be built with them too."""
    with contextlib.suppress(OSError), paths.OPENWRT_WIFI_SCRIPT.open("rb") as script:
        return script.readline().startswith(b"#!/bin/sh")
    return False


def _mark_of(path: Path) -> object:
    with contextlib.suppress(OSError):
        stat = path.stat()
        return stat.st_ino, stat.st_mtime_ns, stat.st_size
    return None


class Wireless:
    def __init__(self, additions: Path) -> None:
        self._path, self.state_dir = additions, OPENWRT_STATE_DIR
        self._names: dict[str, str] = {}
        self._read_at: object = None

    def _marks(self) -> object:
        """netifd writes hostapd's config anew for each set-up, and a teardown removes sockets."""
        watched = [self._path, HOSTAPD_DIR, *HOSTAPD_DIR.parent.glob("hostapd-*.conf")]
        return {(path, _mark_of(path)) for path in watched}

    def is_stale(self) -> bool:
        return self._marks() != self._read_at

    def read(self) -> Config:
        """Blocks. Raises DfsdError."""
        marks, self._read_at = self._marks(), None
        try:
            status = _netifd_status()
        except DfsdError:
            if self._names:
                raise
            raise NothingToSteerError("waiting for netifd to start") from None
        # The names of the interfaces come at the end of a set-up, and the power is reset there.
        if not any(device.get("pending") for device in status.values()):
            self._read_at = marks
        additions = optional_document(self._path)
        if not follows_uci(self._path):
            raise InputError(f"{self._path}: country: a whole config takes a restart of dfsd")
        devices = list(devices_in(status, self._names, _has_shell_scripts()))
        self._names |= {each.name: each.interface for each in devices if each.interface}
        return config_from(status, devices, additions)
