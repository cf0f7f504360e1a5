"""Paths out of a filled lattice: drawn by weight, or the best one."""

import math

from ..compiled.jit import inline, routine
from ..compiled.random import Random, uniform
from ..compiled.struct import Indices
from .compose import NO_STATE
from .forward_row import cell_at, match_odds
from .lattice import Emissions, Lattice, Path, Pin, advance
from .local_hmm import Neighbourhood, end_weight


@inline
def _transition(hood: Neighbourhood, state: int, following: int) -> float:
    return end_weight(hood, state) if following == NO_STATE else hood.weights[state, following]


@inline
def _predecessor(lattice: Lattice, hood: Neighbourhood, pin: Pin, random: Random) -> Pin:
    """Go through the candidates once, each taking over with its share of the weight so far."""
    hmm, row, lane, enters_row = hood.hmm, pin.row + 1, pin.lane, True
    if pin.state != NO_STATE:
        row, enters_row = pin.row, hmm.column[pin.state] & hmm.row_nodes != 0
        lane -= hmm.column[pin.state] & hmm.lane_node != 0
    start = lattice.above_start[row] if enters_row else row
    stop = lattice.above_stop[row] if enters_row else row + 1
    if stop == start + 1 and hmm.size[lattice.kinds[start]] == 1:
        return Pin(start, lane, hmm.members[lattice.kinds[start], 0])
    chosen, sofar, threshold = pin, 0.0, 0.0
    for above in range(start, stop):
        kind, cell = lattice.kinds[above], cell_at(lattice, hood, above, lane)
        for member in range(hmm.size[kind]):
            mass, state = lattice.table[cell + member], hmm.members[kind, member]
            weight = mass * _transition(hood, state, pin.state) if mass > 0.0 else 0.0
            sofar = weight if hood.greedy else sofar + weight
            if sofar > threshold:
                # The choice survives until the sum reaches sofar / u: a chance of sofar / sum.
                chosen = Pin(above, lane, state)
                threshold = sofar if hood.greedy else sofar / (1.0 - uniform(random))
    return chosen


@routine
def trace_back(
    lattice: Lattice, hood: Neighbourhood, ends: tuple[Pin, Pin], random: Random, path: Path
) -> bool:
    """After `forward`, append a path between the same pins. False if it is too long to hold."""
    (first, pin), states, start = ends, path.states, path.steps
    stop = start
    while pin.row != first.row or pin.lane != first.lane or pin.state != first.state:
        if stop == len(states):
            return False
        states[stop] = pin.state
        stop += pin.state != NO_STATE
        pin = _predecessor(lattice, hood, pin, random)
    for offset in range((stop - start) // 2):
        early, late = start + offset, stop - 1 - offset
        states[early], states[late] = states[late], states[early]
    path.steps = stop
    return True


@routine
def can_be_drawn(lattice: Lattice, hood: Neighbourhood, first: Pin, states: Indices) -> bool:
    """After `forward` on a chain of rows, whether a path in the band escaped underflow."""
    pin = first
    for state in states:
        pin = advance(hood.hmm, pin, state)
        member = hood.hmm.slot[lattice.kinds[pin.row], state]
        if not lattice.table[cell_at(lattice, hood, pin.row, pin.lane) + member] > 0.0:
            return False
    return True


@routine
def log_weight(
    hood: Neighbourhood, emitted: Emissions, ends: tuple[Pin, Pin], states: Indices
) -> float:
    """After `forward` on a chain of rows, the log weight of a path between the same pins."""
    (pin, last), hmm, log = ends, hood.hmm, 0.0
    for state in states:
        weight = hood.weights[pin.state, state]
        pin = advance(hmm, pin, state)
        if hmm.column[state] & hmm.row_nodes and hmm.column[state] & hmm.lane_node:
            weight *= match_odds(emitted, pin.row, pin.lane)
        log += math.log(weight)
    return log + math.log(end_weight(hood, pin.state)) if last.state == NO_STATE else log
