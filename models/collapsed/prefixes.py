"""The prefixes of a homology structure: the sets of columns that cover a prefix of every leaf.

A prefix's *last* columns are those that come last in all their leaves. The likelihood has a *term*
for each prefix and each non-empty set of its last columns. Neither the tree nor the order in which
the columns are given changes the number of terms.
"""

import numpy as np

from ..compiled.jit import inline, kernel
from ..compiled.struct import Bytes, Bytes2, Indices, Indices2, Struct
from .columns import NO_COLUMN, overlap

MOST_TERMS = 100_000
"""The limit on the terms between two gap-free columns."""

EMPTY = 0


class Prefixes(Struct):
    """Numbered so that each comes after all those that it contains."""

    most_terms: int
    terms: int
    count: int
    first_with: Indices
    """[column]: the first prefix that holds it. One more entry ends the list."""
    tops: Indices2
    """[prefix, leaf]: the last column with that leaf."""
    extended: Indices
    """[prefix]: the same with the column in hand."""
    starts: Indices
    """[prefix]: where its entries begin in the next two."""
    last: Indices
    without: Indices
    """A last column, and the prefix that is left without it."""

    def __init__(self, leaves: int, most_terms: int) -> None:
        self.most_terms, room = most_terms, most_terms + leaves + 2
        self.tops = np.zeros((room, leaves), np.int32)
        self.tops[EMPTY] = NO_COLUMN
        self.first_with, self.extended, self.starts = np.zeros((3, room), np.int32)
        self.last, self.without = np.zeros((2, room), np.int32)


@inline
def _can_take(prefixes: Prefixes, prefix: int, whole: int, column: Bytes) -> bool:
    """Whether a prefix is as long as the whole in each leaf of the column."""
    lag = 0
    for leaf in range(len(column)):
        lag |= column[leaf] * (prefixes.tops[whole, leaf] - prefixes.tops[prefix, leaf])
    return lag == 0


@inline
def _extend(prefixes: Prefixes, prefix: int, columns: Bytes2, column: int) -> None:
    new, tops = prefixes.count, prefixes.tops
    for leaf in range(columns.shape[1]):
        tops[new, leaf] = column if columns[column, leaf] else tops[prefix, leaf]
    stop = prefixes.starts[new]
    for entry in range(prefixes.starts[prefix], prefixes.starts[prefix + 1]):
        if not overlap(columns[prefixes.last[entry]], columns[column]):
            prefixes.last[stop] = prefixes.last[entry]
            prefixes.without[stop] = prefixes.extended[prefixes.without[entry]]
            stop += 1
    prefixes.last[stop], prefixes.without[stop] = column, prefix
    prefixes.extended[prefix], prefixes.starts[new + 1] = new, stop + 1
    prefixes.terms += (1 << stop + 1 - prefixes.starts[new]) - 1
    prefixes.count += 1


@inline
def column_before(prefixes: Prefixes, columns: Bytes2, column: int) -> int:
    """The nearest earlier column that shares a leaf with this one, or NO_COLUMN."""
    whole, nearest = prefixes.first_with[column] - 1, NO_COLUMN
    for leaf in range(columns.shape[1]):
        if columns[column, leaf]:
            nearest = max(nearest, prefixes.tops[whole, leaf])
    return nearest


@kernel
def list_prefixes(prefixes: Prefixes, columns: Bytes2) -> bool:
    """Add one column at a time to each prefix that can take it. False if there are too many."""
    prefixes.count, prefixes.terms = 1, 0
    for column in range(len(columns)):
        prefixes.first_with[column], whole = prefixes.count, prefixes.count - 1
        before = column_before(prefixes, columns, column)
        for prefix in range(prefixes.first_with[before] if before >= 0 else EMPTY, whole + 1):
            if _can_take(prefixes, prefix, whole, columns[column]):
                _extend(prefixes, prefix, columns, column)
                if prefixes.terms > prefixes.most_terms:
                    return False
    prefixes.first_with[len(columns)] = prefixes.count
    return True


@inline
def without_column(prefixes: Prefixes, prefix: int, column: int) -> int:
    """What is left of a prefix without one of its last columns."""
    entry = prefixes.starts[prefix]
    while prefixes.last[entry] != column:
        entry += 1
    return prefixes.without[entry]
