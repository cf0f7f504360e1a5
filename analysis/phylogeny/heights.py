"""This module estimates the heights of a rooted summary tree's nodes.

A node's height in a draw is that of the last common ancestor of its taxa, whether or not they form
a clade there. So every draw counts, and no node comes out above its parent.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import DrawChunk
from .splits import NodeHeights, SummaryTree

MOST_KEPT = 10_000
"""The intervals come from about `MOST_KEPT` evenly spaced draws, if there are more."""


class HeightSummary:
    def __init__(self, draws: int, parents: NDArray[np.int32], has_dates: bool) -> None:
        self._parents, self._draws, self._has_dates = parents, draws, has_dates
        self._spacing = -(-self._draws // MOST_KEPT)
        self._sums, self._seen = np.zeros(len(parents)), 0
        self._origin: float | None = None
        self._kept: list[NDArray[np.float64]] = []

    def add(self, batch: DrawChunk) -> None:
        parents = np.ascontiguousarray(batch.parents, np.int32)
        ancestors = np.zeros((len(batch), len(self._parents)), np.int32)
        heights = np.zeros(parents.shape)
        if batch.dates is None:
            _find_heights(parents, np.ascontiguousarray(batch.lengths, float), heights)
        else:
            # Ages from the first draw's last tip keep a date that never changes exact.
            self._origin = float(batch.dates[0].max()) if self._origin is None else self._origin
            heights = self._origin - batch.dates
        _find_ancestors(parents, self._parents, ancestors)
        found = np.take_along_axis(heights, ancestors, axis=1)
        # In order, so that the rounding does not depend on where the checkpoints fell.
        self._sums = np.vstack([self._sums, found]).cumsum(axis=0)[-1]
        self._kept.append(found[-self._seen % self._spacing :: self._spacing].copy())
        self._seen += len(batch)

    def dated(self, tree: SummaryTree) -> SummaryTree:
        """Return the tree with the heights, and with the lengths that their means give."""
        mean = self._sums / self._draws
        lower, upper = np.quantile(np.concatenate(self._kept), [0.025, 0.975], axis=0)
        lengths = mean[tree.parents] - mean
        least = float(mean.min())
        present = None if self._origin is None else self._origin - least
        heights = NodeHeights(mean - least, lower - least, upper - least, present, self._has_dates)
        return replace(tree, lengths=lengths, heights=heights)


@kernel
def _find_heights(
    parents: NDArray[np.int32], lengths: NDArray[np.float64], heights: NDArray[np.float64]
) -> None:
    """Set each parent's height = its child's height + the child's branch length."""
    draws, nodes = parents.shape
    for draw in range(draws):
        for node in range(nodes - 1):
            heights[draw, parents[draw, node]] = heights[draw, node] + lengths[draw, node]


@kernel
def _find_ancestors(
    parents: NDArray[np.int32], summary: NDArray[np.int32], ancestors: NDArray[np.int32]
) -> None:
    """Set `ancestors[draw, summary node]` to the last common ancestor of its taxa in the draw.

    Of two nodes, the lower-numbered is never above.
    """
    draws, nodes = parents.shape
    taxa = (nodes + 1) // 2
    for draw in range(draws):
        for node in range(len(summary)):
            ancestors[draw, node] = node if node < taxa else -1
        for node in range(len(summary) - 1):
            one, other = ancestors[draw, node], ancestors[draw, summary[node]]
            while other >= 0 and other != one:
                one, other = parents[draw, min(one, other)], max(one, other)
            ancestors[draw, summary[node]] = one
