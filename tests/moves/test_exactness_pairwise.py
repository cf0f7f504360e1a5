"""Windows and bands on a long, vague pair, against the full Forward-Backward table."""

import numpy as np
import pytest

from coalign.models.problem import GeneSpec, Problem
from coalign.testing.chains import tuned_chain
from coalign.testing.reference.indels import Indels
from coalign.testing.reference.pairwise import forward_backward, match_odds
from coalign.testing.reference.substitution import letters_of
from coalign.testing.spaces import SPACES
from tests.mcmc.averages import assert_small, mean_and_error

TIME, THINNING = 0.7, 10
VALUES = {"indel_rate": 0.15, "indel_length": 3.0, "sequence_length": 70.0}


def summaries(shape):
    """[quantity, i, j]: weights on matches. Each row's chance of one, its offset, and totals."""
    i, j = np.indices(shape)
    offset = j - i * shape[1] / shape[0]
    in_row = i == np.arange(shape[0])[:, None, None]
    return np.concatenate([in_row, in_row * offset, [np.ones(shape), offset, offset**2]])


@pytest.mark.parametrize(
    ("indel", "heat"),
    [
        ("rs07", 1.0),
        pytest.param("tkf91", 1.0, marks=pytest.mark.long),
        pytest.param("tkf92", 0.3, marks=pytest.mark.long),
    ],
)
def test_matches_are_as_frequent_as_forward_backward_says(indel, heat, effort, seed):
    generator = np.random.default_rng(seed)
    pair = tuple("".join(generator.choice(list("AG"), length)) for length in (80, 68))
    odds, _ = match_odds(letters_of("JC", {}), *pair, TIME)
    _, exact = forward_backward(Indels(indel, VALUES).matrix(TIME), odds**heat)

    priors = {name: f"fixed({x})" for name, x in (VALUES | {"branch_length": TIME}).items()}
    problem = Problem(("a", "b"), (GeneSpec("gene", "dna", pair, "JC", indel),), priors)
    chain, weights = tuned_chain(SPACES["history"], problem, seed, 500, heat), summaries(odds.shape)
    by_cell, found = np.moveaxis(weights, 0, -1).copy(), []
    for _ in range(round(2000 * effort)):
        for _ in range(THINNING):
            chain.sweep(tune=False)
        rows = chain.state.rows()
        i, j = rows.cumsum(axis=1)[:, rows.all(axis=0)] - 1
        found.append(by_cell[i, j].sum(axis=0))
    mean, error = mean_and_error(found)
    assert_small(range(len(mean)), (mean - np.tensordot(weights, exact)) / error)
