"""A local worker process receives one `Segment` at a time, runs it and saves it.

It answers with `Sweeps`, as it goes and once they are saved, or with an exception.
"""

import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from ...mcmc.checked.audit import AuditError
from ...models.errors import InputError
from ..errors import RunError
from ..store.run_store import RunStore
from .segment import Segment, SegmentRunner

_REPORT_EVERY = 0.2


class Sweeps(NamedTuple):
    """A worker reports the sweeps that its chain has made in all."""

    made: int
    are_saved: bool


class SavingRunner:
    """This runner of segments takes its checkpoints from a run's folder, and saves there."""

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._runner = SegmentRunner(store.manifest)

    def prepare(self, segment: Segment) -> None:
        """Bring the segment's chain into memory."""
        files = self._store.chains[segment.chain]
        self._runner.prepare(segment, lambda: files.checkpoint(segment.start))

    def advance(self, segment: Segment, should_continue: Callable[[int], bool]) -> int:
        """Make at least one sweep, save, and return the chain's sweeps."""
        return self._runner.advance(segment, should_continue).save(self._store, segment)


def serve(connection: Connection, folder: Path, lock: int) -> None:
    """Run segments until the parent ends this process, or one of them fails."""
    try:
        store = RunStore.open(folder)
        worker = _Worker(connection, SavingRunner(store))
        with store.holding(lock):
            while True:
                worker.run_segment(connection.recv())
    except InputError as error:
        connection.send(InputError(str(error)))
    except OSError as error:
        connection.send(OSError(error.errno, error.strerror, error.filename))
    except MemoryError:
        connection.send(RunError("a chain ran out of memory."))
    except (RunError, AuditError) as error:
        connection.send(RunError(str(error)))


class _Worker:
    def __init__(self, connection: Connection, runner: SavingRunner) -> None:
        self._connection, self._runner = connection, runner
        self._is_terminated = False
        self._next_report = 0.0

    def run_segment(self, segment: Segment) -> None:
        """SIGTERM ends the process: after a checkpoint if there is unsaved work, else at once."""
        self._runner.prepare(segment)
        signal.signal(signal.SIGTERM, self._terminate)
        sweeps = self._runner.advance(segment, self._should_continue)
        self._connection.send(Sweeps(sweeps, are_saved=True))
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if self._is_terminated:
            signal.raise_signal(signal.SIGTERM)

    def _terminate(self, *_: object) -> None:
        self._is_terminated = True

    def _should_continue(self, sweeps: int) -> bool:
        if (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _REPORT_EVERY
            self._connection.send(Sweeps(sweeps, are_saved=False))
        return not self._is_terminated
