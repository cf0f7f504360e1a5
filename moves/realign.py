"""Resampling the path of a neighbourhood, in time that is linear in its length.

The rows are cut into windows, at places that do not depend on the path. The cell and the state in
which the path enters each cut row are pinned, which makes the windows independent. Within one, a
new path is drawn from the band around the old. Each path's weight cancels from the Hastings ratio,
which leaves Z(band around the old) / Z(band around the new): 1 whenever the matches stay the same
or the band covers the window, and then this is Gibbs sampling.
"""

import math

from ..mcmc.metropolis import accept
from ..mcmc.move import Tally
from ..models.alignment.band import band_holds, draw_reach, set_band
from ..models.alignment.compose import NO_STATE, Composite
from ..models.alignment.forward import forward, trace_back
from ..models.alignment.lattice import (
    Emissions,
    Lattice,
    Pin,
    advance,
    end_pin,
    note_matches,
    start_pin,
)
from ..models.alignment.neighbourhood import Neighbourhood
from ..models.alignment.transcribe import log_leftover, same_path
from ..models.compiled.jit import routine
from ..models.compiled.random import Random, below
from ..models.compiled.struct import Indices
from ..models.gene import Gene, write_history

_LEAST_REACH = 2
_ROWS_PER_REACH = 16


@routine
def _pin_at(lattice: Lattice, hmm: Composite, pin: Pin, step: int, row: int) -> tuple[Pin, int]:
    """Follow the current path from a pin until it enters the row; also the steps taken by then."""
    if row > lattice.rows:
        return end_pin(lattice), lattice.current.steps
    while pin.row < row:
        pin = advance(hmm, pin, lattice.current.states[step])
        step += 1
    return pin, step


@routine
def _propose_window(
    lattice: Lattice,
    hood: Neighbourhood,
    emitted: Emissions,
    ends: tuple[Pin, Pin],
    old: Indices,
    reach: int,
    random: Random,
) -> float:
    """Append a new stretch to the sampled path, and return the log of its acceptance ratio."""
    (first, last), sampled, start = ends, lattice.sampled, lattice.sampled.steps
    set_band(lattice, first, last, reach)
    log_around_old = forward(lattice, hood, emitted, first, last)
    if not (log_around_old > -math.inf and trace_back(lattice, hood, ends, random, sampled)):
        return -math.inf
    note_matches(lattice, hood.hmm, first, sampled.states[start : sampled.steps])
    if not set_band(lattice, first, last, reach):
        return 0.0
    if not band_holds(lattice, hood.hmm, first, old):
        return -math.inf
    log_around_new = forward(lattice, hood, emitted, first, last)
    return log_around_old - log_around_new if log_around_new > -math.inf else -math.inf


@routine
def _append(lattice: Lattice, start: int, states: Indices) -> bool:
    """Continue the sampled path from `start` with these states, if there is room."""
    if start + len(states) > len(lattice.sampled.states):
        return False
    for offset in range(len(states)):
        lattice.sampled.states[start + offset] = states[offset]
    lattice.sampled.steps = start + len(states)
    return True


@routine
def realign(gene: Gene, hood: Neighbourhood, emitted: Emissions, random: Random) -> Tally:
    """Resample the history that `read_history` put in the gene's lattice, window by window."""
    lattice, hmm = gene.lattice, hood.hmm
    reach = draw_reach(random, _LEAST_REACH)
    spacing = _ROWS_PER_REACH * reach
    first, step, cut = start_pin(), 0, 1 + below(random, spacing)
    proposed = accepted = lattice.sampled.steps = 0
    while first.state != NO_STATE:
        last, stop = _pin_at(lattice, hmm, first, step, cut)
        old, start = lattice.current.states[step:stop], lattice.sampled.steps
        proposed += 1
        if accept(
            random, _propose_window(lattice, hood, emitted, (first, last), old, reach, random)
        ):
            accepted += 1
        elif not _append(lattice, start, old):
            return proposed, 0
        first, step, cut = last, stop, cut + spacing
    if same_path(lattice.current, lattice.sampled):
        return proposed, accepted
    # Independent reversible steps make one reversible step, which can be corrected as a whole.
    log_ratio = log_leftover(hmm, lattice.sampled, gene.indels, gene.history)
    if not accept(
        random, log_ratio - log_leftover(hmm, lattice.current, gene.indels, gene.history)
    ):
        return proposed, 0
    write_history(gene, hood, lattice.sampled)
    return proposed, accepted
