"""This module fills gapless rows below gapless rows, where the Forward pass spends its time.

There a cell has one member that is entered along the diagonal, one from above, and the rest from
the cell before. So few weights and masses fit in registers, and each cell waits less for the last.
"""

from typing import NamedTuple

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES
from ..compiled.struct import Floats
from .forward_row import cell_at, fill_match_ratios
from .lattice import Emissions, Lattice
from .local_hmm import LocalHMM, prepare_pair

_PAIR_MEMBERS, _STAR_MEMBERS = 3, 5
_DIAGONAL, _DOWN, _FIRST, _SECOND, _THIRD = range(_STAR_MEMBERS)


class _Members(NamedTuple):
    """This holds a number for each member. A pair HMM has only `first` of those within the row."""

    diagonal: float
    down: float
    first: float
    second: float
    third: float


@inline
def _read(values: Floats, start: int, step: int, size: int) -> _Members:
    return _Members(
        values[start + step * _DIAGONAL],
        values[start + step * _DOWN],
        values[start + step * _FIRST],
        values[start + step * _SECOND] if size == _STAR_MEMBERS else 0.0,
        values[start + step * _THIRD] if size == _STAR_MEMBERS else 0.0,
    )


@inline
def _write(cell: _Members, table: Floats, start: int, size: int) -> None:
    table[start + _DIAGONAL], table[start + _DOWN] = cell.diagonal, cell.down
    table[start + _FIRST] = cell.first
    if size == _STAR_MEMBERS:
        table[start + _SECOND], table[start + _THIRD] = cell.second, cell.third


@inline
def _flow(cell: _Members, into: _Members, size: int) -> float:
    """Return Σ F(member) · a(member, state) over a cell's members, for one state."""
    flow = cell.diagonal * into.diagonal + cell.down * into.down + cell.first * into.first
    if size == _PAIR_MEMBERS:
        return flow
    return flow + cell.third * into.third + cell.second * into.second


@inline
def _fill(lattice: Lattice, local: LocalHMM, row: int, size: int) -> float:
    """Apply the Forward recursion along a row, and return the sum of what enters it from above."""
    table, blocks, kind = lattice.table, local.blocks, lattice.kinds[row]
    to_diagonal = _read(blocks, local.diagonal[kind, kind] + _DIAGONAL, DOUBLES, size)
    to_down = _read(blocks, local.down[kind, kind] + _DOWN, DOUBLES, size)
    to_first = _read(blocks, local.along[kind] + _FIRST, DOUBLES, size)
    to_second = _read(blocks, local.along[kind] + _SECOND, DOUBLES, size)
    to_third = _read(blocks, local.along[kind] + _THIRD, DOUBLES, size)
    low, high_above = lattice.low[row], lattice.high[row - 1]
    at, source = lattice.row_start[row], cell_at(lattice, local, row - 1, low)
    cell, matching, row_sum = _Members(0.0, 0.0, 0.0, 0.0, 0.0), 0.0, 0.0
    if lattice.low[row - 1] < low <= high_above + 1:
        matching = _flow(_read(table, source - DOUBLES, 1, size), to_diagonal, size)
    for position in range(low, lattice.high[row] + 1):
        diagonal, matching, down = matching * lattice.match_ratios[position - low], 0.0, 0.0
        if position <= high_above:
            above = _read(table, source, 1, size)
            matching, down = _flow(above, to_diagonal, size), _flow(above, to_down, size)
            if position == 0 or position == lattice.positions:
                down *= local.terminal_factor
        cell = _Members(
            diagonal,
            down,
            _flow(cell, to_first, size),
            _flow(cell, to_second, size),
            _flow(cell, to_third, size),
        )
        _write(cell, table, at, size)
        row_sum += diagonal + down
        at, source = at + DOUBLES, source + DOUBLES
    return row_sum


@inline
def has_usual_rows(lattice: Lattice, local: LocalHMM) -> bool:
    """Return whether `fill_usual_row` can fill this lattice's gapless rows."""
    size = local.hmm.size[local.hmm.row_nodes]
    return size in (_PAIR_MEMBERS, _STAR_MEMBERS) and lattice.is_chain != 0 and not local.greedy


@routine
def fill_usual_row(lattice: Lattice, local: LocalHMM, emitted: Emissions, row: int) -> float:
    """Fill a gapless row below a gapless row, and return the sum of what enters it from above."""
    kind = lattice.kinds[row]
    if local.pair_version[kind, kind] != local.version:
        prepare_pair(local, kind, kind)
    fill_match_ratios(lattice, emitted, row)
    if local.hmm.size[kind] == _PAIR_MEMBERS:
        return _fill(lattice, local, row, _PAIR_MEMBERS)
    return _fill(lattice, local, row, _STAR_MEMBERS)
