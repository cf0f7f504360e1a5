"""This module measures how close alignments are to a reference, of which only some residues may be
trusted.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import Alignments
from ..alignment.support import columns_by_residue
from ..draws.streaming import Chain, batches

_RIGHT, _CLAIMED, _WHOLE = range(3)
_UNTRUSTED = -1


class Scores(NamedTuple):
    recall: float
    """`recall` is the proportion of the reference's trusted pairs of residues that are aligned."""
    precision: float
    """`precision` is the proportion of aligned pairs with a trusted residue that are right."""
    columns: float
    """`columns` is the proportion of the reference's columns whose two or more trusted residues
    share a column.
    """

    def to_dict(self) -> dict[str, float]:
        """Return the scores under the keys that `coalign score` prints."""
        return {"recall": self.recall, "precision": self.precision, "columns": self.columns}


class Reference:
    def __init__(self, present: NDArray[np.bool_], trusted: NDArray[np.bool_]) -> None:
        """Take the reference's residues and its trusted ones, both by [column, taxon].

        Some column must have two trusted residues.
        """
        self._sizes = trusted.sum(axis=1)
        consensus_columns = columns_by_residue(present)
        self._consensus_columns = np.where(
            np.take_along_axis(trusted.T, consensus_columns, axis=1), consensus_columns, _UNTRUSTED
        )

    def score(self, gene: Alignments) -> Scores:
        """Return the mean scores of one or more alignments of the reference's sequences."""
        return Scores(*self._by_draw(gene).mean(axis=0).tolist())

    def expectation(self, chains: Sequence[Chain]) -> Scores:
        """Return the mean scores over all draws of the first gene."""
        parts = [self._by_draw(b.alignments[0]) for chain in chains for _, b in batches(chain)]
        return Scores(*np.concatenate(parts).mean(axis=0).tolist())

    def _by_draw(self, gene: Alignments) -> NDArray[np.float64]:
        sizes, taxa = self._sizes, len(self._consensus_columns)
        counts = np.zeros((len(gene.widths), 3), np.int64)
        _count_agreement(
            np.ascontiguousarray(gene.columns),
            np.ascontiguousarray(gene.widths, np.int32),
            np.ascontiguousarray(self._consensus_columns),
            sizes,
            np.empty((2, taxa), np.intp),
            np.zeros(len(sizes), np.intp),
            counts,
        )
        right, claimed, whole = counts.T
        pairs = np.sum(sizes * (sizes - 1) // 2)
        return np.column_stack(
            [right / pairs, right / np.maximum(claimed, 1), whole / np.sum(sizes > 1)]
        )


@kernel
def _count_agreement(
    columns: NDArray[np.uint8],
    widths: NDArray[np.int32],
    consensus_columns: NDArray[np.intp],
    sizes: NDArray[np.intp],
    scratch: NDArray[np.intp],
    sharing: NDArray[np.intp],
    counts: NDArray[np.int64],
) -> None:
    """Count each draw's right pairs, its pairs with a trusted residue, and its whole columns."""
    passed, visited = scratch[0], scratch[1]
    column = 0
    for draw in range(len(widths)):
        for taxon in range(len(passed)):
            passed[taxon] = 0
        for _ in range(widths[draw]):
            trusted = untrusted = 0
            for taxon in range(len(passed)):
                if columns[column, taxon >> 3] >> (taxon & 7) & 1:
                    matched = consensus_columns[taxon, passed[taxon]]
                    passed[taxon] += 1
                    if matched == _UNTRUSTED:
                        untrusted += 1
                        continue
                    counts[draw, _RIGHT] += sharing[matched]
                    sharing[matched] += 1
                    counts[draw, _WHOLE] += sharing[matched] == sizes[matched] > 1
                    visited[trusted] = matched
                    trusted += 1
            counts[draw, _CLAIMED] += trusted * (trusted - 1) // 2 + trusted * untrusted
            for place in range(trusted):
                sharing[visited[place]] = 0
            column += 1
