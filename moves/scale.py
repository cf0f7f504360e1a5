"""A change of scale for the whole tree."""

import math

import numpy as np

from ..mcmc.move import Proposal, Tally
from ..mcmc.state import Saved, State
from ..mcmc.tuning import StepSize


class ScaleMove(Proposal[State]):
    """Multiply all branch lengths by one factor."""

    name = "scale"
    weight = 0.5
    alters = ("lengths",)

    def prepare(self, state: State) -> bool:
        self._step = StepSize(0.1)
        return True

    def propose(self, state: State, generator: np.random.Generator) -> float:
        log_factor = self._step.size * generator.standard_normal()
        state.set_lengths(state.tree.lengths * math.exp(log_factor))
        return len(state.tree.lengths) * log_factor

    def tune(self, state: State, tally: Tally) -> None:
        self._step.tune(tally)

    def memory(self) -> Saved:
        return self._step.memory()
