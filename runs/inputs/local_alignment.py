"""This module scores local alignments, for the checks of the input."""

import numpy as np
from numpy.typing import NDArray

from ...models.alphabet import PROTEIN, Alphabet

Codes = NDArray[np.int8]


def scoring(alphabet: Alphabet) -> tuple[NDArray[np.int32], int]:
    """Return the score of each pair of states, and the cost of each residue in a gap."""
    if alphabet is not PROTEIN:
        return 9 * np.eye(4, dtype=np.int32) - 4, 10
    from Bio.Align import substitution_matrices

    return np.array(substitution_matrices.load("BLOSUM62").select(alphabet.states), np.int32), 7


def local_score(own: Codes, profile: NDArray[np.int32], gap: int) -> int:
    """Return the best local score (Smith and Waterman 1981).

    `profile` holds the score of each state against each residue of the other sequence.
    """
    slope = gap * np.arange(profile.shape[1] + 1, dtype=np.int32)
    row, best = np.zeros_like(slope), 0
    for state in own.tolist():
        row[1:] = np.maximum(np.maximum(row[:-1] + profile[state], row[1:] - gap), 0)
        row = np.maximum.accumulate(row + slope) - slope
        best = max(best, int(row.max()))
    return best


def known_states(sequence: str, alphabet: Alphabet) -> Codes:
    """Return the states of the letters that have one meaning."""
    meanings = alphabet.meanings
    state = np.full(256, -1, np.int8)
    state[list(map(ord, alphabet.letters))] = np.where(meanings.sum(1) == 1, meanings.argmax(1), -1)
    states = state[np.frombuffer(sequence.encode(), np.uint8)]
    return states[states >= 0]
