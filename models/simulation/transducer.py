"""This module draws paths of a pair HMM, given the parent's length: Q(path) / φ(length)."""

from bisect import bisect

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..indel.base import DELETE, END, INSERT, MATCH, IndelProcess, state_symbols


def draw_path(
    indels: IndelProcess, generator: np.random.Generator, residues: int, time: float
) -> NDArray[np.uint8]:
    hmm = indels.hmm_at(time)
    if not hmm.min() >= 0:
        raise InputError(
            f"{indels.model.name} has no pair HMM for a branch of {time:g} with these values. "
            "Lower indel_rate or indel_length."
        )
    symbols = state_symbols(indels.gap_classes)
    ahead, state = _weights_ahead(hmm, symbols, residues), len(hmm) - 1
    path: list[int] = []
    while True:
        sums = (hmm[state] * ahead[residues]).cumsum().tolist()
        state = bisect(sums, generator.random() * sums[-1])
        if symbols[state] == END:
            return np.array(path, np.uint8)
        residues -= symbols[state] != INSERT
        path.append(symbols[state])


def _weights_ahead(
    hmm: NDArray[np.float64], symbols: NDArray[np.intp], residues: int
) -> NDArray[np.float64]:
    """Return the Backward sums, by [parent's residues left, state that is entered next].

    Each row has a scale of its own.
    """
    inserts, absorbs = symbols == INSERT, np.isin(symbols, (MATCH, DELETE))
    any_insertions = np.linalg.inv(np.eye(len(hmm)) - inserts[:, None] * hmm)
    ahead = np.empty((residues + 1, len(hmm)))
    ahead[0] = any_insertions @ (symbols == END)
    for left in range(1, residues + 1):
        weights = any_insertions @ (absorbs * (hmm @ ahead[left - 1]))
        ahead[left] = weights / weights.max()
    return ahead.clip(0) * np.vstack([~absorbs, np.tile(symbols != END, (residues, 1))])
