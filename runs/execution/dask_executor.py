"""The Dask executor sends segments to a cluster, and saves what comes back.

Only this side writes to the run's folder, so no worker, lost or late, can damage a run.
"""

import math
import pickle
import secrets
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import replace
from typing import Any

from ..errors import RunError
from ..store.run_store import RunStore
from .dask_client import WAKE_EVERY, Cluster, dask, in_background
from .segment import Segment, SegmentResult

_GRACE = 3.0
"""A segment has this many seconds to come back once the pool is closing.

After that, its chain's last file stands.
"""
_OVERTIME = 10.0
"""A segment has this many seconds to come back once the run's time is up."""


class DaskExecutor:
    """This executor runs one segment at a time, as a local process does."""

    def __init__(self, cluster: Cluster, store: RunStore) -> None:
        self._cluster, self._store = cluster, store
        self._id = secrets.token_hex(8)
        self._give_up_at = math.inf

    def run_segment(self, segment: Segment, report: Callable[[int], None]) -> int:
        """Return the sweeps saved, which are those at the start if the segment was given up."""
        key = f"coalign-{secrets.token_hex(16)}"
        task = self._cluster.submit(self._request(segment), key)
        pending = in_background(lambda: self._result(task, segment))
        deadline = segment.deadline or math.inf
        stop, stopping = self._cluster.event(key), None
        try:
            while not wait([pending], WAKE_EVERY).done:
                if time.time() >= min(self._give_up_at, deadline + _OVERTIME):
                    return segment.start
                if not stopping and (self._give_up_at < math.inf or time.time() >= deadline):
                    stopping = in_background(stop.set)
        finally:
            task.release()
            if stopping:
                wait([in_background(lambda: (stopping.result(), stop.clear()))], WAKE_EVERY)
        return pending.result().save(self._store, segment)

    def terminate(self) -> None:
        """Ask for the segment back with what it has made so far."""
        self._give_up_at = time.time() + _GRACE

    def kill(self) -> None:
        self._give_up_at = 0.0

    def close(self) -> None:
        """Do nothing, since the connection belongs to the cluster."""

    def _request(self, segment: Segment) -> tuple[str, bytes]:
        """Return our id and the pickled request.

        The deadline stays here: a worker's time may differ.
        """
        checkpoint = (
            self._store.chains[segment.chain].checkpoint(segment.start) if segment.start else None
        )
        seconds = min(segment.seconds, (segment.deadline or math.inf) - time.time())
        request = self._store.manifest, replace(segment, seconds=seconds, deadline=None), checkpoint
        return self._id, pickle.dumps(request)

    def _result(self, task: Any, segment: Segment) -> SegmentResult:
        try:
            answer = self._cluster.result(task)
        except (dask().KilledWorker, ChildProcessError) as error:
            raise RunError(
                f"the process of chain {segment.chain + 1} died again and again on the cluster "
                "(out of memory?). The workers' logs may say why. The work saved so far is kept, "
                "and `coalign resume` goes on from it."
            ) from error
        except OSError as error:
            raise RunError(
                f"a Dask worker could not run chain {segment.chain + 1}: {error}"
            ) from error
        result = pickle.loads(answer)
        if isinstance(result, Exception):
            raise result
        return result
