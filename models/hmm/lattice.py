"""This module defines the lattice on which a composite HMM's paths run.

Its *rows* are the columns of the fixed alignment. Its *positions* are the residues of the free
sequence, which is aligned to them. Without a free sequence there is only position 0.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, FLOAT32S, QUAD, run_length
from ..compiled.struct import Bytes2, Float32s, Float32s2, Floats, Indices, Ints, Struct
from ..embedding.columns import Matchable
from ..likelihood.partials import SitePartials
from .compose import NO_STATE, START_STATE, Composite

MOST_NODES = 6
"""No shape has more nodes than this."""


PAIRWISE_SCRATCH = 0
"""This row of `Lattice.branch_paths` is scratch for one pairwise path.

`read_history` overwrites every row. This one is also overwritten by `write_history`, by the
importance weights, by `open_path` and by the moves that edit a single path.
"""


class Path(Struct):
    """A path is a sequence of a composite HMM's states, in the first `steps` places of a buffer."""

    states: Indices
    steps: int

    def __init__(self, capacity: int) -> None:
        self.states = np.zeros(capacity, np.int32)


class LatticePoint(NamedTuple):
    """A lattice point is a cell, with the state in which a path enters it."""

    row: int
    position: int
    state: int
    """NO_STATE stands for the end."""


class Emissions(NamedTuple):
    """Emissions give the likelihood ratio that a row and a position are homologous.

    It is the inner product of their partial likelihoods, raised to the heat. Any embedding
    multiplies it by its odds.
    """

    rows: Float32s
    """The rows' partials are already multiplied by the equilibrium frequencies."""
    positions: SitePartials
    width: int
    heat: float
    embedded: Matchable


class Lattice(Struct):
    """A lattice holds the rows, band, Forward table and paths of one local realignment."""

    rows: int
    positions: int
    kinds: Indices
    at_end: Indices
    """at_end[row] has the row nodes without a residue so far, or with none after this row."""
    above_start: Indices
    above_stop: Indices
    """A row may follow the rows from above_start[row] up to above_stop[row].

    The end counts as one more row.
    """
    is_chain: int
    """This says that each row follows just the one before, as it does in all moves but one."""
    row_weights: Floats
    """If the rows are no chain, a path through a row is multiplied by row_weights[row]."""
    matches: Indices
    """matches[row] is the position matched to the row, or 0. The band is drawn around these."""
    low: Indices
    high: Indices
    """low[row] and high[row] are the first and last positions of the band.

    It consists of whole blocks, from the first point's position up to the last point's.
    """
    row_start: Ints
    table: Floats
    """The table holds the band's Forward sums. Lattices may share one: each pass overwrites it."""
    match_ratios: Float32s2
    ratios_row: int
    """These are the matches' ratios in four rows from this one, from the start of its band."""
    ratios_by_slot: Float32s2
    one_lane: Floats
    """This has a single 1, so that a vector loaded from it has that in any chosen lane."""
    in_order: Indices
    """This maps each row, or slot, to itself."""
    match_odds: Float32s
    """This is scratch for an embedding's odds of the same matches."""
    current: Path
    sampled: Path
    branch_paths: Bytes2
    """`read_history` copies each branch's pairwise path here. See also PAIRWISE_SCRATCH."""
    branch_read: Ints

    def __init__(self, capacity: int, table: Floats) -> None:
        most_steps = MOST_NODES * capacity + 2
        self.kinds, self.at_end, self.matches, self.low, self.high = np.zeros(
            (5, most_steps), np.int32
        )
        self.row_start = np.zeros(most_steps, np.int64)
        self.above_stop = np.arange(most_steps, dtype=np.int32)
        self.above_start, self.is_chain = self.above_stop - 1, True
        self.row_weights = np.zeros(most_steps)
        self.table, self.in_order = table, self.above_stop.copy()
        self.one_lane = np.eye(2 * DOUBLES)[DOUBLES].copy()
        self.match_odds = np.zeros(most_steps + FLOAT32S, np.float32)
        self.match_ratios, self.ratios_by_slot = np.zeros(
            (2, QUAD, len(self.match_odds)), np.float32
        )
        self.current, self.sampled = Path(most_steps), Path(most_steps)
        self.branch_paths = np.zeros((MOST_NODES - 1, 2 * capacity + 1), np.uint8)
        self.branch_read = np.zeros(MOST_NODES - 1, np.int64)


@inline
def start_point() -> LatticePoint:
    return LatticePoint(0, 0, START_STATE)


@inline
def end_point(lattice: Lattice) -> LatticePoint:
    return LatticePoint(lattice.rows, lattice.positions, NO_STATE)


@inline
def repeat(hmm: Composite, point: LatticePoint, state: int, times: int) -> LatticePoint:
    """Return the point at which a path is after it has repeated one state so many times."""
    rows = times if hmm.column[state] & hmm.row_nodes else 0
    positions = times if hmm.column[state] & hmm.free_node else 0
    return LatticePoint(point.row + rows, point.position + positions, state)


@inline
def advance(hmm: Composite, point: LatticePoint, state: int) -> LatticePoint:
    """Return the point at which a path is after one more state."""
    return repeat(hmm, point, state, 1)


@routine
def note_matches(lattice: Lattice, hmm: Composite, first: LatticePoint, states: Indices) -> None:
    """Record the position that the states after the point `first` match to each of their rows."""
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
    """Write for each row the label of the residue that a node has in it, or 0."""
    residue, kinds = 0, lattice.kinds
    for row in range(lattice.rows + 1):
        present = kinds[row] & node != 0
        residue += present
        out[row] = labels[residue] if present else 0


@routine
def by_row(lattice: Lattice, node: int, by_residue: SitePartials, slots: Indices) -> SitePartials:
    """Return the partials of a node's residues indexed by row. The result uses `slots`."""
    label_rows(lattice, node, by_residue.slots, slots)
    return SitePartials(by_residue.partials, slots)


@routine
def append(path: Path, start: int, states: Indices) -> bool:
    """Continue a path from step `start` with these states. Return False if they do not fit."""
    if start + len(states) > len(path.states):
        return False
    for offset in range(len(states)):
        path.states[start + offset] = states[offset]
    path.steps = start + len(states)
    return True


@routine
def splice(path: Path, start: int, stop: int, states: Indices) -> bool:
    """Put these states in the place of some steps of a path. Return False if they do not fit."""
    growth = len(states) - (stop - start)
    if path.steps + growth > len(path.states):
        return False
    for step in range(path.steps - 1, stop - 1 if growth > 0 else path.steps, -1):
        path.states[step + growth] = path.states[step]
    for step in range(stop if growth < 0 else path.steps, path.steps):
        path.states[step + growth] = path.states[step]
    for offset in range(len(states)):
        path.states[start + offset] = states[offset]
    path.steps += growth
    return True
