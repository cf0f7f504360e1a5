"""An indel history has a length for each node, and a pairwise path on each branch."""

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.simd import run_length
from ..compiled.struct import Bytes, Bytes2, Indices2, Ints, Ints2, Ints3, Struct
from ..trees.tree import Tree, branch_of, is_forward, reverse
from .base import DELETE, END, INSERT, MATCH, START, SYMBOLS


class History(Struct):
    tree: Tree
    capacity: int
    """`capacity` is the most residues that a node's buffers can hold."""
    overflowed: int
    """`overflowed` says whether a move was rejected because it exceeded the capacity."""
    paths: Bytes2
    """`paths[branch, step]` holds the path along the branch's forward arc."""
    steps: Ints
    residues: Ints
    """`residues` holds the length of each node's sequence."""
    partners: Indices2
    """`partners[arc, residue of its target]` holds the residue of its source that is matched to it,
    or 0.
    """
    counts: Ints3
    """`counts[branch, from, to]` counts the transitions of the path."""
    spare_path: Bytes

    def __init__(self, tree: Tree, capacity: int) -> None:
        branches = len(tree.lengths)
        self.tree, self.capacity = tree, capacity
        self.paths = np.zeros((branches, 2 * capacity), np.uint8)
        self.steps = np.full(branches, -1, np.int64)
        self.residues = np.zeros(branches + 1, np.int64)
        self.partners = np.zeros((2 * branches, capacity + 1), np.int32)
        self.counts = np.zeros((branches, SYMBOLS, SYMBOLS), np.int64)
        self.spare_path = np.zeros(2 * capacity, np.uint8)

    def path(self, arc: int) -> NDArray[np.uint8]:
        """Return a copy of the path along an arc."""
        return self.spare_path[: read_path(self, arc, self.spare_path)].copy()


@kernel
def indel_count(history: History) -> int:
    """Count the runs of insertions and the runs of deletions, over all branches."""
    runs = 0
    for branch in range(len(history.steps)):
        for last in range(SYMBOLS):
            for gap in (INSERT, DELETE):
                runs += history.counts[branch, last, gap] if last != gap else 0
    return runs


@kernel
def is_cramped(history: History) -> bool:
    """Return whether an ancestor has come near the capacity."""
    longest = 0
    for residues in history.residues:
        longest = max(longest, residues)
    return history.overflowed != 0 or 4 * longest > 3 * history.capacity


@routine
def copy_path(path: Bytes, steps: int, turn_around: bool, out: Bytes) -> None:
    """Copy a path, as it is or as read from its other end (Holmes and Bruno 2001, figure 7).

    Turning around reverses each run of gaps and swaps insertions with deletions: DDI becomes DII.
    """
    for step in range(steps):
        out[step] = path[step]
    step = 0
    while turn_around and step < steps:
        if path[step] == MATCH:
            step += run_length(path, step, steps)
        stop = step
        while stop < steps and path[stop] != MATCH:
            stop += 1
        for offset in range(stop - step):
            out[step + offset] = INSERT + DELETE - path[stop - 1 - offset]
        step = stop


@kernel
def read_path(history: History, arc: int, out: Bytes) -> int:
    """Write the path along an arc to `out`, and return its number of steps."""
    branch = branch_of(arc)
    copy_path(history.paths[branch], history.steps[branch], not is_forward(arc), out)
    return history.steps[branch]


@routine
def count_transitions(path: Bytes, steps: int, counts: Ints2) -> None:
    """Set `counts[from, to]` to a path's transitions, with those from the start and to the end."""
    for row in range(SYMBOLS):
        for column in range(SYMBOLS):
            counts[row, column] = 0
    last, step = START, 0
    while step < steps:
        symbol, times = path[step] + 0, run_length(path, step, steps)
        counts[last, symbol] += 1
        counts[symbol, symbol] += times - 1
        last, step = symbol, step + times
    counts[last, END] += 1


@inline
def _index_path(history: History, arc: int, path: Bytes, steps: int) -> None:
    """Set the partners in both directions of a branch, and the lengths of its ends, from its
    path.
    """
    ahead, back = history.partners[arc], history.partners[reverse(arc)]
    here = there = step = 0
    while step < steps:
        symbol, times = path[step], run_length(path, step, steps)
        near, far = (0 if symbol == INSERT else times), (0 if symbol == DELETE else times)
        for offset in range(1, near + 1):
            back[here + offset] = there + offset if far else 0
        for offset in range(1, far + 1):
            ahead[there + offset] = here + offset if near else 0
        here, there, step = here + near, there + far, step + times
    history.residues[history.tree.source[arc]] = here
    history.residues[history.tree.source[reverse(arc)]] = there


@routine
def write_path(history: History, arc: int, path: Bytes, steps: int) -> bool:
    """Set the path along an arc, and the lengths of both ends. Return whether it is new."""
    branch, forward = branch_of(arc), history.spare_path
    stored = history.paths[branch]
    copy_path(path, steps, not is_forward(arc), forward)
    changed = steps != history.steps[branch]
    for step in range(steps):
        changed |= stored[step] != forward[step]
        stored[step] = forward[step]
    if changed:
        history.steps[branch] = steps
        count_transitions(stored, steps, history.counts[branch])
        _index_path(history, arc, path, steps)
    return changed


@inline
def forget_path(history: History, branch: int) -> None:
    """Make the next path on a branch count as new, because the branch has moved."""
    history.steps[branch] = -1
