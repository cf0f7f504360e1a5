"""The driver closes burn-in, checks convergence and stops the run.

Every decision is made from saved draws and then saved itself, so a kill cannot change it.
"""

from ...analysis.libraries import library
from ..store.manifest import Manifest
from ..store.run_store import RunStore
from . import burn_in
from .convergence import check
from .pool import Pool
from .progress_monitor import ProgressMonitor


def drive(store: RunStore, pool: Pool, monitor: ProgressMonitor) -> None:
    """Return when the stopping rule is met."""
    while store.manifest.schedule.thin is None:
        pool.wait()
        sweeps = store.manifest.schedule.burn_in
        if min(pool.saved) < sweeps:
            return  # out of time
        later_half = burn_in.traces(store.records(range(sweeps // 2, sweeps)))
        store.update(schedule=burn_in.next_schedule(store.manifest.sampling, sweeps, later_half))
        pool.follow(store.manifest)

    if not store.manifest.sampling.optimize:
        library("arviz")  # takes seconds, but from here on no chain waits for this thread
    while True:
        pool.wait(
            until=lambda: _is_check_due(store.manifest, pool) or _is_done(store.manifest, pool)
        )
        if not _is_check_due(store.manifest, pool):
            return
        checks, diagnostics = check(store)
        monitor.checked(store.manifest.checks.due, diagnostics)
        store.update(checks=checks)
        pool.follow(store.manifest)


def _is_check_due(manifest: Manifest, pool: Pool) -> bool:
    draws = manifest.schedule.draws(min(pool.saved))
    return (
        manifest.stopping.at_convergence
        and not manifest.checks.passed
        and manifest.checks.due <= min(draws, manifest.last_draw or draws)
    )


def _is_done(manifest: Manifest, pool: Pool) -> bool:
    last = manifest.last_draw
    return last is not None and manifest.schedule.draws(min(pool.saved)) >= last
