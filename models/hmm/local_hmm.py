"""This module places a composite HMM on some arcs of the tree, and weighs its transitions.

A transition's weight is the product of its branches' transition probabilities, over the ratio of φ,
squared, for each inner residue. Weights are worked out a block at a time, when a row of the lattice
first needs them: most kinds of row never occur.

A column with inner residues alone is *silent*, and silent states form loops. A block includes the
sum over the silent columns that follow each transition, and the traceback puts them back.
"""

import math

import numpy as np

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, aligned_zeros, doubles, larger, load, store
from ..compiled.struct import Floats, Floats2, Floats3, Ints, Ints2, Struct
from ..indel.base import END, SYMBOLS, IndelProcess, transition_matrix
from .compose import IDLE, NO_STATE, Composite, Shape, compose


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
    blocks: Floats
    """A block is a matrix between the members of two kinds. The next four fields are offsets."""
    closure: Ints
    """closure[kind] is the block for any number of silent columns."""
    along: Ints
    """along[kind] is the block in which the position advances within a row."""
    down: Ints2
    """down[kind above, kind] is the block in which the row advances."""
    diagonal: Ints2
    """diagonal[kind above, kind] is the block in which both advance."""
    version: int
    """`set_branch` raises this count. A block computed at another version is stale."""
    kind_version: Ints
    pair_version: Ints2

    def __init__(self, shape: Shape) -> None:
        self.hmm = hmm = compose(shape)
        self.arcs = np.zeros(len(shape.branches), np.int64)
        self.times, self.terminal_factor = np.zeros(len(shape.branches)), 1.0
        self.matrices = np.ones((len(shape.branches), SYMBOLS, IDLE + 1))
        self.cuts = np.zeros_like(self.arcs)
        self.extensions, self.end_factors = np.ones((2, len(shape.branches), 2))
        self.sequenced = np.zeros((len(shape.branches), 2), np.int64)
        self.weights = np.zeros((len(hmm.column), len(hmm.column)))
        between = np.outer(hmm.size, hmm.stride)
        sizes = np.vstack([between.diagonal(), between.diagonal(), between, between])
        # Without a free sequence or silent states, the Forward pass needs no block.
        sizes *= bool(shape.position or shape.silent)
        offsets = np.cumsum(sizes).reshape(sizes.shape) - sizes
        self.closure, self.along, *steps = offsets
        self.down, self.diagonal = np.split(np.array(steps), 2)
        self.blocks = aligned_zeros(sizes.sum(), float)
        self.kind_version = np.zeros_like(self.closure)
        self.pair_version = np.zeros_like(between)


@routine
def set_branch(local: LocalHMM, branch: int, indels: IndelProcess, time: float) -> None:
    """Give a branch its pair HMM for this time, which makes all the blocks stale."""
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
def _add_row(local: LocalHMM, to: int, factor: float, source: int, stride: int) -> None:
    blocks = local.blocks
    for at in range(0, stride, DOUBLES):
        extra, sofar = doubles(factor) * load(blocks, source + at), load(blocks, to + at)
        store(blocks, to + at, larger(sofar, extra) if local.greedy else sofar + extra)


@inline
def _clear(blocks: Floats, start: int, size: int) -> None:
    for at in range(start, start + size, DOUBLES):
        store(blocks, at, doubles(0.0))


@routine
def _fill_block(local: LocalHMM, start: int, before: int, kind: int, emitted: int) -> None:
    """Write the weights from one kind into the members of another whose outer nodes are `emitted`.

    Unless these are silent themselves, the silent columns that may follow them are included.
    """
    hmm, stride = local.hmm, local.hmm.stride[kind]
    _clear(local.blocks, start, hmm.size[before] * stride)
    for member in range(hmm.size[before]):
        state, row = hmm.members[before, member], start + member * stride
        for inner in hmm.inner_sets:
            following = hmm.successor[state, emitted | inner]
            if following != NO_STATE:
                weight, to = weigh_transition(local, state, following), hmm.slot[kind, following]
                if emitted and hmm.has_silent:
                    _add_row(local, row, weight, local.closure[kind] + to * stride, stride)
                else:
                    local.blocks[row + to] = weight


@routine
def _close_silent_loops(local: LocalHMM, kind: int) -> None:
    """Set closure = (I - A)⁻¹, where A holds the weights into silent states, by elimination."""
    hmm, blocks, start = local.hmm, local.blocks, local.closure[kind]
    size, stride = hmm.size[kind], hmm.stride[kind]
    _fill_block(local, start, kind, kind, 0)
    for via in range(size):
        if not hmm.column[hmm.members[kind, via]] & (hmm.row_nodes | hmm.free_node):
            pivot = start + via * stride
            loop = 0.0 if local.greedy else blocks[pivot + via]
            _add_row(local, pivot, loop / (1.0 - loop), pivot, stride)
            for row in range(start, start + size * stride, stride):
                if row != pivot and blocks[row + via] > 0.0:
                    _add_row(local, row, blocks[row + via], pivot, stride)
    for member in range(size):
        itself = start + member * stride + member
        blocks[itself] = 1.0 if local.greedy else 1.0 + blocks[itself]


@routine
def prepare_kind(local: LocalHMM, kind: int) -> None:
    """Bring up to date the blocks within a row of this kind."""
    if local.kind_version[kind] != local.version:
        local.kind_version[kind] = local.version
        if local.hmm.has_silent:
            _close_silent_loops(local, kind)
        if local.hmm.free_node:
            _fill_block(local, local.along[kind], kind, kind, local.hmm.free_node)


@routine
def prepare_pair(local: LocalHMM, above: int, kind: int) -> None:
    """Bring up to date all the blocks for a row of one kind below a row of another."""
    if local.pair_version[above, kind] != local.version:
        local.pair_version[above, kind] = local.version
        prepare_kind(local, kind)
        _fill_block(local, local.down[above, kind], above, kind, kind)
        if local.hmm.free_node:
            _fill_block(local, local.diagonal[above, kind], above, kind, kind | local.hmm.free_node)
