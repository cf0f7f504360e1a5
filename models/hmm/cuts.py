"""This module lets a lattice pass over the unsequenced end of a partial leaf at no cost.

A cell says whether the leaf has no residue yet, or none left. In such a cell a gap on its branch
goes on with the weight r of a cut, and the branch's first and last transitions give back what the
gap costs to open and close. That adds no state, but the weights are worked out again wherever the
Forward pass enters or leaves such cells.
"""

import math

from ..compiled.jit import inline, routine
from ..indel.base import END, MATCH, START, IndelProcess
from ..indel.partial import AT_SOURCE, cut_symbol, terminal_runs
from ..indel.paths import Part
from ..problem import LEFT_END, RIGHT_END
from .lattice import Lattice, LatticePoint
from .local_hmm import LocalHMM, transition_weight

_USUAL, _CUT = range(2)
"""These index a branch's `extensions`."""
_LEFT, _RIGHT = range(2)
"""These index its `end_factors` and its `sequenced` range."""


@routine
def set_cuts(local: LocalHMM, branch: int, indels: IndelProcess, cuts: int) -> None:
    """Give a branch its cuts, after `set_branch`."""
    local.cuts[branch] = cuts
    local.cut_branches |= 1 << branch
    matrix, gap, ratio = local.matrices[branch], cut_symbol(cuts), math.exp(indels.log_ratio)
    local.extensions[branch, _USUAL], local.extensions[branch, _CUT] = matrix[gap, gap], ratio
    left = ratio * matrix[START, MATCH] / matrix[gap, MATCH] / matrix[START, gap]
    right = ratio * matrix[MATCH, END] / matrix[MATCH, gap] / matrix[gap, END]
    local.end_factors[branch, _LEFT], local.end_factors[branch, _RIGHT] = left, right
    matrix[START, gap] *= left if cuts & LEFT_END else 1.0
    matrix[gap, END] *= right if cuts & RIGHT_END else 1.0


@routine
def _leaf(local: LocalHMM, branch: int) -> int:
    return local.hmm.parent[branch] if local.cuts[branch] & AT_SOURCE else local.hmm.child[branch]


@routine
def find_cuts(lattice: Lattice, local: LocalHMM) -> None:
    """Note the rows, or the positions, of each partial leaf's first and last residue."""
    for branch in range(len(local.cuts)):
        cuts, leaf = local.cuts[branch], _leaf(local, branch)
        if cuts:
            first, last = 1, lattice.rows if leaf & local.hmm.row_nodes else lattice.positions
            if leaf & local.hmm.row_nodes:
                while not lattice.kinds[first] & leaf:
                    first += 1
                while not lattice.kinds[last] & leaf:
                    last -= 1
            local.sequenced[branch, _LEFT] = first if cuts & LEFT_END else 0
            local.sequenced[branch, _RIGHT] = last if cuts & RIGHT_END else len(lattice.kinds)


@inline
def _is_sequenced(local: LocalHMM, branch: int, at: int) -> bool:
    return local.sequenced[branch, _LEFT] <= at < local.sequenced[branch, _RIGHT]


@routine
def free_cut_branch(local: LocalHMM) -> int:
    """Return the free sequence's branch if it has cuts, or else -1."""
    for branch in range(len(local.cuts) if local.cut_branches else 0):
        if local.cuts[branch] and _leaf(local, branch) & local.hmm.free_node:
            return branch
    return -1


@routine
def enter_row(local: LocalHMM, row: int) -> None:
    """Set the weights for the steps into a row, as if the free sequence had no cut."""
    for branch in range(len(local.cuts)):
        if local.cuts[branch]:
            is_free = _leaf(local, branch) & local.hmm.free_node != 0
            is_usual, gap = (
                is_free or _is_sequenced(local, branch, row),
                cut_symbol(local.cuts[branch]),
            )
            extension = local.extensions[branch, _USUAL if is_usual else _CUT]
            if local.matrices[branch, gap, gap] != extension:
                local.matrices[branch, gap, gap] = extension
                local.version += 1


@routine
def cut_extension_factor(local: LocalHMM, state: int, position: int) -> float:
    """Return what a cut of the free sequence adds to a step from a state into a gap there."""
    branch = free_cut_branch(local)
    if branch < 0 or _is_sequenced(local, branch, position):
        return 1.0
    if local.hmm.symbols[state, branch] != cut_symbol(local.cuts[branch]):
        return 1.0
    return local.extensions[branch, _CUT] / local.extensions[branch, _USUAL]


@routine
def weight_into(local: LocalHMM, state: int, point: LatticePoint) -> float:
    """Return the weight of the transition from a state to a point, or 0 if there is none."""
    following = local.hmm.successor[state, local.hmm.column[point.state]]
    if following != point.state:
        return 0.0
    enter_row(local, point.row)
    weight, hmm = transition_weight(local, state, following), local.hmm
    if hmm.column[following] & (hmm.inner | hmm.free_node) == hmm.inner:
        weight *= cut_extension_factor(local, state, point.position)
    return weight


@routine
def log_cut_factors(local: LocalHMM, branch: int, part: Part) -> float:
    """Return the log of a part's weight in the lattice, over that in the plain three-state HMM."""
    cuts, log = local.cuts[branch], 0.0
    runs = terminal_runs(part, cuts, cut_symbol(cuts))
    step = math.log(local.extensions[branch, _CUT] / local.extensions[branch, _USUAL])
    for end in (_LEFT, _RIGHT):
        if runs[end]:
            log += math.log(local.end_factors[branch, end]) + (runs[end] - 1) * step
    return log
