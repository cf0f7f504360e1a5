"""Convergence checks, and late additions to burn-in, depend on the draws alone."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...analysis.convergence.diagnostics import Diagnostics, diagnose
from ...models.draws import DrawChunk
from ..store.run_store import Records, RunStore
from ..store.schedule import Checks, check_after
from .burn_in import traces, unsettled_tenths

_LONGEST_STEP = 2.5
_CAUTION = 0.7
"""The next check comes at this fraction of the draws that seem to be needed, or later."""
MOST_TRACED = 20_000
"""The test for drift holds at most this many draws of each chain in memory."""


def check(store: RunStore) -> tuple[Checks, Diagnostics]:
    """Make the check that is due, and say when the next one is."""
    manifest = store.manifest
    checks, burn_in, target = manifest.checks, manifest.schedule.burn_in, manifest.stopping.ess
    if checks.skipped >= checks.due:  # damage cut the run back, and it was given a new rule
        checks = replace(checks, skipped=0)
    skipped, stop = checks.skipped, burn_in + checks.due
    diagnostics = diagnose(store.records(range(burn_in + skipped, stop)), target)
    # If burn-in ended too soon, it would take very many draws to outweigh the early ones.
    if not diagnostics.converged and (early := _unsettled(store, range(burn_in + skipped, stop))):
        later = diagnose(store.records(range(burn_in + skipped + early, stop)), target)
        if later.progress > diagnostics.progress:
            skipped, diagnostics = skipped + early, later
    if diagnostics.converged:
        return replace(checks, passed=True, skipped=skipped), diagnostics
    step = _CAUTION / max(diagnostics.progress, _CAUTION / _LONGEST_STEP)
    due = check_after(skipped + (checks.due - skipped) * max(1.0, step))
    return replace(checks, due=due), diagnostics


def set_aside_unsettled(store: RunStore) -> None:
    """If time ran out, leave out of the results the draws from before the chains settled."""
    manifest, span = store.manifest, store.kept()
    is_whole = span.stop - manifest.schedule.burn_in == manifest.last_draw
    if not (is_whole or store.is_burn_in(span)) and (early := _unsettled(store, span)):
        store.update(checks=replace(manifest.checks, set_aside=early))


def _unsettled(store: RunStore, span: range) -> int:
    if store.manifest.sampling.burn_in is not None or store.manifest.sampling.optimize:
        return 0
    return len(span) * unsettled_tenths(traces(map(spaced, store.records(span)))) // 10


def spaced(chain: Records) -> Iterator[DrawChunk]:
    """Yield the scalars of evenly spaced draws, the same however the chain is cut into files."""
    step, seen = math.ceil(len(chain.span) / MOST_TRACED), 0
    for chunk in chain:
        kept = slice(-seen % step, None, step)
        yield replace(chunk, scalars={name: x[kept] for name, x in chunk.scalars.items()})
        seen += len(chunk)
