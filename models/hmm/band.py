"""This module restricts a lattice to a band: the cells that lie near some matches.

A band around the current path depends on the state, so the Hastings ratio of a move that uses one
includes the reverse proposal's probability, which needs the band around the new path.
"""

from ..compiled.jit import routine
from ..compiled.random import Random, uniform
from ..compiled.struct import Indices
from .compose import Composite
from .lattice import Lattice, LatticePoint, advance


@routine
def draw_half_width(random: Random, least: int) -> int:
    """Draw a band's half-width as ⌊least / √u⌋, with u uniform.

    This Pareto distribution is mostly small, but its tail lets the longest gaps move too.
    """
    return int(least / (1.0 - uniform(random)) ** 0.5)


@routine
def set_band(lattice: Lattice, first: LatticePoint, last: LatticePoint, half_width: int) -> bool:
    """Take the cells within `half_width` rows and positions of any path with the noted matches.

    Return True if that differs from the band before.
    """
    matches, changed = lattice.matches, False
    position = first.position
    for row in range(first.row, last.row + 1):
        if row - half_width > first.row and matches[row - half_width]:
            position = matches[row - half_width]
        low = max(first.position, position - half_width)
        changed |= lattice.low[row] != low
        lattice.low[row] = low
    position = last.position
    for row in range(last.row, first.row - 1, -1):
        if row + half_width < last.row and matches[row + half_width + 1]:
            position = matches[row + half_width + 1] - 1
        high = min(last.position, position + half_width)
        changed |= lattice.high[row] != high
        lattice.high[row] = high
    return changed


@routine
def band_holds(lattice: Lattice, hmm: Composite, first: LatticePoint, states: Indices) -> bool:
    """Return whether the states that follow the point `first` stay inside the band."""
    point = first
    for state in states:
        point = advance(hmm, point, state)
        if not lattice.low[point.row] <= point.position <= lattice.high[point.row]:
            return False
    return True
