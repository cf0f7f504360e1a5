"""This module applies ordered over-relaxation (Neal 1998) to one window."""

from ...models.compiled.jit import routine
from ...models.compiled.random import Random, random_index
from ...models.compiled.struct import Floats, Indices
from ...models.hmm.lattice import Emissions, Lattice, LatticePoint, append
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.traceback import log_weight, trace_back
from .breakpoints import Windows


@routine
def draw_opposite(
    lattice: Lattice,
    local: LocalHMM,
    emitted: Emissions,
    ends: tuple[LatticePoint, LatticePoint],
    old: Indices,
    windows: Windows,
    random: Random,
) -> bool:
    """After `forward`, draw K paths and rank them with the old one by weight, ties at random.

    If the old path has rank r, the one of rank K - r is appended to the sampled path. Return False
    if that is the old one itself, or a path does not fit.
    """
    trials, pool, starts, weights = (
        windows.trials,
        windows.pool,
        windows.trial_starts,
        windows.weights,
    )
    pool.steps = 0
    for trial in range(trials):
        starts[trial] = pool.steps
        if not trace_back(lattice, local, ends, random, pool):
            return False
        weights[trial] = log_weight(local, emitted, ends, pool.states[starts[trial] : pool.steps])
    starts[trials] = pool.steps
    # The trials are exchangeable, so a random place among them breaks the old path's ties.
    old_weight, old_place, old_rank = (
        log_weight(local, emitted, ends, old),
        random_index(random, trials + 1),
        0,
    )
    for trial in range(trials):
        old_rank += weights[trial] < old_weight or (
            weights[trial] == old_weight and trial < old_place
        )
    wanted = trials - old_rank
    if wanted == old_rank:
        return False
    trial = _with_rank(weights, wanted - (wanted > old_rank))
    return append(
        lattice.sampled, lattice.sampled.steps, pool.states[starts[trial] : starts[trial + 1]]
    )


@routine
def _with_rank(weights: Floats, wanted: int) -> int:
    """Return the index of the weight that has this rank, with ties in their order."""
    for index in range(len(weights)):
        rank = 0
        for other in range(len(weights)):
            rank += weights[other] < weights[index] or (
                weights[other] == weights[index] and other < index
            )
        if rank == wanted:
            return index
    return 0
