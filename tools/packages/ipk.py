"""The package for OpenWrt up to 24.10, and a feed from which an SDK builds it for any release."""

import shutil
from pathlib import Path

from tools.packages.archive import size_bytes, tarball
from tools.packages.payload import DESCRIPTION, HERE, SUMMARY, Version

# OpenWrt splits Python's own library. tests/packages checks that these parts are enough.
DEPENDS = ("python3-light", "python3-asyncio", "python3-logging", "python3-urllib")
_SCRIPTS = HERE / "openwrt/scripts"


def _stage(payload: Path, root: Path) -> None:
    shutil.copytree(payload, root)
    shutil.copytree(HERE / "openwrt/files", root, dirs_exist_ok=True)


def _control(root: Path, version: Version) -> str:
    fields = {
        "Package": "dfsd",
        "Version": f"{version.release}-r{version.revision}",
        "Depends": ", ".join(DEPENDS),
        "Section": "net",
        "Architecture": "all",
        "Installed-Size": size_bytes(root),
        "Description": "\n ".join([SUMMARY, *DESCRIPTION]),
    }
    return "".join(f"{key}: {value}\n" for key, value in fields.items())


def _wrapper(step: str) -> str:
    """OpenWrt's own function runs STEP-pkg, and then starts or stops the service."""
    return f'#!/bin/sh\n. "$IPKG_INSTROOT/lib/functions.sh"\ndefault_{step} "$0" "$@"\n'


def build(payload: Path, work: Path, version: Version, out: Path) -> Path:
    root, control, outer = work / "data", work / "control", work / "outer"
    _stage(payload, root)
    for folder in control, outer:
        folder.mkdir()
    (control / "control").write_text(_control(root, version))
    for step in "postinst", "prerm":
        (control / step).write_text(_wrapper(step))
        shutil.copy(_SCRIPTS / step, control / f"{step}-pkg")
    shutil.copy(_SCRIPTS / "postrm", control)
    (outer / "debian-binary").write_text("2.0\n")
    (outer / "control.tar.gz").write_bytes(tarball(control, version.time_s))
    (outer / "data.tar.gz").write_bytes(tarball(root, version.time_s))
    package = out / f"dfsd_{version.release}-r{version.revision}_all.ipk"
    package.write_bytes(tarball(outer, version.time_s))
    return package


def build_feed(payload: Path, _: Path, version: Version, out: Path) -> Path:
    feed = out / "openwrt-feed"
    shutil.rmtree(feed, ignore_errors=True)
    _stage(payload, feed / "dfsd/files")
    values = {
        "VERSION": version.release,
        "RELEASE": str(version.revision),
        "SUMMARY": SUMMARY,
        "DESCRIPTION": "\n  ".join(DESCRIPTION),
        "DEPENDS": " ".join(f"+{name}" for name in DEPENDS),
    }
    values |= {s.name.upper(): s.read_text().strip().replace("$", "$$") for s in _SCRIPTS.iterdir()}
    text = (HERE / "openwrt/Makefile.in").read_text()
    for name, value in values.items():
        text = text.replace(f"@{name}@", value)
    (feed / "dfsd/Makefile").write_text(text)
    return feed
