"""This module resamples the path of a local HMM, in time that is linear in its length.

The rows are cut into windows, at places that do not depend on the path. The cell and the state in
which the path enters each cut row are fixed, and the windows take turns. Within one, a new path is
drawn from the whole lattice. That would be Gibbs sampling if the lattice had the true weights, so

    ratio = w(new) / w(old)

where the importance weight w is a path's true weight over its weight in the lattice.
"""

import math

from ...mcmc.adaptive_scan import AdaptiveScanMove, is_learning
from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...mcmc.move import Tally
from ...models.compiled.jit import routine
from ...models.compiled.random import Random, uniform
from ...models.compiled.struct import Float32s, Indices
from ...models.errors import InputError
from ...models.hmm.band import set_whole_band
from ...models.hmm.forward import forward
from ...models.hmm.lattice import Emissions, Lattice, LatticePoint, append, start_point
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import same_states
from ...models.hmm.terminal_gaps import favour_terminal_gaps, log_terminal_factors
from ...models.hmm.traceback import can_be_drawn, log_weight, trace_back
from ...models.likelihood.partials import SitePartials, join_weighed
from ...models.posterior.gene import GeneState, load_branches, write_history
from .breakpoints import Windows, boundary_at, record_window
from .importance_weight import log_importance_ratio
from .overrelaxation import draw_opposite

MOST_TRIALS = 200
_LONG_GAPS_PROBABILITY = 0.3
_SEARCH_PASSES = 30
"""A move's first passes in burn-in use wider windows."""


@routine
def _propose_window(
    lattice: Lattice,
    local: LocalHMM,
    emitted: Emissions,
    ends: tuple[LatticePoint, LatticePoint],
    old: Indices,
    windows: Windows,
    random: Random,
) -> float:
    """Append new states to the sampled path, and return the part of the log ratio that it decides.

    That takes the terminal factors out again. Under Viterbi's algorithm, it is the log of the new
    states' weight over that of the old.
    """
    (first, last), sampled, start = ends, lattice.sampled, lattice.sampled.steps
    set_whole_band(lattice, first, last)
    log_sum = forward(lattice, local, emitted, first, last)
    if not (log_sum > -math.inf and can_be_drawn(lattice, local, first, old)):
        return -math.inf
    if windows.trials:
        is_drawn = draw_opposite(lattice, local, emitted, ends, old, windows, random)
    else:
        is_drawn = trace_back(lattice, local, ends, random, sampled)
    if not is_drawn:
        return -math.inf
    new = sampled.states[start : sampled.steps]
    if local.greedy:
        return log_weight(local, emitted, ends, new) - log_weight(local, emitted, ends, old)
    log_old = log_terminal_factors(lattice, local, first, old)
    return log_old - log_terminal_factors(lattice, local, first, new)


@routine
def commit(gene: GeneState, local: LocalHMM) -> None:
    """Put the sampled path on the tree."""
    current, sampled = gene.lattice.current, gene.lattice.sampled
    if not same_states(current.states[: current.steps], sampled.states[: sampled.steps]):
        write_history(gene, local, sampled)


@routine
def realign(
    gene: GeneState, local: LocalHMM, emitted: Emissions, windows: Windows, random: Random
) -> Tally:
    """Resample the history that `read_history` put in the gene's lattice.

    One class of gap makes long gaps far too rare, so a path with some would reject nearly every
    proposal without them. Some visits therefore propose gaps of the longest class.
    """
    has_long_gaps = gene.indels.gap_classes > 1 and local.hmm.free_node != 0
    if has_long_gaps and uniform(random) < _LONG_GAPS_PROBABILITY:
        gene.indels.favours_long_gaps = True
        load_branches(local, gene)
    favour_terminal_gaps(gene.lattice, local, gene.indels)
    tally = _window_by_window(gene, local, emitted, windows, random)
    gene.indels.favours_long_gaps = False
    return tally


@routine
def _window_by_window(
    gene: GeneState, local: LocalHMM, emitted: Emissions, windows: Windows, random: Random
) -> Tally:
    """Make a Metropolis-Hastings update of each window in turn, and put the result on the tree."""
    lattice, sampled, current = gene.lattice, gene.lattice.sampled, gene.lattice.current
    last, stop = start_point(), 0
    accepted = sampled.steps = 0
    for window in range(windows.count):
        first, step = boundary_at(lattice, local.hmm, last, stop, windows.starts[window])
        if not append(sampled, sampled.steps, current.states[stop:step]):
            return windows.count, 0
        last, stop = boundary_at(lattice, local.hmm, first, step, windows.stops[window])
        old, start, ends = current.states[step:stop], sampled.steps, (first, last)
        log_ratio = _propose_window(lattice, local, emitted, ends, old, windows, random)
        if log_ratio > -math.inf:
            around = sampled.states[:start], current.states[stop : current.steps]
            new = sampled.states[start : sampled.steps]
            log_ratio += log_importance_ratio(gene, local, around, old, new)
        if log_ratio >= 0.0 if local.greedy else accept(random, log_ratio):
            accepted += 1
        elif not append(sampled, start, old):
            return windows.count, 0
        if is_learning(windows.scan):
            record_window(windows, local.hmm, first, old, sampled.states[start : sampled.steps])
    if not append(sampled, sampled.steps, current.states[stop : current.steps]):
        return windows.count, 0
    commit(gene, local)
    return windows.count, accepted


@routine
def weigh_windows(
    gene: GeneState, windows: Windows, left: SitePartials, right: SitePartials, out: Float32s
) -> None:
    """Write the partials of the rows that the windows cover, from the two messages behind them."""
    for window in range(windows.count):
        rows = windows.starts[window], min(windows.stops[window], gene.lattice.rows) + 1
        join_weighed(gene.process.equilibrium, left, right, rows, out)


class Realignment(AdaptiveScanMove[HistoryState]):
    """This is the base class of the moves that call `realign`."""

    space = HistoryState

    def __init__(self, trials: int = 0) -> None:
        """Make the move. With `trials`, each draw is over-relaxed."""
        if not 0 <= trials <= MOST_TRIALS:
            raise InputError(f"{self.name} takes 0 to {MOST_TRIALS} trials, not {trials}.")
        self.trials = trials

    def prepare(self, state: HistoryState) -> bool:
        self.windows = Windows(state, self.trials)
        self.scan = self.windows.scan
        return True

    def run(self, state: HistoryState, random: Random) -> Tally:
        self.windows.is_searching = self.scan.is_within(_SEARCH_PASSES)
        return super().run(state, random)
