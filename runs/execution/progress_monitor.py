"""Progress is measured in its own thread, so that a long check does not freeze the display."""

import threading
import time

from ...analysis.convergence.diagnostics import Diagnostics
from ..progress import Observer, Progress
from ..store.run_store import RunStore
from .pool import Pool

_TICK = 0.25
_LEAST_PROGRESS = 0.01


class ProgressMonitor:
    def __init__(self, store: RunStore, pool: Pool, observer: Observer) -> None:
        self._store = store
        self._pool = pool
        self._observer = observer
        self._ess: float | None = None
        self._draws_needed: float | None = None
        self._first_seen: tuple[float, int] | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> "ProgressMonitor":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()

    def checked(self, draws: int, diagnostics: Diagnostics) -> None:
        self._ess = diagnostics.min_ess
        self._draws_needed = draws / max(diagnostics.progress, _LEAST_PROGRESS)

    def _tick(self) -> None:
        while not self._stopped.wait(_TICK):
            self._observer.update(self._progress(min(self._pool.made)))

    def _progress(self, sweeps: int) -> Progress:
        schedule, rate = self._store.manifest.schedule, self._rate(sweeps)
        if schedule.thin is None or sweeps < schedule.burn_in:
            left = self._seconds_left(schedule.burn_in - sweeps, rate)
            return Progress(True, sweeps, sweeps / max(1, schedule.burn_in), left, None)
        goal, done = self._expected_sweeps(), sweeps - schedule.burn_in
        left = self._seconds_left(goal and goal - sweeps, rate)
        fraction = done / max(1.0, done + left * rate) if rate and left is not None else None
        return Progress(False, schedule.draws(sweeps), fraction, left, self._ess)

    def _expected_sweeps(self) -> int | None:
        manifest = self._store.manifest
        converged_at = self._draws_needed and max(self._draws_needed, manifest.checks.due)
        limits = [draws for draws in (manifest.last_draw, converged_at) if draws]
        return manifest.schedule.sweeps(round(min(limits))) if limits else None

    def _seconds_left(self, sweeps_left: int | None, rate: float | None) -> float | None:
        deadline = self._pool.deadline
        limits = [] if deadline is None else [deadline - time.time()]
        if rate and sweeps_left is not None:
            limits.append(sweeps_left / rate)
        return max(0.0, min(limits)) if limits else None

    def _rate(self, sweeps: int) -> float | None:
        """Return the sweeps per second, since this process first saw some."""
        if self._first_seen is None:
            self._first_seen = (time.monotonic(), sweeps) if sweeps else None
            return None
        since, earlier = self._first_seen
        return (sweeps - earlier) / (time.monotonic() - since) if sweeps > earlier else None
