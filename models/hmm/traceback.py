"""This module traces a path back through a filled lattice: one drawn by its weight, or the best."""

import math

from ..compiled.jit import inline, routine
from ..compiled.random import Random, uniform
from ..compiled.struct import Indices
from .compose import NO_STATE
from .cuts import weight_into
from .lattice import Emissions, Lattice, LatticePoint, Path, advance, repeat
from .local_hmm import LocalHMM, cell_at, end_weight
from .match_ratios import match_ratio


@inline
def _transition(local: LocalHMM, state: int, point: LatticePoint) -> float:
    if point.state == NO_STATE:
        return end_weight(local, state)
    if local.cut_branches:
        return weight_into(local, state, point)
    return local.weights[state, point.state]


@inline
def _flow(lattice: Lattice, local: LocalHMM, cell: int, state: int, point: LatticePoint) -> float:
    """Return F(state) · a(state, the point's state), where F is at this place in the table."""
    mass = lattice.table[cell]
    return mass * _transition(local, state, point) if mass > 0.0 else 0.0


@inline
def _predecessor(
    lattice: Lattice, local: LocalHMM, point: LatticePoint, quantile: float
) -> LatticePoint:
    """Return the point before this one at a quantile of their flows, or that with the largest."""
    hmm, row, position, enters_row = local.hmm, point.row + 1, point.position, True
    if point.state != NO_STATE:
        row, enters_row = point.row, hmm.column[point.state] & hmm.row_nodes != 0
        position -= hmm.column[point.state] & hmm.free_node != 0
    start = lattice.above_start[row] if enters_row else row
    stop = lattice.above_stop[row] if enters_row else row + 1
    if stop == start + 1 and hmm.size[lattice.kinds[start]] == 1:
        return LatticePoint(start, position, hmm.members[lattice.kinds[start], 0])
    whole = 0.0
    for above in range(start, stop):
        kind, cell = lattice.kinds[above], cell_at(lattice, local, above, position)
        for member in range(hmm.size[kind]):
            flow = _flow(
                lattice, local, cell + member * hmm.lanes, hmm.members[kind, member], point
            )
            whole = max(whole, flow) if local.greedy else whole + flow
    chosen, rest = point, whole if local.greedy else whole * quantile
    for above in range(start, stop):
        kind, cell = lattice.kinds[above], cell_at(lattice, local, above, position)
        for member in range(hmm.size[kind]):
            flow = _flow(
                lattice, local, cell + member * hmm.lanes, hmm.members[kind, member], point
            )
            if flow > 0.0:
                chosen = LatticePoint(above, position, hmm.members[kind, member])
                if flow >= rest:
                    return chosen
                rest -= 0.0 if local.greedy else flow
    return chosen


@inline
def _gapless_run(
    lattice: Lattice, local: LocalHMM, ends: tuple[LatticePoint, LatticePoint], quantile: float
) -> tuple[int, float]:
    """Count the gapless columns that `_predecessor` would choose in turn before a gapless one.

    They are each cell's first member. Given that choice, the quantile is rescaled to be uniform
    again, and the last one is returned.
    """
    (first, point), hmm, run = ends, local.hmm, 0
    kind, weights = hmm.row_nodes, local.weights
    is_plain = lattice.is_chain and not (local.greedy or local.cut_branches)
    if not (is_plain and point.state == hmm.members[kind, 0]):
        return 0, quantile
    row, position, across = point.row - 1, point.position, int(hmm.free_node != 0)
    while row - run > first.row and lattice.kinds[row - run] == kind:
        cell, others = cell_at(lattice, local, row - run, position - across * (run + 1)), 0.0
        for member in range(1, hmm.size[kind]):
            mass = lattice.table[cell + member * hmm.lanes]
            others += mass * weights[hmm.members[kind, member], point.state]
        flow = lattice.table[cell] * weights[point.state, point.state]
        if not quantile * (flow + others) < flow:
            break
        run, quantile = run + 1, quantile * ((flow + others) / flow)
    return run, quantile


@routine
def trace_back(
    lattice: Lattice,
    local: LocalHMM,
    ends: tuple[LatticePoint, LatticePoint],
    random: Random,
    path: Path,
) -> bool:
    """After `forward`, append a path between the same points. Return False if it does not fit."""
    (first, point), states, start = ends, path.states, path.steps
    stop = start
    while point.row != first.row or point.position != first.position or point.state != first.state:
        if stop == len(states):
            return False
        states[stop] = point.state
        stop += point.state != NO_STATE
        run, quantile = _gapless_run(lattice, local, (first, point), uniform(random))
        if stop + run > len(states):
            return False
        for step in range(stop, stop + run):
            states[step] = point.state
        point, stop = repeat(local.hmm, point, point.state, -run) if run else point, stop + run
        point = _predecessor(lattice, local, point, quantile)
    for offset in range((stop - start) // 2):
        early, late = start + offset, stop - 1 - offset
        states[early], states[late] = states[late], states[early]
    path.steps = stop
    return True


@routine
def can_be_drawn(lattice: Lattice, local: LocalHMM, first: LatticePoint, states: Indices) -> bool:
    """Return whether a path in the band escaped underflow, after `forward` on a chain of rows."""
    point = first
    for state in states:
        point = advance(local.hmm, point, state)
        member = local.hmm.slot[lattice.kinds[point.row], state] * local.hmm.lanes
        if not lattice.table[cell_at(lattice, local, point.row, point.position) + member] > 0.0:
            return False
    return True


@routine
def log_weight(
    local: LocalHMM, emitted: Emissions, ends: tuple[LatticePoint, LatticePoint], states: Indices
) -> float:
    """Return the log of a path's transition weights times its matches' likelihood ratios.

    It must follow `forward` on a chain of rows, between the same points.
    """
    (point, last), hmm, log = ends, local.hmm, 0.0
    for state in states:
        before, point = point.state, advance(hmm, point, state)
        weight = _transition(local, before, point)
        if hmm.column[state] & hmm.row_nodes and hmm.column[state] & hmm.free_node:
            weight *= match_ratio(emitted, point.row, point.position)
        log += math.log(weight)
    return log + math.log(end_weight(local, point.state)) if last.state == NO_STATE else log
