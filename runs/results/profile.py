"""`profile` makes a profile HMM from the draws of a run."""

from collections.abc import Sequence
from pathlib import Path

from ...analysis.profile.calibration import calibrate
from ...analysis.profile.estimate import Profiler
from ...models.alphabet import PROTEIN
from ...models.errors import InputError
from ...models.likelihood.float64 import PlainProcess
from ...models.posterior.posterior import Posterior
from ..inputs.taxa import taxon_numbers
from ..progress import Observer
from ..store.run_store import RunStore
from .loading import as_written
from .subsample import spread_draws

_PROTEIN_DISTANCE, _NUCLEOTIDE_DISTANCE = 1.0, 0.3


def profile_text(
    store: RunStore, clade: Sequence[str], distance: float | None, observer: Observer
) -> str:
    problem = store.manifest.problem
    store.require_sample("profile")
    if len(problem.genes) > 1 or problem.genes[0].width > 1:
        raise InputError("`profile` needs a run of one gene, of proteins or of nucleotides.")
    leaves = taxon_numbers(clade, problem.taxa)
    if len(set(leaves)) == len(problem.taxa):
        raise InputError("--clade names every sequence. Leave it out, for the whole family.")
    results, posterior = as_written(store), Posterior(problem)
    if not results.description["converged"]:
        observer.warn("the run has not converged, so the profile may miss some of the uncertainty.")
    gene = posterior.genes[0]
    means = {name: float(series.mean()) for name, series in results.summary.trace.items()}
    process = PlainProcess(gene.substitution, gene.alphabet, posterior.values_in(means))
    distance = distance or (_PROTEIN_DISTANCE if gene.alphabet is PROTEIN else _NUCLEOTIDE_DISTANCE)
    profiler = Profiler(gene, process, results.consensus.present.T, distance)
    profile = profiler.profile(spread_draws(store, results.span), leaves)
    return profile.text(Path(gene.name).name, calibrate(profile))
