"""The pool keeps jobs busy with segments, while the main thread checks convergence."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol

from ..machine import cores
from ..settings import Resources
from ..store.manifest import Manifest
from ..store.run_store import RunStore
from .local_executor import WorkerDiedError
from .segment import Segment

_GRACE = 4.0
"""A stopped chain has this many seconds to finish its sweep and save, or its last file stands."""
_SHORTEST_TURN = 0.25
_WAKE_EVERY = 0.25
"""A signal that another thread received is handled only when the main thread wakes."""


class Executor(Protocol):
    """An executor runs one job's segments, in a local process or on a Dask cluster."""

    def run_segment(self, segment: Segment, report: Callable[[int], None]) -> int:
        """Wait for the segment, passing on any progress, and return the chain's sweeps saved."""

    def terminate(self) -> None:
        """Have the segment saved as it stands."""

    def kill(self) -> None:
        """Give the segment up."""

    def close(self) -> None: ...


class Pool:
    """A pool has a thread for each executor, which hands it a segment as soon as it is free."""

    def __init__(
        self,
        store: RunStore,
        new_executor: Callable[[], Executor],
        resources: Resources,
        deadline: float | None,
        plugins: dict[str, str],
    ) -> None:
        self._new_segment = partial(Segment, debug=resources.debug, plugins=plugins)
        self.saved = [chain.sweeps() for chain in store.chains]
        """This counts each chain's sweeps on disk."""
        self.made = list(self.saved)
        """This counts each chain's sweeps, saved or not."""
        self._new_executor = new_executor
        default_jobs = len(self.saved) if resources.scheduler else cores()
        self._jobs = min(resources.jobs or default_jobs, len(self.saved))
        self._may_queue = self._jobs < len(self.saved) or bool(resources.scheduler)
        self.deadline = deadline
        self._manifest = store.manifest
        self._changed = threading.Condition()
        self._busy: set[int] = set()
        self._is_closing = False
        self._failure: Exception | None = None
        self._executors: list[Executor] = []
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> "Pool":
        try:
            for _ in range(self._jobs):  # before any thread, which would rule out a fork
                self._executors.append(self._new_executor())
            for job in range(self._jobs):
                thread = threading.Thread(target=self._feed, args=[job], daemon=True)
                thread.start()
                self._threads.append(thread)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """Have every chain save, and leave no process behind."""
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        try:
            for executor in self._executors:
                executor.terminate()
            until = time.monotonic() + _GRACE
            for thread in self._threads:
                thread.join(max(0.0, until - time.monotonic()))
        finally:
            for executor in self._executors:
                executor.kill()
        for thread in self._threads:
            thread.join()
        for executor in self._executors:
            executor.close()

    def follow(self, manifest: Manifest) -> None:
        """Work towards a changed manifest, which must already be on disk."""
        with self._changed:
            self._manifest = manifest
            self._changed.notify_all()

    def wait(self, until: Callable[[], bool]) -> bool:
        """Wait for the condition, or return True once no work remains. Raises a chain's error."""
        with self._changed:
            while not self._failure and self._has_work() and not until():
                self._changed.wait(_WAKE_EVERY)
            if self._failure:
                raise self._failure
            return not self._has_work()

    def _has_work(self) -> bool:
        return bool(self._busy) or any(map(self._segment, range(len(self.saved))))

    def _feed(self, job: int) -> None:
        executor, segment = self._executors[job], None
        try:
            while segment := self._take(job, segment):
                sweeps = executor.run_segment(
                    segment, partial(self.made.__setitem__, segment.chain)
                )
                with self._changed:
                    self.saved[segment.chain] = self.made[segment.chain] = sweeps
                    self._busy.remove(segment.chain)
                    self._changed.notify_all()
        except Exception as error:
            with self._changed:
                if not (self._is_closing and isinstance(error, WorkerDiedError)):
                    self._failure = self._failure or error
                self._changed.notify_all()

    def _take(self, job: int, last: Segment | None) -> Segment | None:
        """Wait for a segment. Where chains share jobs, the one furthest behind goes first."""
        with self._changed:
            while not self._is_closing:
                chains = self._candidates(job, last)
                if segments := [segment for segment in map(self._segment, chains) if segment]:
                    segment = min(segments, key=lambda segment: segment.start)
                    self._busy.add(segment.chain)
                    return segment
                self._changed.wait()
        return None

    def _candidates(self, job: int, last: Segment | None) -> list[int]:
        if self._jobs == len(self.saved):
            return [job]
        free = [chain for chain in range(len(self.saved)) if chain not in self._busy]
        return sorted(free, key=lambda chain: last is None or chain != last.chain)

    def _segment(self, chain: int) -> Segment | None:
        start, schedule = self.saved[chain], self._manifest.schedule
        stop, seconds = self._manifest.next_pause(start), self._manifest.checkpoint_every
        if stop is not None and start >= stop:
            return None
        if self.deadline is not None:
            left = self.deadline - time.time()
            if left <= 0:
                # Even the shortest time limit leaves one record of each chain.
                first = 1 if schedule.burn_in else schedule.sweeps(1)
                segment = self._new_segment(chain, schedule, start, first, seconds, None)
                return segment if start < first else None
            if self._may_queue:
                # Ever shorter turns, so that the chains are level when time runs out.
                seconds = min(seconds, max(_SHORTEST_TURN, left / (2 * len(self.saved))))
        return self._new_segment(chain, schedule, start, stop, seconds, self.deadline)
