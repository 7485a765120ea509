"""Writing the files of a set-up."""

from pathlib import Path

from dfsd.daemon.host import replace_file
from dfsd.errors import DfsdError
from dfsd.inputs.overwrite import refuse_to_replace_input


def write_file(path: Path, text: str) -> Path | None:
    """Another file that was there is kept under a new name, which is returned."""
    data, kept = text.encode(), None
    refuse_to_replace_input(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and (old := path.read_bytes()) != data:
            kept = path.with_name(f"{path.name}.old")
            refuse_to_replace_input(kept)
            kept.write_bytes(old)
        if path.exists() and not path.is_file():
            raise DfsdError(f"{path}: exists, and is not a regular file")
        replace_file(path, data, durable=True)
    except OSError as error:
        raise DfsdError(f"{path}: cannot write it: {error.strerror}") from None
    return kept
