"""The Forward algorithm, or Viterbi's, for any composite HMM, between two pins.

A cell is a vector over the members of its row's kind. It holds probabilities, not logs, and a row
is rescaled when its sum strays far from 1.
"""

import math
from typing import Any, NamedTuple

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, doubles, fma, larger, load, load_one, store, total
from ..compiled.struct import Floats
from ..substitution.profiles import dot
from .compose import NO_STATE
from .lattice import Emissions, Lattice, Pin
from .neighbourhood import Neighbourhood, end_weight, prepare_kind, prepare_pair

_SAFE_SUM = 1e20
_SMALLEST_SUM = 1e-290
_PAIR_MEMBERS, _STAR_MEMBERS = 3, 6
"""The sizes of the usual rows of these two shapes, for which the loops are unrolled."""


class _Cells(NamedTuple):
    """The form of a row's cells."""

    size: int
    stride: int


class _Pass(NamedTuple):
    """One of the passes over a row: there is one for each row that it may follow."""

    row: int
    above: int
    is_first: bool
    is_last: bool
    greedy: bool


@inline
def _plus(a: Any, b: Any, greedy: bool) -> Any:
    return larger(a, b) if greedy else a + b


@inline
def _inflow(table: Floats, cell: int, size: int, block: Floats, stride: int, greedy: bool) -> Any:
    """One vector of: a cell of `size` members, times a block whose rows are `stride` apart."""
    flow = other = doubles(0.0)  # two sums in turn, so that neither waits for the other
    for member in range(size):
        mass, weights = load_one(table, cell + member), load(block, member * stride)
        flow, other = other, larger(mass * weights, flow) if greedy else fma(mass, weights, flow)
    return _plus(flow, other, greedy)


@inline
def match_odds(emissions: Emissions, row: int, lane: int) -> float:
    odds = dot(emissions.rows, row, emissions.lanes, lane, emissions.width)
    return odds if emissions.heat == 1.0 else math.pow(odds, emissions.heat)


@inline
def cell_at(lattice: Lattice, hood: Neighbourhood, row: int, lane: int) -> int:
    return lattice.row_start[row] + (lane - lattice.low[row]) * hood.hmm.stride[lattice.kinds[row]]


@routine
def _fill_first_row(lattice: Lattice, hood: Neighbourhood, first: Pin) -> None:
    kind, table = lattice.kinds[first.row], lattice.table
    size, stride = hood.hmm.size[kind], hood.hmm.stride[kind]
    prepare_kind(hood, kind)
    seed = hood.closure[kind] + hood.hmm.slot[kind, first.state] * stride
    for at in range(0, stride, DOUBLES):
        store(table, at, load(hood.blocks, seed + at))
    for before in range(0, (lattice.high[first.row] - first.lane) * stride, stride):
        for at in range(0, stride, DOUBLES):
            along = hood.blocks[hood.along[kind] + at :]
            flow = _inflow(table, before, size, along, stride, hood.greedy != 0)
            store(table, before + stride + at, flow)


@inline
def _fill_row(
    lattice: Lattice, hood: Neighbourhood, emitted: Emissions, fill: _Pass, old: _Cells, new: _Cells
) -> float:
    """Add to a row what flows in from one above it, and return its sum."""
    table, row, greedy = lattice.table, fill.row, fill.greedy
    kind, kind_above = lattice.kinds[row], lattice.kinds[fill.above]
    diagonal = hood.blocks[hood.diagonal[kind_above, kind] :]
    down, along = hood.blocks[hood.down[kind_above, kind] :], hood.blocks[hood.along[kind] :]
    low, low_above, high_above = lattice.low[row], lattice.low[fill.above], lattice.high[fill.above]
    cell, above = lattice.row_start[row], cell_at(lattice, hood, fill.above, low)
    row_sum = doubles(0.0)
    for lane in range(low, lattice.high[row] + 1):
        can_match = low_above < lane <= high_above + 1
        odds = doubles(match_odds(emitted, row, lane) if can_match else 0.0)
        for at in range(0, new.stride, DOUBLES):
            flow = doubles(0.0) if fill.is_first else load(table, cell + at)
            if can_match:
                part = _inflow(
                    table, above - old.stride, old.size, diagonal[at:], new.stride, greedy
                )
                flow = _plus(flow, odds * part, greedy)
            if lane <= high_above:
                part = _inflow(table, above, old.size, down[at:], new.stride, greedy)
                flow = _plus(flow, part, greedy)
            if lane > low and fill.is_last:
                part = _inflow(table, cell - new.stride, new.size, along[at:], new.stride, greedy)
                flow = _plus(flow, part, greedy)
            store(table, cell + at, flow)
            row_sum = row_sum + flow
        cell += new.stride
        above += old.stride
    return total(row_sum)


@routine
def _fill_any_row(lattice: Lattice, hood: Neighbourhood, emitted: Emissions, row: int) -> float:
    hmm, kind, row_sum = hood.hmm, lattice.kinds[row], 0.0
    start, stop = lattice.above_start[row], lattice.above_stop[row]
    for above in range(start, stop):
        kind_above = lattice.kinds[above]
        prepare_pair(hood, kind_above, kind)
        fill = _Pass(row, above, above == start, above == stop - 1, hood.greedy != 0)
        old = _Cells(hmm.size[kind_above], hmm.stride[kind_above])
        row_sum = _fill_row(
            lattice, hood, emitted, fill, old, _Cells(hmm.size[kind], hmm.stride[kind])
        )
    return row_sum


@inline
def _fill_next_row(lattice: Lattice, hood: Neighbourhood, emitted: Emissions, row: int) -> float:
    """Most rows are like the one before. For these, the sizes are constants to the compiler."""
    kind = lattice.kinds[row]
    size, is_ready = hood.hmm.size[kind], hood.pair_version[kind, kind] == hood.version
    if kind == lattice.kinds[row - 1] and is_ready and lattice.is_chain and not hood.greedy:
        fill = _Pass(row, row - 1, True, True, False)
        if size == _STAR_MEMBERS:
            cells = _Cells(_STAR_MEMBERS, DOUBLES)
            return _fill_row(lattice, hood, emitted, fill, cells, cells)
        if size == _PAIR_MEMBERS:
            cells = _Cells(_PAIR_MEMBERS, DOUBLES)
            return _fill_row(lattice, hood, emitted, fill, cells, cells)
    return _fill_any_row(lattice, hood, emitted, row)


@routine
def _lay_out(lattice: Lattice, hood: Neighbourhood, first: Pin, last: Pin) -> bool:
    """Give each row of the band its place in the table. False if they do not fit."""
    used = 0
    for row in range(first.row, last.row + 1):
        lattice.row_start[row] = used
        used += (lattice.high[row] - lattice.low[row] + 1) * hood.hmm.stride[lattice.kinds[row]]
    lattice.row_start[last.row + 1] = used
    return used <= len(lattice.table)


@routine
def _scale_row(lattice: Lattice, row: int, factor: float) -> None:
    for at in range(lattice.row_start[row], lattice.row_start[row + 1], DOUBLES):
        store(lattice.table, at, load(lattice.table, at) * doubles(factor))


@routine
def _weight_at(lattice: Lattice, hood: Neighbourhood, last: Pin) -> float:
    hmm, weight = hood.hmm, 0.0
    if last.state != NO_STATE:
        member = hmm.slot[lattice.kinds[last.row], last.state]
        return lattice.table[cell_at(lattice, hood, last.row, last.lane) + member]
    for row in range(lattice.above_start[last.row + 1], lattice.above_stop[last.row + 1]):
        kind, cell = lattice.kinds[row], cell_at(lattice, hood, row, last.lane)
        for member in range(hmm.size[kind]):
            term = lattice.table[cell + member] * end_weight(hood, hmm.members[kind, member])
            weight = max(weight, term) if hood.greedy else weight + term
    return weight


@routine
def forward(
    lattice: Lattice, hood: Neighbourhood, emitted: Emissions, first: Pin, last: Pin
) -> float:
    """The log of the total weight of the paths in the band; -inf if it cannot be had.

    Only a chain of rows is rescaled, so any other lattice must be small.
    """
    if not _lay_out(lattice, hood, first, last):
        return -math.inf
    _fill_first_row(lattice, hood, first)
    log_scale = 0.0
    for row in range(first.row + 1, last.row + 1):
        row_sum = _fill_next_row(lattice, hood, emitted, row)
        if not lattice.is_chain:
            _scale_row(lattice, row, lattice.row_weights[row])
        elif not 1.0 / _SAFE_SUM < row_sum < _SAFE_SUM:
            if not _SMALLEST_SUM < row_sum < math.inf:
                return -math.inf
            log_scale += math.log(row_sum)
            _scale_row(lattice, row, 1.0 / row_sum)
    weight = _weight_at(lattice, hood, last)
    return log_scale + math.log(weight) if _SMALLEST_SUM < weight < math.inf else -math.inf
