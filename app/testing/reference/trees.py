"""This module defines unrooted binary trees, hung from their first leaf."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Branch = tuple[int, int]


class Phylogeny(NamedTuple):
    """`Phylogeny` is a tree whose leaves are nodes 0 to n - 1, and whose inner nodes follow."""

    branches: tuple[Branch, ...]
    """`branches` are (parent, child), pointing away from leaf 0, each after the one above it."""
    lengths: NDArray[np.float64]
    root: tuple[int, float] | None = None
    """`root` is, in a rooted tree, the root's branch and its distance from the parent."""
    birth_rate: float | None = None
    """`birth_rate` is that of the Yule process that grew the tree, if one did."""
    timing: Any = None
    """`timing` holds the ages and the rates of a time tree."""

    @property
    def leaves(self) -> int:
        return (len(self.branches) + 3) // 2

    def splits(self) -> list[int]:
        """Return, for each branch, the leaves below it, as a bit mask."""
        below = [1 << node if node < self.leaves else 0 for node in range(len(self.branches) + 1)]
        for parent, child in reversed(self.branches):
            below[parent] |= below[child]
        return [below[child] for _, child in self.branches]

    def cherries(self) -> int:
        """Count the splits that have two leaves on one side."""
        return sum(2 in (s.bit_count(), self.leaves - s.bit_count()) for s in self.splits())

    def displays(self, groups: Sequence[Sequence[int]]) -> bool:
        """Say whether a branch parts each group from the rest of the last group.

        In a rooted tree, the group must be on the side away from the root.
        """
        masks, splits = [sum(1 << leaf for leaf in group) for group in groups], self.splits()
        sides = {*splits, *(~split for split in splits)}
        if self.root:
            top = splits[self.root[0]]
            sides = {top, ~top, *(~split if split & top == top else split for split in splits)}
        return all(any(side & masks[-1] == mask for side in sides) for mask in masks[:-1])

    def relabelled(self, order: Sequence[int]) -> "Phylogeny":
        """Return the same tree, with node `order[i]` as node i. The first leaf must stay first."""
        new = {old: index for index, old in enumerate(order)}
        return self._replace(branches=tuple((new[a], new[b]) for a, b in self.branches))


def hang(edges: Sequence[Branch], lengths: Sequence[float] | NDArray[np.float64]) -> Phylogeny:
    """Return the tree with these edges, which may come in any order and direction."""
    neighbours: dict[int, list[tuple[int, int]]] = {}
    for index, (one, other) in enumerate(edges):
        neighbours.setdefault(one, []).append((other, index))
        neighbours.setdefault(other, []).append((one, index))
    found = [(0, *neighbours[0][0])]
    for above, node, _ in found:
        found += [(node, child, index) for child, index in neighbours[node] if child != above]
    return Phylogeny(
        tuple((parent, child) for parent, child, _ in found),
        np.array([lengths[index] for _, _, index in found], float),
    )


def add_leaves(places: Sequence[int]) -> list[Branch]:
    """Return the edges after joining leaves 2, 3, ... to the edges with these numbers, in turn."""
    edges = [(0, 1)]
    for leaf, place in enumerate(places, start=2):
        (one, other), inner = edges[place], len(places) + leaf
        edges[place] = (one, inner)
        edges += [(inner, other), (inner, leaf)]
    return edges


def draw_topology(leaves: int, generator: np.random.Generator) -> list[Branch]:
    """Return the edges of a topology drawn uniformly at random."""
    return add_leaves([int(generator.random() * (2 * leaf - 3)) for leaf in range(2, leaves)])
