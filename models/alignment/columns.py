"""Between a history and the multiple alignment of its leaves."""

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel, routine
from ..compiled.struct import Bytes, Bytes2, Indices, Indices2, Ints
from ..indel.base import DELETE, INSERT, MATCH
from ..tree import Tree, target
from .history import History, read_path

_HEAD = 0


def packed_columns(history: History, nodes: int) -> NDArray[np.uint8]:
    """The alignment of the first `nodes` nodes without empty columns, packed as in a `Draw`."""
    residues = history.residues
    column_of = np.empty((len(residues), residues.max() + 1), np.int32)
    following = np.empty(residues.sum() + 1, np.int32)
    count = _thread_columns(history, history.tree.preorder(), column_of, following)
    packed = np.zeros((count + 1, -(-nodes // 8)), np.uint8)
    _pack_in_order(history, column_of[:nodes], following, np.empty(count + 1, np.int32), packed)
    return packed[packed.any(axis=1)]


@kernel
def _thread_columns(
    history: History, preorder: Ints, column_of: Indices2, following: Indices
) -> int:
    """Give every residue a column, keep the columns in a linked list, and count them."""
    tree, root = history.tree, history.tree.source[preorder[0]]
    count = history.residues[root]
    for residue in range(count + 1):
        column_of[root, residue] = residue
        following[residue] = residue + 1 if residue < count else _HEAD
    for arc in preorder:
        path = history.spare_path
        steps = read_path(history, arc, path)
        ends = column_of[tree.source[arc]], column_of[target(tree, arc)]
        count = _thread_branch(path[:steps], ends, following, count)
    return count


@routine
def _thread_branch(
    path: Bytes, ends: tuple[Indices, Indices], following: Indices, count: int
) -> int:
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
def _pack_in_order(
    history: History, column_of: Indices2, following: Indices, place: Indices, packed: Bytes2
) -> None:
    column = _HEAD
    for position in range(len(place)):
        place[column] = position
        column = following[column]
    for node in range(len(column_of)):
        for residue in range(1, history.residues[node] + 1):
            packed[place[column_of[node, residue]], node // 8] |= 1 << node % 8


def path_between(source: NDArray[np.bool_], target: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The path that two rows of an alignment spell."""
    symbols = np.where(source, np.where(target, MATCH, DELETE), INSERT)
    return symbols[source | target].astype(np.uint8)


def simplest_rows(tree: Tree, leaf_rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[node, column]: the leaves' rows, and ancestors with only the residues that connect them."""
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
