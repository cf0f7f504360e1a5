"""This module lists the frequent splits or clades, and builds their majority-rule tree."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models.draws import DrawChunk
from ..draws.counts import FeatureCounts
from ..draws.hashing import branch_keys, splits_per_tree

RAREST_LISTED = 0.01
MOST_TABULATED = 5_000
"""Rarer splits fill up the table of splits to this many rows."""


@dataclass(frozen=True)
class NodeHeights:
    """`NodeHeights` holds each node's mean height, and the 2.5% and 97.5% quantiles."""

    mean: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    present: float | None = None
    """`present` is a time tree's date at height 0, its youngest tip. Without tip dates it is 0."""
    has_dates: bool = False

    def dates_of(self, node: int) -> tuple[float, ...]:
        """Return a node's mean date and its two quantiles, or nothing if the tips have no dates."""
        heights = self.mean[node], self.upper[node], self.lower[node]
        return tuple((self.present or 0.0) - float(x) for x in heights) if self.has_dates else ()


@dataclass(frozen=True)
class SummaryTree:
    """`SummaryTree` is a tree numbered like a draw's, in which a node may have any number of
    children.
    """

    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]
    support: NDArray[np.float64]
    heights: NodeHeights | None = None
    """`heights` is set only with a clock, when the last node is the true root."""
    has_outgroup: bool = False
    """An outgroup gave the last node, which halves one branch of the unrooted tree."""

    @property
    def is_rooted(self) -> bool:
        return self.has_outgroup or self.heights is not None


class SplitSummary:
    """`SplitSummary` holds the splits that reach `RAREST_LISTED` in some chain, and their branches'
    lengths.
    """

    def __init__(self, feature_counts: FeatureCounts) -> None:
        self._taxa, self._clock = (
            feature_counts.first_pass.taxa,
            feature_counts.first_pass.has_clock,
        )
        self._index = feature_counts.splits.index
        self._draws = feature_counts.first_pass.draws
        self._counts = feature_counts.splits.counts()
        self._length_sums = np.zeros(len(self._index) + 1)
        listed = np.flatnonzero(self._counts.max(axis=0) >= RAREST_LISTED * self._draws)
        self._sides = dict(zip(listed.tolist(), split_sides(feature_counts, listed), strict=True))

    def add(self, batch: DrawChunk) -> None:
        """Sum the branch lengths of some draws. A rooted tree's two top branches are one."""
        splits = self._index.find(branch_keys(batch.parents, self._taxa, self._clock).ravel())
        np.add.at(self._length_sums, splits, batch.lengths[:, :-1].ravel())

    def frequencies(self) -> dict[frozenset[int], NDArray[np.float64]]:
        """Return each inner split's frequency by chain, the most frequent first."""
        return {side: self._counts[:, split] / self._draws for split, side in self.sides().items()}

    def sides(self) -> dict[int, frozenset[int]]:
        """Return each inner split's side by its number, the most frequent first."""
        inner = sorted(self._inner(), key=lambda split: -self._counts[:, split].sum())
        return {split: self._sides[split] for split in inner}

    def tabulated(self, feature_counts: FeatureCounts) -> dict[int, frozenset[int]]:
        """Return `sides`, and the most frequent of the rarer splits, in the order of frequency."""
        sides, totals = self.sides(), self._counts.sum(axis=0)
        is_rare = self._counts.max(axis=0) < RAREST_LISTED * self._draws
        order = np.argsort(-totals, kind="stable")
        rare = order[is_rare[order]][: max(0, MOST_TABULATED - len(sides))]
        sides |= zip(rare.tolist(), split_sides(feature_counts, rare), strict=True)
        return {split: sides[split] for split in sorted(sides, key=lambda split: -totals[split])}

    def majority_tree(self) -> SummaryTree:
        """Return the tree of the splits in over half of the draws, with their mean lengths."""
        counts, total = self._counts.sum(axis=0), len(self._counts) * self._draws
        if self._taxa == 2:
            half = self._length_sums.sum() / total / 2
            return SummaryTree(
                np.array([2, 2, -1], np.int32), np.array([half, half, 0]), np.ones(3)
            )
        clades = self._majority()
        # The first draw's leaves come first in the index, in their own order.
        splits = [*range(self._taxa), *clades]
        return SummaryTree(
            parents=self.majority_parents(),
            lengths=np.append(self._length_sums[splits] / counts[splits], 0.0),
            support=np.append(counts[splits] / total, 1.0),
        )

    def majority_parents(self) -> NDArray[np.int32]:
        """Return the majority-rule topology, which is known before any draw is added."""
        return nest([self._sides[split] for split in self._majority()], self._taxa)

    def _majority(self) -> list[int]:
        counts, total = self._counts.sum(axis=0), len(self._counts) * self._draws
        chosen = [split for split in self._inner() if 2 * counts[split] > total]
        return sorted(chosen, key=lambda split: len(self._sides[split]))

    def _inner(self) -> list[int]:
        largest = self._taxa - (1 if self._clock else 2)
        return [split for split, side in self._sides.items() if 1 < len(side) <= largest]


def split_sides(feature_counts: FeatureCounts, splits: NDArray[np.intp]) -> list[frozenset[int]]:
    """Return each numbered split's side without the first taxon, or with a clock each clade."""
    first_pass = feature_counts.first_pass
    taxa, parents = first_pass.taxa, first_pass.sample.parents
    places = feature_counts.splits.index.first_places()[splits]
    draws, nodes = np.divmod(places, splits_per_tree(taxa, first_pass.has_clock))
    side = _clade if first_pass.has_clock else _far_side
    return [side(parents[draw], node, taxa) for draw, node in zip(draws, nodes, strict=True)]


def _clade(parents: NDArray[np.int32], node: int, taxa: int) -> frozenset[int]:
    """Return the taxa below a node."""
    below = {int(node)}
    for child, parent in reversed(list(enumerate(parents[:node].tolist()))):
        if parent in below:
            below.add(child)
    return frozenset(range(taxa)) & below


def _far_side(parents: NDArray[np.int32], node: int, taxa: int) -> frozenset[int]:
    """Return the taxa that the branch above `node` parts from the first taxon."""
    clade = _clade(parents, node, taxa)
    return frozenset(range(taxa)) - clade if 0 in clade else clade


def nest(clades: list[frozenset[int]], taxa: int) -> NDArray[np.int32]:
    """Return the parents of the taxa, of compatible clades given from small to large, and of a
    root.
    """
    parents = np.full(taxa + len(clades) + 1, -1, np.int32)
    tops = np.arange(taxa)
    for node, clade in enumerate([*clades, frozenset(range(taxa))], start=taxa):
        members = list(clade)
        parents[tops[members]] = node
        tops[members] = node
    return parents
