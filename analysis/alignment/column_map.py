"""This module matches the columns of a draw to those of the consensus."""

import numpy as np
from numpy.typing import NDArray

from ...models.hmm.matching import best_matching

UNMATCHED = -1


def map_to_consensus(
    present: NDArray[np.bool_], consensus: NDArray[np.bool_], may_cross: bool = False
) -> NDArray[np.intp]:
    """Return each column's matched consensus column, or UNMATCHED.

    The matching keeps the most residues in their columns. Both arguments are [leaf, column].

    Columns that share no sequence stand in any order. If matches may cross, those that this leaves
    out are then added, the heaviest first.
    """
    width = consensus.shape[1]
    keys = present.nonzero()[1] * width + consensus.nonzero()[1]
    pairs, shared = np.unique(keys, return_counts=True)
    own, others = np.divmod(pairs, width)
    chosen = best_matching(own, others, shared.astype(float))
    consensus_columns, is_taken = np.full(present.shape[1], UNMATCHED), np.zeros(width, bool)
    consensus_columns[own[chosen]], is_taken[others[chosen]] = others[chosen], True
    left = np.flatnonzero((consensus_columns[own] == UNMATCHED) & ~is_taken[others] & may_cross)
    for pair in left[np.argsort(-shared[left], kind="stable")]:
        if consensus_columns[own[pair]] == UNMATCHED and not is_taken[others[pair]]:
            consensus_columns[own[pair]], is_taken[others[pair]] = others[pair], True
    return consensus_columns
