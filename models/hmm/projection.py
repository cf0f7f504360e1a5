"""This module converts between the pairwise paths of a local HMM's branches and its one path."""

from ..compiled.jit import inline, routine
from ..compiled.simd import run_length
from ..compiled.struct import Bytes, Indices
from ..indel.base import DELETE, END, INSERT, MATCH
from ..indel.history import History, read_path
from .compose import NO_STATE, START_STATE, Composite
from .lattice import Lattice, Path
from .local_hmm import LocalHMM


@inline
def _next_column(lattice: Lattice, hmm: Composite) -> int:
    """Take the next column off the branches' paths, in the composite's order, or 0 at the end."""
    paths, read, branches = lattice.branch_paths, lattice.branch_read, len(hmm.parent)
    origin = 0
    while origin < branches and paths[origin, read[origin]] != INSERT:
        origin += 1
    if origin < branches:
        column = hmm.child[origin]
        read[origin] += 1
    elif paths[branches - 1, read[branches - 1]] == END:
        return 0
    else:
        column = hmm.parent[branches - 1]
    for branch in range(origin - 1, -1, -1):
        if column & hmm.parent[branch]:
            if paths[branch, read[branch]] == MATCH:
                column |= hmm.child[branch]
            read[branch] += 1
    return column


@inline
def _skip_matches(lattice: Lattice, hmm: Composite) -> int:
    """Take off the columns that come next on every branch as a match, and count them."""
    paths, read, times = lattice.branch_paths, lattice.branch_read, len(lattice.kinds)
    for branch in range(len(hmm.parent)):
        path = paths[branch]
        if path[read[branch]] != MATCH:
            return 0
        times = run_length(path, read[branch], min(read[branch] + times, len(path)))
    for branch in range(len(hmm.parent)):
        read[branch] += times
    return times


@routine
def read_history(lattice: Lattice, local: LocalHMM, history: History) -> bool:
    """Set the lattice's rows, positions and current path from the history.

    Return False if the history has a silent column and the shape allows none. This overwrites
    `lattice.branch_paths`.
    """
    hmm = local.hmm
    for branch in range(len(local.arcs)):
        path = lattice.branch_paths[branch]
        path[read_path(history, local.arcs[branch], path)] = END
        lattice.branch_read[branch] = 0
    state, steps, rows, positions = START_STATE, 0, 0, 0
    while True:
        column = _next_column(lattice, hmm)
        if not column:
            break
        state = hmm.successor[state, column]
        if state == NO_STATE:
            return False
        kind = column & hmm.row_nodes
        times = 1 + _skip_matches(lattice, hmm) if column == hmm.gapless else 1
        for offset in range(times):
            lattice.current.states[steps + offset] = state
            lattice.kinds[rows + 1 + offset] = kind
        steps, rows = steps + times, rows + (times if kind else 0)
        positions += times if column & hmm.free_node else 0
    lattice.current.steps, lattice.rows, lattice.positions = steps, rows, positions
    return True


@routine
def project(hmm: Composite, path: Path, parent: int, child: int, out: Bytes) -> int:
    """Write the pairwise path between two nodes of a composite path, and count its steps."""
    step = steps = 0
    while step < path.steps:
        column, times = hmm.column[path.states[step]], run_length(path.states, step, path.steps)
        if column & (parent | child):
            symbol = INSERT if not column & parent else MATCH if column & child else DELETE
            for offset in range(times):
                out[steps + offset] = symbol
            steps += times
        step += times
    return steps


@routine
def same_states(one: Indices, other: Indices) -> bool:
    if len(one) != len(other):
        return False
    differences = 0
    for step in range(len(one)):
        differences += one[step] != other[step]
    return differences == 0
