"""This move changes single ages of a time tree, at the same rates. Its steps are symmetric."""

from collections.abc import Iterable

from ...mcmc.dated_state import DatedState
from ...mcmc.tuning import HasStepSize, StepSize
from ...models.compiled.random import Random
from .proposal import DatedProposal
from .steps import walk_age

_LARGEST_STEP = 10.0


class DatedHeightMove(HasStepSize, DatedProposal):
    """Offer a new age to each node below the root, and to each tip whose date is sampled."""

    name = "height"
    weight = 0.25
    alters = ("lengths",)

    def prepare(self, state: DatedState) -> bool:
        self._step = StepSize(0.1, most=_LARGEST_STEP)
        return super().prepare(state) and bool(state.tree.leaves > 2 or state.times.is_serial)

    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        """Visit each tip right after its parent, when the messages around it are fresh."""
        clock = state.clock
        is_sampled, children = (state.times.youngest < state.times.oldest).tolist(), clock.children
        for node in clock.preorder().tolist():
            if node != clock.root:
                yield node
            yield from (c for c in children[node].tolist() if c < len(is_sampled) and is_sampled[c])

    def propose(self, state: DatedState, place: int, random: Random) -> float:
        return walk_age(state.times, self.candidate, place, self._step.size, random)
