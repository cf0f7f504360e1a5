"""The lattice on which a composite HMM's paths run.

Its rows are the columns of the alignment that is held fixed, and its *lanes* are the residues of
the sequence that is aligned to them. With no such sequence there is only lane 0.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.simd import QUAD, run_length
from ..compiled.struct import Bytes2, Float32s, Floats, Indices, Ints, Struct
from ..likelihood.partials import SitePartials
from .compose import NO_STATE, START_STATE, Composite

MOST_NODES = 6
"""In any shape."""


class Path(Struct):
    """A sequence of states."""

    states: Indices
    steps: int

    def __init__(self, room: int) -> None:
        self.states = np.zeros(room, np.int32)


class LatticePoint(NamedTuple):
    """A point that a path must pass: the state in which it enters a cell."""

    row: int
    position: int
    state: int
    """NO_STATE stands for the end."""


class Emissions(NamedTuple):
    """The odds that row i matches lane j are the product of their profiles, raised to the heat."""

    rows: Float32s
    """Weighed by the equilibrium."""
    positions: SitePartials
    width: int
    heat: float


class Lattice(Struct):
    rows: int
    positions: int
    kinds: Indices
    above_start: Indices
    above_stop: Indices
    """[row]: the range of rows that it may follow. The end counts as one more row."""
    is_chain: int
    """Whether each row follows just the one before, as it does unless a move says otherwise."""
    row_weights: Floats
    """If it is no chain, the factor that a path gains by passing through each row."""
    matches: Indices
    """[row]: the lane that is matched to it, or 0. The band is drawn around these."""
    low: Indices
    high: Indices
    """[row]: the first and last lanes of the band."""
    row_start: Ints
    table: Floats
    """The Forward sums of the band. Lattices may share one, as only the last pass is kept."""
    odds: Float32s
    """Those of the matches in the row that is being filled."""
    current: Path
    sampled: Path
    branch_paths: Bytes2
    branch_steps: Ints
    branch_read: Ints
    spare: Indices

    def __init__(self, capacity: int, table: Floats) -> None:
        room = MOST_NODES * capacity + 2
        self.kinds, self.matches, self.low, self.high, self.spare = np.zeros((5, room), np.int32)
        self.row_start = np.zeros(room, np.int64)
        self.above_stop = np.arange(room, dtype=np.int32)
        self.above_start, self.is_chain = self.above_stop - 1, True
        self.row_weights = np.zeros(room)
        self.table, self.odds = table, np.zeros(room + QUAD, np.float32)
        self.current, self.sampled = Path(room), Path(room)
        self.branch_paths = np.zeros((MOST_NODES - 1, 2 * capacity + 1), np.uint8)
        self.branch_steps, self.branch_read = np.zeros((2, MOST_NODES - 1), np.int64)


@inline
def start_point() -> LatticePoint:
    return LatticePoint(0, 0, START_STATE)


@inline
def end_point(lattice: Lattice) -> LatticePoint:
    return LatticePoint(lattice.rows, lattice.positions, NO_STATE)


@inline
def repeat(hmm: Composite, point: LatticePoint, state: int, times: int) -> LatticePoint:
    """Where a path is after a run of one state."""
    rows = times if hmm.column[state] & hmm.row_nodes else 0
    positions = times if hmm.column[state] & hmm.free_node else 0
    return LatticePoint(point.row + rows, point.position + positions, state)


@inline
def advance(hmm: Composite, point: LatticePoint, state: int) -> LatticePoint:
    """Where a path is after one more state."""
    return repeat(hmm, point, state, 1)


@routine
def note_matches(lattice: Lattice, hmm: Composite, first: LatticePoint, states: Indices) -> None:
    """Record the lane that a stretch of path, starting from a pin, matches to each of its rows."""
    point, step, matches = first, 0, lattice.matches
    while step < len(states):
        state, times = states[step], run_length(states, step, len(states))
        if hmm.column[state] & hmm.row_nodes:
            is_match = hmm.column[state] & hmm.free_node != 0
            for offset in range(1, times + 1):
                matches[point.row + offset] = point.position + offset if is_match else 0
        point, step = repeat(hmm, point, state, times), step + times


@routine
def label_rows(lattice: Lattice, node: int, labels: Indices, out: Indices) -> None:
    """For each row, the label of the residue that a node has in it, or 0."""
    residue, kinds = 0, lattice.kinds
    for row in range(lattice.rows + 1):
        present = kinds[row] & node != 0
        residue += present
        out[row] = labels[residue] if present else 0


@routine
def by_row(lattice: Lattice, node: int, run: SitePartials, slots: Indices) -> SitePartials:
    """A run over a node's residues, as one over the rows."""
    label_rows(lattice, node, run.slots, slots)
    return SitePartials(run.partials, slots)


@routine
def append(path: Path, start: int, states: Indices) -> bool:
    """Continue a path from step `start` with these states, if there is room."""
    if start + len(states) > len(path.states):
        return False
    for offset in range(len(states)):
        path.states[start + offset] = states[offset]
    path.steps = start + len(states)
    return True
