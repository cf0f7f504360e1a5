"""This module chooses the table's cells by corner cutting (Lunter et al. 2005, section 1.4.2).

A cell says how many residues of each sequence are used. It is kept if, for every pair of
sequences, it lies within a width of the guide alignment's path. A *slice* is the cells that use
the same number of the first sequence's residues.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]
_MOST_COUNTED = 4e6


def _band(one: Ints, other: Ints, width: int) -> tuple[Ints, Ints]:
    """Return, for each count of one sequence's residues, the least and the most of the other's."""
    counts = np.arange(one[-1] + 1)
    low = other[one.searchsorted(counts)]
    high = other[one.searchsorted(counts, side="right") - 1]
    low = np.minimum(low - width, low[(counts - width).clip(0)])
    high = np.maximum(high + width, high[(counts + width).clip(None, one[-1])])
    return low.clip(0), high.clip(None, other[-1])


@dataclass(frozen=True)
class Bands:
    """`Bands` describe a set of cells without listing them."""

    limits: Mapping[tuple[int, int], tuple[Ints, Ints]]
    """`limits[i, j]` has the least and the most of j's residues, for each count of i's."""
    width: int
    lengths: Ints
    first: Ints
    last: Ints
    """The cells lie in the box between `first` and `last`."""

    @classmethod
    def around(cls, guide: NDArray[np.bool_], width: int) -> "Bands":
        """Return the bands around the `guide`, which is [sequence, column]."""
        passed = np.pad(guide.cumsum(axis=1), ((0, 0), (1, 0)))
        pairs, lengths = combinations(range(len(guide)), 2), passed[:, -1]
        limits = {(i, j): _band(passed[i], passed[j], width) for i, j in pairs}
        return cls(limits, width, lengths, 0 * lengths, lengths)

    @property
    def is_whole(self) -> bool:
        return self.count() == math.prod((self.lengths + 1).tolist())

    def slices(self, first: int, last: int) -> "Bands":
        """Return the slices from `first` to `last`, inclusive."""
        return replace(self, first=np.r_[first, self.first[1:]], last=np.r_[last, self.last[1:]])

    def mirrored(self) -> "Bands":
        """Return the same cells, for the sequences read backwards."""
        lengths = self.lengths
        limits = {
            (i, j): (lengths[j] - high[::-1], lengths[j] - low[::-1])
            for (i, j), (low, high) in self.limits.items()
        }
        return replace(self, limits=limits, first=lengths - self.last, last=lengths - self.first)

    def cells(self, sequences: int | None = None) -> Ints:
        """Return the cells as [cell, sequence] in lexicographic order, for the first few or all."""
        cells = np.arange(self.first[0], self.last[0] + 1)[:, None]
        for _ in range(1, sequences or len(self.lengths)):
            low, sizes = self._ranges(cells)
            added = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes - low, sizes)
            cells = np.column_stack([np.repeat(cells, sizes, axis=0), added])
        return cells

    def count(self, sequences: int | None = None) -> float:
        """Return the number of cells: exactly, or roughly if they are too many to count."""
        last = (sequences or len(self.lengths)) - 1
        if (fewer := self.count(last) if last > 1 else 0) > _MOST_COUNTED:
            return fewer * min(self.width, int(self.lengths[last]))
        return float(self._ranges(self.cells(last))[1].sum())

    def blocks(self, most_cells: float) -> Iterator[Ints]:
        """Yield the cells in runs of slices, each of at most so many cells or of one slice."""
        held: list[Ints] = []
        for count in range(self.first[0], self.last[0] + 1):
            cells = self.slices(count, count).cells()
            if held and sum(map(len, held)) + len(cells) > most_cells:
                yield np.vstack(held)
                held = []
            held.append(cells)
        yield np.vstack(held)

    def _ranges(self, cells: Ints) -> tuple[Ints, Ints]:
        """Return where the next sequence's counts begin, and how many, for cells of a first few."""
        j = cells.shape[1]
        ends = np.array([[end[cells[:, i]] for end in self.limits[i, j]] for i in range(j)])
        low = ends[:, 0].max(axis=0).clip(self.first[j])
        return low, (ends[:, 1].min(axis=0).clip(None, self.last[j]) - low + 1).clip(0)
