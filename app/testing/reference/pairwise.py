"""This module runs Forward and Backward for two short sequences, without scaling, bands or
windows.
"""

import numpy as np

from .indels import Matrix
from .substitution import Array, Letters

_M, _I, _D, _S = range(4)


def match_odds(letters: Letters, parent: str, child: str, time: float) -> tuple[Array, float]:
    """Return the likelihood ratio that residues [i, j] are homologous rather than unrelated.

    Also return the log-likelihood of all the residues as unrelated.
    """
    above, below = letters.indicators(parent), letters.indicators(child)
    change = np.tensordot(letters.weights, letters.transitions(np.array([time]))[0], 1)
    alone = above @ letters.frequencies, below @ letters.frequencies
    ratios = (above * letters.frequencies) @ change @ below.T / np.outer(*alone)
    return ratios, float(np.log(np.concatenate(alone)).sum())


def _forward(hmm: Array, ratios: Array) -> Array:
    """Return the Forward table, by [residues of one used, residues of the other used, state]."""
    table = np.zeros((ratios.shape[0] + 1, ratios.shape[1] + 1, 4))
    table[0, 0, _S] = 1.0
    for i, row in enumerate(table):
        if i:
            row[1:, _M] = ratios[i - 1] * (table[i - 1, :-1] @ hmm[:, _M])
            row[:, _D] = table[i - 1] @ hmm[:, _D]
        for j in range(1, len(row)):
            row[j, _I] = row[j - 1] @ hmm[:, _I]
    return table


def forward_backward(matrix: Matrix, ratios: Array) -> tuple[float, Array]:
    """Return the log of the sum over all paths, and the probability of each match [i, j]."""
    hmm = np.array([matrix[state] for state in "MIDS"])
    ahead = _forward(hmm, ratios)
    behind = _forward(hmm.T, ratios[::-1, ::-1])[::-1, ::-1]  # start and end change places
    total = ahead[-1, -1] @ hmm[:, -1]
    return float(np.log(total)), ahead[1:, 1:, _M] * behind[:-1, :-1, _M] / ratios / total
