"""This module resamples the path of a local HMM, in time that is linear in its length.

The rows are cut into windows, at places that do not depend on the path. The cell and the state in
which the path enters each cut row are fixed, and the windows take turns. Within one, new paths are
drawn from the whole lattice, or from a band that depends on its two ends alone. A path outside the
band stays as it is. That would be Gibbs sampling if the lattice had the true weights, so

    ratio = w(new) / w(old)

where the importance weight w is a path's true weight over its weight in the lattice. Each stretch
in which the paths differ is accepted by itself.
"""

import math
from typing import NamedTuple

from ...mcmc.adaptive_scan import AdaptiveScanMove, is_learning
from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...mcmc.move import Tally
from ...models.compiled.jit import inline, routine, view
from ...models.compiled.random import Random, uniform
from ...models.compiled.struct import Float32s, Indices
from ...models.errors import InputError
from ...models.hmm.band import band_holds, set_diagonal_band, set_whole_band
from ...models.hmm.forward import forward
from ...models.hmm.lattice import Emissions, LatticePoint, splice, start_point
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import same_states
from ...models.hmm.terminal_gaps import favour_terminal_gaps, log_terminal_factors
from ...models.hmm.traceback import can_be_drawn, log_weight, trace_back
from ...models.likelihood.partials import SitePartials, join_weighed
from ...models.posterior.gene import GeneState
from ...models.posterior.indel_prior import load_branches, write_history
from .breakpoints import Windows, boundary_at, note_change, record_band, record_window, takes_band
from .crossover import Walker, next_difference, next_meeting
from .importance_weight import log_importance_ratio
from .overrelaxation import draw_opposite

MOST_TRIALS = 200
_MOST_LENGTHENING = 1.3
"""A visit's `gap_lengthening` is this times the square of a uniform number, and at most 1."""
_SEARCH_PASSES = 30
"""A move's first passes in burn-in use wider windows."""


class _Window(NamedTuple):
    """A window lies between two points, and has so many steps of the current path on each side."""

    first: LatticePoint
    last: LatticePoint
    head: int
    tail: int


@view
def _inside(gene: GeneState, window: _Window) -> Indices:
    current = gene.lattice.current
    return current.states[window.head : current.steps - window.tail]


@routine
def _log_ratio(gene: GeneState, local: LocalHMM, start: Walker, stop: int, new: Indices) -> float:
    """Return log w(new) / w(old), where the old states are the current path's, up to `stop`."""
    lattice, states = gene.lattice, gene.lattice.current.states
    old, around = (
        states[start.step : stop],
        (states[: start.step], states[stop : lattice.current.steps]),
    )
    log_ratio = log_terminal_factors(lattice, local, start.point, old)
    log_ratio -= log_terminal_factors(lattice, local, start.point, new)
    return log_ratio + log_importance_ratio(gene, local, around, old, new)


@routine
def _offer_stretches(
    gene: GeneState, local: LocalHMM, window: _Window, windows: Windows, random: Random
) -> bool:
    """Offer the current path each stretch of the sampled one. Return whether it takes them all."""
    current, sampled, takes_all = gene.lattice.current, gene.lattice.sampled, True
    new = sampled.states[: sampled.steps]
    own, drawn = Walker(window.head, window.first), Walker(0, window.first)
    while True:
        old = current.states[: current.steps - window.tail]
        parted = next_difference(local.hmm, old, new, (own, drawn))
        if parted[0].step == len(old) and parted[1].step == len(new):
            return takes_all
        own, drawn = next_meeting(local.hmm, old, new, parted)
        start, stretch = parted[0], new[parted[1].step : drawn.step]
        is_taken = accept(random, _log_ratio(gene, local, start, own.step, stretch))
        if is_taken and splice(current, start.step, own.step, stretch):
            own = Walker(start.step + len(stretch), own.point)
            note_change(windows, start.point.row, own.point.row)
        else:
            takes_all = False


@routine
def _offer_whole(
    gene: GeneState,
    local: LocalHMM,
    emitted: Emissions,
    window: _Window,
    windows: Windows,
    random: Random,
) -> bool:
    """Offer the current path an over-relaxed draw, or Viterbi's path if it is better."""
    lattice, ends, old = gene.lattice, (window.first, window.last), _inside(gene, window)
    lattice.sampled.steps = 0
    if windows.trials:
        is_drawn = draw_opposite(lattice, local, emitted, ends, old, windows, random)
    else:
        is_drawn = trace_back(lattice, local, ends, random, lattice.sampled)
    new, stop = lattice.sampled.states[: lattice.sampled.steps], window.head + len(old)
    if not is_drawn or same_states(old, new):
        return is_drawn
    log_ratio = _log_ratio(gene, local, Walker(window.head, window.first), stop, new)
    if local.greedy:
        log_ratio += _log_in_lattice(gene, local, emitted, window, new)
        log_ratio -= _log_in_lattice(gene, local, emitted, window, old)
    is_taken = log_ratio >= 0.0 if local.greedy else accept(random, log_ratio)
    if is_taken and splice(lattice.current, window.head, stop, new):
        note_change(windows, window.first.row, window.last.row)
        return True
    return False


@inline
def _log_in_lattice(
    gene: GeneState, local: LocalHMM, emitted: Emissions, window: _Window, states: Indices
) -> float:
    log = log_weight(local, emitted, (window.first, window.last), states)
    return log + log_terminal_factors(gene.lattice, local, window.first, states)


@routine
def _redraw(
    gene: GeneState,
    local: LocalHMM,
    emitted: Emissions,
    window: _Window,
    windows: Windows,
    random: Random,
) -> bool:
    """Offer the current path draws from the lattice's band. Return whether it takes the last."""
    lattice, (first, last, _, _), is_accepted = gene.lattice, window, False
    log_sum = forward(lattice, local, emitted, first, last)
    if not (log_sum > -math.inf and can_be_drawn(lattice, local, first, _inside(gene, window))):
        return False
    if windows.trials or local.greedy:
        return _offer_whole(gene, local, emitted, window, windows, random)
    further_draws = (last.position - first.position) // windows.positions_per_draw
    for _ in range(1 + further_draws if gene.indels.gap_classes > 1 else 1):
        lattice.sampled.steps = 0
        is_accepted = trace_back(lattice, local, (first, last), random, lattice.sampled)
        is_accepted = is_accepted and _offer_stretches(gene, local, window, windows, random)
    return is_accepted


@routine
def _lies_in_band(gene: GeneState, local: LocalHMM, window: _Window, margin: int) -> bool:
    """Set the window's band, and return whether the current path lies in it."""
    set_diagonal_band(gene.lattice, window.first, window.last, margin)
    return band_holds(gene.lattice, local.hmm, window.first, _inside(gene, window))


@routine
def _update_window(
    gene: GeneState,
    local: LocalHMM,
    emitted: Emissions,
    window: _Window,
    windows: Windows,
    random: Random,
) -> bool:
    """Resample the current path in a window. Return whether all of the last draw is accepted."""
    (first, last, _, _), margin = window, windows.diagonal_margin
    if local.hmm.free_node and not local.greedy and takes_band(windows, first, last, random):
        is_inside = _lies_in_band(gene, local, window, margin)
        return is_inside and _redraw(gene, local, emitted, window, windows, random)
    is_scored = local.hmm.free_node != 0 and is_learning(windows.scan)
    was_inside = is_scored and _lies_in_band(gene, local, window, margin)
    set_whole_band(gene.lattice, first, last)
    is_accepted = _redraw(gene, local, emitted, window, windows, random)
    if is_scored:
        record_band(windows, first, last, was_inside and _lies_in_band(gene, local, window, margin))
    return is_accepted


@routine
def realign(
    gene: GeneState, local: LocalHMM, emitted: Emissions, windows: Windows, random: Random
) -> Tally:
    """Resample the history that `read_history` put in the gene's lattice.

    One class of gap makes long gaps far too rare, so a path with some would reject nearly every
    proposal without them. Each visit therefore draws how long the proposed gaps are to be.
    """
    if gene.indels.gap_classes > 1 and local.hmm.free_node:
        gene.indels.gap_lengthening = min(1.0, _MOST_LENGTHENING * uniform(random) ** 2)
        load_branches(local, gene)
    favour_terminal_gaps(gene.lattice, local, gene.indels)
    accepted = _window_by_window(gene, local, emitted, windows, random)
    gene.indels.gap_lengthening = 0.0
    return windows.count, accepted


@routine
def _window_by_window(
    gene: GeneState, local: LocalHMM, emitted: Emissions, windows: Windows, random: Random
) -> int:
    """Update each window in turn, put the result on the tree, and count those accepted."""
    lattice, current = gene.lattice, gene.lattice.current
    last, stop, accepted = start_point(), 0, 0
    windows.changes = 0
    for index in range(windows.count):
        first, head = boundary_at(lattice, local.hmm, last, stop, windows.starts[index])
        last, stop = boundary_at(lattice, local.hmm, first, head, windows.stops[index])
        window = _Window(first, last, head, current.steps - stop)
        accepted += _update_window(gene, local, emitted, window, windows, random)
        stop = current.steps - window.tail
        if is_learning(windows.scan):
            record_window(windows, local.hmm, first, _inside(gene, window))
    if windows.changes:
        write_history(gene, local, current)
    return accepted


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
