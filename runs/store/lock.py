"""A run has one writer. The operating system holds the lock, which cannot outlive its owners."""

import errno
import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...models.errors import InputError

_ATTEMPTS = 40
_PAUSE = 0.05
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}
_GONE = {errno.ENOENT, errno.ENOTDIR, errno.ESTALE}


class NoLocksError(InputError):
    """Nothing else tells a live writer on another machine from a dead one, so none may write."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"the file system of {path} has no file locks, which keep two processes from "
            "spoiling one run. Keep the run on another while it samples, or have this one mounted "
            "with locks (on Lustre, the option `flock`)."
        )


@contextmanager
def locked(path: Path, folder: Path) -> Iterator[int]:
    """Hold the lock, and give its descriptor: a process that inherits it holds the lock too."""
    with open(path, "ab", opener=_without_waiting) as file:
        # The chains of a run that was killed a moment ago may not have exited yet.
        for _ in range(_ATTEMPTS):
            if _acquire(path, file.fileno(), fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE)
        else:
            raise InputError(f"the run in {folder} is in use by another process.")
        yield file.fileno()


def is_at(path: Path, descriptor: int) -> bool:
    """Return whether the path still leads to an open lock. No other file can have its inode."""
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError as error:
        if error.errno in _GONE:
            return False
        raise


def is_locked(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        try:
            return not _acquire(path, file.fileno(), fcntl.LOCK_SH)
        except NoLocksError:
            return False


def _without_waiting(path: str, flags: int) -> int:
    """Open without blocking, since opening a named pipe would wait for a reader."""
    return os.open(path, flags | os.O_NONBLOCK, 0o666)


def _acquire(path: Path, descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno in _UNSUPPORTED:
            raise NoLocksError(path) from error
        raise
    return True
