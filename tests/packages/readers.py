"""Opens the packages without the code that wrote them. The .apk is read by apk-v3(5)."""

import hashlib
import io
import tarfile
import zlib
from types import SimpleNamespace

SCRIPT_SLOTS = (
    *("trigger", "pre-install", "post-install", "pre-deinstall", "post-deinstall"),
    *("pre-upgrade", "post-upgrade"),
)


def members(archive):
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}


def read_ipk(path):
    """Its files, and those of its control archive."""
    outer = members(path.read_bytes())
    return members(outer["./data.tar.gz"]), members(outer["./control.tar.gz"])


def number(data, at, width=4):
    assert at % width == 0, "a router's processor would fault"
    assert at + width <= len(data)
    return int.from_bytes(data[at : at + width], "little")


def value(tree, at):
    """An object or an array comes as a list, in which an unset field is None."""
    kind, rest = divmod(number(tree, at), 2**28)
    if kind in (0xD, 0xE):
        return [value(tree, rest + 4 * slot) for slot in range(1, number(tree, rest))]
    if width := {0x8: 1, 0x9: 2, 0xA: 4}.get(kind):
        return tree[rest + width :][: number(tree, rest, width)]
    if width := {0x2: 4, 0x3: 8}.get(kind):
        return number(tree, rest, width)
    return {0x0: None, 0x1: rest}[kind]


def blocks(package):
    assert package[:4] == b"ADBd"
    whole = zlib.decompress(package[4:], wbits=-15)
    assert whole[:8] == b"ADB.pckg"
    at = 8
    while at < len(whole):
        kind, size = divmod(number(whole, at), 2**30)
        yield kind, whole[at + 4 : at + size]
        at += (size + 7) // 8 * 8
    assert at == len(whole)


def read_apk(path):
    """Like apk, it takes the data in the order of the tree, and checks each file's hash."""
    stream = blocks(path.read_bytes())
    kind, tree = next(stream)
    assert (kind, tree[:4]) == (0, bytes(4))
    info, folders, scripts = value(tree, 4)
    files, access = {}, {}
    for n, (folder, folder_access, entries) in enumerate(folders, 1):
        assert not folder or "./" + folder.decode().rpartition("/")[0] in access
        access[f"./{folder.decode()}"] = folder_access
        assert entries == sorted(entries)
        for m, (name, file_access, size, _, digest) in enumerate(entries, 1):
            data = b""
            if size:
                kind, block = next(stream)
                assert (kind, number(block, 0), number(block, 4)) == (2, n, m)
                data = block[8:]
            assert (len(data), hashlib.sha256(data).digest()) == (size, digest)
            place = f"./{folder.decode()}/{name.decode()}"
            files[place], access[place] = data, file_access
    assert next(stream, None) is None
    return SimpleNamespace(
        name=info[0],
        version=info[1],
        identity=info[2],
        architecture=info[4],
        installed_size=info[11],
        depends=[name for [name] in info[14]],
        files=files,
        access=access,
        scripts={name: text for name, text in zip(SCRIPT_SLOTS, scripts, strict=True) if text},
    )
