"""Convergence checks, and late additions to burn-in, depend on the draws alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ...analysis.convergence import precision
from ...analysis.convergence.criteria import Decision
from ...analysis.convergence.diagnostics import diagnose
from ...analysis.convergence.naming import Names
from ...analysis.draws.streaming import Chain
from ...models.draws import DrawChunk
from ..settings import Sampling
from ..store.manifest import Manifest
from ..store.run_store import RunStore
from ..store.schedule import FIRST_CHECK, Checks
from .burn_in import traces, unsettled_tenths

_LONGEST_STEP, _LONGEST_STRICT_STEP = 1.5, 2.5
_CAUTION = 0.7
"""The next check comes at this fraction of the draws that seem to be needed, or later."""
MOST_TRACED = 20_000
"""The search for unsettled draws holds at most this many draws of each chain in memory."""


def check(
    manifest: Manifest, records: Callable[[range], Sequence[Chain]]
) -> tuple[Checks, Decision]:
    """Make the check that is due, and say when the next one is. `records` reads the chains."""
    checks, burn_in = manifest.checks, manifest.schedule.burn_in
    # Damage may have cut the run back, before it was given a new rule.
    skipped = checks.skipped if checks.skipped < checks.due else 0
    span = range(burn_in + skipped, burn_in + checks.due)
    # If burn-in ended too soon, it would take very many draws to outweigh the early ones.
    early = _unsettled(manifest.sampling, records(span), len(span))
    skipped, chains, names = skipped + early, records(span[early:]), Names.of(manifest.problem)
    if manifest.precision:
        decision, longest = precision.check(chains, manifest.precision, names), _LONGEST_STEP
    else:
        decision = diagnose(chains, manifest.stopping.ess, names=names)
        longest = _LONGEST_STRICT_STEP
    if decision.converged:
        return replace(checks, passed=True, skipped=skipped), decision
    step = max(1.0, _CAUTION / max(decision.progress, _CAUTION / longest))
    due = manifest.check_after(skipped + max(FIRST_CHECK - 1, (checks.due - skipped) * step))
    return replace(checks, due=due, skipped=skipped), decision


def set_aside_unsettled(store: RunStore) -> None:
    """If time ran out, leave out of the results the draws from before the chains settled."""
    manifest, span = store.manifest, store.kept()
    is_whole = span.stop - manifest.schedule.burn_in == manifest.last_draw
    if is_whole or store.is_burn_in(span):
        return
    if early := _unsettled(manifest.sampling, store.records(span), len(span)):
        store.update(checks=replace(manifest.checks, set_aside=early))


def _unsettled(sampling: Sampling, chains: Sequence[Chain], draws: int) -> int:
    if sampling.burn_in is not None or sampling.optimize:
        return 0
    return draws * unsettled_tenths(traces(spaced(chain, draws) for chain in chains)) // 10


def spaced(chain: Chain, draws: int) -> Iterator[DrawChunk]:
    """Yield the scalars of evenly spaced draws, the same however the chain is cut into files."""
    step, seen = math.ceil(draws / MOST_TRACED), 0
    for chunk in chain:
        kept = slice(-seen % step, None, step)
        # A view would keep the whole file's scalars in memory.
        yield replace(chunk, scalars={name: x[kept].copy() for name, x in chunk.scalars.items()})
        seen += len(chunk)
