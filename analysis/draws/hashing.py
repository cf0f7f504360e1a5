"""This module hashes splits and columns to 64-bit keys, and numbers those keys.

Either is a vector of small integers, one for each taxon. Its key is the dot product with fixed
random weights, modulo 2^64, so two that differ share a key with a probability of about 2^-64.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import Alignments

Keys = NDArray[np.uint64]

_EMPTY = -1


@dataclass(frozen=True)
class Features:
    """`Features` holds the splits, or one gene's columns, of consecutive draws, laid end to end."""

    keys: Keys
    widths: NDArray[np.int32]
    """`widths` says how many of the keys belong to each draw."""


@cache
def taxon_weights(taxa: int) -> Keys:
    return np.random.PCG64(0).random_raw(taxa)


def group_keys(groups: Iterable[Iterable[int]], taxa: int, is_clade: bool) -> Keys:
    """Return the key that `branch_keys` gives to the branch of each group of taxa."""
    weights = taxon_weights(taxa)
    keys = np.array([weights[list(group)].sum() for group in groups], np.uint64)
    return keys if is_clade else np.minimum(keys, weights.sum() - keys)


def branch_keys(parents: NDArray[np.int32], taxa: int, clock: bool = False) -> Keys:
    """Return, by [draw, node], a key for the split that the branch above each node but the root
    makes.

    With a clock, here and throughout the analysis, the node's clade takes the split's place.
    """
    below = np.zeros(parents.shape, np.uint64)
    below[:, :taxa] = taxon_weights(taxa)
    _sum_towards_root(np.ascontiguousarray(parents, np.int32), below)
    below, everything = below[:, :-1], below[:, -1:]
    return below if clock else np.minimum(below, everything - below)


def splits_per_tree(taxa: int, clock: bool) -> int:
    """Return the number of splits, or with a clock of clades, in one tree.

    A rooted tree's two top branches make two clades, but the same split.
    """
    return 2 * taxa - (2 if clock else 3)


def split_features(parents: NDArray[np.int32], taxa: int, clock: bool = False) -> Features:
    """Return the keys of each tree's splits, which are those of its first nodes."""
    splits = splits_per_tree(taxa, clock)
    keys = branch_keys(parents, taxa, clock)[:, :splits].ravel()
    return Features(keys, np.full(len(parents), splits, np.int32))


def column_features(gene: Alignments, taxa: int) -> Features:
    """Return the keys of each alignment's columns.

    A column is its residues, whatever stands before it.
    """
    columns = np.ascontiguousarray(gene.columns)
    widths = np.ascontiguousarray(gene.widths, np.int32)
    keys = np.empty(len(columns), np.uint64)
    _hash_columns(columns, widths, taxon_weights(taxa), np.empty(taxa, np.uint64), keys)
    return Features(keys, widths)


class KeyIndex:
    """`KeyIndex` numbers the distinct keys among those given, in order of first appearance."""

    def __init__(self, keys: Keys) -> None:
        self.numbers = np.empty(len(keys), np.int32)
        """`numbers` holds the number of each of the given keys."""
        self.keys = np.empty(len(keys), np.uint64)
        """`keys` holds the distinct keys."""
        self._slots = _empty_slots(len(keys))
        distinct = _probe(keys, self._slots, self.keys, 0, True, self.numbers)
        self.keys = self.keys[:distinct].copy()
        # Most keys were repeats, and a table that fits the processor's cache is faster.
        self._slots = _empty_slots(2 * distinct)
        _probe(self.keys, self._slots, self.keys, 0, True, np.empty(distinct, np.int32))

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, keys: Keys) -> NDArray[np.int32]:
        """Return the number of each key, or `len(self)` for one that is unknown."""
        numbers = np.empty(len(keys), np.int32)
        _probe(keys, self._slots, self.keys, len(self), False, numbers)
        return numbers

    def first_places(self) -> NDArray[np.intp]:
        """Return where each distinct key first stood among those given."""
        return np.searchsorted(np.maximum.accumulate(self.numbers), np.arange(len(self)))


def _empty_slots(keys: int) -> NDArray[np.int32]:
    """Return an empty hash table, of a power of two of slots, that the keys fill at most half."""
    return np.full(2 << keys.bit_length(), _EMPTY, np.int32)


@kernel
def _probe(
    keys: Keys,
    slots: NDArray[np.int32],
    known: Keys,
    count: int,
    insert: bool,
    numbers: NDArray[np.int32],
) -> int:
    """Number keys by open addressing, and return how many are `known` afterwards."""
    mask = len(slots) - 1
    for i in range(len(keys)):
        key = keys[i]
        slot = np.int64(key >> np.uint64(32)) & mask
        while slots[slot] != _EMPTY and known[slots[slot]] != key:
            slot = (slot + 1) & mask
        if slots[slot] == _EMPTY and insert:
            slots[slot] = count
            known[count] = key
            count += 1
        numbers[i] = count if slots[slot] == _EMPTY else slots[slot]
    return count


@kernel
def _sum_towards_root(parents: NDArray[np.int32], below: Keys) -> None:
    """Give each inner node the sum of its children's keys, in postorder."""
    draws, nodes = parents.shape
    for draw in range(draws):
        for node in range(nodes - 1):
            below[draw, parents[draw, node]] += below[draw, node]


@kernel
def _hash_columns(
    columns: NDArray[np.uint8], widths: NDArray[np.int32], weights: Keys, passed: Keys, keys: Keys
) -> None:
    """Set each column's key = Σ weight × position over its residues, counted from 1."""
    column = 0
    for draw in range(len(widths)):
        for taxon in range(len(weights)):
            passed[taxon] = 0
        for _ in range(widths[draw]):
            key = np.uint64(0)
            for taxon in range(len(weights)):
                if columns[column, taxon >> 3] >> (taxon & 7) & 1:
                    passed[taxon] += weights[taxon]
                    key += passed[taxon]
            keys[column] = key
            column += 1
