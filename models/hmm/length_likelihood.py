"""This module computes the probability of the leaves' lengths, summed over all histories.

This is pruning with a sequence's length as its state. A branch takes a length n to m with the
probability Σ Q(path) / φ(n), and one Forward table without emissions holds those sums for all n, m.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel
from ..compiled.struct import Floats
from ..indel.base import IndelProcess, log_length_probability
from ..trees.tree import Tree
from .pairwise import PairTable


def longest_ancestor(residues: Sequence[int]) -> int:
    """Return the greatest length of an ancestor that the sum includes."""
    return 3 * max(residues) // 2 + 40


def log_lengths_probability(
    tree: Tree, rate: float, indels: IndelProcess, residues: Sequence[int]
) -> float:
    """Return the log probability of the leaves' lengths.

    A leaf of length 0 is a missing taxon, and may have any length.
    """
    root, most = int(np.flatnonzero(residues)[0]), longest_ancestor(residues)
    log_phi = np.empty(most + 1)
    _fill_length_law(indels, log_phi)
    log, below = float(log_phi[residues[root]]), np.ones((len(tree.arcs), most + 1))
    below[: tree.leaves] = np.arange(most + 1) == np.array(residues)[:, None]
    is_informed = [node < tree.leaves and residues[node] > 0 for node in range(len(below))]
    for arc in tree.preorder(tree.arcs[root, 0])[::-1].tolist():
        parent, child = tree.source[arc], tree.source[arc ^ 1]
        if is_informed[child]:
            positions = residues[child] if child < tree.leaves else most
            steps = _transitions(indels.hmm_at(rate * tree.lengths[arc >> 1]), log_phi, positions)
            below[parent] *= steps @ below[child, : positions + 1]
            if not (scale := below[parent].max()) > 0:
                return -math.inf
            below[parent] /= scale
            log, is_informed[parent] = log + math.log(scale), True
    return log


def _transitions(hmm: Floats, log_phi: Floats, positions: int) -> NDArray[np.float64]:
    """Return P(m | n) on a branch as a matrix [n, m], for m up to `positions`."""
    table = PairTable(hmm, np.ones((len(log_phi) - 1, positions), np.float32))
    with np.errstate(all="ignore"):
        return np.nan_to_num(hmm[:, -1] @ table.sums * np.exp(table.log_scales - log_phi)[:, None])


@kernel
def _fill_length_law(indels: IndelProcess, logs: Floats) -> None:
    """Write log φ(n) for each length n."""
    for length in range(len(logs)):
        logs[length] = log_length_probability(indels, length)
