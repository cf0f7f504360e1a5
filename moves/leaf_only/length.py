"""This move proposes new lengths for single branches, by a walk in y = asinh √t."""

import math

import numpy as np

from ...mcmc.leaf_state import LeafState
from ...mcmc.move import Proposal, Tally
from ...mcmc.tuning import HasStepSize, StepSize
from ...models.compiled.random import Random


class LeafOnlyLengthMove(HasStepSize, Proposal[LeafState]):
    """Offer each branch a new length."""

    name = "length"
    space = LeafState
    alters = ("lengths",)

    def prepare(self, state: LeafState) -> bool:
        self._step, self.repeats = StepSize(0.1), len(state.tree.lengths)
        return True

    def run(self, state: LeafState, random: Random) -> Tally:
        self._branches = iter(range(self.repeats))
        return super().run(state, random)

    def propose(self, state: LeafState, generator: np.random.Generator) -> float:
        branch, lengths = next(self._branches), state.tree.lengths.copy()
        old = lengths[branch]
        # A negative y gives the same length as -y, so the walk reflects at 0.
        y = math.asinh(math.sqrt(old)) + self._step.size * generator.standard_normal()
        lengths[branch] = new = math.sinh(y) ** 2
        state.set_lengths(lengths)
        return 0.5 * math.log(new * (1.0 + new) / (old * (1.0 + old)))
