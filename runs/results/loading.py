"""This module loads the results of a stored run, whether it sampled or optimised."""

from ...models.errors import InputError
from ..store.run_store import RunStore
from .optimum import Optimum
from .results import Results
from .written_options import written_options


def results_of(
    store: RunStore, outgroup: tuple[int, ...] = (), discard: float = 0.0
) -> Results | Optimum:
    """Return the results of the saved draws. The run may be live."""
    if not store.manifest.sampling.optimize:
        return Results.of(store, outgroup=outgroup, discard=discard)
    if discard:
        raise InputError("this run found an optimum, and has no draws to discard.")
    return Optimum.of(store, outgroup)


def as_written(store: RunStore) -> Results:
    """Return a sample's results under the options of `summarize` that made those in its folder."""
    written = written_options(store)
    return Results.of(
        store,
        written.decoding,
        outgroup=written.outgroup,
        discard=written.discard,
        reference=written.reference,
    )
