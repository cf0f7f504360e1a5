"""This move multiplies what all of a time tree's branches share. Each step has its Jacobian."""

from collections.abc import Iterable

from ...mcmc.dated_state import DatedState
from ...mcmc.move import Tally
from ...mcmc.state import Saved
from ...mcmc.tuning import StepSize
from ...models.compiled.random import Random
from ...models.dating.parameters import CLOCK_RATE, CLOCK_SPREAD
from .proposal import DatedProposal
from .steps import scale_root, scale_spread, scale_time, scale_value

KINDS = TIME, ROOT, RATE, SPREAD = range(4)
_LARGEST_STEP = 5.0


class DatedScaleMove(DatedProposal):
    """Scale the ages against the clock rate, and then the root, the rate and its spread alone."""

    name = "scale"
    alters = ("lengths",)

    def prepare(self, state: DatedState) -> bool:
        free = state.times.free
        self.kinds = (
            [TIME, ROOT] + [RATE] * (CLOCK_RATE in free) + [SPREAD] * (CLOCK_SPREAD in free)
        )
        self._steps = [StepSize(0.2, most=_LARGEST_STEP) for _ in KINDS]
        self._accepted: dict[int, bool] = {}
        return super().prepare(state)

    def places(self, state: DatedState, random: Random) -> Iterable[int]:
        return self.kinds

    def propose(self, state: DatedState, place: int, random: Random) -> float:
        log_factor = self._steps[place].size * random.generator.standard_normal()
        if place == TIME:
            return scale_time(state.times, state.timed, self.candidate, log_factor)
        if place == RATE:
            return scale_value(self.candidate, CLOCK_RATE, log_factor)
        return (scale_root if place == ROOT else scale_spread)(self.candidate, log_factor)

    def attempt(self, state: DatedState, place: int, random: Random) -> bool:
        self._accepted[place] = bool(super().attempt(state, place, random))
        return self._accepted[place]

    def tune(self, state: DatedState, tally: Tally) -> None:
        for kind, is_accepted in self._accepted.items():
            self._steps[kind].tune((1, is_accepted))

    def memory(self) -> Saved:
        return {
            f"{name}{kind}": array
            for kind, step in enumerate(self._steps)
            for name, array in step.memory().items()
        }
