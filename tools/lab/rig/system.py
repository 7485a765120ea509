"""Commands, background processes and waiting."""

import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(map(str, command))}: {done.stdout}{done.stderr}")
    return done.stdout


def wait_for(probe: Callable[[], T | None], what: str, timeout_s: float) -> T:
    """Return the first true result of `probe`."""
    started = time.monotonic()
    while not (result := probe()):
        waited_s = time.monotonic() - started
        if waited_s > timeout_s:
            raise AssertionError(f"waited {timeout_s:g} s in vain for {what}")
        # Idle time is free here and polling is not, so long waits poll seldom.
        time.sleep(min(max(waited_s / 10, 0.05), max(timeout_s / 200, 0.5)))
    return result


def sleep_until(moment: float) -> None:
    time.sleep(max(0.0, moment - time.time()))


class Process:
    """A background process that can be started again, with all its output in one log."""

    def __init__(self, log_path: Path) -> None:
        self.log_path = log_path
        self.prefix: tuple[str, ...] = ()  # the command that leads to its network namespace
        self._child: subprocess.Popen[bytes] | None = None

    def spawn(self, *command: str | Path) -> None:
        with self.log_path.open("ab") as log:
            self._child = subprocess.Popen(
                (*self.prefix, *command), stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def pid(self) -> int:
        assert self._child is not None
        return self._child.pid

    def log(self) -> str:
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def send(self, signal_number: signal.Signals) -> None:
        assert self._child is not None
        self._child.send_signal(signal_number)

    def stop(self, signal_number: signal.Signals = signal.SIGTERM, timeout_s: float = 30) -> int:
        """End the process and return its exit status."""
        assert self._child is not None
        self._child.send_signal(signal_number)
        return self._child.wait(timeout=timeout_s)

    def kill(self) -> None:
        if self.running:
            self.stop(signal.SIGKILL)
