"""Sets the service up: first a plan, which is checked, and only then any change."""

import os
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dfsd.daemon.config import Config, parse_config
from dfsd.errors import DfsdError, InputError
from dfsd.hostapd.conf import HostapdConf
from dfsd.inputs.document import parse_document
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.setup.files import write_file
from dfsd.setup.findings import Finding
from dfsd.setup.first_config import differences, first_config
from dfsd.setup.unit import drop_in_text, is_packaged, script, unit_text, written_folders

UNIT_FILE = Path("/etc/systemd/system/dfsd.service")
DROP_IN_FILE = Path("/etc/systemd/system/dfsd.service.d/dfsd-install.conf")
PROGRAM_LINK = Path("/usr/local/bin/dfsd")
_SYSTEMD_IS_RUNNING = Path("/run/systemd/system")


@dataclass(frozen=True)
class Step:
    description: str
    carry_out: Callable[[], object]


def require_systemd() -> None:
    if not _SYSTEMD_IS_RUNNING.is_dir():
        raise DfsdError(
            "this machine does not run systemd; write a config with 'dfsd init',"
            " and have your init system start 'dfsd run'"
        )
    if os.geteuid() != 0:
        raise DfsdError("setting the service up needs root; run this with sudo")


def _systemctl(*arguments: str) -> None:
    done = subprocess.run(["systemctl", *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        raise DfsdError(
            f"'systemctl {' '.join(arguments)}' failed: {done.stderr.strip()}\n"
            "dfsd's own log: journalctl -u dfsd"
        )


def _link(path: Path, target: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(target)


def _append(path: Path, text: str) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(f"\n{text}")


class Installation:
    def __init__(self, config_path: Path, root: Path | None) -> None:
        """With a `root`, files go below it and the running system is left alone."""
        self.config_path = config_path.absolute()
        self._root = root
        self._new_config: str | None = None
        self._begun = ""
        self.notes: list[Finding] = []  # on how a new config differs from hostapd.conf

    def _placed(self, path: Path) -> Path:
        return self._root / Path(os.path.normpath(path)).relative_to("/") if self._root else path

    def existing_config(self) -> Config | None:
        """A file that has only `observe` is the start of a new one. Its owner has made it before
        the package's install, which would let dfsd steer at once."""
        path = self._placed(self.config_path)
        if not os.path.lexists(path):
            return None
        text = read_text(path, MAX_DOCUMENT_CHARS)
        root = parse_document(text, str(self.config_path))
        if root.entries().keys() == {"observe"} and b"observe" in path.read_bytes():  # no UTF-16
            self._begun = f"{text}\n"
            return None
        return parse_config(root)

    def new_config(
        self, confs: Sequence[HostapdConf], country: str | None, outdoor: bool
    ) -> Config:
        if not confs:
            raise InputError(
                f"there is no {self.config_path}, and no 5 GHz hostapd.conf to make it from;"
                " name one with --hostapd-conf"
            )
        self._new_config = first_config(confs, country, outdoor)
        config = parse_config(parse_document(self._begun + self._new_config, str(self.config_path)))
        self.notes = list(differences(config, confs))
        return config

    def _writing(self, path: Path, text: str) -> Step:
        path = self._placed(path)
        replaces = path.is_file() and path.read_text(errors="replace") != text
        kept = f", keeping the last one as {path.name}.old" if replaces else ""
        return Step(f"write {path}{kept}", partial(write_file, path, text))

    def _own_unit(self, config: Config) -> Iterator[Step]:
        yield self._writing(UNIT_FILE, unit_text(self.config_path, config))
        link, program = self._placed(PROGRAM_LINK), script()
        if program and not os.path.lexists(link):
            yield Step(f"link {link} to {program}", partial(_link, link, program))

    def _beside_package(self, config: Config) -> Iterator[Step]:
        if (unit := self._placed(UNIT_FILE)).is_file():
            kept = unit.with_name(f"{unit.name}.old")
            description = f"rename {unit}, which hides the package's unit, to {kept.name}"
            yield Step(description, partial(unit.replace, kept))
        if text := drop_in_text(self.config_path, config):
            yield self._writing(DROP_IN_FILE, text)
        elif (stale := self._placed(DROP_IN_FILE)).exists():
            yield Step(f"remove {stale}", stale.unlink)

    def steps(self, config: Config, start: bool = True) -> Iterator[Step]:
        if self._new_config and self._begun:
            path = self._placed(self.config_path)
            yield Step(f"add the radios to {path}", partial(_append, path, self._new_config))
        elif self._new_config:
            yield self._writing(self.config_path, self._new_config)
        for folder in map(self._placed, written_folders(config)):
            if not folder.is_dir():
                yield Step(f"make {folder}", partial(folder.mkdir, parents=True, exist_ok=True))
        yield from self._beside_package(config) if is_packaged() else self._own_unit(config)
        if start and self._root is None:
            # A restart also starts, and puts a new version in place of a running one.
            for command in "daemon-reload", "enable dfsd", "restart dfsd":
                yield Step(f"systemctl {command}", partial(_systemctl, *command.split()))
