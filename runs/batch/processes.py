"""The processes of a batch. Each family has its own, so that no failure of one reaches another,
and their checks and summaries run side by side."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

_GRACE = 4.5
"""Seconds for a stopped process to end, which cover those that it gives its chains."""
_LOOK_EVERY = 0.5
_SIGNALS = {signal.SIGINT, signal.SIGTERM}


@dataclass(frozen=True)
class Exit:
    """The last that is heard of each process."""

    status: int


class ProcessGroup:
    def __init__(self) -> None:
        self._members: dict[Connection, tuple[Hashable, BaseProcess]] = {}

    def __enter__(self) -> "ProcessGroup":
        return self

    def __exit__(self, *_: object) -> None:
        """Have every process save, and leave none behind."""
        processes = [process for _, process in self._members.values()]
        try:
            for process in processes:
                process.terminate()
            until = time.monotonic() + _GRACE
            for process in processes:
                process.join(max(0.0, until - time.monotonic()))
        finally:
            for process in processes:
                process.kill()
                process.join()

    def start(self, name: Hashable, work: Callable[..., None], *arguments: object) -> None:
        """Call `work` in a new process, with a function that sends messages, and the arguments."""
        # A fork shares the libraries that are loaded here, but is safe only without threads.
        may_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if may_fork else "spawn")
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_serve, args=(os.getpid(), theirs, work, arguments))
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # until it has its own handlers
        try:
            with theirs:
                process.start()
            self._members[ours] = name, process
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def messages(self) -> Iterator[tuple[Any, object]]:
        """Wait a moment for any, and give each with its sender's name."""
        ready = wait(list(self._members), _LOOK_EVERY)
        for pipe in [pipe for pipe in self._members if pipe in ready]:
            name, process = self._members[pipe]
            try:
                message = pipe.recv()
            except EOFError:
                process.join()
                message = Exit(process.exitcode or 0)
                del self._members[pipe]
                pipe.close()
            yield name, message


def _serve(parent: int, pipe: Connection, work: Callable[..., None], arguments: tuple) -> None:
    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)
        sys.unraisablehook = lambda _: None  # if this is lost, the parent's kill follows
        raise KeyboardInterrupt

    def end_if_orphaned(*_: object) -> None:
        if os.getppid() != parent:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    signal.signal(signal.SIGTERM, stop)
    # A timer, because a watching thread would keep this process from forking its chains.
    signal.signal(signal.SIGALRM, end_if_orphaned)
    signal.setitimer(signal.ITIMER_REAL, _LOOK_EVERY, _LOOK_EVERY)
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        work(pipe.send, *arguments)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGTERM)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
