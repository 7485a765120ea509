"""What both packages carry: dfsd, and of each library the modules that dfsd loads."""

import re
import shutil
import subprocess
import sys
import unicodedata
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from dfsd.paths import PACKAGED_CODE, PACKAGED_PROGRAM

PROJECT = Path(__file__).resolve().parents[2]
HERE = Path(__file__).parent
SUMMARY = "DFS master for Wi-Fi access points"
DESCRIPTION = (
    "dfsd runs beside hostapd and gives way to radar in the 5 GHz band as the",
    "rules of the country demand. It keeps clients connected meanwhile, and goes",
    "back to the configured channel afterwards.",
)
LIBRARIES = ("transitions", "six", "pyroute2", "structlog", "pyyaml")  # transitions needs six
LICENCES = PACKAGED_CODE / "licences"
_NEEDS_COMPILED_PART = "yaml/cyaml.py"
_TRACE = """
import importlib, pkgutil, sys
sys.addaudithook(lambda event, args: event == "exec" and print(args[0].co_filename))
import dfsd
for module in pkgutil.walk_packages(dfsd.__path__, "dfsd."):
    if module.name != "dfsd.__main__":
        importlib.import_module(module.name)
dfsd.daemon.logs.Log("console", "info")
"""


@dataclass(frozen=True)
class Version:
    release: str
    revision: int  # of the package; a later commit has a higher one
    time_s: int


def under(root: Path, path: Path | str) -> Path:
    """`path` below `root`, with its folder made."""
    placed = root / Path(path).relative_to("/")
    placed.parent.mkdir(parents=True, exist_ok=True)
    return placed


def _loaded_files() -> set[Path]:
    command = [sys.executable, "-c", _TRACE]
    listing = subprocess.run(command, cwd=PROJECT, stdout=subprocess.PIPE, text=True, check=True)
    return set(map(Path, listing.stdout.splitlines()))


def _copy_source(source: Path, target: Path) -> None:
    """Compiling a named escape takes unicodedata, which OpenWrt keeps in a large package."""
    target.parent.mkdir(parents=True, exist_ok=True)
    text = re.sub(
        r"(?<!\\)\\N\{([A-Z0-9 -]+)\}",
        lambda name: f"\\U{ord(unicodedata.lookup(name[1])):08x}",
        source.read_text(),
    )
    target.write_text(text)


def _add_library(name: str, loaded: set[Path], root: Path) -> None:
    code = under(root, PACKAGED_CODE)
    for file in metadata.distribution(name).files or ():
        source = Path(file.locate())
        if file.parts[0].endswith(".dist-info") and file.name.startswith(("LICENSE", "NOTICE")):
            shutil.copyfile(source, under(root, LICENCES / name / file.name))
        elif source in loaded and str(file) != _NEEDS_COMPILED_PART:
            _copy_source(source, code / file)
            if len(file.parts) > 1:
                (code / file.parts[0] / "__init__.py").touch()  # empty, where dfsd skips it
    if not under(root, LICENCES / name).exists():
        raise SystemExit(f"{name} was installed without its licence, so it cannot be passed on")


def stage(root: Path) -> None:
    for source in (PROJECT / "dfsd").rglob("*"):
        if source.is_file() and "__pycache__" not in source.parts:
            target = under(root, PACKAGED_CODE / source.relative_to(PROJECT))
            (_copy_source if source.suffix == ".py" else shutil.copyfile)(source, target)
    loaded = _loaded_files()
    for name in LIBRARIES:
        _add_library(name, loaded, root)
    shutil.copy(HERE / "dfsd", under(root, PACKAGED_PROGRAM))
