"""One writer a run. The kernel holds the lock, so it cannot outlive the processes that own it."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...models.errors import InputError

_ATTEMPTS = 40
_PAUSE = 0.05


@contextmanager
def locked(path: Path, folder: Path) -> Iterator[int]:
    """Hold the lock, and give its descriptor: a process that inherits it holds the lock too."""
    with path.open("ab") as file:
        # The chains of a run that was killed a moment ago may not have exited yet.
        for _ in range(_ATTEMPTS):
            if _acquire(file.fileno(), fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE)
        else:
            raise InputError(f"the run in {folder} is in use by another process.")
        yield file.fileno()


def is_locked(path: Path) -> bool:
    if not path.exists():
        return False
    with path.open("rb") as file:
        return not _acquire(file.fileno(), fcntl.LOCK_SH)


def _acquire(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
