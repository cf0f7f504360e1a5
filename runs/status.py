"""Where a run stands, read without disturbing it."""

from pathlib import Path
from typing import Any

from ..analysis.diagnostics import diagnose
from .optimum import Optimum
from .results import verdict
from .store.run_store import RunStore


def status(folder: Path) -> dict[str, Any]:
    """The saved sweeps of each chain, and the diagnostics of the draws in hand."""
    store = RunStore.open(folder)
    state = {"running": store.is_live(), "sweeps": [chain.sweeps() for chain in store.chains]}
    if store.manifest.sampling.optimize and store.kept():
        return state | Optimum.of(store).findings()
    if span := store.kept():
        return state | verdict(
            store, span, diagnose(store.records(span), store.manifest.stopping.ess)
        )
    return state | {"converged": False, "in_burn_in": True, "draws": 0, "diagnostics": {}}
