"""sd_notify: readiness, a status line, and the watchdog."""

import contextlib
import os
import socket


class Systemd:
    """Does nothing outside systemd."""

    def __init__(self) -> None:
        # Taken out of the environment, so that a hook cannot speak for the daemon.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        watchdog_us = os.environ.pop("WATCHDOG_USEC", "")
        ours = os.environ.pop("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self.watchdog_s = int(watchdog_us) / 1e6 if ours and watchdog_us.isdecimal() else 0.0

    def notify(self, **fields: object) -> None:
        if not self._address:
            return
        text = "\n".join(f"{key}={' '.join(str(value).split())}" for key, value in fields.items())
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            with contextlib.suppress(OSError):  # a busy systemd must not hold up a move
                sender.sendto(text.encode(errors="replace"), self._address)
