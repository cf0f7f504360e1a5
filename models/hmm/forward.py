"""This module runs the Forward or Viterbi algorithm of a composite HMM between two lattice points.

The table holds probabilities, not logs, and a row is rescaled when its sum strays far from 1.
"""

import math

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, QUAD, doubles, load, store
from .compose import NO_STATE
from .cuts import find_cuts
from .forward_cell import fill_cell, fill_first_cell
from .forward_gapless import fill_usual_row, is_usual_row
from .forward_row import fill_first_row, fill_row
from .lattice import Emissions, Lattice, LatticePoint
from .local_hmm import LocalHMM, cell_at, end_weight
from .match_ratios import fill_match_ratios

_SAFE_SUM = 1e20
_SMALLEST_SUM = 1e-290


@inline
def _fill_row(lattice: Lattice, local: LocalHMM, row: int) -> float:
    """Fill a row by the fastest method that suits it, and return a sum to rescale it by."""
    if not local.hmm.free_node:
        return fill_cell(lattice, local, row)
    if is_usual_row(lattice, local, row):
        return fill_usual_row(lattice, local, row)
    return fill_row(lattice, local, row)


@routine
def _lay_out(lattice: Lattice, local: LocalHMM, first: LatticePoint, last: LatticePoint) -> bool:
    """Give each row of the band its place in the table. Return False if they do not fit."""
    used = 0
    for row in range(first.row, last.row + 1):
        lattice.row_start[row] = used
        blocks = (lattice.high[row] - lattice.low[row]) // DOUBLES + 1
        used += blocks * local.hmm.stride[lattice.kinds[row]]
    lattice.row_start[last.row + 1] = used
    return used <= len(lattice.table)


@routine
def _scale_row(lattice: Lattice, row: int, factor: float) -> None:
    for at in range(lattice.row_start[row], lattice.row_start[row + 1], DOUBLES):
        store(lattice.table, at, load(lattice.table, at) * doubles(factor))


@routine
def _weight_at(lattice: Lattice, local: LocalHMM, last: LatticePoint) -> float:
    """Return the Forward sum at a point. At the end, that is Σ F(state) · a(state, end)."""
    hmm, weight = local.hmm, 0.0
    if last.state != NO_STATE:
        member = hmm.slot[lattice.kinds[last.row], last.state]
        return lattice.table[cell_at(lattice, local, last.row, last.position) + member * hmm.lanes]
    for row in range(lattice.above_start[last.row + 1], lattice.above_stop[last.row + 1]):
        kind, cell = lattice.kinds[row], cell_at(lattice, local, row, last.position)
        for member in range(hmm.size[kind]):
            mass = lattice.table[cell + member * hmm.lanes]
            if mass > 0.0:
                term = mass * end_weight(local, hmm.members[kind, member])
                weight = max(weight, term) if local.greedy else weight + term
    return weight


@routine
def forward(
    lattice: Lattice, local: LocalHMM, emitted: Emissions, first: LatticePoint, last: LatticePoint
) -> float:
    """Return the log of the total weight of the band's paths, or -inf if it cannot be computed.

    Only a chain of rows is rescaled, so any other lattice must be small.
    """
    if not _lay_out(lattice, local, first, last):
        return -math.inf
    if local.cut_branches:
        find_cuts(lattice, local)
    if local.hmm.free_node:
        fill_first_row(lattice, local, first)
    else:
        fill_first_cell(lattice, local, first)
    log_scale = 0.0
    for row in range(first.row + 1, last.row + 1):
        if local.hmm.free_node and (row - first.row) % QUAD == 1:
            fill_match_ratios(lattice, emitted, row, min(row + QUAD - 1, last.row))
        row_sum = _fill_row(lattice, local, row)
        if not lattice.is_chain:
            _scale_row(lattice, row, lattice.row_weights[row])
        elif not 1.0 / _SAFE_SUM < row_sum < _SAFE_SUM:
            if not _SMALLEST_SUM < row_sum < math.inf:
                return -math.inf
            log_scale += math.log(row_sum)
            _scale_row(lattice, row, 1.0 / row_sum)
    weight = _weight_at(lattice, local, last)
    return log_scale + math.log(weight) if _SMALLEST_SUM < weight < math.inf else -math.inf
