"""This module decodes one alignment of a pair, with the posterior probability of each of its
columns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.random import Random
from ..hmm.matching import best_matching, presence
from ..hmm.pairwise import PairTable
from ..indel.base import DELETE, INSERT

Array = NDArray[np.float64]


class PairAlignment(NamedTuple):
    present: NDArray[np.bool_]
    """`present[column, sequence]` says whether there is a residue."""
    reliability: Array
    """`reliability` is the probability that a column's residues are homologous, or that its only
    residue has no homologue.
    """


def viterbi(hmm: Array, ratios: NDArray[np.float32], matches: Array) -> tuple[PairAlignment, float]:
    """Return the most probable path, and its log weight.

    `matches` are the posterior probabilities.
    """
    table = PairTable(hmm, ratios, greedy=True)
    path = table.draw(Random(0))
    return _rated(np.column_stack([path != INSERT, path != DELETE]), matches), table.log_sum


def posterior_decoding(matches: Array) -> PairAlignment:
    """Return the alignment that is expected to put the most residues in a right column."""
    first_alone, second_alone = _alone(matches)
    lefts, rights = np.nonzero(2 * matches > first_alone[:, None] + second_alone)
    scores = 2 * matches[lefts, rights] - first_alone[lefts] - second_alone[rights]
    chosen = best_matching(lefts, rights, scores)
    return with_pairs(lefts[chosen], rights[chosen], matches)


def with_pairs(lefts: NDArray[np.intp], rights: NDArray[np.intp], matches: Array) -> PairAlignment:
    """Return the alignment of just these pairs. Between two, the first's residues come first."""
    return _rated(presence((lefts, rights), matches.shape).T, matches)


def _alone(matches: Array) -> tuple[Array, Array]:
    return np.maximum(1 - matches.sum(axis=1), 0), np.maximum(1 - matches.sum(axis=0), 0)


def _rated(present: NDArray[np.bool_], matches: Array) -> PairAlignment:
    (i, j), (first_alone, second_alone) = (present.cumsum(axis=0) - 1).T, _alone(matches)
    alone = np.where(present[:, 0], first_alone[i], second_alone[j])
    return PairAlignment(present, np.where(present.all(axis=1), matches[i, j], alone).clip(0, 1))
