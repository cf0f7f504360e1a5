"""This module places a composite HMM on some arcs of the tree, and weighs its transitions.

A transition's weight is the product of its branches' transition probabilities, over the ratio of φ,
squared, for each inner residue.

A column with inner residues alone is *silent*, and any number of them may follow each other.
"""

import math

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, aligned_zeros
from ..compiled.struct import Floats, Floats2, Floats3, Ints, Ints2, Struct
from ..indel.base import END, SYMBOLS, IndelProcess, transition_matrix
from .compose import IDLE, NO_STATE, STEPS, Composite, Shape, compose
from .lattice import Lattice

_LOG_DOUBLES = DOUBLES.bit_length() - 1
_LARGEST_LOOP = 0.999


class LocalHMM(Struct):
    """A local HMM is the composite HMM of a few adjacent branches, with their present lengths."""

    hmm: Composite
    arcs: Ints
    """Each branch of the shape lies on this arc of the tree, from parent to child."""
    greedy: int
    """This selects Viterbi's algorithm, which keeps the best path and does not sum them all."""
    times: Floats
    matrices: Floats3
    inner_weight: float
    terminal_factor: float
    """This multiplies each step of a terminal gap. `set_branch` makes it 1."""
    cuts: Ints
    cut_branches: int
    """These are each branch's cuts, and a mask of the branches with any. See `cuts.py`."""
    extensions: Floats2
    end_factors: Floats2
    sequenced: Ints2
    """With cuts, a gap goes on with one of two weights, and each end has a factor and a bound."""
    weights: Floats2
    """weights[from, to] is the weight of a transition between two states."""
    entering: Floats3
    within: Floats3
    """These have each member's steps into a row and within one, as `row_weights.py` says."""
    powers: Floats3
    pair_powers: Floats3
    """The prefix sums along a row need these powers of its weights."""
    border_factors: Floats2
    """At an end of the free sequence, each entering member has these further terminal factors."""
    version: int
    """`set_branch` raises this count. A weight computed at another version is stale."""
    weight_version: Ints2
    entering_version: Ints2
    within_version: Ints

    def __init__(self, shape: Shape) -> None:
        self.hmm = hmm = compose(shape)
        self.arcs = np.zeros(len(shape.branches), np.int64)
        self.times, self.terminal_factor = np.zeros(len(shape.branches)), 1.0
        self.matrices = np.ones((len(shape.branches), SYMBOLS, IDLE + 1))
        self.cuts = np.zeros_like(self.arcs)
        self.extensions, self.end_factors = np.ones((2, len(shape.branches), 2))
        self.sequenced = np.zeros((len(shape.branches), 2), np.int64)
        self.weights = np.zeros((len(hmm.column), len(hmm.column)))
        self.weight_version = np.zeros(self.weights.shape, np.int64)
        kinds, members = hmm.members.shape if shape.position else (0, 0)
        self.entering = np.zeros((kinds * kinds, members, STEPS))
        self.within = np.zeros((kinds, members, STEPS))
        self.entering_version = np.zeros((kinds, kinds), np.int64)
        self.within_version = np.zeros(kinds, np.int64)
        self.powers = aligned_zeros((kinds, members, DOUBLES), float)
        self.pair_powers = aligned_zeros((kinds, 2 * 2, DOUBLES), float)
        self.border_factors = np.ones((kinds, members))


@routine
def set_branch(local: LocalHMM, branch: int, indels: IndelProcess, time: float) -> None:
    """Give a branch its pair HMM for this time, which makes all the weights stale."""
    matrix, local.times[branch] = transition_matrix(indels, time), time
    for row in range(SYMBOLS):
        for column in range(SYMBOLS):
            local.matrices[branch, row, column] = matrix[row, column]
    local.inner_weight, local.terminal_factor = math.exp(-2.0 * indels.log_ratio), 1.0
    local.cuts[branch] = 0
    local.cut_branches &= ~(1 << branch)
    local.version += 1


@inline
def weigh_transition(local: LocalHMM, state: int, following: int) -> float:
    """Store and return Π a(last symbol, next symbol) over branches, / r² for each inner residue.

    Here r is the ratio of the geometric length distribution φ.
    """
    hmm, weight = local.hmm, 1.0
    column = hmm.column[following]
    for branch in range(len(hmm.parent)):
        weight *= local.matrices[branch, hmm.symbols[state, branch], hmm.steps[following, branch]]
    for node in hmm.inner_nodes:
        weight *= local.inner_weight if column & node else 1.0
    local.weights[state, following] = weight
    return weight


@routine
def end_weight(local: LocalHMM, state: int) -> float:
    """Return Π a(last symbol, end) over the branches: the weight of ending after a state."""
    weight = 1.0
    for branch in range(len(local.arcs)):
        weight *= local.matrices[branch, local.hmm.symbols[state, branch], END]
    return weight


@inline
def transition_weight(local: LocalHMM, state: int, following: int) -> float:
    """Return `weigh_transition`, from the stored weight if that is not stale."""
    if local.weight_version[state, following] == local.version:
        return local.weights[state, following]
    local.weight_version[state, following] = local.version
    return weigh_transition(local, state, following)


@inline
def silent_closure(local: LocalHMM) -> float:
    """Return Σ a^k over the lengths of a silent run, where a is the silent state's loop.

    It is 0 if the sum diverges, so that the lattice then has no silent column.
    """
    silent = local.hmm.silent_state
    loop = 1.0 if silent == NO_STATE else transition_weight(local, silent, silent)
    return 0.0 if loop >= _LARGEST_LOOP else 1.0 if local.greedy else 1.0 / (1.0 - loop)


@inline
def cell_at(lattice: Lattice, local: LocalHMM, row: int, position: int) -> int:
    """Return where a cell's first member is in the table. The others follow, `lanes` apart."""
    offset = position - lattice.low[row]
    lane = offset & (DOUBLES - 1)
    block = (offset >> _LOG_DOUBLES) * local.hmm.stride[lattice.kinds[row]]
    return lattice.row_start[row] + block + lane
