"""The tree prior, against counts of topologies and against its own density."""

import math

import numpy as np
import pytest
from scipy import stats

from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.errors import InputError
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem


def posterior(clock=False):
    gene = GeneSpec("gene", "dna", ("ACGT",) * 6, "JC", "tkf91")
    priors = {"branch_length": "gamma(2,0.25)"}
    return Posterior(Problem(tuple("abcdef"), (gene,), priors, clock=clock))


def cherries(tree):
    neighbours = tree.source[tree.arcs[: tree.leaves, 0] ^ 1]
    return tree.leaves - len(set(neighbours.tolist()))


def test_the_density_is_that_of_the_lengths_times_the_weights_of_the_splits():
    prior, generator = posterior().tree_prior, np.random.default_rng(1)
    prior.weigh_splits({2: math.log(5)})
    for tree in (prior.draw(generator) for _ in range(10)):
        lengths = stats.gamma.logpdf(tree.lengths, 2, scale=0.25).sum()
        assert prior.log_density(tree) == pytest.approx(lengths + cherries(tree) * math.log(5))


@pytest.mark.parametrize("weight", [1, 0.4, 6])
def test_topologies_are_drawn_by_their_weights(weight):
    """Of the 105 trees of six leaves, 15 have three cherries and 90 have two."""
    prior, generator = posterior().tree_prior, np.random.default_rng(2)
    prior.weigh_splits({2: math.log(weight)})
    count = sum(cherries(prior.draw(generator)) == 3 for _ in range(600))
    assert stats.binomtest(count, 600, 15 * weight / (15 * weight + 90)).pvalue > 1e-3


@pytest.mark.parametrize("clock", [False, True])
def test_no_chain_starts_from_a_tree_that_is_ruled_out(clock):
    impossible = posterior(clock)
    impossible.tree_prior.weigh_splits({2: -math.inf})
    with pytest.raises(InputError, match="rules out the topology"):
        starting_state(impossible, Random(1))
