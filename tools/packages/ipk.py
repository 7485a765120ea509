"""The package for OpenWrt up to 24.10, and a feed from which an SDK builds it for any release."""

import shutil
from pathlib import Path

from tools.packages.archive import size_bytes, tarball
from tools.packages.openwrt_common import DEPENDS, SCRIPTS, script, stage, version_text
from tools.packages.payload import DESCRIPTION, HERE, SUMMARY, Version


def _control(root: Path, version: Version) -> str:
    fields = {
        "Package": "dfsd",
        "Version": version_text(version),
        "Depends": ", ".join(DEPENDS),
        "Section": "net",
        "Architecture": "all",
        "Installed-Size": size_bytes(root),
        "Description": "\n ".join([SUMMARY, *DESCRIPTION]),
    }
    return "".join(f"{key}: {value}\n" for key, value in fields.items())


def build(payload: Path, work: Path, version: Version, out: Path) -> Path:
    root, control, outer = work / "data", work / "control", work / "outer"
    stage(payload, root)
    for folder in control, outer:
        folder.mkdir()
    (control / "control").write_text(_control(root, version))
    for step in "postinst", "prerm", "postrm":
        (control / step).write_text(script(step))
    (outer / "debian-binary").write_text("2.0\n")
    (outer / "control.tar.gz").write_bytes(tarball(control, version.time_s))
    (outer / "data.tar.gz").write_bytes(tarball(root, version.time_s))
    package = out / f"dfsd_{version_text(version)}_all.ipk"
    package.write_bytes(tarball(outer, version.time_s))
    return package


def build_feed(payload: Path, _: Path, version: Version, out: Path) -> Path:
    feed = out / "openwrt-feed"
    shutil.rmtree(feed, ignore_errors=True)
    stage(payload, feed / "dfsd/files")
    values = {
        "VERSION": version.release,
        "RELEASE": str(version.revision),
        "SUMMARY": SUMMARY,
        "DESCRIPTION": "\n  ".join(DESCRIPTION),
        "DEPENDS": " ".join(f"+{name}" for name in DEPENDS),
    }
    values |= {s.name.upper(): s.read_text().strip().replace("$", "$$") for s in SCRIPTS.iterdir()}
    text = (HERE / "openwrt/Makefile.in").read_text()
    for name, value in values.items():
        text = text.replace(f"@{name}@", value)
    (feed / "dfsd/Makefile").write_text(text)
    return feed
