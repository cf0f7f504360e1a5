"""This module regresses the tips' distances from a root on their dates (Rambaut et al. 2016).

Each branch offers the root at which the squared residuals are least. Of these, the one with the
highest correlation is taken.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trees.tree import Tree

Array = NDArray[np.float64]
_LEAST_SQUARES = 1e-300


class Regression(NamedTuple):
    arc: int
    along: float
    """The root lies this far along the arc."""
    distances: Array
    """Each dated tip has its distance from that root."""
    slope: float
    correlation: float


class RootToTip:
    """This holds the distances from every branch of a tree to some of its tips."""

    def __init__(self, tree: Tree, tips: NDArray[np.intp]) -> None:
        self._arcs = tree.preorder()
        self._lengths = tree.lengths[self._arcs >> 1]
        ends = tree.source[self._arcs], tree.source[self._arcs ^ 1]
        is_beyond = np.arange(len(tree.arcs))[:, None] == tips
        for source, target in zip(ends[0][:0:-1], ends[1][:0:-1], strict=True):
            is_beyond[source] |= is_beyond[target]
        self._signs = np.where(is_beyond[ends[1]], -1.0, 1.0)
        """This says, by [arc, tip], how a distance changes as the root moves along the arc."""
        distances = np.zeros(is_beyond.shape)
        distances[0] = self._lengths @ is_beyond[ends[1]]
        for source, target, change in zip(*ends, self._lengths[:, None] * self._signs, strict=True):
            distances[target] = distances[source] + change
        self._distances = distances[ends[0]]
        centred = [x - x.mean(axis=1, keepdims=True) for x in (self._distances, self._signs)]
        self._products = [
            (centred[i] * centred[j]).sum(axis=1) for i, j in ((0, 0), (0, 1), (1, 1))
        ]

    def fit(self, dates: Array) -> Regression:
        """Return the best root and its line. The dates must not all be equal."""
        centred = dates - dates.mean()
        norm = float(np.linalg.norm(centred))
        with_distance, with_sign = self._distances @ centred / norm, self._signs @ centred / norm
        squares, cross, sign_squares = self._products
        curvature = np.maximum(sign_squares - with_sign**2, 1e-9)
        along = np.clip((with_distance * with_sign - cross) / curvature, 0.0, self._lengths)
        explained = with_distance + along * with_sign
        total = np.maximum(squares + along * (2 * cross + along * sign_squares), _LEAST_SQUARES)
        best = int((explained / np.sqrt(total)).argmax())
        return Regression(
            int(self._arcs[best]),
            float(along[best]),
            self._distances[best] + along[best] * self._signs[best],
            float(explained[best] / norm),
            float(np.clip(explained[best] / np.sqrt(total[best]), -1.0, 1.0)),
        )
