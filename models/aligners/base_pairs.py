"""This module predicts an RNA's base pairs, by the inside-outside algorithm.

The grammar and its probabilities are those of Knudsen and Hein (1999):

    S → L S | L        a loop, as a row of its parts
    L → s | d F d      a part: a single base, or a stem
    F → d F d | L S    the inside of a pair: the stem goes on, or a loop begins

Emissions are odds against uniform letters, which keeps sums in range up to `LONGEST` bases.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LONGEST = 600
_LOOP_GOES_ON, _PART_IS_STEM, _STEM_GOES_ON = 0.869, 0.105, 0.788
_SHORTEST_HAIRPIN = 5
"""A hairpin has its closing pair and at least three bases."""
_AU, _GC, _GU, _OTHER = 0.178, 0.267, 0.049, 0.0012
_SINGLE_ODDS = 4 * np.array([0.364, 0.151, 0.212, 0.273, 0.25])
_PAIR_ODDS = 16 * np.array(
    [
        [_OTHER, _OTHER, _OTHER, _AU, _OTHER],
        [_OTHER, _OTHER, _GC, _OTHER, _OTHER],
        [_OTHER, _GC, _OTHER, _GU, _OTHER],
        [_AU, _OTHER, _GU, _OTHER, _OTHER],
        [_OTHER, _OTHER, _OTHER, _OTHER, _OTHER],
    ]
)
"""The odds are in the order A, C, G, U, and any ambiguous letter."""


class _Sums(NamedTuple):
    """These are the sums for S by [span, stop], and for L and F by [span, start]."""

    loop: Array
    part: Array
    within_pair: Array

    @classmethod
    def zeros(cls, length: int) -> "_Sums":
        return cls(*np.zeros((len(cls._fields), length + 1, length + 1)))


def base_pair_probabilities(sequence: NDArray[np.uint8]) -> Array:
    """Return the probability that bases i and j pair, at [i, j] for i < j."""
    letters, length = np.minimum(sequence, len(_SINGLE_ODDS) - 1), len(sequence)
    odds, probabilities = _PAIR_ODDS[letters][:, letters], np.zeros((length, length))
    if length < _SHORTEST_HAIRPIN:
        return probabilities
    inside, outside = _inside(_SINGLE_ODDS[letters], odds), _Sums.zeros(length)
    outside.loop[length, length] = 1 / inside.loop[length, length]
    for span in range(length, _SHORTEST_HAIRPIN - 1, -1):
        count = length - span + 1
        loop, within_pair = outside.loop[span, span:], outside.within_pair[span, :count]
        part = outside.part[span, :count] + (1 - _LOOP_GOES_ON) * loop
        split = _LOOP_GOES_ON * loop + (1 - _STEM_GOES_ON) * within_pair
        outside.part[1:span, :count] += split * inside.loop[span - 1 : 0 : -1, span:]
        outside.loop[span - 1 : 0 : -1, span:] += split * inside.part[1:span, :count]
        around = (_PART_IS_STEM * part + _STEM_GOES_ON * within_pair) * odds.diagonal(span - 1)
        outside.within_pair[span - 2, 1 : count + 1] = around
        paired = around * inside.within_pair[span - 2, 1 : count + 1]
        np.fill_diagonal(probabilities[:count, span - 1 :], paired)
    return probabilities


def _inside(single_odds: Array, pair_odds: Array) -> _Sums:
    length = len(single_odds)
    inside = loop, part, within_pair = _Sums.zeros(length)
    part[1, :length] = (1 - _PART_IS_STEM) * single_odds
    for span in range(1, length + 1):
        count = length - span + 1
        split = np.einsum("ki,ki->i", part[1:span, :count], loop[span - 1 : 0 : -1, span:])
        within_pair[span, :count] = (1 - _STEM_GOES_ON) * split
        if span >= _SHORTEST_HAIRPIN:
            closed = pair_odds.diagonal(span - 1) * within_pair[span - 2, 1 : count + 1]
            part[span, :count] = _PART_IS_STEM * closed
            within_pair[span, :count] += _STEM_GOES_ON * closed
        loop[span, span:] = _LOOP_GOES_ON * split + (1 - _LOOP_GOES_ON) * part[span, :count]
    return inside
