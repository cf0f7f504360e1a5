"""This module converts between an indel history and the multiple alignment of its leaves."""

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel, routine
from ..compiled.struct import Bytes, Bytes2, Indices, Indices2
from ..problem import LEFT_END, RIGHT_END
from ..trees.tree import Tree, list_arcs_from, target
from .base import DELETE, INSERT, MATCH
from .history import History, read_path

_HEAD = 0


def packed_columns(history: History, nodes: int) -> NDArray[np.uint8]:
    """Return the first `nodes` nodes' alignment without empty columns, packed as in a draw."""
    residues = history.residues.tolist()
    column_of = np.empty((len(residues), max(residues) + 1), np.int32)
    following, place = np.empty((2, sum(residues) + 1), np.int32)
    count = _thread_columns(history, column_of, following)
    packed = np.zeros((count, -(-nodes // 8)), np.uint8)
    return packed[: _pack(history, column_of[:nodes], following, place[: count + 1], packed)]


@kernel
def _thread_columns(history: History, column_of: Indices2, following: Indices) -> int:
    """Give every residue a column, keep the columns in a linked list, and count them."""
    tree, count = history.tree, history.residues[0]
    for residue in range(count + 1):
        column_of[0, residue] = residue
        following[residue] = residue + 1 if residue < count else _HEAD
    list_arcs_from(tree, tree.arcs[0, 0], tree.spare_order)
    for arc in tree.spare_order:
        path = history.spare_path
        steps = read_path(history, arc, path)
        ends = column_of[tree.source[arc]], column_of[target(tree, arc)]
        count = _thread_branch(path[:steps], ends, following, count)
    return count


@routine
def _thread_branch(
    path: Bytes, ends: tuple[Indices, Indices], following: Indices, count: int
) -> int:
    """Give a child's residues their columns, linking a new one in for each insertion.

    Return the new count of columns.
    """
    parent_columns, child_columns = ends
    column, parent, child = _HEAD, 0, 0
    for symbol in path:
        if symbol == INSERT:
            count += 1
            following[count], following[column] = following[column], count
            column = count
        else:
            parent += 1
            column = parent_columns[parent]
        if symbol != DELETE:
            child += 1
            child_columns[child] = column
    return count


@kernel
def _pack(
    history: History, column_of: Indices2, following: Indices, place: Indices, packed: Bytes2
) -> int:
    """Write the columns in which these nodes have a residue, in order, and count them."""
    for column in range(len(place)):
        place[column] = 0
    for node in range(len(column_of)):
        for column in column_of[node, 1 : history.residues[node] + 1]:
            place[column] = 1
    column, count = following[_HEAD], 0
    while column != _HEAD:
        place[column], count = count, count + place[column]
        column = following[column]
    for node in range(len(column_of)):
        for column in column_of[node, 1 : history.residues[node] + 1]:
            packed[place[column], node // 8] |= 1 << node % 8
    return count


def path_between(source: NDArray[np.bool_], target: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Return the path that two rows of an alignment spell."""
    symbols = np.where(source, np.where(target, MATCH, DELETE), INSERT)
    return symbols[source | target].astype(np.uint8)


def simplest_rows(tree: Tree, leaf_rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return rows [node, column] in which ancestors have only the residues that connect leaves."""
    preorder = tree.preorder()
    below = np.zeros((len(tree.arcs), leaf_rows.shape[1]), np.int32)
    below[: tree.leaves] = leaf_rows
    sides = np.zeros_like(below)
    for parent, child in zip(*(tree.source[preorder[::-1] ^ end] for end in (0, 1)), strict=True):
        sides[parent] += below[child] > 0
        below[parent] += below[child]
    rows = sides + (below < leaf_rows.sum(axis=0)) >= 2
    rows[: tree.leaves] = leaf_rows
    return rows


def unsequenced(leaf_rows: NDArray[np.bool_], partial: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return which cells [leaf, column] lie beyond a partial sequence's unsequenced ends."""
    before = ~np.logical_or.accumulate(leaf_rows, axis=1)
    after = ~np.logical_or.accumulate(leaf_rows[:, ::-1], axis=1)[:, ::-1]
    ends = partial[:, None]
    return (before & (ends & LEFT_END > 0)) | (after & (ends & RIGHT_END > 0))


def simplest_history(
    tree: Tree, leaf_rows: NDArray[np.bool_], partial: NDArray[np.int64] | None = None
) -> NDArray[np.bool_]:
    """Return `simplest_rows`, allowing for missing taxa and for unsequenced ends.

    There the ancestors resemble a nearby leaf that is known.
    """
    rows, is_unknown = leaf_rows.copy(), np.zeros_like(leaf_rows)
    if partial is not None and partial.any():
        is_unknown = unsequenced(leaf_rows, partial)
    is_unknown[~leaf_rows.any(axis=1)] = True
    for leaf in np.flatnonzero(is_unknown.any(axis=1)):
        nodes = tree.source[tree.preorder(tree.arcs[leaf, 0]) ^ 1]
        columns = np.flatnonzero(is_unknown[leaf])
        for other in nodes[nodes < tree.leaves]:
            rows[leaf, columns] = leaf_rows[other, columns]
            if not len(columns := columns[is_unknown[other, columns]]):
                break
    rows = simplest_rows(tree, rows)
    rows[: tree.leaves] = leaf_rows
    return rows
