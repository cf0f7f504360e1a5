"""Every child process of a run is started here, and none ever runs the user's script again.

A fork saves the two seconds that numba takes to load, but is safe only in a process with one
thread, as the command line is. Anywhere else, as in a notebook, a new interpreter is started.

Either way the child uses one BLAS thread, leaves Ctrl-C to its parent, and dies with its parent.
"""

import ctypes
import multiprocessing
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from multiprocessing import connection as connections
from multiprocessing.connection import Connection
from multiprocessing.context import ForkProcess
from pathlib import Path
from typing import Any

from .threads import ONE_THREAD

Program = Callable[..., None] | str
"""A child runs a module-level function. Its name, as "module:function", spares the parent the
import."""

_SIGNALS = {signal.SIGINT, signal.SIGTERM}
_PR_SET_PDEATHSIG = 1
_WATCH_EVERY = 0.1


def may_fork() -> bool:
    """Return whether a fork is safe: on Linux, with BLAS limited and no other thread running."""
    threads = Path("/proc/self/task")  # counts those of C libraries too
    return (
        ONE_THREAD.items() <= os.environ.items()
        and threads.is_dir()
        and len(list(threads.iterdir())) == 1
        and not multiprocessing.current_process().daemon
    )


class ChildProcess:
    """A child calls `program(connection, *arguments)`, and exchanges pickles with its parent.

    A fork inherits every open descriptor, and a new interpreter only those in `inherited`.
    """

    def __init__(self, program: Program, *arguments: object, inherited: Sequence[int] = ()) -> None:
        self._connection, theirs = multiprocessing.Pipe()
        self._process: _Fork | subprocess.Popen[bytes]
        # The child inherits this mask, so no signal reaches it until it has its own handlers.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            with theirs:
                if may_fork():
                    self._process = _Fork(self._connection, theirs, program, arguments)
                    self._process.start()
                else:
                    self._process = _interpreter(theirs, inherited)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if not isinstance(self._process, _Fork):
            self.send((program, arguments))

    def send(self, message: object) -> None:
        """Send a message. If the child is dead, the next `receive` says so."""
        with suppress(ConnectionError):
            self._connection.send(message)

    def receive(self) -> Any:
        """Wait for the next message. Raise `EOFError` if the child has ended without one."""
        try:
            content = self._connection.recv_bytes()
        except OSError as error:  # it died inside a message, or with one of ours unread
            raise EOFError from error
        return pickle.loads(content)

    def poll(self, seconds: float) -> bool:
        """Wait at most this long, and return whether `receive` would answer at once."""
        return self._connection.poll(seconds)

    def fileno(self) -> int:
        return self._connection.fileno()

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def wait(self, seconds: float | None = None) -> int | None:
        """Return the exit status, negative for a signal, or None if the time passes first."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(seconds)
        return None

    def terminate(self) -> None:
        """Send SIGTERM, which ends the child at once unless its program handles it."""
        self._process.terminate()

    def kill(self) -> None:
        """End the child, and wait until it is gone. Another thread may be in `receive`."""
        self._process.kill()
        self.wait()

    def close(self) -> None:
        """End the child if it still runs, and free the connection."""
        self.kill()
        self._connection.close()


def ready(children: Collection[ChildProcess], seconds: float | None = None) -> list[ChildProcess]:
    """Wait at most this long, and return the children that have a message or have ended."""
    descriptors = connections.wait([child.fileno() for child in children], seconds)
    return [child for child in children if child.fileno() in descriptors]


class _Fork(ForkProcess):
    """A forked child gets the `poll` and `wait` of `subprocess.Popen` here."""

    def __init__(
        self, ours: Connection, theirs: Connection, program: Program, arguments: tuple
    ) -> None:
        super().__init__(daemon=True)  # so that the parent's exit never waits for it
        self._ours, self._call, self._parent = ours, (theirs, program, arguments), os.getpid()

    def run(self) -> None:
        self.daemon = False  # so that it may fork in turn, as a family of a batch does
        self._ours.close()
        _become_child(self._parent, is_from_main_thread=True)
        _run(*self._call)

    def poll(self) -> int | None:
        return self.exitcode

    def wait(self, seconds: float | None) -> int | None:
        self.join(seconds)
        return self.exitcode


def _interpreter(theirs: Connection, inherited: Sequence[int]) -> subprocess.Popen[bytes]:
    search_path = os.pathsep.join(entry or str(Path.cwd()) for entry in sys.path)
    is_from_main_thread = threading.current_thread() is threading.main_thread()
    numbers = theirs.fileno(), os.getpid(), int(is_from_main_thread)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *map(str, numbers)],
        stdin=subprocess.DEVNULL,
        pass_fds=[theirs.fileno(), *inherited],
        env={**os.environ, **ONE_THREAD, "PYTHONPATH": search_path},
    )


def _become_child(parent: int, is_from_main_thread: bool) -> None:
    """Replace the parent's signal handlers, and arrange to die with the parent.

    Linux can kill a process, even inside a kernel, when the thread that started it ends. That
    serves only if it is the main thread. Otherwise a thread here watches, between kernels.
    """
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    is_tied = (
        sys.platform == "linux"
        and is_from_main_thread
        and ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)) == 0
    )
    if not is_tied:
        threading.Thread(target=_exit_when_orphaned, args=[parent], daemon=True).start()
    elif os.getppid() != parent:  # it died before the request
        os._exit(1)


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_EVERY)
    os._exit(1)


def _run(connection: Connection, program: Program, arguments: tuple) -> None:
    function = pkgutil.resolve_name(program) if isinstance(program, str) else program
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):  # the parent has gone
        function(connection, *arguments)


def _main(descriptor: int, parent: int, is_from_main_thread: int) -> None:
    _become_child(parent, bool(is_from_main_thread))
    connection = Connection(descriptor)
    with suppress(EOFError):
        _run(connection, *connection.recv())


if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))
