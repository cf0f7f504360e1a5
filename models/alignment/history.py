"""An indel history: a length for each node, and a pairwise path on each branch."""

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.struct import Bytes, Bytes2, Indices2, Ints, Ints2, Ints3, Struct
from ..indel.base import DELETE, END, INSERT, MATCH, START, SYMBOLS
from ..tree import Tree, branch_of, is_forward, reverse


class History(Struct):
    tree: Tree
    capacity: int
    """The most residues that a node has room for."""
    overflowed: int
    """Whether a move was turned down for want of room."""
    paths: Bytes2
    """[branch, step]: the path along the branch's forward arc."""
    steps: Ints
    residues: Ints
    """The length of each node's sequence."""
    partners: Indices2
    """[arc, residue of its target]: the residue of its source that is matched to it, or 0."""
    counts: Ints3
    """[branch, from, to]: the transitions of the path."""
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
        """A copy of the path along an arc."""
        return self.spare_path[: read_path(self, arc, self.spare_path)].copy()

    def indel_count(self) -> int:
        """The runs of insertions and the runs of deletions, over all branches."""
        counts = self.counts.sum(axis=0)
        return sum(int(counts[:, gap].sum() - counts[gap, gap]) for gap in (INSERT, DELETE))


@routine
def copy_path(path: Bytes, steps: int, turn_around: bool, out: Bytes) -> None:
    """Copy a path, as it is or as read from its other end (Holmes and Bruno 2001, figure 7).

    Turning around reverses each run of gaps and swaps insertions with deletions: DDI becomes DII.
    """
    step = 0
    while step < steps:
        stop = step
        while turn_around and stop < steps and path[stop] != MATCH:
            stop += 1
        if stop == step:
            out[step] = path[step]
            step += 1
        for offset in range(stop - step):
            out[step + offset] = INSERT + DELETE - path[stop - 1 - offset]
        step = max(step, stop)


@kernel
def read_path(history: History, arc: int, out: Bytes) -> int:
    """Write the path along an arc to `out`, and return its number of steps."""
    branch = branch_of(arc)
    copy_path(history.paths[branch], history.steps[branch], not is_forward(arc), out)
    return history.steps[branch]


@routine
def count_transitions(path: Bytes, steps: int, counts: Ints2) -> None:
    for row in range(SYMBOLS):
        for column in range(SYMBOLS):
            counts[row, column] = 0
    last, repeats = START, 0
    for step in range(steps):
        if path[step] == last:
            repeats += 1
        else:
            counts[last, last] += repeats
            counts[last, path[step]] += 1
            last, repeats = path[step], 0
    counts[last, last] += repeats
    counts[last, END] += 1


@inline
def _index_path(history: History, arc: int, path: Bytes, steps: int) -> None:
    ahead, back = history.partners[arc], history.partners[reverse(arc)]
    here = there = 0
    for step in range(steps):
        if path[step] != INSERT:
            here += 1
            back[here] = 0
        if path[step] != DELETE:
            there += 1
            ahead[there] = 0
        if path[step] == MATCH:
            ahead[there], back[here] = here, there
    history.residues[history.tree.source[arc]] = here
    history.residues[history.tree.source[reverse(arc)]] = there


@routine
def write_path(history: History, arc: int, path: Bytes, steps: int) -> bool:
    """Set the path along an arc, and with it the lengths of both ends. True if it is new."""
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
