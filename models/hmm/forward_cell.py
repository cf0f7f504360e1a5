"""This module fills a row of the Forward pass without a free sequence, which has one cell.

Few of the cell's many members can be entered, so only their transitions are weighed.
"""

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, doubles, store
from .compose import NO_STATE
from .cuts import enter_row
from .lattice import Lattice, LatticePoint
from .local_hmm import LocalHMM, silent_closure, transition_weight


@inline
def _clear(lattice: Lattice, row: int) -> None:
    for at in range(lattice.row_start[row], lattice.row_start[row + 1], DOUBLES):
        store(lattice.table, at, doubles(0.0))


@routine
def _add_silent_columns(lattice: Lattice, local: LocalHMM, row: int) -> None:
    """Fill the silent member, which is the last, from the others."""
    hmm, kind, cell, flow = local.hmm, lattice.kinds[row], lattice.row_start[row], 0.0
    silent = hmm.size[kind] - 1
    for member in range(silent):
        mass = lattice.table[cell + member]
        if mass > 0.0:
            term = mass * transition_weight(local, hmm.members[kind, member], hmm.silent_state)
            flow = max(flow, term) if local.greedy else flow + term
    lattice.table[cell + silent] = flow * silent_closure(local)


@routine
def fill_first_cell(lattice: Lattice, local: LocalHMM, first: LatticePoint) -> None:
    """Start all the weight at the point `first`, which enters its row."""
    _clear(lattice, first.row)
    lattice.table[local.hmm.slot[lattice.kinds[first.row], first.state]] = 1.0
    if local.cut_branches:
        enter_row(local, first.row)
    if local.hmm.silent_state != NO_STATE:
        _add_silent_columns(lattice, local, first.row)


@routine
def _enter_cell(lattice: Lattice, local: LocalHMM, row: int) -> float:
    hmm, table, kind, above = local.hmm, lattice.table, lattice.kinds[row], lattice.kinds[row - 1]
    cell, source, row_sum = lattice.row_start[row], lattice.row_start[row - 1], 0.0
    _clear(lattice, row)
    for member in range(hmm.size[above]):
        mass, state = table[source + member], hmm.members[above, member]
        if mass > 0.0:
            for inner in hmm.inner_sets:
                following = hmm.successor[state, kind | inner]
                if following != NO_STATE:
                    flow = mass * transition_weight(local, state, following)
                    to = cell + hmm.slot[kind, following]
                    table[to] = max(table[to], flow) if local.greedy else table[to] + flow
                    row_sum += flow
    if hmm.silent_state != NO_STATE:
        _add_silent_columns(lattice, local, row)
    return row_sum


@inline
def fill_cell(lattice: Lattice, local: LocalHMM, row: int) -> float:
    """Fill a row's one cell, and return a sum to rescale it by."""
    hmm, kind = local.hmm, lattice.kinds[row]
    if local.cut_branches:
        enter_row(local, row)
    if hmm.size[kind] != 1 or kind != lattice.kinds[row - 1]:
        return _enter_cell(lattice, local, row)
    weight = transition_weight(local, hmm.members[kind, 0], hmm.members[kind, 0])
    mass = lattice.table[lattice.row_start[row]] = (
        weight * lattice.table[lattice.row_start[row - 1]]
    )
    return mass
