"""Without data, the tree moves must sample the prior, however many interchanges they make."""

import math
from collections import defaultdict

import numpy as np
import pytest
from scipy.integrate import dblquad

from coalign.mcmc.chain import Chain
from coalign.mcmc.leaf_state import LeafState
from coalign.mcmc.state import State
from coalign.models.aligners.distances import neighbour_joining
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.yule import log_yule
from coalign.moves.library import MOVES
from coalign.testing.clock import clock_statistics

pytestmark = pytest.mark.statistical

LEAVES, BATCHES = 6, 25
PRIORS = {"birth_rate": "gamma(8,0.25)", "branch_length": "gamma(2,0.25)"}


class NoData(LeafState):
    def __init__(self, posterior, tree):
        State.__init__(self, posterior, tree)
        self.genes, self._outdated = [], set()

    def log_substitution_likelihood(self, gene):
        return 0.0

    def log_alignment_prior(self):
        return 0.0

    def log_prior(self):
        self.posterior.free = []
        return super().log_prior()

    def alignments(self):
        return ()


def draws(names, clock, sweeps):
    gene = GeneSpec("gene", "dna", ("A",) * LEAVES, "JC", "tkf91")
    problem = Problem(tuple("abcdef"), (gene,), PRIORS, clock=clock)
    state = NoData(Posterior(problem), neighbour_joining(np.ones((LEAVES, LEAVES))))
    if clock:
        state.clock.fit()
        state.set_heights(state.clock.heights)
        state.commit()
    chain = Chain(state, [(MOVES[name](), 1.0) for name in names], Random(1))
    for _ in range(200):
        chain.sweep(tune=True)
    for _ in range(sweeps):
        chain.sweep(tune=False)
        yield chain.draw()


def coalesce_backwards(generator):
    """A Yule tree from its leaves up: k lineages last Exp(kλ), and then a random pair joins."""
    rate, now = generator.gamma(8, 0.25), 0.0
    parents, heights, free = [-1] * (2 * LEAVES - 1), [0.0] * LEAVES, list(range(LEAVES))
    for node in range(LEAVES, 2 * LEAVES - 1):
        now += generator.exponential(1 / (rate * len(free)))
        for _ in range(2):
            parents[free.pop(generator.integers(len(free)))] = node
        free.append(node)
        heights.append(now)
    lengths = [heights[parent] - height for parent, height in zip(parents, heights, strict=True)]
    return clock_statistics(parents, lengths) | {"birth_rate": rate}


def batch_means(rows):
    table = defaultdict(list)
    for row in rows:
        for name, value in row.items():
            table[name].append(value)
    means = {name: np.reshape(x, (BATCHES, -1)).mean(axis=1) for name, x in table.items()}
    return {name: (x.mean(), x.std(ddof=1) / math.sqrt(BATCHES)) for name, x in means.items()}


@pytest.mark.parametrize(
    "names", [("mau", "birth_rate"), ("height", "exchange", "root", "birth_rate", "scale")]
)
def test_a_chain_without_data_matches_simulated_yule_trees(names):
    generator = np.random.default_rng(0)
    expected = batch_means(coalesce_backwards(generator) for _ in range(10_000))
    found = batch_means(
        clock_statistics(draw.parents.tolist(), draw.lengths.tolist())
        | {"birth_rate": draw.scalars["birth_rate"]}
        for draw in draws(names, clock=True, sweeps=3000)
    )
    for name, (mean, error) in expected.items():
        assert found[name][0] == pytest.approx(mean, abs=4.5 * math.hypot(error, found[name][1]))
        assert found[name][1] < 10 * error, name


def test_mau_alone_samples_the_unrooted_prior():
    def statistics(draw):
        cherries = np.bincount(draw.parents[:LEAVES]) == 2
        return {
            "length": draw.scalars["tree_length"],
            "first leaf": draw.lengths[0],
            "a cherry": draw.parents[0] == draw.parents[1],
            "three cherries": cherries.sum() == 3,
        }

    found = batch_means(map(statistics, draws(["mau"], clock=False, sweeps=4000)))
    # Of the 105 topologies, 15 have a given cherry and 15 have three.
    expected = {"length": 9 * 0.5, "first leaf": 0.5, "a cherry": 1 / 7, "three cherries": 1 / 7}
    for name, (mean, error) in found.items():
        assert mean == pytest.approx(expected[name], abs=4.5 * error), name
        assert error < 0.25 * expected[name]


def test_the_density_sums_to_one_over_the_three_rooted_triples():
    def density(low, high):
        return math.exp(log_yule(1.7, np.array([low, low, 2 * high - low])))

    assert 3 * dblquad(density, 0, 20, 0, lambda high: high)[0] == pytest.approx(1.0)
