"""Files are written so that a kill or a power cut leaves the old one or the whole new one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SUFFIX = ".coalign-partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the place of `path` if all goes well."""
    partial = path.with_name(f".{secrets.token_hex(8)}{_SUFFIX}")
    try:
        yield partial
        _sync(partial)
        partial.replace(path)
    except OSError as error:
        if error.filename and not is_partial(Path(os.fsdecode(error.filename))):
            raise  # about a file that was being read
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):  # some file systems cannot sync a folder
        _sync(path.parent)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def is_partial(path: Path) -> bool:
    return path.name.endswith(_SUFFIX)


def remove_partials(folder: Path) -> None:
    """Clear away what killed writers left."""
    for path in folder.glob(f".*{_SUFFIX}"):
        path.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
