"""Builds the initial RAM disk: a snapshot of the project, and all else that must load quickly.

While the machine waits for a file from the host it is idle, and its clock skips ahead. So every
program that runs during a measurement has to be in memory from the start.
"""

import re
import shlex
import shutil
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path

from tools.lab import paths
from tools.lab.debian import LabError, output_of
from tools.lab.install import BOOT_MODULES, FULL_SPEED_MIPS, Build, hostapd_dir, kernel_dir
from tools.packages.build import build_all

_PROJECT_PARTS = ("dfsd", "tools", "tests/kernel", "systemd", "pyproject.toml")
_PROGRAMS = (
    "python3",
    "stdbuf",
    "ping",
    "ip",
    "bridge",
    "kmod",
    "iw",
    "hostapd",
    "wpa_supplicant",
    "sh",
    "mosquitto",
)
_READ_BY_PROGRAMS = ("/var/run", "/bin", "/sbin", "/usr/share/zoneinfo/UTC", "/etc/localtime")
_SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
_UNUSED_STDLIB = ("test", "config-*", "lib2to3", "distutils", "pydoc_data", "idlelib", "tkinter")


def write(build: Build, command: list[str], image: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        root.chmod(0o755)
        _add_boot_files(root, build.kernel)
        memory = root / "memory"
        _add_programs(memory)
        if build.hostapd == "unstable":
            shutil.copytree(hostapd_dir(), _under(memory, paths.GUEST_HOSTAPD))
            shutil.copy(hostapd_dir() / "hostapd", _under(memory, Path("/usr/sbin/hostapd")))
        _add_project(memory)
        if build.tries_packages:
            for revision in 1, 2:
                build_all(_under(memory, paths.GUEST_PACKAGES / str(revision)), revision)
        _add_job(memory, command)
        # Services that drop root must be able to read it all, whatever the host's umask.
        output_of("chmod", "-R", "a+rX", root)
        with image.open("wb") as archive:
            subprocess.run(
                ["cpio", "--create", "--format=newc", "--owner=0:0", "--quiet"],
                input=output_of("find", ".", cwd=root).encode(),
                stdout=archive,
                cwd=root,
                check=True,
            )


def build(series: str, command: list[str], image: Path) -> None:
    """The earlier form of `write`."""
    write(Build.around(series, None, FULL_SPEED_MIPS), command, image)


def _under(root: Path, path: Path) -> Path:
    """`path` below `root`, with its directory made."""
    placed = root / path.relative_to("/")
    placed.parent.mkdir(parents=True, exist_ok=True)
    return placed


def _add_boot_files(root: Path, series: str) -> None:
    shutil.copy("/bin/busybox", _under(root, Path("/bin/busybox")))
    shutil.copytree(kernel_dir(series) / "lib", root / "lib")
    (root / "boot-modules").write_text(" ".join(BOOT_MODULES))
    shutil.copy(Path(__file__).with_name("init.sh"), root / "init")
    (root / "init").chmod(0o755)


def _add_programs(memory: Path) -> None:
    stdlib = Path("/usr/lib") / paths.GUEST_PYTHON.resolve().name
    shutil.copytree(stdlib, _under(memory, stdlib), ignore=shutil.ignore_patterns(*_UNUSED_STDLIB))
    programs = [shutil.which(name, path=_SYSTEM_PATH) or name for name in _PROGRAMS]
    linked = output_of("ldd", *programs, *stdlib.glob("lib-dynload/*.so"))
    for name in {*programs, *re.findall(r"(/\S+) \(0x", linked), *_READ_BY_PROGRAMS}:
        _copy_links(memory, Path(name))
        if Path(name).is_file():
            shutil.copy(name, _under(memory, Path(name).resolve()))


def _copy_links(memory: Path, path: Path) -> None:
    """The host is asked anew each time that one of its symbolic links is followed."""
    for part in (*reversed(path.parents), path):
        if part.is_symlink():
            link = part.parent.resolve() / part.name
            if not _under(memory, link).is_symlink():
                _under(memory, link).symlink_to(link.readlink())
                _copy_links(memory, link.parent / link.readlink())


def _add_project(memory: Path) -> None:
    project = _under(memory, paths.GUEST_PROJECT)
    project.mkdir()
    for part in _PROJECT_PARTS:
        source = paths.PROJECT / part
        if source.is_dir():
            shutil.copytree(source, project / part, ignore=shutil.ignore_patterns("__pycache__"))
        elif source.exists():
            shutil.copy(source, project / part)
    libraries = _under(memory, paths.GUEST_LIBRARIES)
    for distribution in _with_requirements("dfsd", "pytest", "paho-mqtt"):
        for file in distribution.files or ():
            if distribution.name != "dfsd" and file.parts[0] != ".." and file.suffix != ".pyc":
                shutil.copy(file.locate(), _under(libraries, "/" / Path(file)))
    # A file that does not compile fails where it is imported, with a better message.
    compile_all: list[str | Path] = [
        paths.GUEST_PYTHON,
        "-m",
        "compileall",
        "-qq",
        "-s",
        memory,
        "-p",
        "/",
    ]
    subprocess.run([*compile_all, project, libraries], check=False)
    search_path = _under(memory, Path("/usr/lib/python3/dist-packages/lab.pth"))
    search_path.write_text(
        f"import sys; sys.path[:0] = {[str(paths.GUEST_PROJECT), str(paths.GUEST_LIBRARIES)]}\n"
    )


def _with_requirements(*names: str) -> list[metadata.Distribution]:
    found: dict[str, metadata.Distribution] = {}
    pending = list(names)
    while pending:
        name = pending.pop()
        try:
            found[name] = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            raise LabError(f"{name} is not installed; run pip install -e '.[dev]'") from None
        # Requirements with a marker are extras, or for other systems and older Pythons.
        needed = (line for line in found[name].requires or () if ";" not in line)
        pending += {re.split(r"[^\w.-]", line)[0] for line in needed} - found.keys()
    return list(found.values())


def _add_job(memory: Path, command: list[str]) -> None:
    _under(memory, paths.GUEST_OUT).mkdir()
    _under(memory, paths.GUEST_JOB).write_text(
        f"export PATH={_SYSTEM_PATH} LANG=C.UTF-8 TZ=UTC PYTHONUNBUFFERED=1\n"
        # hostapd would read the host's just after its CAC, and the clock would skip the FCC's 2 s.
        "export OPENSSL_CONF=/dev/null\n"
        f"cd {paths.GUEST_PROJECT} && {shlex.join(command)}\n"
    )
