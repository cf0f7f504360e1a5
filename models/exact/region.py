"""This module chooses the table's cells by corner cutting (Lunter et al. 2005, section 1.4.2).

A cell says how many residues of each sequence are used. It is kept if, for every pair of
sequences, it lies within a width of the guide alignment's path.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..likelihood.float64 import MISSING

Ints = NDArray[np.intp]
OUTSIDE = -1
_MOST_COUNTED = 4e6


def _band(one: Ints, other: Ints, width: int) -> tuple[Ints, Ints]:
    """Return, for each count of one sequence's residues, the least and the most of the other's."""
    counts = np.arange(one[-1] + 1)
    low = other[one.searchsorted(counts)]
    high = other[one.searchsorted(counts, side="right") - 1]
    low = np.minimum(low - width, low[(counts - width).clip(0)])
    high = np.maximum(high + width, high[(counts + width).clip(None, one[-1])])
    return low.clip(0), high.clip(None, other[-1])


def _ranges(guide: NDArray[np.bool_], width: int, cells: Ints) -> tuple[Ints, Ints]:
    """Return where the next sequence's counts begin, and how many, for cells of the first few."""
    passed = np.pad(guide.cumsum(axis=1), ((0, 0), (1, 0)))
    bands = [_band(old, passed[cells.shape[1]], width) for old in passed[: cells.shape[1]]]
    low = np.max([low[used] for (low, _), used in zip(bands, cells.T, strict=True)], axis=0)
    high = np.min([high[used] for (_, high), used in zip(bands, cells.T, strict=True)], axis=0)
    return low, (high - low + 1).clip(0)


def _cells(guide: NDArray[np.bool_], width: int) -> Ints:
    """Return the region's cells as [cell, sequence], in lexicographic order."""
    if len(guide) == 1:
        return np.arange(guide.sum() + 1)[:, None]
    cells = _cells(guide[:-1], width)
    low, sizes = _ranges(guide, width, cells)
    added = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes - low, sizes)
    return np.column_stack([np.repeat(cells, sizes, axis=0), added])


def count_cells(guide: NDArray[np.bool_], width: int) -> float:
    """Return the number of cells: exactly, or roughly if they are too many to count."""
    fewer = count_cells(guide[:-1], width) if len(guide) > 2 else 0
    if fewer > _MOST_COUNTED:
        return fewer * min(width, int(guide[-1].sum()))
    return float(_ranges(guide, width, _cells(guide[:-1], width))[1].sum())


class Patterns(NamedTuple):
    codes: Ints
    """`codes[sequence, pattern]` holds the distinct columns of letters."""
    of: NDArray[np.int32]
    """`of[cell, mask]` holds the column that ends in the cell."""


class Region:
    def __init__(
        self, guide: NDArray[np.bool_], sequences: list[NDArray[np.uint8]], width: int
    ) -> None:
        """Build the region around the `guide`, which is [sequence, column]."""
        self.cells, self.sequences, self.width = _cells(guide, width), sequences, width
        sizes = [len(sequence) + 1 for sequence in sequences]
        self.is_whole = len(self.cells) == math.prod(sizes)
        self.members = np.arange(1 << len(sizes))[:, None] >> np.arange(len(sizes)) & 1
        """`members[mask, sequence]` is 1 if the bit mask has that sequence."""
        # One more in each place, so that a step back from 0 lands on no cell.
        self._strides = np.cumprod([1, *(size + 1 for size in sizes[:0:-1])])[::-1]

    @cached_property
    def before(self) -> NDArray[np.int32]:
        """Return the cell from which a column leads into a cell, by [cell, mask of the column]."""
        keys = self.cells @ self._strides
        before = np.full((len(keys), len(self.members)), OUTSIDE, np.int32)
        for mask in range(1, len(self.members)):
            wanted = keys - self.members[mask] @ self._strides
            found = keys.searchsorted(wanted)
            before[:, mask] = np.where(keys[found] == wanted, found, OUTSIDE)
        return before

    @cached_property
    def patterns(self) -> Patterns:
        sequences = zip(self.sequences, self.cells.T, strict=True)
        letters = np.column_stack([codes[used - 1] for codes, used in sequences]).astype(np.intp)
        of, codes, count = np.empty(self.before.shape, np.int32), [], 0
        for mask, members in enumerate(self.members):
            keys = letters @ (members << 8 * np.arange(len(members)))
            _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
            codes.append(np.where(members, letters[firsts], MISSING))
            of[:, mask], count = count + inverse, count + len(firsts)
        return Patterns(np.vstack(codes).T, of)
