"""This module estimates rough distances between sequences, and builds trees from any distances."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..posterior.gene_model import GeneModel
from ..problem import TreeSpec
from ..trees.tree import Tree

_LONGEST = 3.0
_SHORTEST_BRANCH = 1e-3


def _corrected(identity: NDArray[np.float64], states: int) -> NDArray[np.float64]:
    """Return substitutions per site from the proportion identical (Jukes and Cantor 1969)."""
    differing = 1.0 - 1.0 / states
    signal = np.clip(1.0 - (1.0 - identity) / differing, math.exp(-_LONGEST / differing), 1.0)
    return -differing * np.log(signal)


def word_distances(sequences: Sequence[NDArray[np.uint8]], states: int) -> NDArray[np.float64]:
    """Return distances from the proportion of k-mers that unaligned sequences have in common."""
    size = max(1, math.ceil(math.log(4 * max(map(len, sequences)) + 1, states)))
    has_word = np.zeros((len(sequences), states**size), np.float32)
    for row, sequence in zip(has_word, sequences, strict=True):
        if len(sequence) >= size:
            words = np.lib.stride_tricks.sliding_window_view(sequence % states, size)
            row[words @ states ** np.arange(size)] = 1.0
    shared = (has_word @ has_word.T).astype(float)
    fewest = np.maximum(np.minimum.outer(shared.diagonal(), shared.diagonal()), 1.0)
    return _corrected((shared / fewest) ** (1 / size), states)


def aligned_distances(gene: GeneModel, rows: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return distances from the proportion of identical letters in `rows[taxon, column]`."""
    letters = np.full(rows.shape, -1, np.int16)
    letters[rows] = np.concatenate(gene.sequences)
    same = np.zeros((len(rows), len(rows)))
    for letter in np.unique(letters[rows]):
        has_letter = (letters == letter).astype(np.float32)
        same += has_letter @ has_letter.T
    aligned = rows.astype(np.float32) @ rows.T.astype(np.float32)
    return _corrected(same / np.maximum(aligned, 1.0), len(gene.alphabet.states))


class Joins(Protocol):
    """This says which clusters may be joined. They are numbered by their places in a list."""

    def allowed(self) -> NDArray[np.bool_]: ...

    def join(self, kept: int, merged: int) -> None: ...


def neighbour_joining(
    distances: NDArray[np.float64], joins: Joins | None = None, shortest: float = _SHORTEST_BRANCH
) -> Tree:
    """Return the neighbour-joining tree (Saitou and Nei 1987).

    Biopython's version takes minutes for a few hundred taxa.
    """
    distances = distances - np.diag(distances.diagonal())
    nodes, branches, lengths = list(range(len(distances))), [], []
    for parent in range(len(nodes), 2 * len(nodes) - 2):
        spread = distances.sum(axis=1) / (len(nodes) - 2)
        criterion = distances - spread - spread[:, None]
        np.fill_diagonal(criterion, np.inf)
        if joins:
            criterion[~joins.allowed()] = np.inf
        i, j = sorted(divmod(int(criterion.argmin()), len(nodes)))
        if joins:
            joins.join(i, j)
        to_i = (distances[i, j] + spread[i] - spread[j]) / 2
        branches += [(nodes[i], parent), (nodes[j], parent)]
        lengths += [to_i, distances[i, j] - to_i]
        distances[i] = distances[:, i] = (distances[i] + distances[j] - distances[i, j]) / 2
        distances[i, i] = 0.0
        distances = np.delete(np.delete(distances, j, 0), j, 1)
        nodes[i] = parent
        del nodes[j]
    branches.append((nodes[0], nodes[1]))
    return Tree(branches, [max(t, shortest) for t in (*lengths, distances[0, 1])])


def upgma(distances: NDArray[np.float64]) -> TreeSpec:
    """Return the UPGMA tree (Sokal and Michener 1958)."""
    from scipy.cluster.hierarchy import linkage

    taxa = len(distances)
    joins = linkage(distances[np.triu_indices(taxa, 1)], "average")
    children, heights = joins[:, :2].astype(int), np.append(np.zeros(taxa), joins[:, 2] / 2)
    parents = np.full(len(heights), -1)
    parents[children] = np.arange(taxa, len(heights))[:, None]
    return TreeSpec(tuple(parents.tolist()), tuple((heights[parents] - heights).tolist()))
