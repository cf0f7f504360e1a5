"""This module holds the unrooted binary tree of a chain.

Leaves are nodes 0 to n - 1, and inner nodes follow. An *arc* is a directed edge: branch b has the
arcs 2b and 2b + 1. A *tour* is an Euler tour of the tree, which takes each arc once.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.random import Random, random_index, uniform
from ..compiled.struct import Floats, Indices, Ints, Ints2, Struct

DEGREE = 3
Numbers = Sequence[Any] | NDArray[Any]


@cache
def leaf_hashes(leaves: int) -> NDArray[np.int64]:
    return np.random.PCG64(0).random_raw(leaves).view(np.int64)


class Tree(Struct):
    leaves: int
    source: Ints
    """This has the node that each arc leaves."""
    arcs: Ints2
    """This has the arcs that leave a node, by [node, slot]. A leaf uses slot 0 alone."""
    lengths: Floats
    clades: Ints
    """This has, for each arc, a hash of the leaves beyond it, as of the last `hash_clades`."""
    leaf_hashes: Ints
    spare_order: Ints

    def __init__(self, branches: Sequence[tuple[int, int]], lengths: Sequence[float]) -> None:
        nodes = len(branches) + 1
        self.leaves = nodes // 2 + 1
        self.source = np.array(branches, np.int64).ravel()
        self.lengths = np.array(lengths, float)
        self.arcs = np.full((nodes, DEGREE), -1, np.int64)
        self.clades, self.spare_order = np.zeros_like(self.source), np.zeros(nodes - 1, np.int64)
        self.leaf_hashes = leaf_hashes(self.leaves)
        for node in range(nodes):
            leaving = np.flatnonzero(self.source == node)
            self.arcs[node, : len(leaving)] = leaving

    @classmethod
    def from_parents(cls, parents: Numbers, lengths: Numbers) -> "Tree":
        """Make the tree that `as_parents` describes. Two branches at the root become one."""
        root = len(parents) - 1
        branches, lengths = list(enumerate(parents[:root])), list(lengths[:root])
        below_root = [node for node, parent in branches if parent == root]
        if len(below_root) == 2:
            first, second = below_root
            branches[first], lengths[first] = (first, second), lengths[first] + lengths[second]
            del branches[second], lengths[second]
        return cls(branches, lengths)

    def copy(self) -> "Tree":
        """Make a tree with the same branches, under the same numbers."""
        branches = [(one, other) for one, other in self.source.reshape(-1, 2).tolist()]
        return Tree(branches, self.lengths.tolist())

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return copies of the arrays that make up the tree, by their keys in a checkpoint."""
        return {key: array.copy() for key, array in self._stored().items()}

    def assign(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        for key, array in self._stored().items():
            array[:] = arrays[key]

    def _stored(self) -> dict[str, NDArray[Any]]:
        return {"source": self.source, "arcs": self.arcs, "lengths": self.lengths}

    def preorder(self, first: int | None = None) -> NDArray[np.int64]:
        """List an arc and all those beyond it, parents first. The default leaves leaf 0."""
        order = np.empty(len(self.lengths), np.int64)
        return order[: list_arcs_from(self, self.arcs[0, 0] if first is None else first, order)]

    def branch_between(self, one: int, other: int) -> tuple[int, int, int]:
        """Return the branch that joins two others, and their arcs that lead away from it."""
        branches = range(len(self.lengths))
        for first in (2 * one, 2 * one + 1) if one in branches and other in branches else ():
            for centre in self.arcs[self.source[first]].tolist():
                if centre < 0 or centre >> 1 in (one, other) or one == other:
                    continue
                for second in (2 * other, 2 * other + 1):
                    if self.source[second] == self.source[centre ^ 1]:
                        return centre >> 1, first, second
        raise ValueError(f"the branches {one} and {other} are not at the two ends of a third")

    def as_parents(self) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """Return each node's parent and the length above it, numbered as in a `StoredDraw`."""
        if self.leaves == 2:
            return np.array([2, 2, -1], np.int32), np.array([0.5, 0.5, 0.0]) * self.lengths[0]
        parents, lengths = np.empty(len(self.arcs), np.int32), np.empty(len(self.arcs))
        _write_parents(self, np.empty_like(parents), parents, lengths)
        return parents, lengths


@inline
def reverse(arc: int) -> int:
    return arc ^ 1


@inline
def branch_of(arc: int) -> int:
    return arc >> 1


@inline
def is_forward(arc: int) -> bool:
    """Say whether the arc is the first of its branch's two."""
    return arc & 1 == 0


@inline
def target(tree: Tree, arc: int) -> int:
    return tree.source[reverse(arc)]


@inline
def ends_in_leaf(tree: Tree, arc: int) -> bool:
    return target(tree, arc) < tree.leaves


@inline
def slot_of(tree: Tree, arc: int) -> int:
    """Return the arc's place among those that leave its source."""
    slot = 0
    while tree.arcs[tree.source[arc], slot] != arc:
        slot += 1
    return slot


@routine
def onward(tree: Tree, arc: int) -> tuple[int, int]:
    """Return the two arcs that continue an arc into an inner node, in cyclic order."""
    node, slot = target(tree, arc), slot_of(tree, reverse(arc))
    return tree.arcs[node, (slot + 1) % DEGREE], tree.arcs[node, (slot + 2) % DEGREE]


@routine
def onward_shuffled(tree: Tree, arc: int, random: Random) -> tuple[int, int]:
    first, second = onward(tree, arc)
    return (first, second) if uniform(random) < 0.5 else (second, first)


@kernel
def list_arcs_from(tree: Tree, first: int, order: Ints) -> int:
    """Write `first` and all the arcs beyond it, parents before children, and count them."""
    order[0] = first
    done, count = 0, 1
    while done < count:
        if not ends_in_leaf(tree, order[done]):
            order[count], order[count + 1] = onward(tree, order[done])
            count += 2
        done += 1
    return count


@kernel
def _write_parents(tree: Tree, number: Indices, parents: Indices, lengths: Floats) -> None:
    """Root the tree at the first leaf's neighbour, and number the inner nodes down from it."""
    order, following = tree.spare_order, len(number) - 1
    list_arcs_from(tree, tree.arcs[0, 0], order)
    for arc in order:
        child = target(tree, arc)
        number[child] = child if child < tree.leaves else following
        following -= child >= tree.leaves
        if arc != order[0]:
            parents[number[child]] = number[tree.source[arc]]
            lengths[number[child]] = tree.lengths[branch_of(arc)]
    root = len(number) - 1
    parents[0], lengths[0] = root, tree.lengths[branch_of(order[0])]
    parents[root], lengths[root] = -1, 0.0


@routine
def exchange_sources(tree: Tree, one: int, other: int) -> None:
    """Plug each of two arcs into the node, and the slot, that the other one leaves."""
    one_slot, other_slot = slot_of(tree, one), slot_of(tree, other)
    tree.arcs[tree.source[one], one_slot] = other
    tree.arcs[tree.source[other], other_slot] = one
    tree.source[one], tree.source[other] = tree.source[other], tree.source[one]


@routine
def begin_tour(tree: Tree, random: Random) -> int:
    """Draw the tree in the plane at random, and pick the arc on which a walk around it begins.

    `next_on_tour` permutes the arcs, so the arc in hand stays uniformly distributed, even when
    moves change the topology under it. Each step makes only a message or two stale.
    """
    for node in range(tree.leaves, len(tree.arcs)):
        if uniform(random) < 0.5:
            tree.arcs[node, 0], tree.arcs[node, 1] = tree.arcs[node, 1], tree.arcs[node, 0]
    hash_clades(tree)
    return random_index(random, len(tree.source))


@routine
def next_on_tour(tree: Tree, arc: int) -> int:
    return reverse(arc) if ends_in_leaf(tree, arc) else onward(tree, arc)[0]


@routine
def hash_clades(tree: Tree) -> None:
    """Bring `clades` up to date. A clade's hash is the sum of its leaves' hashes."""
    count = list_arcs_from(tree, tree.arcs[0, 0], tree.spare_order)
    for index in range(count - 1, -1, -1):
        arc = tree.spare_order[index]
        if ends_in_leaf(tree, arc):
            tree.clades[arc] = tree.leaf_hashes[target(tree, arc)]
        else:
            first, second = onward(tree, arc)
            tree.clades[arc] = tree.clades[first] + tree.clades[second]
    everything = tree.leaf_hashes[0] + tree.clades[tree.arcs[0, 0]]
    for arc in tree.spare_order:
        tree.clades[reverse(arc)] = everything - tree.clades[arc]


@kernel
def copy_tree(tree: Tree, out: Tree) -> None:
    for arc in range(len(tree.source)):
        out.source[arc], out.lengths[branch_of(arc)] = (
            tree.source[arc],
            tree.lengths[branch_of(arc)],
        )
    for node in range(len(tree.arcs)):
        for slot in range(DEGREE):
            out.arcs[node, slot] = tree.arcs[node, slot]
