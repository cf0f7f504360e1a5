"""The Forward algorithm and its random traceback, for any composite HMM, between two pins.

A cell is a vector over the members of its row's kind. It holds probabilities, not logs, and a row
is rescaled when its sum strays far from 1.
"""

import math

from ..compiled.jit import inline, routine
from ..compiled.random import Random, uniform
from ..compiled.simd import DOUBLES, doubles, fma, load, load_one, store, total
from ..compiled.struct import Floats
from ..substitution.profiles import dot
from .compose import NO_STATE
from .lattice import Emissions, Lattice, Path, Pin
from .neighbourhood import Neighbourhood, end_weight, prepare_kind, prepare_pair

_SAFE_SUM = 1e20


@inline
def _inflow(table: Floats, cell: int, size: int, blocks: Floats, block: int, stride: int):  # type: ignore[no-untyped-def]
    """One vector of: a cell of `size` members, times a block whose rows are `stride` apart."""
    flow = doubles(0.0)
    for member in range(size):
        flow = fma(load_one(table, cell + member), load(blocks, block + member * stride), flow)
    return flow


@inline
def _match_odds(emissions: Emissions, row: int, lane: int) -> float:
    odds = dot(emissions.rows, row, emissions.lanes, lane, emissions.width)
    return odds if emissions.heat == 1.0 else math.pow(odds, emissions.heat)


@inline
def _cell(lattice: Lattice, hood: Neighbourhood, row: int, lane: int) -> int:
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
            flow = _inflow(table, before, size, hood.blocks, hood.along[kind] + at, stride)
            store(table, before + stride + at, flow)


@inline
def _fill_row(lattice: Lattice, hood: Neighbourhood, emissions: Emissions, row: int) -> float:
    """Fill a row from the one above it, and return its sum."""
    hmm, table, blocks = hood.hmm, lattice.table, hood.blocks
    kind, kind_above = lattice.kinds[row], lattice.kinds[row - 1]
    if hood.pair_version[kind_above, kind] != hood.version:
        prepare_pair(hood, kind_above, kind)
    size, stride = hmm.size[kind], hmm.stride[kind]
    size_above, stride_above = hmm.size[kind_above], hmm.stride[kind_above]
    diagonal, down = hood.diagonal[kind_above, kind], hood.down[kind_above, kind]
    along = hood.along[kind]
    low, low_above, high_above = lattice.low[row], lattice.low[row - 1], lattice.high[row - 1]
    cell, above = lattice.row_start[row], _cell(lattice, hood, row - 1, low)
    row_sum = doubles(0.0)
    for lane in range(low, lattice.high[row] + 1):
        can_match = low_above < lane <= high_above + 1
        odds = doubles(_match_odds(emissions, row, lane) if can_match else 0.0)
        for at in range(0, stride, DOUBLES):
            flow = doubles(0.0)
            if can_match:
                corner = above - stride_above
                flow = odds * _inflow(table, corner, size_above, blocks, diagonal + at, stride)
            if lane <= high_above:
                flow = flow + _inflow(table, above, size_above, blocks, down + at, stride)
            if lane > low:
                flow = flow + _inflow(table, cell - stride, size, blocks, along + at, stride)
            store(table, cell + at, flow)
            row_sum = row_sum + flow
        cell += stride
        above += stride_above
    return total(row_sum)


@routine
def _lay_out(lattice: Lattice, hood: Neighbourhood, first: Pin, last: Pin) -> bool:
    """Give each row of the band its place in the table. False if they do not fit."""
    used = 0
    for row in range(first.row, last.row + 1):
        lattice.row_start[row] = used
        used += (lattice.high[row] - lattice.low[row] + 1) * hood.hmm.stride[lattice.kinds[row]]
    lattice.row_start[last.row + 1] = used
    return used <= len(lattice.table)


@inline
def _weight_into(lattice: Lattice, hood: Neighbourhood, at: Pin, member: int, state: int) -> float:
    """The Forward sum of one member of a cell, times its transition to a state."""
    before = hood.hmm.members[lattice.kinds[at.row], member]
    weight = end_weight(hood, before) if state == NO_STATE else hood.weights[before, state]
    return lattice.table[_cell(lattice, hood, at.row, at.lane) + member] * weight


@routine
def forward(
    lattice: Lattice, hood: Neighbourhood, emissions: Emissions, first: Pin, last: Pin
) -> float:
    """The log of the total weight of the paths in the band; -inf if the table is too small."""
    if not _lay_out(lattice, hood, first, last):
        return -math.inf
    _fill_first_row(lattice, hood, first)
    table, log_scale = lattice.table, 0.0
    for row in range(first.row + 1, last.row + 1):
        row_sum = _fill_row(lattice, hood, emissions, row)
        if not 1.0 / _SAFE_SUM < row_sum < _SAFE_SUM:
            if not 1e-290 < row_sum < math.inf:
                return -math.inf
            log_scale += math.log(row_sum)
            for at in range(lattice.row_start[row], lattice.row_start[row + 1], DOUBLES):
                store(table, at, load(table, at) * doubles(1.0 / row_sum))
    kind, weight = lattice.kinds[last.row], 0.0
    if last.state == NO_STATE:
        for member in range(hood.hmm.size[kind]):
            weight += _weight_into(lattice, hood, last, member, NO_STATE)
    else:
        weight = table[_cell(lattice, hood, last.row, last.lane) + hood.hmm.slot[kind, last.state]]
    return log_scale + math.log(weight)


@inline
def _draw_predecessor(lattice: Lattice, hood: Neighbourhood, pin: Pin, random: Random) -> Pin:
    hmm = hood.hmm
    column = hmm.column[pin.state] if pin.state != NO_STATE else 0
    row, lane = pin.row - (column & hmm.row_nodes != 0), pin.lane - (column & hmm.lane_node != 0)
    kind, cell = lattice.kinds[row], Pin(row, lane, NO_STATE)
    remaining = 0.0
    for member in range(hmm.size[kind]):
        remaining += _weight_into(lattice, hood, cell, member, pin.state)
    remaining *= uniform(random)
    chosen = 0
    for member in range(hmm.size[kind]):
        weight = _weight_into(lattice, hood, cell, member, pin.state)
        if weight > 0.0:
            chosen = member
            remaining -= weight
            if remaining < 0.0:
                break
    return Pin(row, lane, hmm.members[kind, chosen])


@routine
def trace_back(
    lattice: Lattice, hood: Neighbourhood, ends: tuple[Pin, Pin], random: Random, path: Path
) -> bool:
    """After `forward`, append a path drawn by weight. False if it is too long to hold."""
    (first, pin), states, start = ends, path.states, path.steps
    if pin.state == NO_STATE:
        pin = _draw_predecessor(lattice, hood, pin, random)
    stop = start
    while pin.row != first.row or pin.lane != first.lane or pin.state != first.state:
        if stop == len(states):
            return False
        states[stop] = pin.state
        stop += 1
        pin = _draw_predecessor(lattice, hood, pin, random)
    for offset in range((stop - start) // 2):
        early, late = start + offset, stop - 1 - offset
        states[early], states[late] = states[late], states[early]
    path.steps = stop
    return True
