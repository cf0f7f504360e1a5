"""This module aligns a window progressively at random, and gives the probability of any result.

A clade's halves are aligned as two sequences of partial likelihoods, under the gene's pair HMM for
their two branches, and the path is drawn by its weight. The same pass computes the window's
substitution likelihood.

A pair HMM charges for a gap even opposite a column that was inserted within its half, and so would
match such columns too readily. Their likelihood ratios are discounted, by the first-order weights
of TKF91. With ρ a column's odds of having been inserted, and l and l' the chances of loss on its
half's branch and on the other's, the discount is (l + l') / (ρ + l'). This shapes the proposal
alone.
"""

import math

import numpy as np

from ...models.compiled.jit import inline, routine
from ...models.compiled.random import Random
from ...models.compiled.simd import FLOAT32S, aligned_zeros, float32s, load, store
from ...models.compiled.struct import Float32s, Float32s2, Floats, Floats2, Indices, Ints, Struct
from ...models.hmm.band import set_whole_band
from ...models.hmm.compose import PAIR
from ...models.hmm.forward import forward
from ...models.hmm.lattice import end_point, start_point
from ...models.hmm.local_hmm import LocalHMM, set_branch
from ...models.hmm.traceback import trace_back
from ...models.indel.base import (
    DELETE,
    END,
    INSERT,
    MATCH,
    START,
    indel_rate,
    mean_gap_length,
    transition_matrix,
)
from ...models.likelihood.messages import matrix_on, time_on
from ...models.likelihood.partials import SitePartials, dot, gather, join, weigh
from ...models.likelihood.transform import TILE, transform
from ...models.posterior.emissions import letter_emissions
from ...models.posterior.gene import GeneState
from .clades import NO_HALVES, WHOLE, Clades, leaf_of

_AT_ROOT = WHOLE + 1
"""The root is put at this half, so that the other half has all of their branch."""
_LEAST_LOSS = 1e-6
_LEAST_DISCOUNT = 1e-3


class Progressive(Struct):
    """This holds the buffers of one progressive alignment."""

    clades: Clades
    pair: LocalHMM
    partials: Float32s2
    """partials[clade] are those of the clade's columns, at the top of its branch."""
    inserted: Floats2
    """inserted[clade, column] is ρ, the odds that the column was inserted within the clade."""
    times: Floats
    losses: Floats
    rows: Float32s
    positions: Float32s
    codes: Indices
    log_likelihood: float
    """This is the window's log-likelihood, less what the realigned clades cannot change."""

    def __init__(self, gene: GeneState, capacity: int) -> None:
        self.clades, self.pair = Clades(gene.tree, capacity), LocalHMM(PAIR)
        count, size = len(self.clades.arcs), (capacity + 1 + TILE) * gene.process.width
        self.partials = aligned_zeros((count, size), np.float32)
        self.rows, self.positions = aligned_zeros((2, size), np.float32)
        self.inserted = np.zeros((count, capacity + 1))
        self.times, self.losses = np.zeros((2, count))
        self.codes = np.zeros(capacity + 1, np.int32)


@routine
def _pass_up(work: Progressive, gene: GeneState, clade: int, partials: Float32s) -> None:
    """Pass a clade's partials up its branch."""
    process, size, out = gene.process, work.clades.sizes[clade], work.partials[clade]
    if clade == _AT_ROOT:
        gather(partials, process.width, gene.in_order, size, out)
    elif clade != WHOLE:
        matrix = matrix_on(gene.messages, work.clades.arcs[clade])
        transform(matrix, process.states, partials, size + 1, out)


@routine
def _prune_leaf(work: Progressive, gene: GeneState, clade: int, before: Ints) -> None:
    leaf, size = leaf_of(work.clades, clade), work.clades.sizes[clade]
    codes = gene.messages.codes[leaf]
    for residue in range(size + 1):
        work.codes[residue] = codes[before[leaf] + residue if residue else 0]
        work.inserted[clade, residue] = work.losses[clade]
    gather(gene.process.letters, gene.process.width, work.codes, size, work.rows)
    _pass_up(work, gene, clade, work.rows)


@routine
def _prune_halves(work: Progressive, gene: GeneState, clade: int) -> float:
    """Join a clade's halves by its path, and return the log likelihood ratio of its matches."""
    places, size, left = work.clades.places, work.clades.sizes[clade], work.clades.first_half[clade]
    right, inserted = left + 1, work.inserted
    for column in range(1, size + 1):
        odds = 0.0
        if not places[right, column]:
            odds = inserted[left, places[left, column]] / work.losses[right]
        elif not places[left, column]:
            odds = inserted[right, places[right, column]] / work.losses[left]
        inserted[clade, column] = min(odds, 1.0 / _LEAST_LOSS) + work.losses[clade]
    lefts, rights = (
        SitePartials(work.partials[left], places[left]),
        SitePartials(work.partials[right], places[right]),
    )
    log = join(gene.process.equilibrium, lefts, rights, size, work.rows)
    _pass_up(work, gene, clade, work.rows)
    return log


@routine
def prune_kept(work: Progressive, gene: GeneState, before: Ints) -> None:
    """Prune the clades that are not realigned. Each leaf has `before` residues ahead of these."""
    clades = work.clades
    for clade in range(len(clades.arcs) - 1, WHOLE, -1):
        fraction = 0.5 if clade <= _AT_ROOT + 1 else 1.0
        work.times[clade] = fraction * time_on(gene.messages, clades.arcs[clade])
        work.losses[clade] = max(
            -math.expm1(-indel_rate(gene.indels) * work.times[clade]), _LEAST_LOSS
        )
        if clades.first_half[clade] == NO_HALVES:
            _prune_leaf(work, gene, clade, before)
        elif not clades.realigned[clade]:
            _prune_halves(work, gene, clade)


@routine
def _discount(work: Progressive, gene: GeneState, half: int, other: int, out: Float32s) -> None:
    """Write a half's partials times (l + l') / (ρ + l'). A gap's residues share one discount."""
    width, losses, partials = gene.process.width, work.losses, work.partials[half]
    for column in range(1, work.clades.sizes[half] + 1):
        discount = (losses[half] + losses[other]) / (work.inserted[half, column] + losses[other])
        if discount < 1.0:
            discount = max(discount, _LEAST_DISCOUNT) ** (1.0 / mean_gap_length(gene.indels))
        for at in range(column * width, (column + 1) * width, FLOAT32S):
            store(out, at, load(partials, at) * float32s(discount))


@routine
def _log_sum_of_paths(work: Progressive, gene: GeneState, left: int) -> float:
    """Fill the gene's lattice for two halves, and return the log of their Forward sum."""
    lattice, right, process = gene.lattice, left + 1, gene.process
    lattice.rows, lattice.positions = work.clades.sizes[left], work.clades.sizes[right]
    for row in range(lattice.rows + 1):
        lattice.kinds[row] = work.pair.hmm.row_nodes if row else 0
    _discount(work, gene, left, right, work.rows)
    _discount(work, gene, right, left, work.positions)
    weigh(process.equilibrium, work.rows[process.width :], lattice.rows - 1)
    set_branch(work.pair, 0, gene.indels, work.times[left] + work.times[right])
    set_whole_band(lattice, start_point(), end_point(lattice))
    positions = SitePartials(work.positions, gene.in_order)
    emitted = letter_emissions(gene, work.rows, positions, gene.heat)
    return forward(lattice, work.pair, emitted, start_point(), end_point(lattice))


@inline
def _draw_path(work: Progressive, gene: GeneState, clade: int, random: Random) -> bool:
    """Draw the path between a clade's halves by traceback. Return False if it does not fit."""
    lattice, clades, hmm = gene.lattice, work.clades, work.pair.hmm
    path, left = lattice.sampled, clades.first_half[clade]
    path.steps = 0
    drawn = trace_back(lattice, work.pair, (start_point(), end_point(lattice)), random, path)
    if not drawn or path.steps > clades.capacity:
        return False
    clades.sizes[clade] = path.steps
    for half, node in ((left, hmm.row_nodes), (left + 1, hmm.free_node)):
        used = 0
        for step in range(path.steps):
            present = hmm.column[path.states[step]] & node != 0
            used += present
            clades.places[half, step + 1] = used if present else 0
    return True


@inline
def _log_path_weight(work: Progressive, gene: GeneState, clade: int) -> float:
    """Return the log of a path's transition weights times its discounted, heated match ratios."""
    places, left = work.clades.places, work.clades.first_half[clade]
    matrix = transition_matrix(gene.indels, work.times[left] + work.times[left + 1])
    last, log = START, 0.0
    for column in range(1, work.clades.sizes[clade] + 1):
        row, position = places[left, column], places[left + 1, column]
        symbol = INSERT if not row else MATCH if position else DELETE
        weight = matrix[last, symbol]
        if symbol == MATCH:
            ratio = dot(work.rows, row, work.positions, position, gene.process.width)
            weight *= ratio if gene.heat == 1.0 else math.pow(ratio, gene.heat)
        last, log = symbol, log + math.log(weight)
    return log + math.log(matrix[last, END])


@routine
def align(work: Progressive, gene: GeneState, afresh: bool, random: Random) -> float:
    """Go through the realigned clades, drawing their paths or else keeping them.

    Return the log probability of drawing these paths, or -inf if they do not fit.
    """
    clades, log = work.clades, 0.0
    work.log_likelihood = 0.0
    for clade in range(len(clades.arcs) - 1, -1, -1):
        if clades.realigned[clade]:
            log_sum = _log_sum_of_paths(work, gene, clades.first_half[clade])
            if not log_sum > -math.inf or (afresh and not _draw_path(work, gene, clade, random)):
                return -math.inf
            log += _log_path_weight(work, gene, clade) - log_sum
            work.log_likelihood += _prune_halves(work, gene, clade)
    return log
