"""A real systemd in its own PID namespace, with the shipped unit and Debian's hostapd.service."""

import shutil
import sys
from pathlib import Path

from tools.lab.paths import PROJECT
from tools.lab.rig.system import Process, run, wait_for

_UNITS = Path("/run/lab-units")
# Empty stand-ins keep the host's own services from starting in the machine.
_TARGETS = ("sysinit", "basic", "network", "multi-user", "shutdown")


class Systemd(Process):
    def __init__(self, directory: Path) -> None:
        super().__init__(directory / "systemd.log")
        shutil.rmtree(_UNITS, ignore_errors=True)
        _UNITS.mkdir()
        for target in _TARGETS:
            (_UNITS / f"{target}.target").write_text("[Unit]\nDefaultDependencies=no\n")
        self._add_unit(Path("/lib/systemd/system/hostapd.service"), directory)
        self._add_unit(PROJECT / "systemd/dfsd.service", directory)

    @staticmethod
    def install_files(hostapd_config: Path, dfsd_config: Path) -> None:
        Path("/etc/dfsd").mkdir(exist_ok=True)
        shutil.copy(hostapd_config, "/etc/hostapd/hostapd.conf")
        shutil.copy(dfsd_config, "/etc/dfsd/dfsd.yaml")
        program = Path("/usr/local/bin/dfsd")
        program.unlink(missing_ok=True)
        program.write_text(f'#!/bin/sh\nexec {sys.executable} -m dfsd "$@"\n')
        program.chmod(0o755)

    def start(self, *more_folders: Path) -> None:
        socket = Path("/run/systemd/private")
        socket.unlink(missing_ok=True)
        self.spawn(
            *(
                "env",
                "container=lab",
                f"SYSTEMD_UNIT_PATH={':'.join(map(str, [_UNITS, *more_folders]))}",
            ),
            "SYSTEMD_GENERATOR_PATH=/nonexistent",
            *("unshare", "--pid", "--fork", "--kill-child", "--mount-proc"),
            *("/lib/systemd/systemd", "--system", "--unit=multi-user.target", "--log-target=kmsg"),
            "--show-status=no",
        )
        wait_for(socket.exists, "systemd", 120)

    def inside(self, *command: str) -> str:
        assert self._child is not None
        pid = self._child.pid
        init = Path(f"/proc/{pid}/task/{pid}/children").read_text().strip()
        return run("nsenter", "--target", init, "--pid", "--mount", *command)

    def systemctl(self, *arguments: str) -> str:
        return self.inside("systemctl", *arguments)

    def show(self, name: str) -> str:
        """A property of dfsd.service."""
        return self.systemctl("show", "--value", "--property", name, "dfsd").strip()

    def kill(self) -> None:
        super().kill()
        shutil.rmtree("/var/lib/dfsd", ignore_errors=True)
        shutil.rmtree("/var/lib/private/dfsd", ignore_errors=True)

    @staticmethod
    def _add_unit(unit: Path, directory: Path) -> None:
        shutil.copy(unit, _UNITS)
        drop_ins = _UNITS / f"{unit.name}.d"
        drop_ins.mkdir()
        # No journal runs here.
        (drop_ins / "log.conf").write_text(
            f"[Service]\nStandardOutput=append:{directory}/{unit.stem}.log\nStandardError=inherit\n"
        )
