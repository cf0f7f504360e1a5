"""This module resamples a node and its three branches in a window (Hein, Jensen and Pedersen 2003).

This is the parent move without its fixed alignment of two neighbours. The lattice's rows are then
all the columns that those two could form, and a row may follow any row of the cell before it. The
window is a run of the first neighbour's residues, fixed where the path enters each end. The draw is
accepted by the ratio of importance weights.
"""

import math
from typing import NamedTuple

import numpy as np

from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Move, Tally
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, random_index
from ..models.compiled.simd import aligned_zeros
from ..models.compiled.struct import Float32s, Indices, Indices2, Struct
from ..models.hmm.compose import NO_STATE, START_STATE, Composite
from ..models.hmm.forward import forward
from ..models.hmm.lattice import MOST_NODES, Lattice, LatticePoint, append
from ..models.hmm.local_hmm import LocalHMM, silent_closure
from ..models.hmm.projection import read_history
from ..models.hmm.traceback import trace_back
from ..models.likelihood.messages import message
from ..models.likelihood.partials import SitePartials, join_weighed, mean_product, through
from ..models.posterior.emissions import letter_emissions
from ..models.posterior.gene import GeneState
from ..models.posterior.indel_prior import load_branches, write_history
from ..models.trees.tree import DEGREE, reverse
from .support.importance_weight import log_importance_weight
from .support.star import FIRST, SECOND, STEM, place_star

_LONGEST_WINDOW = 8
_MOST_ROWS = 1200


class _Point(NamedTuple):
    """A point on a path counts each neighbour's residues so far, and has the last state."""

    step: int
    first: int
    second: int
    position: int
    state: int


class _Grid(Struct):
    """A grid is a lattice whose rows are all the columns that two neighbours could form."""

    lattice: Lattice
    residues: Indices2
    """residues[side, row] is the residue of the first or second neighbour, or 0."""
    slots: Indices2
    cell_start: Indices
    partials: Float32s

    def __init__(self, state: HistoryState) -> None:
        self.lattice = Lattice(_MOST_ROWS // MOST_NODES + 1, state.genes[0].lattice.table)
        self.lattice.is_chain = False
        self.residues, self.slots = np.zeros((2, 2, _MOST_ROWS), np.int32)
        self.cell_start = np.zeros(_MOST_ROWS, np.int32)
        width = max(gene.process.width for gene in state.genes)
        self.partials = aligned_zeros(_MOST_ROWS * width, np.float32)


class ThreeWayMove(Move[HistoryState]):
    """Realign all three neighbours of each node at once, in a short window."""

    name = "three-way"
    weight = 0.0
    space = HistoryState
    alters = ("alignment",)

    def prepare(self, state: HistoryState) -> bool:
        self._grid = _Grid(state)
        genes = state.posterior.genes
        has_work = not all(gene.has_fixed_alignment or gene.embedding for gene in genes)
        return has_work and state.tree.leaves > 2

    def run(self, state: HistoryState, random: Random) -> Tally:
        return _visit_nodes(state, self._grid, random)


@routine
def _entering(hmm: Composite, states: Indices, residue: int) -> _Point:
    """Return where the path emits this residue of the first neighbour, or else its start or end."""
    first = second = position = 0
    if residue <= 0:
        return _Point(0, 0, 0, 0, START_STATE)
    for step in range(len(states)):
        column = hmm.column[states[step]]
        first += column & hmm.child[FIRST] != 0
        second += column & hmm.child[SECOND] != 0
        position += column & hmm.free_node != 0
        if first == residue:
            return _Point(step + 1, first, second, position, states[step] + 0)
    return _Point(len(states), first, second, position, NO_STATE)


@routine
def _lay_rows(grid: _Grid, hmm: Composite, start: _Point, stop: _Point) -> int:
    """Give each cell its rows, and return the last one that a path can end in."""
    lattice, cell_start, row = grid.lattice, grid.cell_start, 0
    across = stop.second - start.second + 1
    cells = (stop.first - start.first + 1) * across
    lattice.kinds[0] = hmm.column[start.state] & hmm.row_nodes
    cell_start[0], cell_start[1], last = 0, 1, 0
    for cell in range(1, cells):
        i, j = divmod(cell, across)
        for kind in range(1, hmm.row_nodes + 1):
            di, dj = int(kind & hmm.child[FIRST] != 0), int(kind & hmm.child[SECOND] != 0)
            if di <= i and dj <= j:
                row += 1
                before = cell - di * across - dj
                lattice.kinds[row] = kind
                lattice.above_start[row], lattice.above_stop[row] = (
                    cell_start[before],
                    cell_start[before + 1],
                )
                grid.residues[FIRST, row] = di * (start.first + i)
                grid.residues[SECOND, row] = dj * (start.second + j)
                if stop.state == NO_STATE or kind == hmm.column[stop.state] & hmm.row_nodes:
                    last = row
        cell_start[cell + 1] = row + 1
    lattice.above_start[row + 1], lattice.above_stop[row + 1] = cell_start[cells - 1], row + 1
    for each in range(row + 1):
        lattice.low[each], lattice.high[each] = start.position, stop.position
    return last


@routine
def _side(gene: GeneState, star: LocalHMM, grid: _Grid, side: int, rows: int) -> SitePartials:
    inwards, residues = message(gene.messages, reverse(star.arcs[side])), grid.residues[side]
    return through(inwards, residues, rows, grid.slots[side])


@routine
def _weigh_rows(gene: GeneState, star: LocalHMM, grid: _Grid, rows: int) -> None:
    """Set each row's partials, and the heated likelihood ratio of its two residues' homology."""
    first, second = _side(gene, star, grid, FIRST, rows), _side(gene, star, grid, SECOND, rows)
    join_weighed(gene.process.equilibrium, first, second, (0, rows + 1), grid.partials)
    for row in range(1, rows + 1):
        ratio = mean_product(gene.process.equilibrium, first, second, row)
        grid.lattice.row_weights[row] = math.pow(ratio, gene.heat)


@routine
def _resample_window(gene: GeneState, star: LocalHMM, grid: _Grid, random: Random) -> bool:
    """Draw a random window's path from the lattice, and accept by the importance ratio."""
    hmm, messages, sampled = star.hmm, gene.messages, gene.lattice.sampled
    read_history(gene.lattice, star, gene.history)
    path, size = (
        gene.lattice.current.states[: gene.lattice.current.steps],
        1 + random_index(random, _LONGEST_WINDOW),
    )
    residues = gene.history.residues[gene.tree.source[reverse(star.arcs[FIRST])]]
    opening = random_index(random, residues + size) + 1 - size
    start, stop = _entering(hmm, path, opening), _entering(hmm, path, opening + size)
    rows = hmm.row_nodes * (stop.first - start.first + 1) * (stop.second - start.second + 1)
    if max(rows, stop.position - start.position) >= _MOST_ROWS:
        return False
    ends = (
        LatticePoint(0, start.position, start.state),
        LatticePoint(_lay_rows(grid, hmm, start, stop), stop.position, stop.state),
    )
    first, last = ends
    _weigh_rows(gene, star, grid, last.row)
    load_branches(star, gene)
    if star.cut_branches:  # only a chain of rows can pass over an unsequenced end
        return False
    if silent_closure(star) == 0.0:  # the lattice could not give a silent column back
        return False
    emitted = letter_emissions(gene, grid.partials, message(messages, star.arcs[STEM]), gene.heat)
    if not (
        forward(grid.lattice, star, emitted, first, last) > -math.inf
        and append(sampled, 0, path[: start.step])
        and trace_back(grid.lattice, star, ends, random, sampled)
        and append(sampled, sampled.steps, path[stop.step :])
    ):
        return False
    log_ratio = log_importance_weight(gene, star, sampled) - log_importance_weight(
        gene, star, gene.lattice.current
    )
    accepted = accept(random, log_ratio)
    if accepted:
        write_history(gene, star, sampled)
    return accepted


@kernel
def _visit_nodes(state: HistoryState, grid: _Grid, random: Random) -> Tally:
    tree, proposed, accepted = state.tree, 0, 0
    for node in range(tree.leaves, len(tree.arcs)):
        place_star(state.star, tree, reverse(tree.arcs[node, random_index(random, DEGREE)]), random)
        for index in range(len(state.genes)):
            gene = state.genes[index]
            if not (gene.has_fixed_alignment or gene.messages.sums.power):
                proposed += 1
                accepted += _resample_window(gene, state.star, grid, random)
    return proposed, accepted
