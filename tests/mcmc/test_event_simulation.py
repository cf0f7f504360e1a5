"""Topology, lengths and alignment together, against runs of TKF91 that hit the data."""

from collections import Counter

import numpy as np
import pytest

from coalign.testing import Case
from coalign.testing.chains import homology_of, splits_of, tuned_chain
from coalign.testing.reference.gillespie import LinksProcess
from coalign.testing.spaces import SPACES
from tests.mcmc.averages import assert_small, mean_and_error

DATA = ("RY", "N", "R", "Y")
RATE, MEAN_LENGTH = 0.7, 1.5
PRIORS = {
    "branch_length": "gamma(2,0.15)",
    "indel_rate": f"fixed({RATE})",
    "sequence_length": f"fixed({MEAN_LENGTH})",
}
CASE = Case("events", len(DATA), ("tkf91",), "JC", PRIORS)
RUNS_ON_A_TREE = 10  # drawing a tree costs more than a run; batches allow for the correlation


def by_rejection(space, case, count, seed):
    generator, process = np.random.default_rng(seed), LinksProcess(RATE, MEAN_LENGTH, seed)
    found = []
    while len(found) < count:
        tree = space.draw_tree(case, generator)
        for _ in range(RUNS_ON_A_TREE):
            if homology := process.try_to_produce(tree, DATA):
                found.append((dict(zip(tree.splits(), tree.lengths, strict=True)), homology))
    return found


def by_chain(space, case, count, seed):
    chain, found = tuned_chain(space, space.problem(case, (DATA,)), seed, burn_in=200), []
    for _ in range(count):
        chain.sweep(tune=False)
        draw = chain.draw()
        found.append((splits_of(draw), homology_of(draw)))
    return found


def quantities(lengths, homology):
    """Each event, and its product with the tree's length. Whatever is left out is 0."""
    topology = frozenset(lengths)
    events = ["always", topology, homology, (topology, homology), *homology]
    return {
        **{("chance of", event): 1.0 for event in events},
        **{("tree length when", event): sum(lengths.values()) for event in events},
        **{("length of", split): length for split, length in lengths.items()},
        **{("short branch at", split): float(length < 0.1) for split, length in lengths.items()},
    }


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name == "history" else pytest.mark.long)
        for name in SPACES
        if name != "tree-hmm"
    ],
)
def test_chain_agrees_with_rejection_sampling(name, effort, seed):
    if effort <= 1 and name == "collapsed with a clock":
        pytest.skip("the other spaces have each of its parts")
    space = SPACES[name]
    case = space.adapt(CASE)
    exact = [quantities(*x) for x in by_rejection(space, case, round(3000 * effort), seed)]
    sampled = [quantities(*x) for x in by_chain(space, case, round(3000 * effort), seed)]
    counts = Counter(key for found in exact + sampled for key, value in found.items() if value)
    keys = [key for key, n in counts.items() if n > 200 and key != ("chance of", "always")]
    (one, one_error), (other, other_error) = (
        mean_and_error([[found.get(key, 0.0) for key in keys] for found in draws])
        for draws in (exact, sampled)
    )
    assert len(keys) > 30
    assert_small(keys, (other - one) / np.hypot(one_error, other_error))
