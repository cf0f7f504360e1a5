"""This module brings a starting tree within a constraint."""

import numpy as np
from numpy.typing import NDArray

from ..trees.clock import Clock
from ..trees.constraint import Constraint, has_clades, has_splits
from ..trees.rooted import hang
from ..trees.tree import Tree
from .distances import neighbour_joining

_FREE = -1


def conforming(tree: Tree, constraint: Constraint) -> Tree:
    """Return the tree if it can display the constraint, or else one with similar path lengths."""
    if not constraint.clades:
        return tree
    if _allowed_roots(tree, constraint) if constraint.is_rooted else has_splits(constraint, tree):
        return tree
    return neighbour_joining(_path_lengths(tree), _Joins(constraint))


def root_within(clock: Clock, constraint: Constraint) -> None:
    """Move a root that breaks a clade to the branch that does not, and gives the lowest tree."""
    if not has_clades(constraint, clock) and (heights := _allowed_roots(clock.tree, constraint)):
        branch = min(heights, key=heights.__getitem__)
        clock.fit_below(2 * branch, clock.tree.lengths[branch] / 2)


def _allowed_roots(tree: Tree, constraint: Constraint) -> dict[int, float]:
    """Return the tree's height from the middle of each branch on which the root may lie."""
    rooted, heights = Clock(tree), {}
    for branch, length in enumerate(tree.lengths.tolist()):
        hang(rooted, 2 * branch, length / 2)
        if has_clades(constraint, rooted):
            heights[branch] = -float(rooted.heights.min())
    return heights


def _path_lengths(tree: Tree) -> NDArray[np.float64]:
    lengths, seen = np.zeros((len(tree.arcs),) * 2), [0]
    for arc in tree.preorder().tolist():
        parent, child = tree.source[[arc, arc ^ 1]]
        lengths[child, seen] = lengths[seen, child] = lengths[parent, seen] + tree.lengths[arc >> 1]
        seen.append(child)
    return lengths[: tree.leaves, : tree.leaves]


class _Joins:
    """Two clusters may be joined if they lie just below one clade, or if one has only free taxa."""

    def __init__(self, constraint: Constraint) -> None:
        children = constraint.children()
        self._clades = list(children)
        self._above = {child: i for i, own in enumerate(children.values()) for child in own}
        outermost = len(children) - 1
        self._above |= {constraint.top: outermost}
        self._above.setdefault(frozenset([constraint.first_taxon]), outermost)
        self._waiting = [len(own) for own in children.values()]
        self._places = [self._above.get(frozenset([t]), _FREE) for t in range(constraint.taxa)]

    def allowed(self) -> NDArray[np.bool_]:
        places = np.array(self._places)
        return (places == places[:, None]) | (places == _FREE) | (places[:, None] == _FREE)

    def join(self, kept: int, merged: int) -> None:
        one, other = self._places[kept], self._places.pop(merged)
        place = self._places[kept] = max(one, other)
        if one == other != _FREE:
            self._waiting[place] -= 1
            if self._waiting[place] == 1:
                self._places[kept] = self._above[self._clades[place]]
