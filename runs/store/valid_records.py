"""These checks say whether records are trees and alignments of a run's sequences."""

import numpy as np

from ...models.draws import Alignments, DrawChunk
from ...models.problem import Problem


class RecordCheck:
    """This check raises `ValueError` for records that no chain of the problem could have made."""

    def __init__(self, problem: Problem) -> None:
        self._taxa = len(problem.taxa)
        self._residues = [gene.residues for gene in problem.genes]
        self._is_dated = bool(problem.dating)
        self._names: list[str] | None = None

    def __call__(self, records: DrawChunk) -> None:
        check_trees(records.parents, records.lengths, self._taxa)
        dates = records.dates
        if (dates is not None) != self._is_dated:
            raise ValueError("it has dates where the run has none, or the reverse")
        if dates is not None:
            _check_dates(records, dates, self._taxa)
        self._names = self._names or list(records.scalars)
        if list(records.scalars) != self._names:
            raise ValueError("its scalars are not those of the run's other files")
        if any(_kind(values) != (float, (len(records),)) for values in records.scalars.values()):
            raise ValueError("it does not have one value of each scalar for each record")
        if len(records.alignments) != len(self._residues):
            raise ValueError("its genes are not those of the run")
        for gene, residues in zip(records.alignments, self._residues, strict=True):
            _check_layout(gene, len(records), self._taxa)
            _check_residues(gene, residues)


def check_trees(parents: np.ndarray, lengths: np.ndarray, taxa: int) -> None:
    """Require binary trees, by [record, node], that are numbered as in a `StoredDraw`."""
    if parents.ndim != 2 or parents.dtype.kind != "i" or _kind(lengths) != (float, parents.shape):
        raise ValueError("its trees' parents and lengths do not go together")
    count, nodes = parents.shape
    if nodes not in (2 * taxa - 2, 2 * taxa - 1) or nodes <= taxa:
        raise ValueError(f"a tree of {taxa} taxa cannot have {nodes} nodes")
    above, least = parents[:, :-1], np.arange(1, nodes).clip(taxa)
    if (parents[:, -1] != -1).any() or (above < least).any() or (above >= nodes).any():
        raise ValueError("a node's parent is out of range")
    places = above + nodes * np.arange(count)[:, None]
    children = np.bincount(places.ravel(), minlength=count * nodes).reshape(count, nodes)
    if (children[:, taxa:-1] != 2).any():
        raise ValueError("a tree is not binary")
    if not (np.isfinite(lengths) & (lengths >= 0)).all():
        raise ValueError("a branch's length is negative, or not finite")


def _check_dates(records: DrawChunk, dates: np.ndarray, taxa: int) -> None:
    if (
        _kind(dates) != (float, (len(records), 2 * taxa - 1))
        or dates.shape != records.parents.shape
    ):
        raise ValueError("it does not have a date for each node")
    if not (np.isfinite(dates).all() and (records.shown_lengths >= 0).all()):
        raise ValueError("a date is not finite, or is before that of its node's parent")


def _check_layout(gene: Alignments, count: int, taxa: int) -> None:
    if _kind(gene.widths) != (np.int32, (count,)) or (gene.widths < 1).any():
        raise ValueError("it does not have one alignment for each record")
    if _kind(gene.columns) != (np.uint8, (gene.widths.sum(), (taxa + 7) // 8)):
        raise ValueError("its alignments' columns and widths do not go together")


def _check_residues(gene: Alignments, residues: list[int]) -> None:
    starts = np.cumsum(gene.widths) - gene.widths
    by_byte = np.ascontiguousarray(gene.columns.T)
    if not by_byte.any(axis=0).all() or (by_byte[-1] >> ((len(residues) - 1) % 8) > 1).any():
        raise ValueError("a column is empty, or holds a taxon that the run lacks")
    for taxon, length in enumerate(residues):
        has_residue = by_byte[taxon // 8] >> taxon % 8 & 1
        if (np.add.reduceat(has_residue, starts, dtype=np.int32) != length).any():
            raise ValueError(f"an alignment does not hold the residues of sequence {taxon + 1}")


def _kind(array: np.ndarray) -> tuple[np.dtype, tuple[int, ...]]:
    return array.dtype, array.shape
