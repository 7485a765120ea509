"""The package for OpenWrt 25.12 and later. The fields' numbers are those of apk's apk_adb.h."""

import hashlib
import struct
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path

from tools.packages import adb, openwrt_common
from tools.packages.archive import mode_of, size_bytes
from tools.packages.payload import DESCRIPTION, Version, under


class _Package(IntEnum):
    INFO = 1
    FOLDERS = 2
    SCRIPTS = 3


class _Info(IntEnum):
    NAME = 1
    VERSION = 2
    IDENTITY = 3
    DESCRIPTION = 4
    ARCHITECTURE = 5
    INSTALLED_SIZE = 12
    DEPENDS = 15


class _Dependency(IntEnum):
    NAME = 1


class _Folder(IntEnum):
    PATH = 1
    ACCESS = 2
    FILES = 3


class _File(IntEnum):
    NAME = 1
    ACCESS = 2
    SIZE = 3
    TIME = 4
    SHA256 = 5


class _Access(IntEnum):
    MODE = 1
    USER = 2
    GROUP = 3


class _Script(IntEnum):
    POST_INSTALL = 3
    PRE_DEINSTALL = 4
    POST_DEINSTALL = 5
    POST_UPGRADE = 7


_IDENTITY_BYTES = 20


def _add_file_list(root: Path) -> None:
    """OpenWrt's functions look up the package's services in it."""
    paths = sorted(f"/{path.relative_to(root)}\n" for path in root.rglob("*") if path.is_file())
    under(root, "/lib/apk/packages/dfsd.list").write_text("".join(paths))


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file())


def _access(path: Path) -> adb.Value:
    return {_Access.MODE: mode_of(path), _Access.USER: "root", _Access.GROUP: "root"}


def _file(path: Path, time_s: int) -> adb.Value:
    data = path.read_bytes()
    return {
        _File.NAME: path.name,
        _File.ACCESS: _access(path),
        _File.SIZE: len(data),
        _File.TIME: time_s,
        _File.SHA256: hashlib.sha256(data).digest(),
    }


def _folder(path: Path, root: Path, time_s: int) -> adb.Value:
    return {
        _Folder.PATH: "/".join(path.relative_to(root).parts),
        _Folder.ACCESS: _access(path),
        _Folder.FILES: [_file(file, time_s) for file in _files_in(path)],
    }


def _data(folders: list[Path]) -> Iterator[bytes]:
    """Each file's content, after its place in the tree. apk refuses a block for an empty file."""
    for folder_number, folder in enumerate(folders, 1):
        for file_number, file in enumerate(_files_in(folder), 1):
            if data := file.read_bytes():
                yield struct.pack("<II", folder_number, file_number) + data


def _scripts() -> adb.Value:
    script = openwrt_common.script
    return {
        _Script.POST_INSTALL: script("postinst"),
        # opkg sets this by itself. apk runs no other script in an upgrade.
        _Script.POST_UPGRADE: script("postinst", first="export PKG_UPGRADE=1"),
        _Script.PRE_DEINSTALL: script("prerm"),
        _Script.POST_DEINSTALL: script("postrm"),
    }


def build(payload: Path, root: Path, version: Version, out: Path) -> Path:
    openwrt_common.stage(payload, root)
    _add_file_list(root)
    folders = sorted([root, *(path for path in root.rglob("*") if path.is_dir())], key=str)
    info: dict[int, adb.Value] = {
        _Info.NAME: "dfsd",
        _Info.VERSION: openwrt_common.version_text(version),
        _Info.DESCRIPTION: " ".join(DESCRIPTION),
        _Info.ARCHITECTURE: "noarch",
        _Info.INSTALLED_SIZE: size_bytes(root),
        _Info.DEPENDS: [{_Dependency.NAME: name} for name in sorted(openwrt_common.DEPENDS)],
    }
    tree: dict[int, adb.Value] = {
        _Package.INFO: info,
        _Package.FOLDERS: [_folder(folder, root, version.time_s) for folder in folders],
        _Package.SCRIPTS: _scripts(),
    }
    # apk tells packages apart by this, so a changed build replaces one of the same version.
    info[_Info.IDENTITY] = hashlib.sha256(adb.encode(tree)).digest()[:_IDENTITY_BYTES]
    package = out / f"dfsd-{openwrt_common.version_text(version)}.apk"
    package.write_bytes(adb.container(b"pckg", tree, _data(folders)))
    return package
