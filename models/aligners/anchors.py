"""This module finds a rough path through a lattice that is too large to fill, from shared words."""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

_RARITY = 100
"""A word is long enough to occur by chance in only one of `_RARITY` sequences."""


def rough_matches(
    rows: NDArray[np.intp], positions: NDArray[np.intp], states: int
) -> NDArray[np.intp]:
    """Return the matched position of the other sequence, or 0, for row 0 and each row of one."""
    size = math.ceil(math.log(_RARITY * len(rows), states))
    (own, in_rows), (other, in_positions) = (
        _unique_words(x, size, states) for x in (rows, positions)
    )
    _, i, j = np.intersect1d(own, other, assume_unique=True, return_indices=True)
    anchors = np.column_stack([in_rows[i], in_positions[j]])[np.argsort(in_rows[i])] + size // 2
    chain = anchors[_longest_increasing(anchors[:, 1].tolist())]
    along, across = np.vstack([[0, 0], chain, [len(rows), len(positions)]]).T
    path = np.interp(np.arange(len(rows) + 1), along, across).astype(np.intp)
    return path * (np.diff(path, prepend=0) > 0)


def _unique_words(
    letters: NDArray[np.intp], size: int, states: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the words that occur once, and where."""
    if len(letters) < size:
        return letters[:0], letters[:0]
    words = np.lib.stride_tricks.sliding_window_view(letters, size) @ states ** np.arange(size)
    found, places, counts = np.unique(words, return_index=True, return_counts=True)
    return found[counts == 1], places[counts == 1]


def _longest_increasing(values: list[int]) -> list[int]:
    """Return the indices of a longest increasing subsequence, by patience sorting."""
    ends: list[int] = []
    before = []
    for index, value in enumerate(values):
        pile = bisect_left(ends, value, key=values.__getitem__)
        before.append(ends[pile - 1] if pile else -1)
        ends[pile : pile + 1] = [index]
    chain = ends[-1:]
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain[::-1]
