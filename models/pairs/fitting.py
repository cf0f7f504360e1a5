"""This module fits one pair (Thorne et al. 1991), or a family's distances, by maximum
likelihood.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..aligners.distances import word_distances
from ..maximum_likelihood import TIME, Objective, best_time
from ..parameters import Parameter
from ..posterior.fixed_model import Codes, FixedModel, Values
from ..posterior.gene_model import GeneModel

_SAMPLE_CELLS, _MOST_SAMPLED = 1_000_000, 12
"""These limits bound the pairs to which a family's shared parameters are fitted."""
_ROUNDS = 2


class PairFit(NamedTuple):
    values: Values
    """`values` holds the fitted parameters, the time among them."""
    errors: dict[str, float | None]
    log_likelihood: float


def time_between(model: FixedModel, pair: tuple[Codes, Codes], guess: float) -> float:
    return best_time(partial(model.log_likelihood, pair), guess)


def fit_pair(gene: GeneModel, start: Values, free: Sequence[Parameter]) -> PairFit:
    """Fit the parameters to the gene's two sequences. The time is free unless `start` has one."""
    first, second = gene.sequences

    def log_likelihood(values: Values) -> float:
        return FixedModel(gene, values).log_likelihood((first, second), values[TIME.name])

    if TIME.name not in start:
        time = time_between(FixedModel(gene, start), (first, second), TIME.typical)
        start, free = {**start, TIME.name: min(time, TIME.high / 2)}, [TIME, *free]
    objective = Objective(log_likelihood, free, start)
    values = objective.peak()
    return PairFit(values, objective.standard_errors(values), log_likelihood(values))


def fit_shared(gene: GeneModel, start: Values, free: Sequence[Parameter]) -> Values:
    """Return the values that suit a few pairs, spread over the family, each at its own time."""
    every = np.transpose(np.triu_indices(len(gene.sequences), 1))
    count = int(np.clip(_SAMPLE_CELLS / gene.mean_length**2, 1, _MOST_SAMPLED))
    chosen = np.random.default_rng(0).permutation(every)[:count]
    pairs = [(gene.sequences[i], gene.sequences[j]) for i, j in chosen]
    times = [TIME.typical] * len(pairs)

    def log_likelihood(values: Values) -> float:
        return sum(map(FixedModel(gene, values).log_likelihood, pairs, times))

    for _ in range(_ROUNDS if free else 0):
        times[:] = map(partial(time_between, FixedModel(gene, start)), pairs, list(times))
        start = Objective(log_likelihood, free, start).peak(tolerance=0.01)
    return start


def distance_matrix(gene: GeneModel, values: Values, threads: int) -> NDArray[np.float64]:
    sequences = gene.sequences
    guesses = np.maximum(word_distances(sequences, len(gene.alphabet.states)), 0.01)

    def row(i: int) -> list[float]:
        model = FixedModel(gene, values)
        pairs = ((sequences[i], sequences[j]) for j in range(i))
        return list(map(partial(time_between, model), pairs, guesses[i]))

    distances = np.zeros_like(guesses)
    distances[1, :1] = row(1)  # the kernels are loaded before any thread asks for them
    pool = ThreadPoolExecutor(threads)
    try:
        for i, times in enumerate(pool.map(row, range(2, len(sequences))), start=2):
            distances[i, :i] = times
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return distances + distances.T
