"""Archives that come out the same whoever builds them."""

import gzip
import io
import tarfile
from pathlib import Path


def compressed(data: bytes) -> bytes:
    return gzip.compress(data, mtime=0)


def mode_of(path: Path) -> int:
    """A file is executable if it starts with `#!`."""
    return 0o755 if path.is_dir() or path.read_bytes().startswith(b"#!") else 0o644


def tarball(root: Path, time_s: int) -> bytes:
    """Compressed. Root owns all."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for path in [root, *sorted(root.rglob("*"))]:
            entry = tarfile.TarInfo("./" + "/".join(path.relative_to(root).parts))
            data = b"" if path.is_dir() else path.read_bytes()
            entry.type = tarfile.DIRTYPE if path.is_dir() else tarfile.REGTYPE
            entry.mode = mode_of(path)
            entry.size, entry.mtime = len(data), time_s
            entry.uname = entry.gname = "root"
            archive.addfile(entry, io.BytesIO(data))
    return compressed(buffer.getvalue())


def ar_archive(members: dict[str, bytes], time_s: int) -> bytes:
    archive = b"!<arch>\n"
    for name, data in members.items():
        head = f"{name:16}{time_s:<12}{0:<6}{0:<6}{100644:<8}{len(data):<10}`\n"
        archive += head.encode() + data + b"\n" * (len(data) % 2)
    return archive


def size_bytes(root: Path) -> int:
    return sum(path.stat().st_size for path in root.rglob("*") if path.is_file())
