"""Constrained priors on six taxa, against a list of all their trees."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from scipy import stats

from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.constraint import Constraint
from coalign.models.trees.topologies import YuleTopologies
from coalign.models.trees.tree import Tree
from coalign.testing.reference.trees import add_leaves, hang

ALL = frozenset(range(6))
CONSTRAINTS = {
    "none": (),
    "polytomies": ((1, 2), (3, 4, 5), (0, 1, 2, 3, 4, 5)),
    "uneven polytomy": ((0, 4), (0, 1, 2, 3, 4, 5)),
    "some taxa": ((2, 5), (1, 2, 4, 5)),
    "nested": ((1, 3), (1, 3, 4), (0, 1, 3, 4, 5)),
}


def posterior(groups, clock, sequences=("ACGT",) * 6, **more):
    gene = GeneSpec("gene", "dna", sequences, "JC", "tkf91")
    taxa = tuple(map(str, range(len(sequences))))
    return Posterior(Problem(taxa, (gene,), clock=clock, constraint=groups, **more))


def sides_of(edges):
    splits = hang(edges, [1.0] * len(edges)).splits()
    sides = [frozenset(leaf for leaf in ALL if split >> leaf & 1) for split in splits]
    return frozenset(sides + [ALL - side for side in sides])


def clades_of(parents):
    """List a tree's clades by their nodes' numbers."""
    leaves = (len(parents) + 2) // 2
    below = [frozenset([node] if node < leaves else []) for node in range(len(parents))]
    for node, parent in enumerate(parents[:-1]):
        below[parent] |= below[node]
    return tuple(below[leaves:])


def ranked_trees(lineages):
    if len(lineages) == 1:
        yield ()
    for one, other in combinations(lineages, 2):
        rest = [own for own in lineages if own not in (one, other)]
        yield from ((one | other, *later) for later in ranked_trees([*rest, one | other]))


UNROOTED = [add_leaves(places) for places in product(*(range(2 * k - 3) for k in range(2, 6)))]


def displays(tree, groups):
    return all(set(group) in [own & set(groups[-1]) for own in tree] for group in groups[:-1])


@cache
def allowed(groups, clock):
    """List the trees that the prior finds equally probable, each as its clades or sides."""
    trees = ranked_trees([frozenset([leaf]) for leaf in ALL]) if clock else map(sides_of, UNROOTED)
    return [tree for tree in trees if displays(tree, groups)]


@pytest.mark.parametrize("groups", CONSTRAINTS.values(), ids=CONSTRAINTS)
def test_just_the_trees_that_display_the_constraint_have_weight(groups):
    prior = posterior(groups, False).tree_prior
    found = [sides_of(edges) for edges in UNROOTED if prior.allows(Tree(edges, [1.0] * 9))]
    assert found == allowed(groups, False)


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("name", list(CONSTRAINTS)[1:])
def test_the_allowed_trees_are_drawn_equally_often(name, clock):
    trees, generator = allowed(CONSTRAINTS[name], clock), np.random.default_rng(1)
    prior = posterior(CONSTRAINTS[name], clock).tree_prior

    def draw():
        if clock:
            return clades_of(YuleTopologies(prior.constraint).draw(generator))
        return sides_of(prior.draw(generator).source.reshape(-1, 2).tolist())

    counts = Counter(draw() for _ in range(max(400, 3 * len(trees))))
    assert counts.keys() <= set(trees)
    assert stats.chisquare([counts[tree] for tree in trees]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "clock"),
    [*product(CONSTRAINTS, [False]), *product(list(CONSTRAINTS)[:3], [True])],
)
def test_every_group_has_its_share_of_the_allowed_trees(name, clock):
    trees, prior = allowed(CONSTRAINTS[name], clock), posterior(CONSTRAINTS[name], clock).tree_prior
    for group in (frozenset(own) for size in range(2, 6) for own in combinations(ALL, size)):
        share, found = np.mean([group in tree for tree in trees]), prior.clade_prior(group)
        assert (math.exp(found.log), found.standard_error) == (pytest.approx(share), 0)
        assert (found.log == 0) == (share == 1)


@pytest.mark.long
def test_a_clade_with_free_taxa_is_simulated_under_a_clock():
    groups, group = CONSTRAINTS["some taxa"], frozenset([0, 2, 5])
    share = np.mean([group in tree for tree in allowed(groups, True)])
    found = posterior(groups, True).tree_prior.clade_prior(group)
    assert 0 < found.standard_error < 0.01
    assert abs(math.exp(found.log) - share) < 4 * found.standard_error


def test_a_polytomy_of_too_many_sizes_has_an_unknown_prior():
    ends = np.arange(1, 18).cumsum()
    groups = [range(start, stop) for start, stop in pairwise(ends)]
    topologies = YuleTopologies(Constraint(ends[-1], [*groups, range(ends[-1])], True))
    assert not topologies.can_draw
    assert topologies.clade_prior(frozenset([0, 1, 2])) is None


@pytest.mark.parametrize(
    ("state", "clock"),
    [
        ("history", False),
        ("history", True),
        pytest.param("collapsed", True, marks=pytest.mark.long),
    ],
)
def test_a_chain_starts_within_a_constraint_that_the_sequences_oppose(state, clock):
    generator = np.random.default_rng(2)
    for seed in range(6):
        sequences = tuple("".join(generator.choice(list("ACGT"), 12)) for _ in range(9))
        order = generator.permutation(9).tolist()
        groups = (order[:2], order[:4], order[4:6], order[: 7 + seed % 3])
        chain = starting_state(posterior(groups, clock, sequences, state=state), Random(seed))
        clades = clades_of(chain.draw().parents)
        sides = clades if clock else [*clades, *(set(order) - clade for clade in clades)]
        assert displays(sides, groups) and np.isfinite(chain.log_target())
