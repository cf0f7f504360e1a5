"""This module finds the nodes of a summary tree, and the node that stands for each in a draw.

A node is the last common ancestor of its clade, whether or not a draw has just that clade. An
unrooted draw is hung from a *witness*: a taxon outside the clade.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...models.errors import InputError
from ...models.trees.tree import Tree
from ..phylogeny.rooting import Clade, clades_of, root_side, rooted_on
from ..phylogeny.splits import SummaryTree


class Node(NamedTuple):
    clade: Clade
    witness: int


class Lineage:
    """`Lineage` is a summary tree with a direction.

    Its root, if it has one, lies on a branch of the model's unrooted tree, and so has no sequence.
    """

    def __init__(self, summary: SummaryTree, taxa: int, outgroup: Collection[int]) -> None:
        self._taxa, top = taxa, np.flatnonzero(summary.parents == len(summary.parents) - 1)
        self.is_rooted = (summary.is_rooted and len(top) == 2) or bool(outgroup)
        self.tree = summary
        if outgroup:
            self.tree = _rooted_on(summary, taxa, frozenset(outgroup))
        self.clades = clades_of(self.tree, taxa)
        self._sides = self.clades[:-1]
        if not self.is_rooted:
            self._sides += [self.clades[-1] - clade for clade in self._sides]

    def nodes(self) -> list[Node]:
        """Return the nodes, numbered as in the tree.

        An unrooted tree's last node is the first taxon's neighbour.
        """
        clades = self.clades[:-1]
        if not self.is_rooted:
            clades.append(self.clades[-1] - self._first_child())
        return [self.ancestor_of(clade) for clade in clades]

    def _first_child(self) -> Clade:
        return self.clades[int(np.argmax(self.tree.parents == len(self.clades) - 1))]

    def branches(self) -> list[tuple[int, int]]:
        """Return each branch as (parent, child).

        A root's two branches are one, which leaves the larger side.
        """
        parents, root = self.tree.parents[:-1].tolist(), len(self.clades) - 1
        branches = [(parent, child) for child, parent in enumerate(parents)]
        if not self.is_rooted:
            return branches
        top = (child for parent, child in branches if parent == root)
        small, large = sorted(top, key=lambda node: len(self.clades[node]))
        return [*(branch for branch in branches if root not in branch), (large, small)]

    def ancestor_of(self, clade: Clade) -> Node:
        if not (around := [side for side in self._sides if clade <= side]):
            raise InputError(
                "the ancestor of that clade is the root, which has no sequence: the model takes "
                "the root's two branches as one. Name a clade on one side of it."
            )
        farthest = max(around, key=len) if self.is_rooted else min(around, key=len)
        return Node(clade, min(self.clades[-1] - farthest))


def _rooted_on(tree: SummaryTree, taxa: int, outgroup: Clade) -> SummaryTree:
    if len(outgroup) == taxa:
        raise InputError("--outgroup names every sequence.")
    if root_side(tree, taxa, outgroup) != outgroup:
        raise InputError(
            "the outgroup is not one side of any branch: the summary tree mixes it with the "
            "other sequences. Name fewer."
        )
    return rooted_on(tree, taxa, outgroup)


def find_nodes(tree: Tree, nodes: Sequence[Node]) -> Iterator[int]:
    """Yield the numbers of the summary tree's nodes in a draw's tree."""

    @cache
    def hung_from(leaf: int) -> tuple[dict[int, int], list[int]]:
        arcs = tree.preorder(tree.arcs[leaf, 0])[::-1]
        ends = tree.source[arcs ^ 1].tolist(), tree.source[arcs].tolist()
        parents = dict(zip(*ends, strict=True))
        below = [1 << node if node < tree.leaves else 0 for node in range(len(tree.arcs))]
        for child, parent in parents.items():
            below[parent] |= below[child]
        return parents, below

    for clade, witness in nodes:
        parents, below = hung_from(witness)
        node, wanted = min(clade), sum(1 << leaf for leaf in clade)
        while wanted & ~below[node]:
            node = parents[node]
        yield node
