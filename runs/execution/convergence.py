"""One convergence check. Its outcome depends on the draws alone."""

from dataclasses import replace

from ...analysis.diagnostics import Diagnostics, diagnose
from ..store.run_store import RunStore
from ..store.schedule import Checks, check_after
from .burn_in import drifts, traces

_LONGEST_STEP = 2.5
_CAUTION = 0.7
"""The next check comes at this share of the draws that seem to be needed, or later."""


def check(store: RunStore) -> tuple[Checks, Diagnostics]:
    """Make the check that is due, and say when the next one is."""
    manifest = store.manifest
    checks, burn_in, target = manifest.checks, manifest.schedule.burn_in, manifest.stopping.ess
    chains = store.records(range(burn_in + checks.skipped, burn_in + checks.due))
    diagnostics = diagnose(chains, target)
    if diagnostics.converged:
        return replace(checks, passed=True), diagnostics
    # If burn-in ended too soon, it would take very many draws to outweigh the early ones.
    half = checks.due // 2
    if manifest.sampling.burn_in is None and half > checks.skipped and drifts(traces(chains)):
        later = diagnose(store.records(range(burn_in + half, burn_in + checks.due)), target)
        if later.converged:
            return replace(checks, passed=True, skipped=half), later
    step = _CAUTION / max(diagnostics.progress, _CAUTION / _LONGEST_STEP)
    return replace(checks, due=check_after(checks.due * max(1.0, step))), diagnostics
