"""This module lists a homology structure's prefixes: sets of columns that cover a prefix of each
leaf.

A prefix's *last* columns are those that come last in all their leaves. The likelihood has a *term*
for each prefix and each non-empty set of its last columns. Neither the tree nor the order in which
the columns are given changes the number of terms.
"""

import numpy as np

from ..compiled.jit import inline, kernel
from ..compiled.struct import Bytes, Bytes2, Indices, Indices2, Struct
from .columns import NO_COLUMN, overlap

MOST_TERMS = 100_000
"""`MOST_TERMS` is the limit on the terms between two gap-free columns."""

EMPTY = 0


class Prefixes(Struct):
    """`Prefixes` numbers the prefixes so that each comes after all those that it contains."""

    most_terms: int
    terms: int
    count: int
    first_with: Indices
    """`first_with[column]` is the first prefix with that column. One more entry ends the list."""
    tops: Indices2
    """`tops[prefix, leaf]` holds the last column with that leaf."""
    extended: Indices
    """`extended[prefix]` is that prefix with the column that is being added."""
    starts: Indices
    """`starts[prefix]` is where its entries begin in `last` and `without`."""
    last: Indices
    without: Indices
    """`last[entry]` is a last column, and `without[entry]` the prefix that is left without it."""

    def __init__(self, leaves: int, most_terms: int) -> None:
        self.most_terms, capacity = most_terms, most_terms + leaves + 2
        self.tops = np.zeros((capacity, leaves), np.int32)
        self.tops[EMPTY] = NO_COLUMN
        self.first_with, self.extended, self.starts = np.zeros((3, capacity), np.int32)
        self.last, self.without = np.zeros((2, capacity), np.int32)


@inline
def _can_take(prefixes: Prefixes, prefix: int, whole: int, column: Bytes) -> bool:
    """Return whether a prefix is as long as the whole in each leaf of the column."""
    lag = 0
    for leaf in range(len(column)):
        lag |= column[leaf] * (prefixes.tops[whole, leaf] - prefixes.tops[prefix, leaf])
    return lag == 0


@inline
def _extend(prefixes: Prefixes, prefix: int, columns: Bytes2, column: int) -> None:
    """Append the prefix that adds a column to this one.

    With k last columns it has 2^k - 1 terms.
    """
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
    """Return the nearest earlier column that shares a leaf with this one, or NO_COLUMN."""
    whole, nearest = prefixes.first_with[column] - 1, NO_COLUMN
    for leaf in range(columns.shape[1]):
        if columns[column, leaf]:
            nearest = max(nearest, prefixes.tops[whole, leaf])
    return nearest


@kernel
def list_prefixes(prefixes: Prefixes, columns: Bytes2) -> bool:
    """List the prefixes, a column at a time. Return False if they have too many terms."""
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
    """Return what is left of a prefix without one of its last columns."""
    entry = prefixes.starts[prefix]
    while prefixes.last[entry] != column:
        entry += 1
    return prefixes.without[entry]
