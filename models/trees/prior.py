"""Every tree move, the start, the simulator and the evidence use this prior on trees.

Without a clock it is a weight for the topology times a density of the lengths. They are
independent, or have a compound Dirichlet distribution (Rannala, Zhu and Yang 2012). The topology's
weight is a product over its splits, and is uniform unless `weigh_splits` is called.
A constraint gives no weight to a tree that does not display it.
The ratios for an NNI and an SPR follow from `log_topology_weight`, so a new prior on topologies
changes only that function and `draw`.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel, routine
from ..compiled.struct import Floats, Ints, Struct
from ..parameters import Number
from ..priors import COMPOUND_DIRICHLET, Prior, log_density
from ..problem import Problem
from .clock import Clock
from .constraint import Clade, Constraint, has_clades, has_splits
from .rearrangement import SPR, regraft
from .rooted import RootedTree
from .topologies import CladePrior, UniformTopologies
from .tree import (
    Tree,
    branch_of,
    copy_tree,
    ends_in_leaf,
    exchange_sources,
    list_arcs_from,
    onward,
)

BRANCH_LENGTH = Number("branch_length", "branch_length", typical=0.1, is_one_of_many=True)


class TreePrior(Struct):
    """This is a prior on unrooted trees, given whatever the problem fixes."""

    distribution: Prior
    """This is the distribution of `parameter`."""
    is_uniform: int
    """This says whether all topologies have the same weight."""
    log_split_weights: Floats
    """log_split_weights[k] is the log weight of a split with k leaves on its smaller side."""
    constraint: Constraint
    constrains_splits: int
    """This says whether the constraint is on the unrooted tree. For a clock see `allows_rooted`."""
    scratch_tree: Tree
    scratch_sizes: Ints

    parameter = BRANCH_LENGTH
    """The user chooses this quantity's distribution."""
    description = "uniform on topologies"

    def __init__(self, problem: Problem, distribution: Prior) -> None:
        self.distribution, self.is_uniform = distribution, True
        self._taxa, self._given, self._fixed = len(problem.taxa), problem.tree, problem.fixed
        self.constraint = Constraint(self._taxa, problem.constraint, problem.clock)
        self.constrains_splits = bool(problem.constraint) and not problem.clock
        if self.constrains_splits:
            self.weigh_splits({})

    @property
    def fixed(self) -> Collection[str]:
        """Return what the prior itself fixes, in the words of `Problem.fixed`."""
        return ("lengths",) if self.distribution.is_fixed else ()

    def weigh_splits(self, log_weights: Mapping[int, float]) -> None:
        """Make the prior on topologies uneven, by the number of leaves on a split's small side."""
        self.is_uniform = not (any(log_weights.values()) or self.constrains_splits)
        self.log_split_weights = np.array([log_weights.get(k, 0.0) for k in range(self._taxa)])
        self.scratch_tree = _uniform_topology(self._taxa, np.random.default_rng(0))
        self.scratch_sizes = np.zeros(len(self.scratch_tree.source), np.int64)

    def log_density(self, tree: Tree, birth_rate: float | None = None) -> float:
        """Return the tree's log density, less the log of the sum of all topologies' weights."""
        log = log_topology_weight(self, tree)
        if "lengths" in (*self._fixed, *self.fixed):
            return log
        return log + _log_lengths_density(self.distribution, tree.lengths)

    def allows(self, tree: Tree) -> bool:
        """Say whether the tree's topology has any weight."""
        return log_topology_weight(self, tree) > -math.inf

    def allows_rooted(self, rooted: RootedTree) -> bool:
        """Say whether a clock tree has the constraint's clades. If not, its density is 0."""
        return not self.constraint.clades or log_rooted_weight(self, rooted) > -math.inf

    def clade_prior(self, group: Clade) -> CladePrior | None:
        """Return the probability of a split, or with a clock of a clade. None means unknown.

        A prior on clock trees overrides `_free_clade_prior` if it knows the answer, or can
        estimate it with `CladePrior.simulated`.
        """
        if not (self._given and "topology" in self._fixed):
            return self._free_clade_prior(group) if self._is_even else None
        is_rooted = self.constraint.is_rooted
        if is_rooted and not (self._given.is_rooted or "lengths" in self._fixed):
            return None
        one, held = Constraint(self._taxa, [group, range(self._taxa)], is_rooted), self._given
        clock = Clock.from_parents(held)
        is_held = has_clades(one, clock) if is_rooted else has_splits(one, clock.tree)
        return CladePrior(0.0 if is_held else -math.inf)

    @property
    def _is_even(self) -> bool:
        return bool(self.is_uniform) or not self.log_split_weights.any()

    def _free_clade_prior(self, group: Clade) -> CladePrior | None:
        if self.constraint.is_rooted:
            return None
        return UniformTopologies(self.constraint).clade_prior(group)

    def allowed_lengths(self, lengths: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the lengths, with a typical one in the place of each that the prior rules out."""
        low, high = self.distribution.support
        is_allowed = (low < lengths) & (lengths < high)
        return np.where(is_allowed, lengths, BRANCH_LENGTH.start(self.distribution))

    @property
    def can_draw(self) -> bool:
        return True

    def draw(self, generator: np.random.Generator) -> Tree:
        """Draw a tree. Uneven weights on topologies are had by rejection."""
        tree = self._draw_evenly(generator)
        while not self._is_even and "topology" not in self._fixed:
            bound = sum(
                max(0.0, weight) * min(self._taxa // size, self._taxa - 3)
                for size, weight in enumerate(self.log_split_weights[2:], start=2)
            )
            if generator.random() < math.exp(log_topology_weight(self, tree) - bound):
                break
            tree = self._draw_evenly(generator)
        return tree

    def _draw_evenly(self, generator: np.random.Generator) -> Tree:
        tree = self._fixed_tree() or self._draw_topology(generator)
        if "lengths" not in self._fixed:
            tree.lengths[:] = self._draw_lengths(len(tree.lengths), generator)
        return tree

    def _draw_lengths(self, count: int, generator: np.random.Generator) -> NDArray[np.float64]:
        prior = self.distribution
        if prior.family == COMPOUND_DIRICHLET:
            return generator.exponential(count * prior.a) * generator.dirichlet([prior.b] * count)
        return np.array([BRANCH_LENGTH.draw(prior, generator) for _ in range(count)])

    def _draw_topology(self, generator: np.random.Generator) -> Tree:
        if self.constraint.clades:
            return UniformTopologies(self.constraint).draw(generator)
        return _uniform_topology(self._taxa, generator)

    def _fixed_tree(self) -> Tree | None:
        if self._given and "topology" in self._fixed:
            return Tree.from_parents(self._given.parents, self._given.lengths)
        return None


def _uniform_topology(taxa: int, generator: np.random.Generator) -> Tree:
    branches = [(0, 1)]
    for leaf, inner in zip(range(2, taxa), range(taxa, 2 * taxa - 2), strict=True):
        ends = branches.pop(generator.integers(len(branches)))
        branches += [(inner, node) for node in (*ends, leaf)]
    return Tree(branches, [0.0] * len(branches))


@routine
def _log_total_factor(distribution: Prior, total: float, count: int) -> float:
    """Return the log of the compound Dirichlet's factor for the sum T of n lengths, or else 0.

    T is exponential with mean nm, and the proportions are Dirichlet(a), so the factor is

        exp(-T / nm) / nm · Γ(na) / T^(na - 1)
    """
    if distribution.family != COMPOUND_DIRICHLET:
        return 0.0
    if not 0.0 < total < math.inf:
        return -math.inf
    mean, shape = count * distribution.a, count * distribution.b
    return math.lgamma(shape) - (shape - 1.0) * math.log(total) - total / mean - math.log(mean)


@kernel
def _log_lengths_density(distribution: Prior, lengths: Floats) -> float:
    log = total = 0.0
    for length in lengths:
        log, total = log + log_density(distribution, length), total + length
    return log + _log_total_factor(distribution, total, len(lengths))


@kernel
def log_topology_weight(prior: TreePrior, tree: Tree) -> float:
    """Return the sum of the log weights of the tree's splits."""
    if prior.is_uniform:
        return 0.0
    if prior.constrains_splits and not has_splits(prior.constraint, tree):
        return -math.inf
    sizes, order, log = prior.scratch_sizes, prior.scratch_tree.spare_order, 0.0
    for index in range(list_arcs_from(tree, tree.arcs[0, 0], order) - 1, -1, -1):
        arc = order[index]
        sizes[arc] = 1
        if not ends_in_leaf(tree, arc):
            first, second = onward(tree, arc)
            sizes[arc] = sizes[first] + sizes[second]
        log += prior.log_split_weights[min(sizes[arc], tree.leaves - sizes[arc])]
    return log


@kernel
def log_rooted_weight(prior: TreePrior, rooted: RootedTree) -> float:
    """Return the log weight of a clock tree's topology, which must have the constraint's clades."""
    if len(prior.constraint.keys) > 0 and not has_clades(prior.constraint, rooted):
        return -math.inf
    return log_topology_weight(prior, rooted.tree)


@routine
def log_length_density(prior: TreePrior, tree: Tree, others: float, length: float) -> float:
    """Return the terms that depend on one branch's length, given the sum of the others."""
    log = _log_total_factor(prior.distribution, others + length, len(tree.lengths))
    return log + log_density(prior.distribution, length)


@routine
def log_nni_ratio(prior: TreePrior, tree: Tree, one: int, other: int) -> float:
    """Return the log prior ratio of swapping the subtrees beyond two arcs."""
    if prior.is_uniform:
        return 0.0
    copy_tree(tree, prior.scratch_tree)
    exchange_sources(prior.scratch_tree, one, other)
    return log_topology_weight(prior, prior.scratch_tree) - log_topology_weight(prior, tree)


@routine
def log_spr_ratio(prior: TreePrior, tree: Tree, spr: SPR) -> float:
    """Return the log prior ratio of an SPR, which joins two branches and splits a third."""
    lengths = prior.distribution  # their sum stays the same
    closing, carried = tree.lengths[branch_of(spr.closing)], tree.lengths[branch_of(spr.carried)]
    log = log_density(lengths, spr.far_length) - log_density(lengths, closing)
    log += log_density(lengths, spr.near_length) - log_density(lengths, carried)
    log += log_density(lengths, closing + carried)
    log -= log_density(lengths, tree.lengths[branch_of(spr.place)])
    if prior.is_uniform:
        return log
    copy_tree(tree, prior.scratch_tree)
    regraft(prior.scratch_tree, spr)
    return log + log_topology_weight(prior, prior.scratch_tree) - log_topology_weight(prior, tree)
