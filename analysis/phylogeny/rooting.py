"""This module roots a summary tree on an outgroup."""

import numpy as np

from .splits import SummaryTree, nest

Clade = frozenset[int]


def clades_of(tree: SummaryTree, taxa: int) -> list[Clade]:
    """Return the taxa below each node."""
    clades = [frozenset([node] if node < taxa else []) for node in range(len(tree.parents))]
    for node, parent in enumerate(tree.parents[:-1]):
        clades[parent] |= clades[node]
    return clades


def root_side(tree: SummaryTree, taxa: int, outgroup: Clade) -> Clade:
    """Return the outgroup, if the tree has or could gain a branch that parts it from the rest.

    Otherwise return the side of a branch that differs from it by the fewest taxa. Among equals,
    the longest branch wins.
    """
    *clades, everything = clades_of(tree, taxa)
    sides = [(clade, everything - clade) for clade in clades]
    if all(any(s <= outgroup or s.isdisjoint(outgroup) for s in both) for both in sides):
        return outgroup
    choices = [(side, node) for node, both in enumerate(sides) for side in both]
    return min(choices, key=lambda c: (len(c[0] ^ outgroup), -tree.lengths[c[1]]))[0]


def rooted_on(tree: SummaryTree, taxa: int, outgroup: Clade, frequency: float = 0.0) -> SummaryTree:
    """Return the tree with its root in the middle of the branch above `root_side`.

    If that branch resolves a polytomy, it has no length, and `frequency` is its support. The
    larger side of the root is the last node before it.
    """
    *clades, everything = clades_of(tree, taxa)
    outgroup = root_side(tree, taxa, outgroup)
    ingroup = everything - outgroup
    lengths, support = {outgroup: 0.0}, {outgroup: frequency}
    for node, clade in enumerate(clades):
        side = next(s for s in (clade, everything - clade) if s <= outgroup or s < ingroup)
        lengths[side] = lengths.get(side, 0.0) + tree.lengths[node]
        support[side] = tree.support[node]
    lengths[outgroup] = lengths[ingroup] = lengths[outgroup] / 2
    support[ingroup] = support[outgroup]
    inner = sorted((clade for clade in lengths if len(clade) > 1), key=len)
    order = [*clades[:taxa], *inner]
    return SummaryTree(
        nest(inner, taxa),
        np.array([*map(lengths.get, order), 0.0]),
        np.array([*map(support.get, order), 1.0]),
        has_outgroup=True,
    )
