"""A batch keeps every core, or every Dask worker, busy with families."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

from ...analysis.libraries import library
from ...models.errors import InputError
from ..execution.dask_client import ClusterError, connected, dask
from ..inputs.request import Request
from ..machine import cores
from ..progress import Observer, Progress
from ..store import atomic, run_store
from ..store.lock import locked
from .families import Family, families_of
from .processes import Exit, ProcessGroup
from .progress import BatchLog
from .run_family import FamilyResult, LogMessage, run_family
from .table import TABLE, Row, tsv

MOST_FAMILIES = 64
"""At most this many run at once on a cluster, unless --jobs asks for more.

Each takes a local process.
"""

_LOCK = ".lock"
_COUNT_EVERY = 2.0
_SAVE_EVERY = 5.0


class Batch:
    def __init__(self, request: Request, observer: Observer) -> None:
        if request.output is None:
            raise InputError("a batch needs a folder for its runs. Give it with -o DIR.")
        self.folder = request.output
        self._request = request
        self._families = families_of(cast(list[Path], request.sources), self.folder)
        self._log = BatchLog(observer, len(self._families))
        self.results: dict[Family, FamilyResult] = {}
        self._waiting = deque(sorted(self._families, key=Family.size, reverse=True))
        """The largest families go first, so that none is left to run alone."""
        self._running: dict[Family, int] = {}
        """This gives the number of jobs of each running family."""
        self._threads = 0
        """This counts the threads of the cluster's workers."""

    def rows(self) -> list[Row]:
        return [
            self.results[f].row if f in self.results else Row(f.name, str(f.source))
            for f in self._families
        ]

    def run(self) -> None:
        """Return when every family is done or has failed."""
        self._check_folder()
        if address := self._request.resources.scheduler:
            dask()
        self.folder.mkdir(parents=True, exist_ok=True)
        with locked(self.folder / _LOCK, self.folder):
            self._log.begin(self.folder)
            library("arviz")  # once, and not in each family's process
            atomic.remove_partials(self.folder)
            try:
                with ProcessGroup() as group:
                    if address:
                        group.start(None, _count_threads, address)
                    self._dispatch(group)
            except KeyboardInterrupt:
                self._log.interrupt()
                raise
            finally:
                self._save_table()

    def _check_folder(self) -> None:
        if run_store.is_run(self.folder):
            raise InputError(f"{self.folder} holds a single run. Choose another folder with -o.")
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is not a folder. Choose another with -o.")
        if (self.folder / TABLE).exists() and not (self.folder / _LOCK).exists():
            raise InputError(
                f"{self.folder / TABLE} was not written by a batch, which would replace it. "
                "Move it, or choose another folder with -o."
            )

    def _dispatch(self, group: ProcessGroup) -> None:
        saved, save_at = 0, 0.0
        while self._waiting or self._running:
            while self._waiting and (jobs := self._next_jobs()):
                family = self._waiting.popleft()
                self._running[family] = jobs
                resources = replace(self._request.resources, jobs=jobs)
                group.start(family, run_family, family, self._request._replace(resources=resources))
            for sender, message in group.messages():
                self._handle(sender, message)
            if len(self.results) > saved and time.monotonic() >= save_at:
                self._save_table()
                saved, save_at = len(self.results), time.monotonic() + _SAVE_EVERY

    def _next_jobs(self) -> int:
        """Return the number of jobs for the next family, or 0 if it must wait."""
        resources, chains = self._request.resources, self._request.sampling.chains
        if resources.scheduler is None:
            free = (resources.jobs or cores()) - sum(self._running.values())
            # A family's chains wait for each other, so one job each is best while families last.
            return min(chains, max(1, free // len(self._waiting))) if free else 0
        # One family more than fills the workers, who would otherwise idle during its summary.
        families = min(MOST_FAMILIES, math.ceil(self._threads / chains) + 1)
        free = (resources.jobs or families * chains) - sum(self._running.values())
        return min(chains, max(0, free))

    def _handle(self, family: Family | None, message: object) -> None:
        match message:
            case Exception():
                raise message
            case int():
                self._threads = message
            case LogMessage() if family:
                self._log.message(family.name, message)
            case Progress() if family:
                self._log.progress(family.name, message)
            case FamilyResult() if family:
                self._end(family, message)
            case Exit(status) if family:
                del self._running[family]
                if family not in self.results:
                    fate = f"by signal {-status}" if status < 0 else f"with status {status}"
                    self._end(family, FamilyResult.failure(family, f"its process ended {fate}."))

    def _end(self, family: Family, result: FamilyResult) -> None:
        self.results[family] = result
        self._log.end(result)

    def _save_table(self) -> None:
        atomic.write_text(self.folder / TABLE, tsv(self.rows()))


def _count_threads(send: Callable[[object], None], address: str) -> None:
    """Keep sending the number of the cluster's threads.

    This runs in a process of its own, because a Dask client's threads would rule out forks.
    """
    try:
        with connected(address) as cluster:
            while True:
                send(cluster.threads())
                time.sleep(_COUNT_EVERY)
    except (ClusterError, InputError) as error:
        send(error)
