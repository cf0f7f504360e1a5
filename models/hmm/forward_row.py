"""One row of the Forward pass, for any composite HMM.

A cell is a vector over the members of its row's kind, and holds probabilities, not logs. It is the
sum of three cells, each times a block of transition weights: the one above and before it, times
the odds of the match; the one above; and the one before.
"""

import math
from typing import Any, NamedTuple

from ..compiled.jit import inline, routine
from ..compiled.simd import (
    DOUBLES,
    QUAD,
    SINGLES,
    doubles,
    fma,
    larger,
    load,
    load_one,
    singles,
    store,
    store_totals,
    total,
)
from ..compiled.struct import Floats, Singles
from ..likelihood.partials import dot
from .compose import NO_STATE
from .lattice import Emissions, Lattice, Pin
from .local_hmm import Neighbourhood, prepare_kind, prepare_pair, weigh_transition

_LARGEST_ODDS = 1e38


class _Cells(NamedTuple):
    """The form of a row's cells."""

    size: int
    stride: int


@inline
def _cells(hood: Neighbourhood, kind: int) -> _Cells:
    return _Cells(hood.hmm.size[kind], hood.hmm.stride[kind])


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
    lanes = emissions.lanes
    odds = dot(emissions.rows, row, lanes.profiles, lanes.slots[lane], emissions.width)
    return odds if emissions.heat == 1.0 else math.pow(odds, emissions.heat)


@inline
def fill_odds(lattice: Lattice, emitted: Emissions, row: int) -> None:
    """`match_odds` for all the row's lanes, counted from its first."""
    low, high, odds = lattice.low[row], lattice.high[row], lattice.odds
    (profiles, slots), width = emitted.lanes, emitted.width
    for lane in range(low, high + 1, QUAD):
        i, j = slots[lane] * width, slots[min(lane + 1, high)] * width
        k, m = slots[min(lane + 2, high)] * width, slots[min(lane + 3, high)] * width
        a = b = c = d = singles(0.0)
        for at in range(0, width, SINGLES):
            own = load(emitted.rows, row * width + at)
            a, b = fma(own, load(profiles, i + at), a), fma(own, load(profiles, j + at), b)
            c, d = fma(own, load(profiles, k + at), c), fma(own, load(profiles, m + at), d)
        store_totals(odds, lane - low, (a, b, c, d))
    if emitted.heat != 1.0:
        _raise(odds[: high - low + 1], emitted.heat)


@routine
def _raise(odds: Singles, power: float) -> None:
    for at in range(len(odds)):
        odds[at] = min(math.pow(odds[at], power), _LARGEST_ODDS)


@inline
def cell_at(lattice: Lattice, hood: Neighbourhood, row: int, lane: int) -> int:
    return lattice.row_start[row] + (lane - lattice.low[row]) * hood.hmm.stride[lattice.kinds[row]]


@routine
def fill_first_row(lattice: Lattice, hood: Neighbourhood, first: Pin) -> None:
    kind, table = lattice.kinds[first.row], lattice.table
    (size, stride), member = _cells(hood, kind), hood.hmm.slot[kind, first.state]
    prepare_kind(hood, kind)
    for at in range(0, stride, DOUBLES):
        silent = hood.closure[kind] + member * stride + at
        store(table, at, load(hood.blocks, silent) if hood.hmm.has_silent else doubles(0.0))
    if not hood.hmm.has_silent:
        table[member] = 1.0
    for before in range(0, (lattice.high[first.row] - first.lane) * stride, stride):
        for at in range(0, stride, DOUBLES):
            along = hood.blocks[hood.along[kind] + at :]
            flow = _inflow(table, before, size, along, stride, hood.greedy != 0)
            store(table, before + stride + at, flow)


@inline
def _add_inflow(lattice: Lattice, hood: Neighbourhood, row: int, above: int, greedy: bool) -> float:
    """Add to a row what flows in from one of those above it, and return its sum."""
    hmm, table, kind, kind_above = hood.hmm, lattice.table, lattice.kinds[row], lattice.kinds[above]
    old, new = _cells(hood, kind_above), _cells(hood, kind)
    is_first, is_last = above == lattice.above_start[row], above + 1 == lattice.above_stop[row]
    diagonal = hood.blocks[hood.diagonal[kind_above, kind] :]
    down, along = hood.blocks[hood.down[kind_above, kind] :], hood.blocks[hood.along[kind] :]
    # Each block leads into one group of members, and then into the silent ones.
    diagonal_stop = new.size if hmm.has_silent else hmm.first_down[kind]
    down_stop = new.size if hmm.has_silent else hmm.first_along[kind]
    low, low_above, high_above = lattice.low[row], lattice.low[above], lattice.high[above]
    cell, source = lattice.row_start[row], cell_at(lattice, hood, above, low)
    row_sum = doubles(0.0)
    for lane in range(low, lattice.high[row] + 1):
        can_match = low_above < lane <= high_above + 1
        odds = doubles(lattice.odds[lane - low])
        for at in range(0, new.stride, DOUBLES):
            flow = doubles(0.0) if is_first else load(table, cell + at)
            if can_match and at < diagonal_stop:
                part = _inflow(
                    table, source - old.stride, old.size, diagonal[at:], new.stride, greedy
                )
                flow = _plus(flow, odds * part, greedy)
            if lane <= high_above and at < down_stop:
                part = _inflow(table, source, old.size, down[at:], new.stride, greedy)
                flow = _plus(flow, part, greedy)
            if lane > low and is_last and at + DOUBLES > hmm.first_along[kind]:
                part = _inflow(table, cell - new.stride, new.size, along[at:], new.stride, greedy)
                flow = _plus(flow, part, greedy)
            store(table, cell + at, flow)
            row_sum = row_sum + flow
        cell += new.stride
        source += old.stride
    return total(row_sum)


@routine
def fill_any_row(lattice: Lattice, hood: Neighbourhood, emitted: Emissions, row: int) -> float:
    """Returns the row's sum."""
    row_sum = 0.0
    if hood.hmm.lane_node:
        fill_odds(lattice, emitted, row)
    for above in range(lattice.above_start[row], lattice.above_stop[row]):
        prepare_pair(hood, lattice.kinds[above], lattice.kinds[row])
        if hood.greedy:
            row_sum = _add_inflow(lattice, hood, row, above, True)
        else:
            row_sum = _add_inflow(lattice, hood, row, above, False)
    return row_sum


@routine
def fill_lone_cell(lattice: Lattice, hood: Neighbourhood, row: int) -> float:
    """A row of a chain without lanes or silent states. Few of its many members can be reached."""
    hmm, table, kind, kind_above = (
        hood.hmm,
        lattice.table,
        lattice.kinds[row],
        lattice.kinds[row - 1],
    )
    cell, source, row_sum = lattice.row_start[row], lattice.row_start[row - 1], 0.0
    if hmm.size[kind] == hmm.size[kind_above] == 1 and kind == kind_above:
        state = hmm.members[kind, 0]
        if hood.pair_version[kind, kind] != hood.version:
            hood.pair_version[kind, kind] = hood.version
            weigh_transition(hood, state, state)
        table[cell] = table[source] * hood.weights[state, state]
        return table[cell]
    for at in range(cell, cell + hmm.stride[kind], DOUBLES):
        store(table, at, doubles(0.0))
    for member in range(hmm.size[kind_above]):
        mass, state = table[source + member], hmm.members[kind_above, member]
        if mass > 0.0:
            for inner in hmm.inner_sets:
                following = hmm.successor[state, kind | inner]
                if following != NO_STATE:
                    flow = mass * weigh_transition(hood, state, following)
                    to = cell + hmm.slot[kind, following]
                    table[to] = max(table[to], flow) if hood.greedy else table[to] + flow
                    row_sum += flow
    return row_sum
