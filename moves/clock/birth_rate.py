"""This move walks on the log of the Yule process's birth rate, which the sequences never see."""

import math

from ...mcmc.metropolis import accept
from ...mcmc.move import Move, Tally
from ...mcmc.state import State
from ...mcmc.tuning import HasStepSize, StepSize
from ...models.compiled.random import Random
from ...models.priors import log_density

_STEPS = 5


class BirthRateMove(HasStepSize, Move[State]):
    """Change the birth rate of a clock tree's prior."""

    name = "birth_rate"

    def prepare(self, state: State) -> bool:
        self._step = StepSize(2.4 / math.sqrt(state.tree.leaves - 1))
        is_yule = state.clock is not None and not state.posterior.problem.dating
        return is_yule and not state.posterior.tree_prior.distribution.is_fixed

    def log_target(self, state: State, rate: float) -> float:
        """Return the terms that depend on the rate, as a density in its log."""
        prior = state.posterior.tree_prior
        log_prior = log_density(prior.distribution, rate) + prior.log_density(state.tree, rate)
        return log_prior + math.log(rate)

    def run(self, state: State, random: Random) -> Tally:
        assert state.clock
        rate, accepted = state.clock.birth_rate, 0
        current = self.log_target(state, rate)
        for step in random.generator.normal(0.0, self._step.size, _STEPS).tolist():
            new = rate * math.exp(step)
            proposed = self.log_target(state, new)
            if accept(random, proposed - current):
                rate, current, accepted = new, proposed, accepted + 1
        state.set_birth_rate(rate)
        state.commit()
        return _STEPS, accepted
