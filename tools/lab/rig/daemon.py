"""The dfsd under test, seen only from outside: its process, its log and its control socket."""

import json
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

from tools.lab.rig.system import Process, wait_for

_READY = '"event":"ready"'


class Daemon(Process):
    def __init__(self, config: dict[str, Any], directory: Path, name: str = "dfsd") -> None:
        super().__init__(directory / f"{name}.log")
        self.config_path = directory / f"{name}.yaml"
        self.config = {
            "state_dir": str(directory / f"{name}-state"),
            "control_socket": f"/run/{name}/control",
            **config,
        }
        self.program = ["-m", "dfsd"]
        self.write_config()

    def write_config(self) -> None:
        self.config_path.write_text(yaml.safe_dump(self.config))

    def launch(self) -> None:
        self.spawn(
            *(sys.executable, *self.program, "run"),
            *("--config", self.config_path, "--log-format", "json"),
        )

    def start(self) -> None:
        earlier_starts = self._ready_count()
        self.launch()
        wait_for(lambda: self._ready_count() > earlier_starts or not self.running, "dfsd", 30)
        assert self.running, f"dfsd exited:\n{self.log()[-2000:]}"

    def ask(self, command: str, **fields: str) -> dict[str, Any]:
        with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as control:
            control.settimeout(5)
            control.connect(self.config["control_socket"])
            control.sendall(json.dumps({"command": command, **fields}).encode() + b"\n")
            with control.makefile() as replies:
                return dict(json.loads(replies.readline()))

    def status(self, radio: int = 0) -> dict[str, Any]:
        radios: list[dict[str, Any]] = self.ask("status")["radios"]
        return next(entry for entry in radios if entry["interface"] == f"wlan{radio}")

    def command(self, *words: str) -> subprocess.CompletedProcess[str]:
        program = *self.prefix, sys.executable, "-m", "dfsd"
        line = [*program, *words, "--config", str(self.config_path)]
        return subprocess.run(line, capture_output=True, text=True, check=False)

    def events(self, name: str) -> list[dict[str, Any]]:
        """The log's entries of that kind."""
        entries = (json.loads(line) for line in self.log().splitlines() if line.endswith("}"))
        return [entry for entry in entries if entry["event"] == name]

    def wait_for_state(self, state: str, radio: int = 0, timeout_s: float = 10) -> None:
        wait_for(lambda: self.status(radio)["state"] == state, f"dfsd to be {state}", timeout_s)

    def _ready_count(self) -> int:
        return self.log().replace(" ", "").count(_READY)
