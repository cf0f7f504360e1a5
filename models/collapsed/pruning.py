"""This module computes the weight G(V) of a set V of columns that share no leaf, by pruning.

With TKF91's α, β and κ, each branch has

    B = β    E = β/κ    H = α(1 - β)    N = (1 - α - E)(1 - β)

A column *crosses* a branch if it has leaves on both sides, and G is 0 if two columns cross one.
Otherwise a triple passes up the tree: g if the node has no residue, e if it has one that is in no
column of V, and h if it has one that is.

    leaf             (0, 0, 1) if it is in a column, else (1, 0, 0)
    crossed branch   (0, 0, Hh)
    other branch     (z, Ez + N(e + h) + He, Hh),  z = g - B(e + h)
    node             (gg', ee', hh') if both sides are crossed, else (gg', ee', he' + eh')
    root             G = g - κ(e + h)

The model is reversible, so the root can be the first leaf.
"""

import math

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.struct import Bytes2, Floats, Ints, Struct
from ..indel.base import IndelProcess
from ..trees.tree import Tree, branch_of, list_arcs_from, target
from .columns import NO_COLUMN, size_of

_ROOT = 0


class Pruning(Struct):
    tree: Tree
    preorder: Ints
    kappa: float
    birth: Floats
    extinction: Floats
    survival: Floats
    replacement: Floats
    """`birth`, `extinction`, `survival` and `replacement` hold each branch's B, E, H and N."""
    g: Floats
    e: Floats
    h: Floats
    column: Ints
    """`column[node]` holds the column that reaches it from below, or NO_COLUMN."""
    size: Ints
    gathered: Ints
    """`size[node]` counts that column's leaves, and `gathered[node]` those below the node."""

    def __init__(self, tree: Tree) -> None:
        branches, nodes = len(tree.lengths), len(tree.arcs)
        self.tree, self.preorder = tree, np.zeros(branches, np.int64)
        self.birth, self.extinction, self.survival, self.replacement = np.zeros((4, branches))
        self.g, self.e, self.h = np.zeros((3, nodes))
        self.column, self.size, self.gathered = np.zeros((3, nodes), np.int64)


@routine
def set_branches(pruning: Pruning, indels: IndelProcess, gene_rate: float) -> float:
    """Compute each branch's B, E, H and N under TKF91, and return log (1 - κ) Π (1 - B)."""
    rate, sequence_length = indels.values
    tree, stop = pruning.tree, 1.0 / (1.0 + sequence_length)
    list_arcs_from(tree, tree.arcs[_ROOT, 0], pruning.preorder)
    kappa = sequence_length * stop
    pruning.kappa, log = kappa, math.log(stop)
    for branch in range(len(tree.lengths)):
        deletions = rate * gene_rate * tree.lengths[branch]
        decay = -math.expm1(-stop * deletions)
        extinction = decay / (stop + kappa * decay)
        no_birth = stop / (stop + kappa * decay)
        pruning.birth[branch], pruning.extinction[branch] = kappa * extinction, extinction
        pruning.survival[branch] = math.exp(-deletions) * no_birth
        pruning.replacement[branch] = (-math.expm1(-deletions) - extinction) * no_birth
        log += math.log(no_birth)
    return log


@inline
def _set_leaves(pruning: Pruning, columns: Bytes2, chosen: Ints) -> None:
    """Start (g, e, h) at (0, 0, 1) for a leaf in a chosen column, and (1, 0, 0) for the others.

    An inner node starts at (1, 1, 0).
    """
    for node in range(len(pruning.g)):
        pruning.g[node], pruning.h[node] = 1.0, 0.0
        pruning.e[node] = 0.0 if node < pruning.tree.leaves else 1.0
        pruning.column[node], pruning.size[node], pruning.gathered[node] = NO_COLUMN, 0, 0
    for column in chosen:
        size = size_of(columns[column])
        for leaf in range(pruning.tree.leaves):
            if columns[column, leaf]:
                pruning.g[leaf], pruning.h[leaf] = 0.0, 1.0
                pruning.column[leaf], pruning.size[leaf], pruning.gathered[leaf] = column, size, 1


@routine
def weight_of(pruning: Pruning, columns: Bytes2, chosen: Ints) -> float:
    """Return G(V) = g - κ(e + h) at the root, for the chosen columns V, by pruning."""
    tree, g, e, h = pruning.tree, pruning.g, pruning.e, pruning.h
    column, size, gathered = pruning.column, pruning.size, pruning.gathered
    _set_leaves(pruning, columns, chosen)
    for index in range(len(pruning.preorder) - 1, -1, -1):
        arc = pruning.preorder[index]
        node, child, branch = tree.source[arc], target(tree, arc), branch_of(arc)
        homologous = pruning.survival[branch] * h[child]
        if gathered[child] < size[child]:
            if column[node] != NO_COLUMN and column[node] != column[child]:
                return 0.0
            h[node] = homologous * (e[node] if column[node] == NO_COLUMN else h[node])
            g[node] = e[node] = 0.0
            column[node], size[node] = column[child], size[child]
            gathered[node] += gathered[child]
        else:
            either = e[child] + h[child]
            z = g[child] - pruning.birth[branch] * either
            other = pruning.extinction[branch] * z + pruning.replacement[branch] * either
            other += pruning.survival[branch] * e[child]
            h[node] = h[node] * other + e[node] * homologous
            g[node] *= z
            e[node] *= other
    return g[_ROOT] - pruning.kappa * (e[_ROOT] + h[_ROOT])
