"""This move changes the scale of the whole tree."""

import numpy as np

from ..mcmc.move import Proposal
from ..mcmc.state import State
from ..mcmc.tuning import HasStepSize, StepSize
from .support.tree_scale import scale_tree


class ScaleMove(HasStepSize, Proposal[State]):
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
