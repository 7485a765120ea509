"""Installs what the lab needs, and unpacks its kernels and the newer hostapd, once."""

import lzma
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tools.lab import paths
from tools.lab.debian import LabError as LabError  # earlier, it was defined here
from tools.lab.debian import Suite, install_missing, output_of

KERNEL_SERIES = ("6.1", "6.12", "7")
HOSTAPDS = ("stable", "unstable")
FULL_SPEED_MIPS, ROUTER_MIPS = 1000, 250
PACKAGES = (
    "busybox-static",
    "cpio",
    "debian-archive-keyring",
    "e2fsprogs",
    "hostapd",
    "iproute2",
    "iputils-ping",
    "iw",
    "kmod",
    "mosquitto",
    "patchelf",
    "init-system-helpers",
    "python3",
    "qemu-system-x86",
    "systemd",
    "wireless-regdb",
    "wpasupplicant",
    "xz-utils",
)
BOOT_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay")
_DISK_MODULES = ("virtio_blk", "ext4")
_WIFI_MODULES = ("mac80211_hwsim", "bridge")
_SYSTEMD_MODULES = ("autofs4",)
# Loaded on demand, and built in or renamed from one kernel to the next.
_CRYPTO_MODULES = ("crc32c_generic", "ccm", "ctr", "cmac", "gcm", "aes")
_SIGNATURE_MARK = b"~Module signature appended~\n"
_HOSTAPD_PACKAGES = (
    *("hostapd", "libc6", "libssl3t64", "libzstd1", "zlib1g"),
    *("libnl-3-200", "libnl-genl-3-200", "libnl-route-3-200"),
)


@dataclass(frozen=True)
class Build:
    """What one machine is made of."""

    kernel: str
    hostapd: str
    mips: int = FULL_SPEED_MIPS

    @classmethod
    def around(cls, kernel: str, hostapd: str | None, mips: int) -> "Build":
        """By default each kernel gets the hostapd of its own age."""
        return cls(kernel, hostapd or HOSTAPDS[kernel == KERNEL_SERIES[-1]], mips)

    @property
    def tries_packages(self) -> bool:
        return self.kernel == KERNEL_SERIES[1]

    @property
    def name(self) -> str:
        usual = Build.around(self.kernel, None, FULL_SPEED_MIPS)
        hostapd = "" if self.hostapd == usual.hostapd else f"-{self.hostapd}"
        return self.kernel + hostapd + ("" if self.mips == usual.mips else f"-{self.mips}mips")


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dfsd-lab"


def kernel_dir(series: str) -> Path:
    """Holds `vmlinuz`, and `lib/modules` with only the modules that the lab loads."""
    return _cache() / f"linux-{series}"


def hostapd_dir() -> Path:
    """Debian unstable's hostapd with its libraries, linked to run from GUEST_HOSTAPD."""
    return _cache() / "hostapd-unstable"


def install(builds: Iterable[Build]) -> None:
    install_missing(PACKAGES)
    for build in builds:
        _once(kernel_dir(build.kernel), partial(_fetch_kernel, build.kernel))
        if build.hostapd == "unstable":
            _once(hostapd_dir(), _fetch_hostapd)


def _once(target: Path, fetch: Callable[[Path, Path], None]) -> None:
    if target.exists():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as name:
        work = Path(name)
        fetch(work, work / "kept")
        # Renamed last, so that an interrupted run leaves no half of it.
        (work / "kept").rename(target)


def _fetch_hostapd(work: Path, kept: Path) -> None:
    whole = Suite("sid", work).unpack(*_HOSTAPD_PACKAGES)
    libraries, loader = whole / "usr/lib/x86_64-linux-gnu", "ld-linux-x86-64.so.2"
    program = whole / "usr/sbin/hostapd"
    listing = output_of(libraries / loader, "--library-path", libraries, "--list", program)
    kept.mkdir()
    for path in {program, libraries / loader, *map(Path, re.findall(r"=> (/\S+)", listing))}:
        shutil.copy(path, kept)
    output_of("patchelf", "--set-interpreter", paths.GUEST_HOSTAPD / loader, kept / "hostapd")
    output_of("patchelf", "--force-rpath", "--set-rpath", paths.GUEST_HOSTAPD, kept / "hostapd")


def _fetch_kernel(series: str, work: Path, kept: Path) -> None:
    backported = series == KERNEL_SERIES[-1]
    suite = Suite("trixie-backports" if backported else None, work)
    image = suite.newest(rf"^linux-image-{re.escape(series)}\.[0-9.]+(-[0-9]+|\+deb1[23])-amd64$")
    release = image.removeprefix("linux-image-")
    # From Linux 7 on, the image package only depends on these.
    parts = ("base", "binary", "modules") if backported else ("image",)
    _keep_needed_files(suite.unpack(*(f"linux-{part}-{release}" for part in parts)), release, kept)


def _keep_needed_files(whole: Path, release: str, kept: Path) -> None:
    if not (whole / "lib").exists():
        (whole / "lib").symlink_to("usr/lib")
    output_of("depmod", "--basedir", whole, release)
    modules = kept / "lib/modules" / release
    modules.mkdir(parents=True)
    shutil.copy(next(path for path in whole.rglob("vmlinuz*") if path.is_file()), kept / "vmlinuz")
    for index in ("modules.order", "modules.builtin", "modules.builtin.modinfo"):
        shutil.copy(whole / "lib/modules" / release / index, modules)
    present = {path.name.partition(".")[0] for path in whole.rglob("*.ko*")}
    wanted = BOOT_MODULES + _DISK_MODULES + _WIFI_MODULES + _SYSTEMD_MODULES
    wanted += tuple(present.intersection(_CRYPTO_MODULES))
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
