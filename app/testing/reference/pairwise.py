"""Forward and Backward for two short sequences, without scaling, bands or windows."""

import numpy as np

from .indels import Matrix
from .substitution import Array, Letters

_M, _I, _D, _S = range(4)


def match_odds(letters: Letters, parent: str, child: str, time: float) -> tuple[Array, float]:
    """[i, j]: the odds that two residues are homologous. Also the log chance of all, unrelated."""
    above, below = letters.indicators(parent), letters.indicators(child)
    change = np.tensordot(letters.weights, letters.transitions(np.array([time]))[0], 1)
    alone = above @ letters.frequencies, below @ letters.frequencies
    odds = (above * letters.frequencies) @ change @ below.T / np.outer(*alone)
    return odds, float(np.log(np.concatenate(alone)).sum())


def _forward(hmm: Array, odds: Array) -> Array:
    """[i, j, state]: the weight of the paths that have used i and j residues, and end so."""
    table = np.zeros((odds.shape[0] + 1, odds.shape[1] + 1, 4))
    table[0, 0, _S] = 1.0
    for i, row in enumerate(table):
        if i:
            row[1:, _M] = odds[i - 1] * (table[i - 1, :-1] @ hmm[:, _M])
            row[:, _D] = table[i - 1] @ hmm[:, _D]
        for j in range(1, len(row)):
            row[j, _I] = row[j - 1] @ hmm[:, _I]
    return table


def forward_backward(matrix: Matrix, odds: Array) -> tuple[float, Array]:
    """The log of the sum over all paths, and [i, j]: the chance that i is matched to j."""
    hmm = np.array([matrix[state] for state in "MIDS"])
    ahead = _forward(hmm, odds)
    behind = _forward(hmm.T, odds[::-1, ::-1])[::-1, ::-1]  # start and end change places
    total = ahead[-1, -1] @ hmm[:, -1]
    return float(np.log(total)), ahead[1:, 1:, _M] * behind[:-1, :-1, _M] / odds / total
