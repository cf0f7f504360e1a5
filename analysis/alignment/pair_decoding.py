"""This module decodes an alignment for maximum expected accuracy over pairs of residues.

An alignment scores, for each pair that it aligns, the pair's probability less a threshold. The
sequences are joined progressively along a tree, and each join maximises that score.

The witnesses of `join_along` are the sampled columns, and their weights are how often they occur.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from ...models.aligners.sparse_progressive import Consistency, join_along
from ...models.draws import Alignments

MOST_RESIDUES = 30_000_000
"""`MOST_RESIDUES` roughly bounds the residues in all the draws that are used."""
FEWEST_DRAWS = 20


def decode_pairs(
    sample: Alignments,
    numbers: NDArray[np.int32],
    guide: NDArray[np.int32],
    threshold: float,
    consistency: Consistency | None = None,
) -> NDArray[np.bool_]:
    """Return the consensus, by [column, taxon].

    Equal columns of the sample have equal `numbers`. `guide` is a tree's parents, as in a draw.
    With a `consistency`, a pair scores a weighted mean of its probability and its score there.
    """
    sampled = _SampledColumns(sample, numbers)
    if consistency is None:
        return join_along(guide, sampled.sequence, sampled.counts, threshold * sampled.draws)

    def evidence(taxon: int) -> tuple[csr_array, NDArray[np.float64]]:
        overlaps, positions = sampled.sequence(taxon)
        return vstack([overlaps, consistency.overlaps[taxon]], "csr", np.float32), positions

    others = np.full(consistency.overlaps[0].shape[0], consistency.share * consistency.weight)
    weights = np.append((1 - consistency.share) * sampled.counts / sampled.draws, others)
    return join_along(guide, evidence, weights, threshold)


class _SampledColumns:
    """`_SampledColumns` holds the distinct columns of evenly spaced draws, with their counts."""

    def __init__(self, sample: Alignments, numbers: NDArray[np.int32]) -> None:
        used = _spaced_draws(sample)
        places = np.flatnonzero(np.repeat(used, sample.widths))
        _, self._firsts, self.counts = np.unique(
            numbers[places], return_index=True, return_counts=True
        )
        self._bytes = np.ascontiguousarray(sample.columns[places].T)
        widths = sample.widths[used]
        self._positions = np.arange(len(places)) - np.repeat(np.cumsum(widths) - widths, widths)
        self.draws = len(widths)

    def sequence(self, taxon: int) -> tuple[csr_array, NDArray[np.float64]]:
        """Return one taxon's overlaps by [column, residue], and each residue's mean position.

        Its residues are counted through all the draws, end to end.
        """
        has = self._bytes[taxon >> 3] >> (taxon & 7) & 1
        passed = np.cumsum(has, dtype=np.int32)
        length = int(passed[-1]) // self.draws
        holds = has[self._firsts]
        residues = (passed[self._firsts[holds > 0]] - 1) % max(length, 1)
        starts = np.append(np.int32(0), np.cumsum(holds, dtype=np.int32))
        parts = np.ones(len(residues), np.int32), residues, starts
        positions = self._positions[has.view(np.bool_)].reshape(self.draws, length).mean(axis=0)
        return csr_array(parts, shape=(len(holds), length)), positions


def _spaced_draws(sample: Alignments) -> NDArray[np.bool_]:
    """Return which of the sample's draws to use."""
    draws = len(sample.widths)
    residues = int(np.bitwise_count(sample.columns[: sample.widths[0]]).sum())
    count = min(draws, max(FEWEST_DRAWS, MOST_RESIDUES // residues))
    return np.isin(np.arange(draws), np.arange(count) * draws // count)
