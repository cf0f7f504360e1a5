"""This module adds sequences to a tree and its alignments, and takes others away.

A new sequence is aligned to the profile at its nearest leaf. With those homologies, the likelihood
that it branches off the middle of each branch decides its place (Matsen et al. 2010).
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.struct import Float32s
from ..likelihood.partials import SitePartials
from ..posterior.gene import GeneState
from ..problem import TreeSpec
from ..trees.tree import Tree
from .clades import AlignedClade, leaf_clade, pass_up
from .progressive import JoinOptions, align_clades

Rows = NDArray[np.bool_]
Branch = tuple[int, int]

_PENDANT_LENGTHS = (0.01, 0.04, 0.12, 0.3, 0.7)
_NEAR_LEAVES = 3
"""A profile has the columns in which one of this many nearest leaves has a residue."""
_MOST_SCORED = 400
"""A gene's likelihood of a place comes from at most this many columns."""
_SHORTEST_BRANCH = 1e-6


class GrowingTree:
    """This is an unrooted tree of some of the taxa. Any other node has a negative number."""

    def __init__(self, given: TreeSpec, places: Sequence[int]) -> None:
        """Take a tree whose leaves get these numbers. Those with -1 are pruned."""
        names = [-1 - node for node in range(len(given.parents))]
        names[: len(places)] = (p if p >= 0 else -1 - leaf for leaf, p in enumerate(places))
        self.neighbours: dict[int, dict[int, float]] = {name: {} for name in names}
        self._unused = -1 - len(names)
        for node, parent in enumerate(given.parents[:-1]):
            self._link(names[node], names[parent], given.lengths[node])
        for name in names:
            self._dissolve(name)

    def _link(self, one: int, other: int, length: float) -> None:
        self.neighbours[one][other] = self.neighbours[other][one] = max(length, _SHORTEST_BRANCH)

    def _dissolve(self, node: int) -> None:
        """Remove a node that is no taxon and has fewer than three branches."""
        while node < 0 and node in self.neighbours and len(self.neighbours[node]) < 3:
            around = self.neighbours.pop(node)
            for other in around:
                del self.neighbours[other][node]
            node, *others = around
            if others:
                self._link(node, others[0], sum(around.values()))

    def branches(self) -> list[Branch]:
        return [(a, b) for a, around in self.neighbours.items() for b in around if a < b]

    def graft(self, taxon: int, branch: Branch, length: float) -> None:
        """Join a taxon to the middle of a branch."""
        (one, other), middle = branch, self._unused
        whole = self.neighbours[one].pop(other)
        del self.neighbours[other][one]
        self._unused -= 1
        self.neighbours |= {middle: {}, taxon: {}}
        for node, own in ((one, whole / 2), (other, whole / 2), (taxon, length)):
            self._link(middle, node, own)

    def finished(self) -> Tree:
        """Return the tree, once it has all the taxa."""
        order = sorted(self.neighbours, key=lambda node: (node < 0, node))
        number, branches = {node: index for index, node in enumerate(order)}, self.branches()
        lengths = [self.neighbours[a][b] for a, b in branches]
        return Tree([(number[a], number[b]) for a, b in branches], lengths)


class _Profiles:
    """These are the partial likelihoods of some columns, on each branch of a growing tree."""

    def __init__(self, gene: GeneState, tree: GrowingTree, rows: Rows, columns: Rows) -> None:
        self._gene, self._tree, self._rows, self._columns = gene, tree, rows, columns
        self._slots = np.arange(columns.sum() + 1, dtype=np.int32)
        self._messages: dict[Branch, SitePartials] = {}

    def _message(self, node: int, towards: int) -> SitePartials:
        """Return the partials at a branch's far end. A ladder is too deep for recursion."""
        arcs = [] if (node, towards) in self._messages else [(node, towards)]
        for own, ahead in arcs:
            behind = ((other, own) for other in self._tree.neighbours[own] if other != ahead)
            arcs += [arc for arc in behind if arc not in self._messages]
        for arc in reversed(arcs):
            self._messages[arc] = self._passed(*arc, 1.0)
        return self._messages[node, towards]

    def _passed(self, node: int, towards: int, share: float) -> SitePartials:
        """Return the partials of all that is behind a node, this far along its branch."""
        gene, around = self._gene, self._tree.neighbours[node]
        if node < 0:
            left, right = (self._message(other, node) for other in around if other != towards)
        else:
            letters = np.zeros(len(self._columns), np.int32)
            letters[self._rows[node]] = gene.model.sequences[node] + 1
            slots = np.append(0, letters[self._columns]).astype(np.int32)
            left, right = (SitePartials(gene.process.letters, own) for own in (slots, 0 * slots))
        time = share * around[towards] * gene.messages.rate
        return SitePartials(pass_up(gene, left, right, time), self._slots)

    def at_middle(self, branch: Branch) -> Float32s:
        halves = self._passed(*branch, 0.5), self._passed(*branch[::-1], 0.5)
        return pass_up(self._gene, *halves, 0.0)


def aligned_to_nearest(
    gene: GeneState,
    tree: GrowingTree,
    rows: Rows,
    taxon: int,
    distances: NDArray[np.float64],
    options: JoinOptions,
) -> Rows:
    """Return the rows with the taxon's residues among them. Its own row is empty until now."""
    if not len(gene.model.sequences[taxon]):
        return rows
    near = [leaf for leaf in distances.argsort().tolist() if rows[leaf].any()][:_NEAR_LEAVES]
    columns, (parent,) = np.count_nonzero(rows[near], axis=0) > 0, tree.neighbours[near[0]]
    partials = _Profiles(gene, tree, rows, columns).at_middle((near[0], parent))
    misses = np.zeros(columns.sum(), np.intp)
    profile = AlignedClade([], np.ones((1, len(misses)), bool), partials, 0.0, misses)
    leaf = leaf_clade(gene, taxon, max(float(distances[near[0]]), _PENDANT_LENGTHS[0]))
    if profile.rows.size >= leaf.rows.size:
        is_old, is_new = align_clades(gene, options, profile, leaf)
    else:
        is_new, is_old = align_clades(gene, options, leaf, profile)
    # Each residue is matched to the next of the profile's columns, or goes in just before it.
    following = np.append(np.flatnonzero(columns), len(columns))[np.cumsum(is_old) - is_old]
    rows = rows.copy()
    rows[taxon, following[is_old & is_new]] = True
    own_column = np.arange(len(rows))[:, None] == taxon
    return np.insert(rows, following[~is_old], own_column, axis=1)


def log_placements(
    gene: GeneState, tree: GrowingTree, rows: Rows, taxon: int, placed: Collection[int]
) -> NDArray[np.float64]:
    """Return the log-likelihood ratio of the taxon's homologies, by [branch, pendant length]."""
    shared = np.flatnonzero(rows[taxon] & rows[list(placed)].any(axis=0))
    step = -(-len(shared) // _MOST_SCORED)
    if not step:
        return np.zeros((len(tree.branches()), len(_PENDANT_LENGTHS)))
    columns = np.isin(np.arange(rows.shape[1]), shared[::step])
    residues = np.flatnonzero(columns[rows[taxon]]) + 1
    width, profiles = gene.process.width, _Profiles(gene, tree, rows, columns)
    leaves = (leaf_clade(gene, taxon, length * gene.messages.rate) for length in _PENDANT_LENGTHS)
    weighed = np.array([leaf.partials.reshape(-1, width)[residues] for leaf in leaves])
    weighed *= gene.process.equilibrium
    ratios = [
        np.einsum(
            "cs,lcs->lc", profiles.at_middle(b).reshape(-1, width)[1 : len(residues) + 1], weighed
        )
        for b in tree.branches()
    ]
    return step * np.log(np.maximum(ratios, np.finfo(np.float32).tiny), dtype=float).sum(axis=2)


def graft_by_likelihood(
    tree: GrowingTree, taxon: int, logs: NDArray[np.float64], generator: np.random.Generator
) -> None:
    """Draw a branch and a pendant length in proportion to exp(logs), and put the taxon there."""
    branch, length = divmod(int((logs + generator.gumbel(size=logs.shape)).argmax()), logs.shape[1])
    tree.graft(taxon, tree.branches()[branch], _PENDANT_LENGTHS[length])
