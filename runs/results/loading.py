"""This module loads the results of a stored run, whether it sampled or optimised."""

from ..store.run_store import RunStore
from .optimum import Optimum
from .results import Results


def results_of(store: RunStore) -> Results | Optimum:
    """Return the results of the saved draws. The run may be live."""
    return Optimum.of(store) if store.manifest.sampling.optimize else Results.of(store)
