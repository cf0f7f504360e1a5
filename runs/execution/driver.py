"""Steering a run: closing burn-in, checking convergence, and stopping."""

import time

from ...analysis.diagnostics import Diagnostics
from ...analysis.libraries import library
from ..progress import Observer, Progress
from ..store.run_store import RunStore
from . import burn_in
from .convergence import check
from .pool import LocalPool

_TICK = 0.25


class Driver:
    """Every decision is made from saved draws and then saved, so a kill cannot change it."""

    def __init__(self, store: RunStore, observer: Observer, deadline: float | None) -> None:
        self._store = store
        self._observer = observer
        self._deadline = deadline
        self._diagnostics: Diagnostics | None = None
        self._draws_needed: float | None = None
        self._first_seen: tuple[float, int] | None = None

    def drive(self, pool: LocalPool) -> None:
        """Return when the stopping rule is met."""
        self._burn_in(pool)
        if self._store.manifest.schedule.thin is not None:
            self._sample(pool)

    def _burn_in(self, pool: LocalPool) -> None:
        store = self._store
        while store.manifest.schedule.thin is None:
            while pool.wait(_TICK):
                self._report(min(pool.made))
            sweeps = store.manifest.schedule.burn_in
            if min(pool.saved) < sweeps:
                return
            later_half = burn_in.traces(store.records(range(sweeps // 2, sweeps)))
            store.update(
                schedule=burn_in.next_schedule(store.manifest.sampling, sweeps, later_half)
            )
            pool.follow(store.manifest)

    def _sample(self, pool: LocalPool) -> None:
        library("arviz")  # takes seconds, but from here on no chain waits for this thread
        store = self._store
        while True:
            is_working = pool.wait(0 if self._is_check_due(pool) else _TICK)
            self._report(min(pool.made))
            if self._is_check_due(pool):
                draws = store.manifest.checks.due
                checks, self._diagnostics = check(store)
                self._draws_needed = max(checks.due, draws / max(self._diagnostics.progress, 0.01))
                store.update(checks=checks)
                pool.follow(store.manifest)
            elif not is_working or self._has_all_draws(pool):
                return

    def _is_check_due(self, pool: LocalPool) -> bool:
        manifest = self._store.manifest
        draws = manifest.schedule.draws(min(pool.saved))
        return (
            manifest.stopping.at_convergence
            and not manifest.checks.passed
            and manifest.checks.due <= min(draws, manifest.last_draw or draws)
        )

    def _has_all_draws(self, pool: LocalPool) -> bool:
        manifest = self._store.manifest
        last = manifest.last_draw
        return last is not None and manifest.schedule.draws(min(pool.saved)) >= last

    def _report(self, sweeps: int) -> None:
        schedule = self._store.manifest.schedule
        is_burn_in = schedule.thin is None or sweeps < schedule.burn_in
        goal = schedule.burn_in if is_burn_in else self._expected_sweeps()
        left = self._seconds_left(sweeps, goal)
        fraction = None
        if is_burn_in:
            fraction = sweeps / max(1, schedule.burn_in)
        elif left is not None and (rate := self._rate(sweeps)):
            done = sweeps - schedule.burn_in
            fraction = done / max(1.0, done + left * rate)
        count = sweeps if is_burn_in else schedule.draws(sweeps)
        ess = self._diagnostics.min_ess if self._diagnostics else None
        self._observer.update(Progress(is_burn_in, count, fraction, left, ess))

    def _expected_sweeps(self) -> int | None:
        manifest = self._store.manifest
        limits = [draws for draws in (manifest.last_draw, self._draws_needed) if draws]
        return manifest.schedule.sweeps(round(min(limits))) if limits else None

    def _seconds_left(self, sweeps: int, goal: int | None) -> float | None:
        limits = [] if self._deadline is None else [self._deadline - time.time()]
        if (rate := self._rate(sweeps)) and goal is not None:
            limits.append((goal - sweeps) / rate)
        return max(0.0, min(limits)) if limits else None

    def _rate(self, sweeps: int) -> float | None:
        """Sweeps a second, since this process first saw some."""
        if self._first_seen is None:
            self._first_seen = (time.monotonic(), sweeps) if sweeps else None
            return None
        since, earlier = self._first_seen
        return (sweeps - earlier) / (time.monotonic() - since) if sweeps > earlier else None
