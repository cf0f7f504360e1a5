"""This module caches the sums of `columns.py` on each arc, as the messages cache partials."""

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, routine
from ..compiled.struct import Floats, Struct
from ..indel.history import History
from ..problem import EmbeddingSpec
from .columns import ColumnSums, join_all
from .vectors import Vectors, unpack


class Embedding:
    """An embedding holds a gene's vectors x, their sequences' precisions w, and the power γ."""

    def __init__(self, spec: EmbeddingSpec, lengths: list[int]) -> None:
        self.vectors: list[Vectors] = unpack(spec, lengths)
        self.power, self.dimensions, self._precision = spec.power, spec.dimensions, spec.precision
        self.leaves = [
            ColumnSums.of_residues(vectors, spec.precision * weight)
            for vectors, weight in zip(self.vectors, spec.weights, strict=True)
        ]

    def pair_odds(self, first: int, second: int) -> NDArray[np.float32]:
        """Return the odds of each pair of two sequences' residues, were there no other sequence."""
        one, other, w = self.vectors[first], self.vectors[second], self._precision
        alone = np.add.outer(*((vectors * vectors).sum(axis=1) for vectors in (one, other)))
        logs = w * w * ((alone + 2 * one @ other.T) / (1 + 2 * w) - alone / (1 + w))
        logs += self.dimensions * np.log((1 + w) ** 2 / (1 + 2 * w))
        return np.exp(0.5 * self.power * logs, dtype=np.float32)


class ArcSums(Struct):
    """This holds, for each arc, the sums behind each residue of its source."""

    history: History
    power: float
    """This is γ, times the power to which a chain is cooled. It is 0 without an embedding."""
    leaves: list[ColumnSums]
    arcs: list[ColumnSums]
    log_odds: Floats
    """log_odds[arc] is the log of the factor, for γ = 1, of the alignment behind an inner node."""
    rows: ColumnSums
    other_rows: ColumnSums
    """These two are scratch buffers, for the rows of the gene's two lattices."""

    def __init__(self, history: History, embedding: Embedding | None, most_rows: int) -> None:
        self.history, self.log_odds = history, np.zeros(len(history.partners))
        if embedding:
            size, self.power, self.leaves = embedding.dimensions, embedding.power, embedding.leaves
            self.arcs = [ColumnSums(history.capacity, size) for _ in self.log_odds]
            self.rows, self.other_rows = ColumnSums(most_rows, size), ColumnSums(most_rows, size)
        else:
            self.rows = self.other_rows = ColumnSums(0, 0)
            self.leaves = self.arcs = [self.rows] * len(self.log_odds)


@inline
def sums_on(sums: ArcSums, arc: int) -> ColumnSums:
    """Return an arc's sums. They are up to date whenever its message is."""
    tree = sums.history.tree
    return sums.leaves[tree.source[arc]] if tree.source[arc] < tree.leaves else sums.arcs[arc]


@inline
def log_odds_behind(sums: ArcSums, arc: int) -> float:
    tree = sums.history.tree
    return 0.0 if tree.source[arc] < tree.leaves else sums.log_odds[arc]


@routine
def update_sums(sums: ArcSums, arc: int, incoming: tuple[int, int]) -> None:
    """Set the sums of an arc out of an inner node from those of the two arcs into that node."""
    history, (first, second) = sums.history, incoming
    left = sums_on(sums, first), history.partners[first]
    right = sums_on(sums, second), history.partners[second]
    log = join_all(left, right, history.residues[history.tree.source[arc]], sums.arcs[arc])
    sums.log_odds[arc] = log + log_odds_behind(sums, first) + log_odds_behind(sums, second)
