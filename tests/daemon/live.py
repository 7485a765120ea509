"""A real `dfsd run` process on a simulated radio, with all its files in a temporary folder."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import yaml

from dfsd.cli.client import ask

PATIENCE_S = 30


def wait_for(probe):
    """The first true result. Only a failing test waits long."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := probe()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)
    return result


class Live:
    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "dfsd.yaml"
        self.socket = folder / "control"
        self.log = folder / "log"
        self.process = None

    def configure(self, radio=None, **top):
        first = {"interface": "wlan0", "backend": "simulated", "preferred": ["100/80"]}
        config = {
            "country": "DE",
            "state_dir": "state",
            "control_socket": "control",
            "rules": {"cac": "200ms"},
            "radios": [first | (radio or {})],
        }
        self.config.write_text(yaml.safe_dump(config | top))

    def command(self, *options):
        return [sys.executable, "-m", "dfsd", "run", "--config", self.config, *options]

    def launch(self, options=("--json",), **environment):
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                self.command(*options), stderr=log, env=os.environ | environment
            )
        wait_for(lambda: "ready" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def start(self, *options, **environment):
        self.launch(*options, **environment)
        wait_for(lambda: self.radio()["state"] == "serving")

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def ask(self, command, **fields):
        return ask(self.socket, command, **fields)

    def radio(self):
        return self.ask("status")["radios"][0]

    def wait_until_on(self, channel):
        wait_for(lambda: ((r := self.radio())["state"], r["channel"]) == ("serving", channel))

    def events(self, kind):
        lines = self.log.read_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if entry["event"] == kind]

    def move(self):
        """Radar on 100/80, and the move that follows."""
        self.ask("radar", block="100/80")
        return wait_for(lambda: self.events("move"))[0]


@contextmanager
def live_site():
    # pytest's own folders can be too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="dfsd") as folder:
        live = Live(Path(folder))
        live.configure()
        try:
            yield live
        finally:
            if live.process:
                live.process.kill()
                live.process.wait()
