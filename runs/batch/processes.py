"""Each family of a batch has a process of its own.

So no failure of one reaches another, and their checks and summaries run side by side.
"""

import signal
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from ..execution.child_process import ChildProcess, ready

_GRACE = 4.5
"""A stopped process has this many seconds to end, which cover those that it gives its chains."""
_LOOK_EVERY = 0.5


@dataclass(frozen=True)
class Exit:
    """This is the last message from each process."""

    status: int


class ProcessGroup:
    """A group has named child processes, and ends them all when its `with` block is left."""

    def __init__(self) -> None:
        self._names: dict[ChildProcess, Hashable] = {}

    def __enter__(self) -> "ProcessGroup":
        return self

    def __exit__(self, *_: object) -> None:
        """Have every process save, and leave none behind."""
        try:
            for child in self._names:
                child.terminate()
            until = time.monotonic() + _GRACE
            for child in self._names:
                child.wait(max(0.0, until - time.monotonic()))
        finally:
            for child in self._names:
                child.close()

    def start(self, name: Hashable, work: Callable[..., None], *arguments: object) -> None:
        """Call `work` in a new process, with a function that sends messages, and the arguments."""
        self._names[ChildProcess(_serve, work, *arguments)] = name

    def messages(self) -> Iterator[tuple[Any, object]]:
        """Wait a moment for messages, and yield each with its sender's name."""
        for child in ready(self._names, _LOOK_EVERY):
            name = self._names[child]
            try:
                message = child.receive()
            except EOFError:
                message = Exit(child.wait() or 0)
                del self._names[child]
                child.close()
            yield name, message


def _serve(connection: Connection, work: Callable[..., None], *arguments: object) -> None:
    """Do the work, and let SIGTERM interrupt it once, so that its chains save."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)
        sys.unraisablehook = lambda _: None  # if this is lost, the parent's kill follows
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGTERM, stop)
        work(connection.send, *arguments)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
