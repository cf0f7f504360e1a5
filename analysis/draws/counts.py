"""This module counts splits, columns and residue pairs over all draws.

All are "features": a draw has one or lacks it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models.draws import DrawChunk
from .hashing import Features, KeyIndex, column_features, split_features
from .indicators import ERROR_BLOCKS, Presence, spread
from .pairs import SEARCHED_DRAWS, PairTally
from .streaming import Chain, FirstPass, batches, first_pass_over, take

UNCERTAIN = 0.1
"""A feature is uncertain if its frequency is at least `UNCERTAIN` from both 0 and 1."""
TYPICAL_WATCHED = 24
SLOWEST_WATCHED = 8
MOST_MEASURED = 2_000
"""At most `MOST_MEASURED` columns, and as many pairs, have their errors measured."""
FEWEST_OF_A_GENE = 250
"""Several genes share `MOST_MEASURED`, but each may have `FEWEST_OF_A_GENE`."""
MOST_MEASURED_SPLITS = 20_000
_RAREST_SPLIT, _RAREST_COLUMN = 0.005, 0.05
"""A feature is measured if its frequency in the sample is at least this far from 0 and 1."""
_BATCHES = 32


class Tally:
    """`Tally` counts, by chain, the features of one kind that occur in the first pass's sample."""

    def __init__(
        self, sampled: Features, chains: int, draws: int, rarest: float, most: int
    ) -> None:
        """Measure the errors of up to `most` features, at least `rarest` from both 0 and 1."""
        self.index = KeyIndex(sampled.keys)
        self.draws = draws
        known = len(self.index)
        # The last feature stands for all that the sample lacks.
        self._counts = np.zeros((chains, 2, known + 1), np.int64)

        by_batch = _count_by_batch(self.index, sampled.widths)
        frequencies = by_batch.sum(axis=0) / len(sampled.widths)
        uncertain = _distinct_uncertain(by_batch, frequencies)
        self.uncertain = len(uncertain)
        """`uncertain` says how many features are uncertain.

        Those that come and go together count as one.
        """
        typical = uncertain[spread(len(uncertain), TYPICAL_WATCHED)]
        slowest = _slowest(uncertain, by_batch, frequencies)
        self.watched = watched = np.union1d(typical, slowest)
        self.presence = Presence(watched, known, chains, draws)
        self.is_typical = np.isin(watched, typical)
        """`is_typical` holds, for each watched feature, whether it was chosen without regard to its
        mixing.
        """

        varying = np.flatnonzero(np.minimum(frequencies, 1 - frequencies) >= rarest)
        self.measured = varying[spread(len(varying), most)]
        """`measured` holds the features that `blocks` counts, for their Monte Carlo errors."""
        self.blocks = Presence(self.measured, known, chains, draws, ERROR_BLOCKS)

        self.central = _central_draw(self.index, sampled.widths, frequencies)
        """`central` is the sample's draw with the least mean distance to the others: the
        reference.
        """
        start = _starts(sampled.widths)[self.central]
        self._in_reference = np.zeros(known + 1, np.int32)
        self._in_reference[self.index.numbers[start : start + sampled.widths[self.central]]] = 1
        self._reference_width = int(self._in_reference.sum())
        self.distances = np.zeros((chains, draws))
        """`distances[chain, draw]` counts the features in only one of a draw and the reference."""

    def add(self, chain: int, first: int, features: Features) -> None:
        """Count consecutive draws, from draw `first` on."""
        numbers, widths = self.index.find(features.keys), features.widths
        self.presence.add(chain, first, numbers, widths)
        self.blocks.add(chain, first, numbers, widths)
        early = widths[: max(0, self.draws // 2 - first)].sum()
        for counts, half in zip(self._counts[chain], np.split(numbers, [early]), strict=True):
            counts += np.bincount(half, minlength=len(counts))
        shared = np.add.reduceat(self._in_reference.take(numbers), _starts(widths), dtype=np.int32)
        distances = widths + self._reference_width - 2 * shared
        self.distances[chain, first : first + len(widths)] = distances

    def counts(self) -> NDArray[np.int64]:
        """Return the number of draws with each feature, by [chain, feature]."""
        return self._counts[:, :, :-1].sum(axis=1)

    def compared_frequencies(self) -> NDArray[np.float64]:
        """Return, by [part, feature], frequencies in each chain, or in the halves of a lone
        chain.
        """
        if len(self._counts) > 1 or self.draws == 1:
            return self.counts() / self.draws
        early = self.draws // 2
        return self._counts[0, :, :-1] / np.array([[early], [self.draws - early]])


@dataclass(frozen=True)
class FeatureCounts:
    """`FeatureCounts` holds all that the diagnostics need from the draws."""

    first_pass: FirstPass
    splits: Tally
    columns: tuple[Tally, ...]
    """`columns` has a tally for each gene."""
    pairs: tuple[PairTally, ...]
    """`pairs` has a tally for each gene."""


def count_features(chains: Sequence[Chain]) -> FeatureCounts:
    """Read the chains twice: to learn which features there are, and to count them."""
    first_pass = first_pass_over(chains)
    sample, shape = first_pass.sample, (first_pass.chains, first_pass.draws)
    most = max(FEWEST_OF_A_GENE, MOST_MEASURED // len(sample.alignments))
    of_trees, *of_genes = _features(sample, first_pass)
    splits = Tally(of_trees, *shape, _RAREST_SPLIT, MOST_MEASURED_SPLITS)
    columns = tuple(Tally(gene, *shape, _RAREST_COLUMN, most) for gene in of_genes)
    searched = take(sample, spread(len(sample), SEARCHED_DRAWS)).alignments
    pairs = tuple(PairTally(gene, first_pass.taxa, *shape, most) for gene in searched)
    for number, chain in enumerate(chains):
        for first, batch in batches(chain):
            features = _features(batch, first_pass)
            for tally, own in zip((splits, *columns), features, strict=True):
                tally.add(number, first, own)
            for pair_tally, gene in zip(pairs, batch.alignments, strict=True):
                pair_tally.add(number, first, gene)
    return FeatureCounts(first_pass, splits, columns, pairs)


def _features(chunk: DrawChunk, first_pass: FirstPass) -> list[Features]:
    taxa = first_pass.taxa
    genes = (column_features(gene, taxa) for gene in chunk.alignments)
    return [split_features(chunk.parents, taxa, first_pass.has_clock), *genes]


def _starts(widths: NDArray[np.int32]) -> NDArray[np.int64]:
    return np.cumsum(widths, dtype=np.int64) - widths


def _count_by_batch(index: KeyIndex, widths: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return, by [batch, feature], counts in consecutive, nearly equal parts of the sample."""
    starts = _starts(widths)[spread(len(widths), _BATCHES)]
    counts = np.empty((len(starts), len(index)), np.int32)
    for row, numbers in zip(counts, np.split(index.numbers, starts[1:]), strict=True):
        row[:] = np.bincount(numbers, minlength=len(index))
    return counts


def _distinct_uncertain(
    by_batch: NDArray[np.int32], frequencies: NDArray[np.float64]
) -> NDArray[np.intp]:
    """Return the uncertain features: one of each set that has the same count in every batch."""
    uncertain = np.flatnonzero((frequencies >= UNCERTAIN) & (frequencies <= 1 - UNCERTAIN))
    _, distinct = np.unique(by_batch[:, uncertain], axis=1, return_index=True)
    return uncertain[np.sort(distinct)]


def _slowest(
    features: NDArray[np.intp], by_batch: NDArray[np.int32], frequencies: NDArray[np.float64]
) -> NDArray[np.intp]:
    """Return the features that vary most between batches, relative to their own variance."""
    variance = frequencies[features] * (1 - frequencies[features])
    slowness = by_batch[:, features].var(axis=0) / variance
    return features[np.argsort(-slowness, kind="stable")[:SLOWEST_WATCHED]]


def _central_draw(
    index: KeyIndex, widths: NDArray[np.int32], frequencies: NDArray[np.float64]
) -> int:
    distances = np.add.reduceat((1 - 2 * frequencies).take(index.numbers), _starts(widths))
    return int(distances.argmin())
