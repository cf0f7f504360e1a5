"""A region lists some of the table's cells, with the columns that lead from one to another."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..likelihood.float64 import MISSING
from .bands import Ints

OUTSIDE = -1


def members_of(sequences: int) -> Ints:
    """Return, by [mask, sequence], 1 if the bit mask has that sequence."""
    return np.arange(1 << sequences)[:, None] >> np.arange(sequences) & 1


def _strides(sequences: Sequence[NDArray[np.uint8]]) -> Ints:
    """Return the factors of a cell's key. With a spare count, a step back from 0 finds no cell."""
    return np.cumprod([1, *(len(sequence) + 2 for sequence in sequences[:0:-1])])[::-1]


class Patterns(NamedTuple):
    codes: Ints
    """`codes[sequence, pattern]` holds the distinct columns of letters."""
    of: NDArray[np.int32]
    """`of[cell, mask]` holds the column that ends in the cell."""


class Region:
    def __init__(self, cells: Ints, sequences: list[NDArray[np.uint8]]) -> None:
        """Take these cells, which are [cell, sequence] in lexicographic order."""
        self.cells, self.sequences = cells, sequences
        self.members, self._strides = members_of(len(sequences)), _strides(sequences)

    @classmethod
    def joining(cls, parts: Sequence[Ints], sequences: list[NDArray[np.uint8]]) -> "Region":
        """Return the region of these cells, which may come in any order, and more than once."""
        cells = np.vstack(parts)
        return cls(cells[np.unique(cells @ _strides(sequences), return_index=True)[1]], sequences)

    def places(self, cells: Ints) -> Ints:
        """Return the indices of some of the region's cells."""
        return (self.cells @ self._strides).searchsorted(cells @ self._strides)

    def missing_sources(self, cells: Ints) -> Ints:
        """Return the cells outside the region from which a column leads into one of these."""
        targets, masks = np.nonzero(self.before[self.places(cells), 1:] == OUTSIDE)
        sources = cells[targets] - self.members[masks + 1]
        return self.joining([sources[(sources >= 0).all(axis=1)]], self.sequences).cells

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
