"""Installs the lab's Debian packages and unpacks its kernels, once."""

import lzma
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

KERNEL_SERIES = ("6.1", "6.12")
PACKAGES = (
    "busybox-static",
    "cpio",
    "e2fsprogs",
    "hostapd",
    "iproute2",
    "iputils-ping",
    "iw",
    "kmod",
    "python3",
    "qemu-system-x86",
    "systemd",
    "wireless-regdb",
    "wpasupplicant",
    "xz-utils",
)
BOOT_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay")
_DISK_MODULES = ("virtio_blk", "ext4", "crc32c_generic")
_WIFI_MODULES = ("mac80211_hwsim", "ccm", "ctr", "cmac", "gcm")
_SYSTEMD_MODULES = ("autofs4",)
_SIGNATURE_MARK = b"~Module signature appended~\n"


class LabError(Exception):
    """The lab cannot run here; the message says why."""


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    environment["PATH"] += ":/usr/sbin:/sbin"
    try:
        done = subprocess.run(
            command, cwd=cwd, env=environment, capture_output=True, text=True, check=False
        )
    except FileNotFoundError:
        raise LabError(f"{command[0]} is missing; the lab needs Debian 12") from None
    if done.returncode != 0:
        raise LabError(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def kernel_dir(series: str) -> Path:
    """Holds `vmlinuz`, and `lib/modules` with only the modules that the lab loads."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "dfsd-lab" / series


def install(all_series: list[str]) -> None:
    listing = output_of("dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n")
    missing = [name for name in PACKAGES if f"{name} installed" not in listing.splitlines()]
    absent_series = [series for series in all_series if not kernel_dir(series).exists()]
    if missing and os.geteuid() != 0:
        raise LabError(f"first run, as root: apt-get install {' '.join(missing)}")
    if (missing or absent_series) and os.geteuid() == 0:
        output_of("apt-get", "update")
    if missing:
        print(f"lab: installing {' '.join(missing)}", file=sys.stderr)
        output_of("apt-get", "install", "--yes", "--no-install-recommends", *missing)
    for series in absent_series:
        _fetch_kernel(series)


def _newest_kernel_package(series: str) -> str:
    pattern = rf"^linux-image-{re.escape(series)}\.[0-9]+(-[0-9]+|\+deb12)-amd64$"
    found = output_of("apt-cache", "search", "--names-only", pattern).splitlines()
    if not found:
        raise LabError(f"apt offers no Linux {series}; is bookworm-security among its sources?")
    names = (line.split()[0] for line in found)
    return max(names, key=lambda name: [int(part) for part in re.findall(r"\d+", name)])


def _fetch_kernel(series: str) -> None:
    package = _newest_kernel_package(series)
    release = package.removeprefix("linux-image-")
    print(f"lab: fetching {package}", file=sys.stderr)
    target = kernel_dir(series)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as name:
        work = Path(name)
        output_of("apt-get", "download", package, cwd=work)
        output_of("dpkg-deb", "--extract", next(work.glob("*.deb")), work / "whole")
        _keep_needed_files(work / "whole", release, work / "kept")
        # Renamed last, so that an interrupted run leaves no half of a kernel.
        (work / "kept").rename(target)


def _keep_needed_files(whole: Path, release: str, kept: Path) -> None:
    if not (whole / "lib").exists():
        (whole / "lib").symlink_to("usr/lib")
    output_of("depmod", "--basedir", whole, release)
    modules = kept / "lib/modules" / release
    modules.mkdir(parents=True)
    shutil.copy(whole / f"boot/vmlinuz-{release}", kept / "vmlinuz")
    for index in ("modules.order", "modules.builtin", "modules.builtin.modinfo"):
        shutil.copy(whole / "lib/modules" / release / index, modules)
    wanted = BOOT_MODULES + _DISK_MODULES + _WIFI_MODULES + _SYSTEMD_MODULES
    steps = output_of("modprobe", "-d", whole, "-S", release, "--all", "--show-depends", *wanted)
    for path in set(map(Path, re.findall(r"^insmod (\S+)", steps, re.MULTILINE))):
        (modules / path.name.removesuffix(".xz")).write_bytes(_quick_to_load(path))
    output_of("depmod", "--basedir", kept, release)


def _quick_to_load(module: Path) -> bytes:
    """Every test loads the Wi-Fi modules; spare the emulator the unpacking and the signature."""
    image = module.read_bytes()
    if module.suffix == ".xz":
        image = lzma.decompress(image)
    return image.removesuffix(_SIGNATURE_MARK)
