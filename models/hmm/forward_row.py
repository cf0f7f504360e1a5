"""This module fills one row of the Forward pass, for any composite HMM.

A cell F(i, j) is a vector over the members of its row's kind, and holds probabilities, not logs.
With blocks of transition weights A, and the likelihood ratio e(i, j) of the match,

    F(i, j) = e(i, j) F(i - 1, j - 1) A_diagonal + F(i - 1, j) A_down + F(i, j - 1) A_along
"""

import math
from typing import Any, NamedTuple

from ..compiled.jit import inline, routine
from ..compiled.simd import (
    DOUBLES,
    FLOAT32S,
    QUAD,
    doubles,
    float32s,
    fma,
    larger,
    load,
    load_one,
    store,
    store_totals,
    total,
)
from ..compiled.struct import Float32s, Floats
from ..embedding.columns import log_match_odds, multiply_by_odds
from ..likelihood.partials import dot
from .compose import NO_STATE
from .cuts import enter_cell, last_alike
from .lattice import Emissions, Lattice, LatticePoint
from .local_hmm import LocalHMM, prepare_kind, prepare_pair, weigh_transition
from .terminal_gaps import nodes_at_end, scale_cell

_LARGEST_RATIO = 1e38


class _Cells(NamedTuple):
    """A row's cells each have `size` members, and lie `stride` apart in the table."""

    size: int
    stride: int


@inline
def _cells(local: LocalHMM, kind: int) -> _Cells:
    return _Cells(local.hmm.size[kind], local.hmm.stride[kind])


@inline
def _plus(a: Any, b: Any, greedy: bool) -> Any:
    """Add two vectors, or take their maximum for Viterbi's algorithm."""
    return larger(a, b) if greedy else a + b


@inline
def _inflow(table: Floats, cell: int, size: int, block: Floats, stride: int, greedy: bool) -> Any:
    """Return one SIMD vector of F · A, for a cell F and a block A with rows `stride` apart."""
    flow = other = doubles(0.0)  # two sums in turn, so that neither waits for the other
    for member in range(size):
        mass, weights = load_one(table, cell + member), load(block, member * stride)
        flow, other = other, larger(mass * weights, flow) if greedy else fma(mass, weights, flow)
    return _plus(flow, other, greedy)


@inline
def match_ratio(emissions: Emissions, row: int, position: int) -> float:
    """Return e(row, position): the likelihood ratio of their homology, as `Emissions` say."""
    positions = emissions.positions
    ratio = dot(emissions.rows, row, positions.partials, positions.slots[position], emissions.width)
    heated = ratio if emissions.heat == 1.0 else math.pow(ratio, emissions.heat)
    if emissions.embedded.power:
        return heated * math.exp(log_match_odds(emissions.embedded, row, position))
    return heated


@inline
def fill_match_ratios(lattice: Lattice, emitted: Emissions, row: int) -> None:
    """Write `match_ratio` for each position in the row's band, counted from its first."""
    low, high, ratios = lattice.low[row], lattice.high[row], lattice.match_ratios
    (partials, slots), width = emitted.positions, emitted.width
    for position in range(low, high + 1, QUAD):
        i, j = slots[position] * width, slots[min(position + 1, high)] * width
        k, m = slots[min(position + 2, high)] * width, slots[min(position + 3, high)] * width
        a = b = c = d = float32s(0.0)
        for at in range(0, width, FLOAT32S):
            own = load(emitted.rows, row * width + at)
            a, b = fma(own, load(partials, i + at), a), fma(own, load(partials, j + at), b)
            c, d = fma(own, load(partials, k + at), c), fma(own, load(partials, m + at), d)
        store_totals(ratios, position - low, (a, b, c, d))
    if emitted.heat != 1.0:
        _raise(ratios[: high - low + 1], emitted.heat)
    if emitted.embedded.power:
        multiply_by_odds(emitted.embedded, row, low, ratios[: high - low + 1], lattice.match_odds)


@routine
def _raise(ratios: Float32s, power: float) -> None:
    for at in range(len(ratios)):
        ratios[at] = min(math.pow(ratios[at], power), _LARGEST_RATIO)


@inline
def cell_at(lattice: Lattice, local: LocalHMM, row: int, position: int) -> int:
    """Return where a cell begins in the table."""
    return (
        lattice.row_start[row]
        + (position - lattice.low[row]) * local.hmm.stride[lattice.kinds[row]]
    )


@routine
def fill_first_row(lattice: Lattice, local: LocalHMM, first: LatticePoint) -> None:
    """Start all the weight at the point `first`, and carry it along that row."""
    kind, table = lattice.kinds[first.row], lattice.table
    (size, stride), member = _cells(local, kind), local.hmm.slot[kind, first.state]
    prepare_kind(local, kind)
    for at in range(0, stride, DOUBLES):
        silent = local.closure[kind] + member * stride + at
        store(table, at, load(local.blocks, silent) if local.hmm.has_silent else doubles(0.0))
    if not local.hmm.has_silent:
        table[member] = 1.0
    for position in range(first.position + 1, lattice.high[first.row] + 1):
        before = (position - first.position - 1) * stride
        if local.cut_branches:
            enter_cell(local, first.row, position)
            prepare_kind(local, kind)
        for at in range(0, stride, DOUBLES):
            along = local.blocks[local.along[kind] + at :]
            flow = _inflow(table, before, size, along, stride, local.greedy != 0)
            store(table, before + stride + at, flow)
        at_end = nodes_at_end(lattice, local, first.row, position)
        if at_end:
            scale_cell(lattice, local, kind, before + stride, at_end)


@inline
def _add_inflow(
    lattice: Lattice, local: LocalHMM, row: int, above: int, span: tuple[int, int], greedy: bool
) -> float:
    """Add to a span of a row what flows in from one of the rows above it, and return its sum."""
    hmm, table, kind, kind_above = (
        local.hmm,
        lattice.table,
        lattice.kinds[row],
        lattice.kinds[above],
    )
    old, new = _cells(local, kind_above), _cells(local, kind)
    is_first, is_last = above == lattice.above_start[row], above + 1 == lattice.above_stop[row]
    diagonal = local.blocks[local.diagonal[kind_above, kind] :]
    down, along = local.blocks[local.down[kind_above, kind] :], local.blocks[local.along[kind] :]
    # Each block leads into one group of members, and then into the silent ones.
    diagonal_stop = new.size if hmm.has_silent else hmm.first_down[kind]
    down_stop = new.size if hmm.has_silent else hmm.first_along[kind]
    low, low_above, high_above = lattice.low[row], lattice.low[above], lattice.high[above]
    cell, source = cell_at(lattice, local, row, span[0]), cell_at(lattice, local, above, span[0])
    row_sum = doubles(0.0)
    for position in range(span[0], span[1] + 1):
        can_match = low_above < position <= high_above + 1
        ratio = doubles(lattice.match_ratios[position - low])
        for at in range(0, new.stride, DOUBLES):
            flow = doubles(0.0) if is_first else load(table, cell + at)
            if can_match and at < diagonal_stop:
                part = _inflow(
                    table, source - old.stride, old.size, diagonal[at:], new.stride, greedy
                )
                flow = _plus(flow, ratio * part, greedy)
            if position <= high_above and at < down_stop:
                part = _inflow(table, source, old.size, down[at:], new.stride, greedy)
                flow = _plus(flow, part, greedy)
            if position > low and is_last and at + DOUBLES > hmm.first_along[kind]:
                part = _inflow(table, cell - new.stride, new.size, along[at:], new.stride, greedy)
                flow = _plus(flow, part, greedy)
            store(table, cell + at, flow)
            row_sum = row_sum + flow
        at_end = nodes_at_end(lattice, local, row, position)
        if at_end:
            scale_cell(lattice, local, kind, cell, at_end)
        cell += new.stride
        source += old.stride
    return total(row_sum)


@routine
def _fill_span(lattice: Lattice, local: LocalHMM, row: int, span: tuple[int, int]) -> float:
    """Fill a row's cells from one position to another, and return their sum."""
    row_sum = 0.0
    for above in range(lattice.above_start[row], lattice.above_stop[row]):
        prepare_pair(local, lattice.kinds[above], lattice.kinds[row])
        if local.greedy:
            row_sum = _add_inflow(lattice, local, row, above, span, True)
        else:
            row_sum = _add_inflow(lattice, local, row, above, span, False)
    return row_sum


@routine
def fill_any_row(lattice: Lattice, local: LocalHMM, emitted: Emissions, row: int) -> float:
    """Fill a row of any kind by the Forward recursion, and return its sum."""
    if local.hmm.free_node:
        fill_match_ratios(lattice, emitted, row)
    return _fill_span(lattice, local, row, (lattice.low[row] + 0, lattice.high[row] + 0))


@routine
def fill_row_with_cuts(lattice: Lattice, local: LocalHMM, emitted: Emissions, row: int) -> float:
    """Fill a row that reaches an unsequenced end of the free sequence, and return its sum."""
    fill_match_ratios(lattice, emitted, row)
    first, row_sum = lattice.low[row] + 0, 0.0
    while first <= lattice.high[row]:
        last = last_alike(local, first, lattice.high[row])
        enter_cell(local, row, first)
        row_sum += _fill_span(lattice, local, row, (first, last))
        first = last + 1
    return row_sum


@routine
def fill_lone_cell(lattice: Lattice, local: LocalHMM, row: int) -> float:
    """Fill the one cell of a row without a free sequence or silent states, and return its sum.

    Few of its many members can be entered, so only their transitions are weighed.
    """
    hmm, table, kind, kind_above = (
        local.hmm,
        lattice.table,
        lattice.kinds[row],
        lattice.kinds[row - 1],
    )
    cell, source, row_sum = lattice.row_start[row], lattice.row_start[row - 1], 0.0
    if hmm.size[kind] == hmm.size[kind_above] == 1 and kind == kind_above:
        state = hmm.members[kind, 0]
        if local.pair_version[kind, kind] != local.version:
            local.pair_version[kind, kind] = local.version
            weigh_transition(local, state, state)
        table[cell] = table[source] * local.weights[state, state]
        return table[cell]
    for at in range(cell, cell + hmm.stride[kind], DOUBLES):
        store(table, at, doubles(0.0))
    for member in range(hmm.size[kind_above]):
        mass, state = table[source + member], hmm.members[kind_above, member]
        if mass > 0.0:
            for inner in hmm.inner_sets:
                following = hmm.successor[state, kind | inner]
                if following != NO_STATE:
                    flow = mass * weigh_transition(local, state, following)
                    to = cell + hmm.slot[kind, following]
                    table[to] = max(table[to], flow) if local.greedy else table[to] + flow
                    row_sum += flow
    return row_sum
