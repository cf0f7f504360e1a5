"""This module does leaf and subtree sampling: it realigns the two sides of a branch, each kept as
it is.

Where only one side has a column, the other has a blank. The weight of a transition depends on the
columns at both its ends, so no pair HMM of `hmm` can stand for this table.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.random import Random, uniform
from ..compiled.struct import Bytes, Floats2, Floats3, Struct
from ..indel.base import DELETE, END, INSERT, MATCH
from .steps import AMONG_BLANKS, FROM_BLANK, ONWARD, TO_BLANK, Steps

_STATES = 3


_PARTS = 4
"""Half a step has the entries of a 2 × 2 outer product."""


class Merge(Struct):
    near: Floats3
    far: Floats3
    """`near` and `far` hold the two sides' halves of each step.

    A deletion is a column of the near side alone.
    """
    ratios: Floats2
    """`ratios[near column, far column]`, counted from 0, is the likelihood ratio of a match."""
    omega: float
    blank_run: float
    power: float
    sums: Floats3
    """`sums[near column, far column, state]` is the Forward table. Each row is rescaled."""
    to_blanks: Floats3
    """`to_blanks` holds z W(s, 0) for the column s in which a path ends, indexed like `sums`."""

    def __init__(self, steps: Steps, halves: list[Floats3], ratios: Floats2, power: float) -> None:
        (near, far), self.ratios, self.omega, self.power = halves, ratios, steps.omega, power
        self.blank_run = steps.blank_run(near[AMONG_BLANKS, 0] @ far[AMONG_BLANKS, 0])
        # Every path enters each far column once, so its own weight can be taken out of the row.
        sizes = far.max(axis=2)
        far[[FROM_BLANK, ONWARD]] /= np.maximum(
            sizes[ONWARD], sizes[FROM_BLANK] * np.roll(sizes[TO_BLANK], 1)
        )[:, None]
        self.near, self.far = near, far
        self.sums, self.to_blanks = np.zeros((2, near.shape[1], far.shape[1], _STATES))

    def draw(self, random: Random) -> NDArray[np.uint8] | None:
        """Return a path by its probability, or None if all have underflowed."""
        path = np.zeros(sum(self.ratios.shape), np.uint8)
        return path[_trace_back(self, random, path) :] if _forward(self) else None


@inline
def _step(merge: Merge, near_kind: int, i: int, far_kind: int, j: int) -> float:
    """Return W(s, u), the inner product of the two sides' halves of a step."""
    weight = 0.0
    for part in range(_PARTS):
        weight += merge.near[near_kind, i, part] * merge.far[far_kind, j, part]
    return weight


@inline
def _has_near(state: int) -> int:
    return 0 if state == INSERT else 1


@inline
def _has_far(state: int) -> int:
    return 0 if state == DELETE else 1


@inline
def _kind(leaves: int, enters: int) -> int:
    """Return the kind of a side's step, from whether it leaves and enters columns of that side."""
    return TO_BLANK * leaves + FROM_BLANK * enters


@inline
def _entering(merge: Merge, last: int, state: int, i: int, j: int) -> float:
    """Return F(last) ω(W(s, u) + z W(s, 0) W(0, u)), the weight of entering `state` from `last`.

    For the end it is F(last) (1 + z W(s, 0)).
    """
    if state == END:
        return merge.sums[i, j, last] * (1.0 + merge.to_blanks[i, j, last]) ** merge.power
    near, far = _has_near(state), _has_far(state)
    direct = _step(merge, _kind(_has_near(last), near), i, _kind(_has_far(last), far), j)
    from_blanks = _step(merge, _kind(0, near), i, _kind(0, far), j)
    by_blanks = merge.to_blanks[i - near, j - far, last] * from_blanks
    weight = merge.omega * (direct + by_blanks)
    if merge.power != 1.0:
        weight **= merge.power
    return merge.sums[i - near, j - far, last] * weight


@inline
def _into(merge: Merge, state: int, i: int, j: int) -> float:
    """Return the sum of `_entering` over the previous state."""
    weight = 0.0
    for last in range(_STATES):
        weight += _entering(merge, last, state, i, j)
    return weight


@routine
def _fill_row(merge: Merge, i: int) -> float:
    """Fill one row of the Forward table, and return its sum."""
    sums, total = merge.sums[i], 0.0
    for j in range(len(sums)):
        for state in range(_STATES):
            leaving = _step(merge, _kind(_has_near(state), 0), i, _kind(_has_far(state), 0), j)
            merge.to_blanks[i, j, state] = merge.blank_run * leaving
        if i and j:
            sums[j, MATCH] = _into(merge, MATCH, i, j) * merge.ratios[i - 1, j - 1]
        if i:
            sums[j, DELETE] = _into(merge, DELETE, i, j)
        if j:
            sums[j, INSERT] = _into(merge, INSERT, i, j)
        total += sums[j, MATCH] + sums[j, DELETE] + sums[j, INSERT]
    return total


@kernel
def _forward(merge: Merge) -> bool:
    """Run the Forward algorithm, and return whether the total is positive and finite."""
    rows, positions = merge.ratios.shape
    merge.sums[0, 0, MATCH] = 1.0
    for i in range(rows + 1):
        scale = 1.0 / _fill_row(merge, i)
        for j in range(positions + 1):
            for state in range(_STATES):
                merge.sums[i, j, state] *= scale
    return 0.0 < _into(merge, END, rows, positions) < math.inf


@kernel
def _trace_back(merge: Merge, random: Random, path: Bytes) -> int:
    """Draw a path by stochastic traceback, filling it from its end, and return where it starts."""
    (i, j), state, step = merge.ratios.shape, END, len(path)
    while True:
        rest, chosen = uniform(random) * _into(merge, state, i, j), MATCH
        for last in range(_STATES):
            weight = _entering(merge, last, state, i, j)
            if rest >= 0.0 and weight > 0.0:
                rest, chosen = rest - weight, last
        if state != END:
            i, j = i - _has_near(state), j - _has_far(state)
        if i + j == 0:
            return step
        state, step = chosen, step - 1
        path[step] = state
