"""The foreground of a branch-site model is the branches on which a named clade may be selected.

It is a function of the topology. The caches do not follow it through a change of topology, so a
posterior with a foreground has no move that makes one.
"""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from ..trees.tree import Tree

Flags = NDArray[np.bool_]
Branches = Callable[[Tree, Collection[int]], Flags]
"""A function of this type flags some of a tree's branches, given the leaves of a clade."""


def stem(tree: Tree, clade: Collection[int]) -> Flags:
    """Flag the branch that parts the clade from the other leaves, if there is one."""
    named, others = _leaves_beyond(tree, clade)
    return ((named == len(clade)) & (others == 0)).any(axis=1)


def whole_clade(tree: Tree, clade: Collection[int]) -> Flags:
    """Flag each branch that has only leaves of the clade on one side, the stem included."""
    _, others = _leaves_beyond(tree, clade)
    return (others == 0).any(axis=1)


def _leaves_beyond(tree: Tree, clade: Collection[int]) -> NDArray[np.int64]:
    """Count the leaves in the clade, and the others, each by [branch, side]."""
    below = np.zeros((len(tree.arcs), 2), np.int64)
    below[: tree.leaves] = [(leaf in clade, leaf not in clade) for leaf in range(tree.leaves)]
    total, beyond = below.sum(axis=0), np.empty((len(tree.source), 2), np.int64)
    for arc in tree.preorder()[::-1].tolist():
        beyond[arc] = below[tree.source[arc ^ 1]]
        beyond[arc ^ 1] = total - beyond[arc]
        below[tree.source[arc]] += beyond[arc]
    return beyond.T.reshape(2, -1, 2)
