"""Under a strict molecular clock, trees are ultrametric."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..parameters import Number
from ..problem import TreeSpec
from .rooted import RootedTree, hang
from .tree import Tree

BIRTH_RATE = Number("birth_rate", "birth_rate", typical=5.0)

_LEAST_RISE, _LEAST_HEIGHT = 1.02, 1e-6
"""These place a node that the given lengths would not put above its children."""
_ROUNDING = 1e-3
"""A written tree's lengths may differ from a clock's by this fraction of its height."""


class Clock(RootedTree):
    """This is a rooted tree with its leaves at height 0, and the rate at which lineages split."""

    def __init__(self, tree: Tree, birth_rate: float = BIRTH_RATE.typical) -> None:
        super().__init__(tree)
        self.birth_rate = birth_rate

    @classmethod
    def from_parents(cls, given: TreeSpec, birth_rate: float = BIRTH_RATE.typical) -> "Clock":
        """Make a clock tree near the given one, on an unrooted tree of its own."""
        clock = cls(Tree.from_parents(given.parents, given.lengths), birth_rate)
        clock.fit(given)
        clock.tree.lengths[:] = clock.lengths()
        return clock

    def fit(self, given: TreeSpec | None = None) -> None:
        """Find a root and heights that suit the unrooted tree, whose lengths are left alone.

        The root is that of the tree from which it was made, or else the midpoint.
        """
        self.fit_below(*(given_root(given) if given and given.is_rooted else self._midpoint()))

    def _midpoint(self) -> tuple[int, float]:
        leaves, node = self.heights[: self.tree.leaves], 0
        for _ in ("one end of the longest path", "the other"):
            hang(self, self.tree.arcs[node, 0], 0.0)
            node = int(leaves.argmin())
        middle = self.heights[node] / 2
        while self.heights[self.parents[node]] < middle:
            node = self.parents[node]
        return self.down[node], self.heights[self.parents[node]] - middle

    def fit_below(self, arc: int, distance: float) -> None:
        """Put the root this far along an arc. As in UPGMA, each node's height is then its mean
        distance to the leaves below it."""
        hang(self, arc, distance)
        hanging, sums, counts = self.heights.copy(), self.heights.copy(), np.ones(len(self.heights))
        self.heights[:] = 0.0
        for node in self.preorder()[::-1]:
            children = self.children[node]
            sums[node], counts[node] = sums[children].sum(), counts[children].sum()
            mean, floor = hanging[node] - sums[node] / counts[node], self.heights[children].max()
            self.heights[node] = mean if mean > floor else _LEAST_RISE * floor + _LEAST_HEIGHT

    def arrays(self) -> dict[str, NDArray[Any]]:
        return super().arrays() | {"birth_rate": np.array(self.birth_rate)}

    def assign(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        super().assign(arrays)
        self.birth_rate = float(arrays.get("birth_rate", self.birth_rate))


def require_ultrametric(given: TreeSpec) -> None:
    clock, tree = Clock.from_parents(given), Tree.from_parents(given.parents, given.lengths)
    error = np.abs(clock.tree.lengths - tree.lengths).max()
    if error > _ROUNDING * clock.heights[clock.root]:
        raise InputError(
            "the tree's lengths cannot be held under a clock, because its leaves are not equally "
            "far from a root. Give an ultrametric tree, or let the lengths be sampled."
        )


def given_root(given: TreeSpec) -> tuple[int, float]:
    """Return the arc of the unrooted tree that has a given tree's root, and how far along it."""
    child = given.parents.index(len(given.parents) - 1)
    return 2 * child, given.lengths[child]
