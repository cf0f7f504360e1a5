"""A run's folder is untrusted, so only regular files are read, and no link is written through."""

import os
import stat
from pathlib import Path

from ...models.errors import InputError


class NotPlainError(ValueError):
    """The message says why a file is not read."""


def read_plain(path: Path, most_bytes: int) -> bytes:
    """Return a regular file's bytes. This never waits on a pipe, or reads a device."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise NotPlainError("it is not a regular file")
    if status.st_size > most_bytes:
        raise NotPlainError(f"it has over {most_bytes:,} bytes")
    try:
        return path.read_bytes()
    except OSError as error:  # one from a bad disk names no file
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def refuse_links(*paths: Path) -> None:
    for path in paths:
        if path.is_symlink():
            raise InputError(
                f"{path} is a symbolic link, and coalign writes through none inside a run. "
                "Put the real thing in its place; the run's folder as a whole may be a link."
            )
