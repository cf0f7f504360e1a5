"""Bands: the cells of the lattice that lie near some matches.

A band around the current path depends on the state, so a move that uses one owes the reverse
proposal's probability, which needs the band around the new path.
"""

from ..compiled.jit import routine
from ..compiled.random import Random, uniform
from ..compiled.struct import Indices
from .compose import Composite
from .lattice import Lattice, Pin, advance


@routine
def draw_reach(random: Random, least: int) -> int:
    """A band's reach: mostly small, but with a tail, so that the longest gaps also move."""
    return int(least / (1.0 - uniform(random)) ** 0.5)


@routine
def set_band(lattice: Lattice, first: Pin, last: Pin, reach: int) -> bool:
    """Take the cells within `reach` rows and lanes of any path with the noted matches.

    True if that differs from the band before.
    """
    matches, changed = lattice.matches, False
    lane = first.lane
    for row in range(first.row, last.row + 1):
        if row - reach > first.row and matches[row - reach]:
            lane = matches[row - reach]
        low = max(first.lane, lane - reach)
        changed |= lattice.low[row] != low
        lattice.low[row] = low
    lane = last.lane
    for row in range(last.row, first.row - 1, -1):
        if row + reach < last.row and matches[row + reach + 1]:
            lane = matches[row + reach + 1] - 1
        high = min(last.lane, lane + reach)
        changed |= lattice.high[row] != high
        lattice.high[row] = high
    return changed


@routine
def band_holds(lattice: Lattice, hmm: Composite, first: Pin, states: Indices) -> bool:
    """Whether a stretch of path, starting from a pin, stays inside the band."""
    pin = first
    for state in states:
        pin = advance(hmm, pin, state)
        if not lattice.low[pin.row] <= pin.lane <= lattice.high[pin.row]:
            return False
    return True
