"""Joint random walks on the models' parameters, in coordinates where they are unbounded."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..mcmc.move import Proposal, Tally
from ..mcmc.state import Saved, State
from ..mcmc.tuning import RandomWalk


class _ParameterWalk(Proposal[State]):
    affects_letters: ClassVar[bool]

    def prepare(self, state: State) -> bool:
        variables = {name: state.posterior.variables[name] for name in state.posterior.free}
        self._variables = {
            name: v for name, v in variables.items() if v.affects_letters == self.affects_letters
        }
        dimensions = sum(v.parameter.dimensions for v in self._variables.values())
        if dimensions:
            self._walk = RandomWalk(dimensions)
            self.repeats = 1 + dimensions
        return dimensions > 0

    def _point(self, state: State) -> NDArray[np.float64]:
        values, variables = state.values, self._variables.items()
        return np.array(
            [x for n, v in variables for x in v.parameter.coordinates(v.prior, values[n])]
        )

    def propose(self, state: State, generator: np.random.Generator) -> float:
        point = (self._point(state) + self._walk.step(generator)).tolist()
        values, log_hastings = {}, 0.0
        for name, (_, parameter, prior, _) in self._variables.items():
            values[name] = parameter.value_at(prior, point[: parameter.dimensions])
            del point[: parameter.dimensions]
            log_hastings += parameter.log_jacobian(prior, values[name])
            log_hastings -= parameter.log_jacobian(prior, state.values[name])
        state.set_values(values)
        return log_hastings

    def tune(self, state: State, tally: Tally) -> None:
        self._walk.tune(self._point(state), tally)

    def memory(self) -> Saved:
        return self._walk.memory()


class SubstitutionMove(_ParameterWalk):
    """Change all the substitution parameters together."""

    name = "substitution"
    affects_letters = True


class IndelMove(_ParameterWalk):
    """Change all the indel parameters together."""

    name = "indel"
    affects_letters = False
