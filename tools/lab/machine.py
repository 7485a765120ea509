"""Runs one command as root in a QEMU machine that has no network card."""

import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from tools.lab import image, paths
from tools.lab.debian import LabError, output_of
from tools.lab.install import FULL_SPEED_MIPS, Build, kernel_dir

PARALLEL_MACHINES = 2
_DISK_SIZE = "16M"
_TERMINAL_CODES = re.compile(r"\r|\x1b(c|\[[0-9;?]*[a-zA-Z])")


def run(
    build: Build, command: list[str], out: Path, limit_s: float, show: Callable[[str], None]
) -> int:
    """Return the command's exit status. `out` is emptied, and the machine can write to it.

    A machine that cuts its own power is started again, with the same disk and command.
    """
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as name:
        initrd, disk = Path(name, "initrd"), Path(name, "disk")
        image.write(build, command, initrd)
        output_of("mkfs.ext4", "-q", disk, _DISK_SIZE)
        qemu = _qemu_command(build, initrd, disk, out)
        _boot(qemu, out, limit_s, show)
        if (out / paths.POWER_CUT_FILE).exists() and not (out / paths.STATUS_FILE).exists():
            _boot(qemu, out, limit_s, show)
    if not (out / paths.STATUS_FILE).exists():
        raise LabError(f"the machine crashed or ran for over {limit_s:g} s; see {out}/console.log")
    return int((out / paths.STATUS_FILE).read_text())


def _qemu_command(build: Build, initrd: Path, disk: Path, out: Path) -> list[str]:
    def escaped(path: Path) -> str:
        return str(path).replace(",", ",,")

    options = [
        ("-accel", "tcg"),
        # A fixed time per instruction, and idle time is skipped: a busy host cannot spoil a
        # measurement, and half an hour passes in seconds.
        ("-icount", f"shift={(FULL_SPEED_MIPS // build.mips).bit_length() - 1},sleep=off"),
        # Every boot starts at the same date.
        ("-rtc", "base=2020-01-01,clock=vm"),
        ("-cpu", "qemu64"),
        ("-m", "1024"),
        ("-nodefaults",),
        ("-no-reboot",),
        ("-display", "none"),
        ("-serial", "stdio"),
        ("-kernel", str(kernel_dir(build.kernel) / "vmlinuz")),
        ("-initrd", str(initrd)),
        ("-append", "console=ttyS0 loglevel=2 panic=-1 mitigations=off cryptomgr.notests"),
        ("-drive", f"file={escaped(disk)},format=raw,if=virtio"),
        ("-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"),
        ("-virtfs", f"local,path={escaped(out)},mount_tag=out,security_model=none"),
    ]
    return ["qemu-system-x86_64", *(word for option in options for word in option)]


def _boot(command: list[str], out: Path, limit_s: float, show: Callable[[str], None]) -> None:
    with (
        (out / "console.log").open("a", buffering=1) as console,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as qemu,
    ):
        assert qemu.stdout is not None
        time_limit = threading.Timer(limit_s, qemu.kill)
        time_limit.start()
        try:
            for raw in qemu.stdout:
                line = _TERMINAL_CODES.sub("", raw.decode(errors="replace"))
                console.write(line)
                if "reboot: Power down" not in line:
                    show(line.rstrip())
        finally:
            time_limit.cancel()
            qemu.kill()
