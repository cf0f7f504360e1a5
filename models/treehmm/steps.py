"""This module computes the indel prior of an alignment under the tree-HMM.

In each column a leaf is in the match state M or the delete state D. Where a leaf in M goes next
is a character that evolves on the tree, with equilibrium (a, 1 - a) over (M, D) and x = exp(-rt):

    [ a + (1 - a)x    (1 - a)(1 - x) ]
    [ a(1 - x)        1 - a + ax     ]

So is where a leaf in D goes, with its own a and r. The step from one column s to the next u has
the probability W(s, u): the product of the two prunings, with leaves in the other state missing.
The column before the first is all M, and there are K columns with probability (1 - ω)ω^K.

A *blank* column, 0, is all D. Any number may lie between two others, and they are summed out:

    z = ω / (1 - ωW(0, 0))    step = ω(W(s, u) + z W(s, 0) W(0, u))    end = 1 + z W(s, 0)
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..indel.base import SEQUENCE_LENGTH
from ..indel.tree_hmm import CLOSING, CLOSING_RATE, OPENING, OPENING_RATE
from ..likelihood.float64 import across
from ..trees.tree import Tree

Array = NDArray[np.float64]

AMONG_BLANKS, FROM_BLANK, TO_BLANK, ONWARD = range(4)
"""A kind of step is twice whether it leaves a column, plus whether it enters one."""

_AT_LEAF = np.array([[[1, 0], [0, 1], [1, 1], [1, 1]], [[1, 1], [1, 1], [1, 0], [0, 1]]], float)
"""`_AT_LEAF` holds partials, by [character of D or of M, the leaf's kind of step, to D or to M]."""


class Steps:
    def __init__(self, tree: Tree, values: Mapping[str, float], rate: float = 1.0) -> None:
        self._tree, mean = tree, values[SEQUENCE_LENGTH.name]
        self.omega = mean / (1.0 + mean)
        to_match = np.array([values[CLOSING.name], 1.0 - values[OPENING.name]])
        self._equilibrium = np.column_stack([1.0 - to_match, to_match])[:, None, :]
        rates = rate * np.array([values[CLOSING_RATE.name], values[OPENING_RATE.name]])
        changed = -np.expm1(-np.outer(tree.lengths, rates))[:, :, None, None]
        self._transitions = list(changed * self._equilibrium + (1.0 - changed) * np.eye(2))

    def halves(self, arc: int, behind: NDArray[np.uint8], beyond: NDArray[np.uint8]) -> list[Array]:
        """Return the halves [kind, column, 4] of the steps on each side [column, leaf] of an arc.

        Columns count from 1, and a step has the last one that it touches. W is the inner product
        of the two sides' steps.
        """
        width = max(len(behind), len(beyond)) + 1
        kinds = np.where(behind.any(axis=0), _kinds(behind, width), _kinds(beyond, width))
        near, far = self._across(arc, kinds)
        return [
            np.ascontiguousarray(_outer(side).reshape(ONWARD + 1, width, -1)[:, : len(columns) + 1])
            for side, columns in ((near, behind), (far, beyond))
        ]

    def _across(self, arc: int, kinds: NDArray[np.uint8]) -> tuple[Array, Array]:
        by_leaf = kinds.reshape(-1, kinds.shape[-1]).T
        near, far = across(
            self._tree, arc, lambda leaf: _AT_LEAF.take(by_leaf[leaf], axis=1), self._transitions
        )
        return near * self._equilibrium, far

    def blank_run(self, among_blanks: float) -> float:
        """Return z = ω / (1 - ωW(0, 0)), the weight of any run of blank columns."""
        return self.omega / (1.0 - self.omega * among_blanks)

    def log_probability(self, columns: NDArray[np.uint8]) -> float:
        """Return the log indel prior of the alignment [column, leaf], which has no blank column."""
        near, far = self._across(0, _kinds(columns, len(columns) + 1))
        w = (near * far).sum(axis=2).prod(axis=0).reshape(ONWARD + 1, -1)
        z = self.blank_run(w[AMONG_BLANKS, 0])
        steps = self.omega * (w[ONWARD, 1:] + z * w[TO_BLANK, :-1] * w[FROM_BLANK, 1:])
        with np.errstate(divide="ignore"):
            log_steps = float(np.log(steps).sum())
        return math.log1p(-self.omega) + log_steps + math.log1p(z * w[TO_BLANK, -1])


def _kinds(columns: NDArray[np.uint8], width: int) -> NDArray[np.uint8]:
    """Return the kind of step that each leaf itself makes, by [kind of step, column, leaf]."""
    states = np.ones((width + 1, columns.shape[1]), np.uint8)
    states[2 : len(columns) + 2] = columns
    earlier, own = states[:-1], states[1:]
    return np.stack([0 * own, own, 2 * own, 2 * earlier + own])


def _outer(partials: Array) -> Array:
    """Return the outer product of the two characters' partials.

    A product of two inner products is the inner product of two outer products.
    """
    of_delete, of_match = partials
    return of_delete[:, :, None] * of_match[:, None, :]
