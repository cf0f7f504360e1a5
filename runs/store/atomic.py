"""Files are written so that a kill or a power cut leaves the old one or the whole new one."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SUFFIX = ".coalign-partial"

Guard = Callable[[], None]
"""A guard raises an error if a folder's name has come to mean another folder."""


def unguarded() -> None:
    """Allow writing to whichever folder has the name."""


@contextmanager
def replacing(path: Path, guard: Guard = unguarded) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the place of `path` if all goes well.

    The guard passes while the temporary file exists. A folder that is moved after that takes the
    file along, so the rename fails, and cannot happen in another folder.
    """
    guard()
    partial = path.with_name(f".{secrets.token_hex(8)}{_SUFFIX}")
    try:
        yield partial
        _sync(partial)
        guard()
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


def write_bytes(path: Path, content: bytes, guard: Guard = unguarded) -> None:
    with replacing(path, guard) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str, guard: Guard = unguarded) -> None:
    write_bytes(path, text.encode(), guard)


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
