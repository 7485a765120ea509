"""The package for Debian 12 and 13."""

import hashlib
import os
import shutil
from email.utils import formatdate
from importlib import metadata
from pathlib import Path

from dfsd.setup.unit import packaged_unit_text
from tools.packages import manual
from tools.packages.archive import ar_archive, compressed, size_bytes, tarball
from tools.packages.payload import (
    DESCRIPTION,
    HERE,
    LIBRARIES,
    LICENCES,
    PROJECT,
    SUMMARY,
    Version,
    under,
)

_DOC = Path("/usr/share/doc/dfsd")


def _maintainer() -> str:
    """Debian asks for one. Whoever publishes the package sets these two."""
    name = os.environ.get("DEBFULLNAME", "Local build of dfsd")
    return f"{name} <{os.environ.get('DEBEMAIL', 'dfsd@build.invalid')}>"


def _copyright() -> str:
    lines = [
        "Copyright: the owner of dfsd, who has not yet chosen a licence for it.",
        "",
        f"Parts of these libraries are included. Their licences are in {LICENCES}.",
        *(f"  {name} {metadata.version(name)}" for name in LIBRARIES),
    ]
    return "".join(f"{line}\n" for line in lines)


def _changelog(version: Version) -> str:
    return (
        f"dfsd ({version.release}-{version.revision}) stable; urgency=medium\n\n"
        "  * Built from the project's repository, whose history lists the changes.\n\n"
        f" -- {_maintainer()}  {formatdate(version.time_s).replace('-0000', '+0000')}\n"
    )


def _add_files(root: Path, version: Version) -> None:
    written = {
        "/usr/lib/systemd/system/dfsd.service": packaged_unit_text(),
        "/usr/share/bash-completion/completions/dfsd": manual.bash_completion(),
        "/usr/share/man/man8/dfsd.8.gz": manual.man_page(version),
        f"{_DOC}/changelog.Debian.gz": _changelog(version),
        f"{_DOC}/copyright": _copyright(),
    }
    for path, text in written.items():
        data = text.encode()
        under(root, path).write_bytes(compressed(data) if path.endswith(".gz") else data)
    shutil.copytree(HERE / "debian/files", root, dirs_exist_ok=True)
    shutil.copytree(PROJECT / "config", under(root, _DOC / "examples"))
    shutil.copytree(PROJECT / "docs", under(root, _DOC / "docs"))
    shutil.copy(PROJECT / "README.md", under(root, _DOC))


def _control(root: Path, version: Version) -> str:
    fields = {
        "Package": "dfsd",
        "Version": f"{version.release}-{version.revision}",
        "Architecture": "all",
        "Maintainer": _maintainer(),
        "Installed-Size": size_bytes(root) // 1024,
        "Depends": "python3 (>= 3.11)",
        "Enhances": "hostapd",
        "Suggests": "python3-paho-mqtt",
        "Section": "net",
        "Priority": "optional",
        "Description": "\n ".join([SUMMARY, *DESCRIPTION]),
    }
    return "".join(f"{key}: {value}\n" for key, value in fields.items())


def build(payload: Path, work: Path, version: Version, out: Path) -> Path:
    root, control = work / "data", work / "control"
    shutil.copytree(payload, root)
    _add_files(root, version)
    shutil.copytree(HERE / "debian/scripts", control)
    (control / "control").write_text(_control(root, version))
    files = sorted(path for path in root.rglob("*") if path.is_file())
    sums = (f"{hashlib.md5(p.read_bytes()).hexdigest()}  {p.relative_to(root)}\n" for p in files)
    (control / "md5sums").write_text("".join(sums))
    members = {
        "debian-binary": b"2.0\n",
        "control.tar.gz": tarball(control, version.time_s),
        "data.tar.gz": tarball(root, version.time_s),
    }
    package = out / f"dfsd_{version.release}-{version.revision}_all.deb"
    package.write_bytes(ar_archive(members, version.time_s))
    return package
