"""This module aligns two series of columns optimally, where gaps are free and few matches score."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel

Places = NDArray[np.intp]


def best_matching(lefts: Places, rights: Places, scores: NDArray[np.float64]) -> Places:
    """Return, in order, the matches that do not cross and have the highest total score.

    Match i joins columns `lefts[i]` and `rights[i]`, and has the score `scores[i]`.
    """
    useful = np.flatnonzero(scores > 0)
    # With falling right columns, no match can follow another of the same left column.
    useful = useful[np.lexsort((-rights[useful], lefts[useful]))]
    chosen = np.zeros(len(useful), np.bool_)
    _heaviest_chain(
        rights[useful],
        scores[useful],
        np.zeros(len(useful) + 1),
        np.zeros(len(useful) + 1, np.intp),
        np.zeros(rights.max(initial=0) + 2, np.intp),
        chosen,
    )
    return useful[chosen]


def interleave(
    matched: tuple[Places, Places], positions: tuple[NDArray[np.float64], NDArray[np.float64]]
) -> tuple[Places, Places]:
    """Return the place of each left and each right column, when the `matched` ones share theirs.

    Between two matches, the two sides' columns are merged in the order of their `positions`.
    """
    stages, keys = [], []
    for matches, position in zip(matched, positions, strict=True):
        columns = np.arange(len(position))
        stages.append(2 * np.searchsorted(matches, columns) + np.isin(columns, matches))
        keys.append(np.maximum.accumulate(position))
    stage = np.concatenate(stages)
    order = np.lexsort((np.concatenate(keys), stage))
    is_new = (stage[order] % 2 == 0) | (np.diff(stage[order], prepend=-1) > 0)
    places = np.empty(len(order), np.intp)
    places[order] = np.cumsum(is_new) - 1
    return places[: len(stages[0])], places[len(stages[0]) :]


def presence(matched: tuple[Places, Places], widths: Sequence[int]) -> NDArray[np.bool_]:
    """Return the alignment of these matches, by [side, column]. Between two, the left leads."""
    places = interleave(matched, (np.zeros(widths[0]), np.ones(widths[1])))
    present = np.zeros((2, sum(widths) - len(matched[0])), bool)
    for side, columns in zip(present, places, strict=True):
        side[columns] = True
    return present


@kernel
def _heaviest_chain(
    rights: Places,
    scores: NDArray[np.float64],
    totals: NDArray[np.float64],
    previous: Places,
    best: Places,
    chosen: NDArray[np.bool_],
) -> None:
    """Choose the heaviest increasing subsequence of the matches' right columns.

    Matches are numbered from 1, and 0 is the empty chain. `totals` is the score of the best chain
    that ends in each, and `best` a Fenwick tree of the best such ends, by right column.
    """
    last = 0
    for match in range(1, len(rights) + 1):
        before, node = 0, rights[match - 1]
        while node > 0:
            if totals[best[node]] > totals[before]:
                before = best[node]
            node -= node & -node
        totals[match] = totals[before] + scores[match - 1]
        previous[match] = before
        node = rights[match - 1] + 1
        while node < len(best):
            if totals[match] > totals[best[node]]:
                best[node] = match
            node += node & -node
        if totals[match] > totals[last]:
            last = match
    while last > 0:
        chosen[last - 1] = True
        last = previous[last]
