"""This module draws topologies under a constraint, and gives a clade's probability.

The uniform distribution and Yule's are both sampling consistent: pruning some taxa leaves the same
distribution on the others. So a draw resolves the constraint's polytomies, and then adds the free
taxa one at a time.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .constraint import Clade, Constraint
from .tree import Tree

Merges = list[tuple[int, int]]
"""A ranked tree is its merges, youngest first. The merged lineage keeps the first one's taxon."""

_LARGEST_TABLE = 30_000
_SIMULATIONS, _FEWEST_HITS = 4_000, 10


class CladePrior(NamedTuple):
    """This is a clade's prior probability, which is kept as a logarithm since it may be tiny."""

    log: float
    standard_error: float = 0.0
    """This is the error of the probability, if it was estimated by simulation."""

    @classmethod
    def simulated(cls, has_clade: Callable[[np.random.Generator], bool]) -> "CladePrior | None":
        """Return the share of draws that have the clade, or None if too few have or lack it."""
        generator = np.random.default_rng(0)
        hits = sum(has_clade(generator) for _ in range(_SIMULATIONS))
        if min(hits, _SIMULATIONS - hits) < _FEWEST_HITS:
            return None
        share = hits / _SIMULATIONS
        return cls(math.log(share), math.sqrt(share * (1 - share) / _SIMULATIONS))


class UniformTopologies:
    """All the unrooted topologies that display a constraint are equally probable."""

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint

    def draw(self, generator: np.random.Generator) -> Tree:
        """Draw a topology. Its lengths are 0."""
        constraint, above = self.constraint, dict[int, int]()
        inner = iter(range(constraint.taxa, 2 * constraint.taxa))

        def attach(node: int, nodes: list[int]) -> None:
            """Join a node to the branch above one of a subtree's nodes, whose first is its top."""
            place, parent = int(generator.integers(len(nodes))), next(inner)
            sibling = nodes[place]
            if place:
                above[parent] = above[sibling]
            above[sibling] = above[node] = nodes[place] = parent
            nodes += [sibling, node]

        tops = {frozenset([taxon]): taxon for taxon in constraint.top}
        for clade, (first, *others) in constraint.children().items():
            nodes = [tops[first]]
            for child in others:
                attach(tops[child], nodes)
            tops[clade] = nodes[0]
        nodes = [tops[constraint.top], *above]
        for taxon in sorted(set(range(constraint.taxa)) - constraint.named):
            attach(taxon, nodes)
        branches = [(constraint.first_taxon, nodes[0]), *above.items()]
        return Tree(branches, [0.0] * len(branches))

    def clade_prior(self, group: Clade) -> CladePrior | None:
        """Return P(G | C) = P(G) P(C | G) / P(C), for a split G and the constraint C.

        Given G, the trees on its two sides are uniform, and so C depends only on G's named taxa.
        """
        constraint = self.constraint
        if not (both := constraint.with_group(group)):
            return CladePrior(-math.inf)
        alone = Constraint(constraint.taxa, [group, range(constraint.taxa)], False)
        named = Constraint(constraint.taxa, [constraint.named & group, constraint.named], False)
        log_named = _log_uniform(both) - _log_uniform(constraint)
        return CladePrior(log_named + (_log_uniform(alone) - _log_uniform(named)))


def _log_uniform(constraint: Constraint) -> float:
    """Return the log of the share of all topologies that display a constraint."""
    resolutions = math.fsum(_log_rooted_trees(len(c)) for c in constraint.children().values())
    return resolutions - _log_rooted_trees(len(constraint.top))


def _log_rooted_trees(leaves: int) -> float:
    """Return log (2n - 3)!!, which counts the rooted binary trees of n leaves."""
    return math.fsum(map(math.log, range(3, 2 * leaves - 2, 2)))


class YuleTopologies:
    """All the ranked trees that display a constraint are equally probable, as in a Yule process.

    A rooted topology then has the weight Π 1 / (s - 1), over the sizes s of its clades.
    """

    def __init__(self, constraint: Constraint) -> None:
        self.constraint = constraint

    @cached_property
    def _children(self) -> dict[Clade, list[Clade]]:
        return self.constraint.children()

    @property
    def can_draw(self) -> bool:
        return _is_summable(self.constraint)

    def draw(self, generator: np.random.Generator) -> NDArray[np.intp]:
        """Draw each node's parent. The inner nodes are numbered in the order of their heights."""
        taxa = self.constraint.taxa
        parents, tops = np.full(2 * taxa - 1, -1), list(range(taxa))
        for node, (kept, merged) in enumerate(self._merges(generator), start=taxa):
            parents[[tops[kept], tops[merged]]] = tops[kept] = node
        return parents

    def _merges(self, generator: np.random.Generator) -> Merges:
        constraint, below = self.constraint, dict[Clade, Merges]()
        for clade, children in self._children.items():
            below[clade] = _resolved(children, below, generator)
        merges = below[constraint.top]
        for taxon in sorted(set(range(constraint.taxa)) - constraint.named):
            lineages = np.arange(len(merges) + 1, 0, -1)
            rank = int(generator.choice(len(lineages), p=lineages / lineages.sum()))
            alive = [min(constraint.top), *(merged for _, merged in merges[rank:])]
            merges.insert(rank, (alive[generator.integers(len(alive))], taxon))
        return merges

    def clade_prior(self, group: Clade) -> CladePrior | None:
        """Return the clade's probability: exactly, unless the constraint leaves some taxa free."""
        constraint = self.constraint
        if not (both := constraint.with_group(group)):
            return CladePrior(-math.inf)
        if len(constraint.named) == constraint.taxa and self.can_draw and _is_summable(both):
            return CladePrior(_log_yule_weight(both) - _log_yule_weight(constraint))
        if not self.can_draw:
            return None
        return CladePrior.simulated(lambda generator: _is_clade(group, self._merges(generator)))


def _is_clade(group: Clade, merges: Merges) -> bool:
    """Say whether a group's lineages all merge with each other before one merges with another."""
    touching = [merge for merge in merges if not group.isdisjoint(merge)]
    return all(map(group.issuperset, touching[: len(group) - 1]))


def _size_classes(children: Sequence[Clade]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the different sizes of some subtrees, and how many have each."""
    sizes, counts = zip(*sorted(Counter(map(len, children)).items()), strict=True)
    return sizes, counts


def _is_summable(constraint: Constraint) -> bool:
    """Say whether no polytomy joins subtrees of too many different sizes for `_weights`."""
    counts = (_size_classes(children)[1] for children in constraint.children().values())
    return all(math.prod(count + 1 for count in own) <= _LARGEST_TABLE for own in counts)


@lru_cache(maxsize=1024)
def _weights(sizes: tuple[int, ...], counts: tuple[int, ...]) -> NDArray[np.float64]:
    """Return V[c]: the summed weight of the planar trees that join c[j] subtrees of each size j.

    Subtrees of one size are alike. With s leaves in all, V[c] = Σ_a V[a] V[c - a] / (s - 1).
    """
    table = np.zeros([count + 1 for count in counts])
    for cell in np.ndindex(table.shape):
        if sum(cell) > 1:
            table[cell] = _root_splits(table, cell).sum() / (np.dot(sizes, cell) - 1)
        else:
            table[cell] = sum(cell)
    return table


def _root_splits(table: NDArray[np.float64], cell: Sequence[int]) -> NDArray[np.float64]:
    """Return V[a] V[c - a], for each part a of the subtrees c."""
    parts = table[tuple(slice(count + 1) for count in cell)]
    return parts * np.flip(parts)


def _log_yule_weight(constraint: Constraint) -> float:
    """Return the log of the summed weight of the topologies, less a term in the number of taxa."""
    terms = []
    for sizes, counts in map(_size_classes, constraint.children().values()):
        terms += [math.log(_weights(sizes, counts)[counts]), *(math.lgamma(n + 1) for n in counts)]
    return math.fsum(terms)


def _resolved(
    children: list[Clade], below: dict[Clade, Merges], generator: np.random.Generator
) -> Merges:
    """Draw a ranked tree that joins some subtrees. Each lineage bears its lowest taxon."""
    sizes, counts = _size_classes(children)
    table, shuffled = _weights(sizes, counts), generator.permutation(len(children))
    parts = [[[children[i] for i in shuffled if len(children[i]) == size] for size in sizes]]
    for part in parts:  # the list grows by the two sides of each part with several subtrees
        if sum(cell := list(map(len, part))) > 1:
            odds = _root_splits(table, cell)
            chosen = generator.choice(odds.size, p=odds.ravel() / odds.sum())
            cuts = list(zip(part, np.unravel_index(chosen, odds.shape), strict=True))
            parts += [[own[:cut] for own, cut in cuts], [own[cut:] for own, cut in cuts]]
    finished: list[tuple[int, Merges]] = []
    for part in reversed(parts):
        first, *others = (subtree for own in part for subtree in own)
        if others:
            (one, ones), (other, more) = sorted([finished.pop(0), finished.pop(0)])
            finished.append((one, [*_interleaved(ones, more, generator), (one, other)]))
        else:
            finished.append((min(first), below.get(first, [])))
    return finished[0][1]


def _interleaved(one: Merges, other: Merges, generator: np.random.Generator) -> Merges:
    sources = [iter(one)] * len(one) + [iter(other)] * len(other)
    return [next(sources[i]) for i in generator.permutation(len(sources))]
