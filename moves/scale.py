"""This move changes the scale of the whole tree."""

import math

import numpy as np

from ..mcmc.dated_state import DatedState
from ..mcmc.move import Proposal, Tally
from ..mcmc.state import Saved, State
from ..mcmc.tuning import StepSize


class ScaleMove(Proposal[State]):
    """Multiply all branch lengths by one factor.

    A clock tree has its heights multiplied, and its birth rate divided, so that its Yule density
    is as good as before.
    """

    name = "scale"
    weight = 0.0
    alters = ("lengths",)
    keeps_clock = True
    weight_with_clock = 4.0

    def prepare(self, state: State) -> bool:
        self._step = StepSize(0.1)
        return True

    def propose(self, state: State, generator: np.random.Generator) -> float:
        return scale_tree(state, self._step.size * generator.standard_normal())

    def tune(self, state: State, tally: Tally) -> None:
        self._step.tune(tally)

    def memory(self) -> Saved:
        return self._step.memory()


def scale_tree(state: State, log_factor: float) -> float:
    """Multiply the tree's lengths or heights by a factor, and return the log of the Jacobian.

    A time tree has its clock rate multiplied, if that is free.
    """
    factor, clock = math.exp(log_factor), state.clock
    if isinstance(state, DatedState):
        return log_factor * state.scale_clock_rate(factor)
    if not clock:
        state.set_lengths(state.tree.lengths * factor)
        return len(state.tree.lengths) * log_factor
    state.set_heights(clock.heights * factor)
    log_jacobian = (state.tree.leaves - 1) * log_factor
    if state.posterior.tree_prior.distribution.is_fixed:
        return log_jacobian
    state.set_birth_rate(clock.birth_rate / factor)
    return log_jacobian - log_factor
