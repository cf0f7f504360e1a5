"""Progress is measured in its own thread, so that a long check does not freeze the display."""

import math
import threading
import time

from ...analysis.convergence.criteria import Decision
from ...analysis.convergence.time_left import TimeLeft
from ..progress import Observer, Progress
from ..store.run_store import RunStore
from .pool import Pool

_TICK = 0.25
_SHORTEST_TIMING = 2.0
"""A speed is first stored after this many seconds of sampling."""
_SPEED_TOLERANCE = 0.15


class ProgressMonitor:
    def __init__(self, store: RunStore, pool: Pool, observer: Observer) -> None:
        self._store = store
        self._pool = pool
        self._observer = observer
        self._decision: Decision | None = None
        self._at_start = self._sweeps()
        self._first_seen: tuple[float, float] | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> "ProgressMonitor":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()

    def checked(self, decision: Decision) -> None:
        self._decision = decision

    def speed(self) -> float | None:
        """Return each chain's sweeps a second, since this process first saw some."""
        if self._first_seen is None:
            return None
        since, earlier = self._first_seen
        made = self._sweeps() - earlier
        return made / (time.monotonic() - since) if made > 0 else None

    def has_new_speed(self) -> bool:
        """Return whether the speed is well measured, and differs from the stored one."""
        if self._first_seen is None or time.monotonic() < self._first_seen[0] + _SHORTEST_TIMING:
            return False
        speed, stored = self.speed(), self._store.manifest.speed or 0.0
        return speed is not None and not math.isclose(speed, stored, rel_tol=_SPEED_TOLERANCE)

    def _sweeps(self) -> float:
        """Return the chains' mean sweeps, which grow steadily even if the chains take turns."""
        return sum(self._pool.made) / len(self._pool.made)

    def _tick(self) -> None:
        while not self._stopped.wait(_TICK):
            sweeps = self._sweeps()
            if self._first_seen is None and sweeps > self._at_start:
                self._first_seen = time.monotonic(), sweeps
            self._observer.update(self._progress(int(sweeps)))

    def _progress(self, sweeps: int) -> Progress:
        schedule, speed = self._store.manifest.schedule, self.speed()
        left = TimeLeft.of(self._sweeps_needed(), sweeps, speed)
        if self._pool.deadline is not None:
            seconds = max(0.0, self._pool.deadline - time.time())
            is_only_limit = not (self._store.manifest.stopping.at_convergence or self._last_sweep())
            left = TimeLeft(seconds, seconds) if is_only_limit else left.within(seconds)
        if schedule.thin is None or sweeps < schedule.burn_in:
            return Progress(True, sweeps, sweeps / max(1, schedule.burn_in), left, "")
        done, fraction = sweeps - schedule.burn_in, None
        if speed and math.isfinite(left.most):
            fraction = done / max(1.0, done + speed * (left.least + left.most) / 2)
        limiting = self._decision.limiting if self._decision else ""
        return Progress(False, schedule.draws(sweeps), fraction, left, limiting)

    def _last_sweep(self) -> int | None:
        manifest = self._store.manifest
        return manifest.last_draw and manifest.sweeps(manifest.last_draw)

    def _sweeps_needed(self) -> tuple[float, float]:
        """Return the range of the sweeps at which the run will end, if time does not run out."""
        manifest, last = self._store.manifest, self._last_sweep() or math.inf
        if manifest.checks.passed or not manifest.stopping.at_convergence:
            return (last, last) if math.isfinite(last) else (0, last)
        decision = self._decision
        least, most = manifest.sweeps_needed(decision.draws_needed if decision else None)
        next_check = manifest.sweeps(manifest.checks.due)
        return min(max(least, next_check), last), min(max(most, next_check), last)
