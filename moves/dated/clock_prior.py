"""This move makes the changes that the sequences cannot see, and so costs no likelihood.

It walks on the log of each parameter of the tree prior. Under a relaxed clock it also changes the
spread, the clock rate and the ages, while the branches' rates make up for it so that every length
stays (Zhang and Drummond 2020). That shifts each log rate, which has the Jacobian 1.
"""

import math

from ...mcmc.dated_state import DatedState
from ...mcmc.history_state import HistoryState
from ...mcmc.metropolis import accept
from ...mcmc.move import Tally
from ...models.compiled.jit import inline, kernel, routine
from ...models.compiled.random import Random, normal, uniform
from ...models.dating.parameters import CLOCK_RATE
from ...models.dating.prior import TimeModel, log_time_prior
from ...models.dating.time_tree import TimeTree, copy_times, duration, measure
from ..support.rooted_proposal import reflect
from .proposal import DatedMove, set_lengths
from .steps import age_bounds, scale_root, scale_time, scale_value

_ROUNDS = 8
_NODES_FOR_ALL_ROUNDS = 64
"""A step costs time in proportion to the nodes, so larger trees move their ages in fewer rounds."""
_LARGEST_STEP = 3.0


class ClockPriorMove(DatedMove):
    """Change the tree prior's parameters, and trade a relaxed clock's rates against the ages."""

    name = "clock_prior"

    def prepare(self, state: DatedState) -> bool:
        has_parameter = bool((state.times.free != CLOCK_RATE).any())
        return super().prepare(state) and (has_parameter or bool(state.times.is_relaxed))

    def run(self, state: DatedState, random: Random) -> Tally:
        return _run(state, state.times, state.timed, self.candidate, random)


@inline
def _step(leaves: int, random: Random) -> float:
    """Draw a normal step, whose size is log-uniform from 0.3 / √leaves up to the largest."""
    least = 0.3 / math.sqrt(leaves)
    return least * (_LARGEST_STEP / least) ** uniform(random) * normal(random)


@routine
def _keep_lengths(old: TimeTree, new: TimeTree) -> None:
    """Give the new tree the rates at which its branches are as long as the old one's."""
    shift = math.log(old.values[CLOCK_RATE] / new.values[CLOCK_RATE])
    for node in range(len(new.log_rates)):
        if node != new.rooted.root:
            before, after = duration(old.rooted, node), duration(new.rooted, node)
            new.log_rates[node] += shift if before == after else shift + math.log(before / after)


@routine
def _propose(model: TimeModel, own: TimeTree, new: TimeTree, place: int, random: Random) -> float:
    """Change one thing, and return the log Hastings ratio, or -inf to pass.

    The places are the free parameters, then the time scale, and then the nodes.
    """
    rooted, node = new.rooted, place - len(model.free) - 1
    if node < -1:
        if model.free[place] == CLOCK_RATE and not model.is_relaxed:
            return -math.inf
        return scale_value(new, model.free[place], _step(rooted.tree.leaves, random))
    if node == -1:
        return scale_time(model, own, new, _step(rooted.tree.leaves, random))
    if node == rooted.root:
        return scale_root(new, _step(rooted.tree.leaves, random))
    low, high = age_bounds(model, rooted, node)
    if low == high:
        return -math.inf
    shift = 0.2 * (high - low) * _step(rooted.tree.leaves, random)
    rooted.heights[node] = reflect(rooted.heights[node] + shift, low, high)
    return 0.0


@kernel
def _run(
    state: HistoryState, model: TimeModel, own: TimeTree, new: TimeTree, random: Random
) -> Tally:
    nodes, current, proposed, accepted = len(own.log_rates), log_time_prior(model, own), 0, 0
    for turn in range(_ROUNDS):
        places = len(model.free)
        if model.is_relaxed:
            places += 1 + (nodes if turn * nodes < _ROUNDS * _NODES_FOR_ALL_ROUNDS else 0)
        for place in range(places):
            copy_times(own, new)
            log_hastings = _propose(model, own, new, place, random)
            if log_hastings > -math.inf:
                if model.is_relaxed:
                    _keep_lengths(own, new)
                log, proposed = log_time_prior(model, new), proposed + 1
                if accept(random, log - current + log_hastings):
                    copy_times(new, own)
                    current, accepted = log, accepted + 1
    measure(own, new.rooted.tree.lengths)  # which differ by rounding
    set_lengths(state, new.rooted.tree.lengths)
    return proposed, accepted
