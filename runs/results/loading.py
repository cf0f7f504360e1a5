"""The results of a stored run, of whichever kind it is."""

from ..store.run_store import RunStore
from .optimum import Optimum
from .results import Results


def results_of(store: RunStore) -> Results | Optimum:
    """What the saved draws give. The run may be live."""
    return Optimum.of(store) if store.manifest.sampling.optimize else Results.of(store)
