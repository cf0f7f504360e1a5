"""This module handles alignments as tables [column, node] of 0 and 1.

Columns that share no leaf may change places. All the orders that this allows are one *homology
structure*.
"""

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Bytes, Bytes2, Ints
from ..indel.base import DELETE, INSERT, MATCH
from ..posterior.gene import GeneState, set_path
from ..trees.tree import Tree, target

NO_COLUMN = -1


@inline
def size_of(column: Bytes) -> int:
    """Return the number of residues in a column."""
    size = 0
    for present in column:
        size += present
    return size


@inline
def is_gap_free(column: Bytes) -> bool:
    return size_of(column) == len(column)


@inline
def overlap(one: Bytes, other: Bytes) -> bool:
    """Return whether two columns have a residue of the same node."""
    shared = 0
    for node in range(len(one)):
        shared |= one[node] & other[node]
    return shared != 0


@inline
def same_column(one: Bytes, other: Bytes) -> bool:
    different = 0
    for node in range(len(one)):
        different |= one[node] ^ other[node]
    return different == 0


def in_standard_order(columns: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return the one order of a structure in which, wherever there is a choice, the first leaf
    leads.
    """
    order = np.empty(len(columns), np.int64)
    _sort_by_first_leaf(columns, columns.argmax(axis=1), order)
    return columns[order]


@kernel
def _sort_by_first_leaf(columns: Bytes2, first_leaf: Ints, order: Ints) -> None:
    """Sort columns by their first leaf, by insertion, never passing a column that overlaps."""
    for column in range(len(columns)):
        place = column
        for earlier in range(column - 1, -1, -1):
            if overlap(columns[order[earlier]], columns[column]):
                break
            if first_leaf[order[earlier]] > first_leaf[column]:
                place = earlier
        for later in range(column, place, -1):
            order[later] = order[later - 1]
        order[place] = column


def merge_unordered(columns: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Push each column as far left as it goes, and join those that meet. One order is left."""
    merged, filled = np.zeros_like(columns), np.zeros(columns.shape[1], np.int64)
    for leaves in columns.astype(bool):
        place = filled[leaves].max()
        merged[place, leaves], filled[leaves] = 1, place + 1
    return merged[: filled.max()]


@routine
def connect_leaves(tree: Tree, preorder: Ints, below: Ints, column: Bytes) -> None:
    """Give a residue to just those inner nodes that lie between the column's leaves."""
    size = size_of(column[: tree.leaves])
    for node in range(len(column)):
        if node >= tree.leaves:
            column[node] = 0
        below[node] = column[node]
    for index in range(len(preorder) - 1, -1, -1):
        parent, child = tree.source[preorder[index]], target(tree, preorder[index])
        if 0 < below[child] < size:
            column[parent] = column[child] = 1
        below[parent] += below[child]


def set_simplest_history(gene: GeneState, leaf_columns: NDArray[np.uint8]) -> None:
    """Give a gene the history that has this alignment of the leaves and the fewest residues.

    It runs at every change of the tree or the columns, and so is compiled, unlike `simplest_rows`.
    """
    tree, preorder = gene.tree, gene.tree.preorder()
    columns = np.empty((len(leaf_columns), len(tree.arcs)), np.uint8)
    columns[:, : tree.leaves] = leaf_columns
    _connect_all(tree, preorder, np.empty(len(tree.arcs), np.int64), columns)
    if len(columns) > gene.history.capacity:
        gene.allocate(2 * len(columns))
    _write_paths(gene, preorder, columns, np.empty(len(columns), np.uint8))


@kernel
def _connect_all(tree: Tree, preorder: Ints, below: Ints, columns: Bytes2) -> None:
    """Apply `connect_leaves` to every column."""
    for index in range(len(columns)):
        connect_leaves(tree, preorder, below, columns[index])


@inline
def symbol_between(column: Bytes, parent: int, child: int) -> int:
    """Return whether a column is a match, an insertion or a deletion on a branch that it
    touches.
    """
    return INSERT if not column[parent] else MATCH if column[child] else DELETE


@kernel
def _write_paths(gene: GeneState, preorder: Ints, columns: Bytes2, path: Bytes) -> None:
    """Set each branch's pairwise path to the one that the columns spell."""
    for arc in preorder:
        parent, child, steps = gene.tree.source[arc], target(gene.tree, arc), 0
        for index in range(len(columns)):
            if columns[index, parent] | columns[index, child]:
                path[steps] = symbol_between(columns[index], parent, child)
                steps += 1
        set_path(gene, arc, path, steps)


def as_columns(rows: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Return an alignment [leaf, column] as a table [column, leaf] without empty columns."""
    return np.ascontiguousarray(rows.T[rows.any(axis=0)], np.uint8)
