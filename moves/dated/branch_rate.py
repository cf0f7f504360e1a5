"""This move changes single rates of a relaxed clock. Its steps in the log rate are symmetric."""

import math
from collections.abc import Iterable

from ...mcmc.dated_state import DatedState
from ...mcmc.tuning import HasStepSize, StepSize
from ...models.compiled.jit import kernel
from ...models.compiled.random import Random, normal
from ...models.dating.parameters import CLOCK_RATE, CLOCK_SPREAD
from ...models.dating.time_tree import TimeTree, duration
from .proposal import DatedProposal


class BranchRateMove(HasStepSize, DatedProposal):
    """Offer each branch of a relaxed clock a new rate."""

    name = "branch_rate"
    weight = 0.2
    alters = ("lengths",)

    def prepare(self, state: DatedState) -> bool:
        self._step = StepSize(2.4)
        self._sites = sum(gene.mean_length for gene in state.posterior.genes)
        return super().prepare(state) and bool(state.times.is_relaxed)

    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        return state.clock.children[state.clock.preorder()].ravel().tolist()

    def propose(self, state: DatedState, place: int, random: Random) -> float:
        _walk(self.candidate, place, self._step.size, self._sites * state.heat, random)
        return 0.0


@kernel
def _walk(timed: TimeTree, node: int, step: float, sites: float, random: Random) -> None:
    """Step by the log rate's rough error, whose precision is 1 / σ² + the expected changes."""
    changes = sites * timed.values[CLOCK_RATE] * duration(timed.rooted, node)
    precision = timed.values[CLOCK_SPREAD] ** -2 + changes
    timed.log_rates[node] += step * normal(random) / math.sqrt(precision)
