"""The driver closes burn-in, checks convergence and stops the run.

Every decision is made from saved draws and then saved itself, so a kill cannot change it.
"""

from collections.abc import Callable

from ...analysis.libraries import library
from ..store.manifest import Manifest
from ..store.run_store import RunStore
from . import burn_in
from .convergence import check
from .draw_cache import DrawCache
from .pool import Pool
from .progress_monitor import ProgressMonitor


def drive(store: RunStore, pool: Pool, monitor: ProgressMonitor) -> None:
    """Return when the stopping rule is met."""
    if _close_burn_in(store, pool, monitor):
        _sample(store, pool, monitor)
    if speed := monitor.speed():
        store.update(speed=speed)


def _close_burn_in(store: RunStore, pool: Pool, monitor: ProgressMonitor) -> bool:
    """Return False if time runs out first."""
    while store.manifest.schedule.thin is None:
        _wait(store, pool, monitor, until=lambda: False)
        sweeps = store.manifest.schedule.burn_in
        if min(pool.saved) < sweeps:
            return False
        later_half = burn_in.traces(store.records(range(sweeps // 2, sweeps)))
        store.update(schedule=burn_in.next_schedule(store.manifest.sampling, sweeps, later_half))
        pool.follow(store.manifest)
    return True


def _sample(store: RunStore, pool: Pool, monitor: ProgressMonitor) -> None:
    def needs_attention() -> bool:
        return _is_check_due(store.manifest, pool) or _is_done(store.manifest, pool)

    if not store.manifest.sampling.optimize:
        library("arviz")  # the summary needs it, and from here on no chain waits for this thread
    cache = DrawCache(store)
    while True:
        _wait(store, pool, monitor, until=needs_attention)
        if not _is_check_due(store.manifest, pool):
            return
        checks, decision = check(store.manifest, cache.records)
        store.update(checks=checks)
        monitor.checked(decision)
        pool.follow(store.manifest)


def _wait(store: RunStore, pool: Pool, monitor: ProgressMonitor, until: Callable[[], bool]) -> None:
    """Wait as the pool does. Meanwhile update the stored speed, which `status` needs."""
    while not (pool.wait(until=lambda: until() or monitor.has_new_speed()) or until()):
        store.update(speed=monitor.speed())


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
