"""This module lets a lattice extend terminal gaps as cheaply as the indel model's overhangs.

A three-state HMM cannot tell a terminal gap from an interior one, but a cell of the lattice nearly
can: it says which of the outer nodes have no residue yet, or none left. So each step into a cell is
multiplied by a *terminal factor*, once for each branch on which it looks like a terminal gap. That
adds no state. The factors belong to the proposal alone, so a move divides them out again.
"""

import math

from ..compiled.jit import inline, routine
from ..compiled.simd import run_length
from ..compiled.struct import Indices
from ..indel.base import IndelProcess
from .lattice import Lattice, LatticePoint, advance, repeat
from .local_hmm import LocalHMM


@routine
def favour_terminal_gaps(lattice: Lattice, local: LocalHMM, indels: IndelProcess) -> None:
    """Switch the terminal factors on, for these rows, until a branch of the HMM is next set."""
    if indels.terminal_factor == 1.0 or not local.hmm.has_terminal_gaps:
        return
    local.terminal_factor = indels.terminal_factor**indels.power
    local.version += 1
    begun = ended = 0
    for row in range(lattice.rows + 1):
        begun |= lattice.kinds[row] if row else 0
        lattice.at_end[row] = local.hmm.row_nodes & ~begun
    for row in range(lattice.rows, -1, -1):
        if ended == local.hmm.row_nodes:
            break
        lattice.at_end[row] |= local.hmm.row_nodes & ~ended
        ended |= lattice.kinds[row]


@inline
def row_at_end(lattice: Lattice, local: LocalHMM, row: int) -> int:
    """Return `nodes_at_end` for a row's cells that are at neither end of the free sequence."""
    return 0 if local.terminal_factor == 1.0 else lattice.at_end[row] + 0


@inline
def nodes_at_end(lattice: Lattice, local: LocalHMM, row: int, position: int) -> int:
    """Return the outer nodes that have no residue before a cell, or none after it.

    There are none while the terminal factors are off.
    """
    if local.terminal_factor == 1.0:
        return 0
    is_border = position == 0 or position == lattice.positions
    return lattice.at_end[row] | (local.hmm.free_node if is_border else 0)


@inline
def _terminal_gaps(local: LocalHMM, at_end: int, state: int) -> int:
    """Count a state's terminal gaps, except on the branches of partial leaves: see `cuts.py`."""
    branches, count = local.hmm.terminal_gaps[at_end, state] & ~local.cut_branches, 0
    while branches:
        branches, count = branches & (branches - 1), count + 1
    return count


@inline
def terminal_factors(local: LocalHMM, at_end: int, state: int) -> float:
    """Return the product of a state's terminal factors, where these nodes are at an end."""
    return local.terminal_factor ** _terminal_gaps(local, at_end, state) if at_end else 1.0


@inline
def border_factors(local: LocalHMM, at_end: int, state: int) -> float:
    """Return the product of the factors that a state gains if the free node is at an end too."""
    with_free = _terminal_gaps(local, at_end | local.hmm.free_node, state)
    return local.terminal_factor ** (with_free - _terminal_gaps(local, at_end, state))


@routine
def log_terminal_factors(
    lattice: Lattice, local: LocalHMM, first: LatticePoint, states: Indices
) -> float:
    """Return the log of the product of the terminal factors along the states after a point."""
    if local.terminal_factor == 1.0:
        return 0.0
    hmm, point, step, count = local.hmm, first, 0, 0
    while step < len(states):
        state = states[step]
        if hmm.column[state] == hmm.gapless:
            times = run_length(states, step, len(states))
            point, step = repeat(hmm, point, state, times), step + times
        else:
            point, step = advance(hmm, point, state), step + 1
            at_end = nodes_at_end(lattice, local, point.row, point.position)
            count += _terminal_gaps(local, at_end, state)
    return count * math.log(local.terminal_factor)
