"""This move walks on the logs of the parameters that the sequences cannot see.

They are those of the tree prior, and a relaxed clock's spread, given the branches' rates.
"""

from ...mcmc.dated_state import DatedState
from ...mcmc.metropolis import accept
from ...mcmc.move import Tally
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random
from ...models.dating.parameters import CLOCK_RATE
from ...models.dating.prior import TimeModel, log_time_prior
from ...models.dating.time_tree import TimeTree
from .proposal import DatedMove
from .steps import any_step, scale_value

_ROUNDS = 12


class ClockPriorMove(DatedMove):
    """Change the tree prior's parameters, and the spread of a relaxed clock."""

    name = "clock_prior"

    def prepare(self, state: DatedState) -> bool:
        return bool((state.times.free != CLOCK_RATE).any())

    def run(self, state: DatedState, random: Random) -> Tally:
        return _walk(state.times, state.timed, random)


@kernel
def _walk(model: TimeModel, timed: TimeTree, random: Random) -> Tally:
    current, proposed, accepted = log_time_prior(model, timed), 0, 0
    for _ in range(_ROUNDS):
        for index in model.free:
            if index != CLOCK_RATE:
                old = timed.values[index]
                log_hastings = scale_value(timed, index, any_step(random))
                log, proposed = log_time_prior(model, timed), proposed + 1
                if accept(random, log - current + log_hastings):
                    current, accepted = log, accepted + 1
                else:
                    timed.values[index] = old
    return proposed, accepted
