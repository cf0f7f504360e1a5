"""This module updates the indel parameters by slice sampling (Neal 2003).

Each is sampled as y = log(value - its lower bound), from an interval that is placed at random
around the current point and shrinks towards it.

The indel rate and the number of indels hold each other back. So the rate is mostly over-relaxed: y
is reflected in its conditional mode. The search for that mode starts at a fixed point, so the
reflection is its own inverse, and the ratio is that of the densities.
"""

import math

import numpy as np

from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Move, Tally
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, uniform
from ..models.compiled.struct import Ints, Struct
from ..models.indel.base import RATE, take_values
from ..models.parameters import Number
from ..models.posterior.gene import GeneState
from ..models.posterior.indel_prior import log_history
from ..models.posterior.posterior import Role, Variable
from ..models.priors import Prior, log_density

_WIDTH = 4.0
_MOST_TRIALS = 50
_REFLECTION_PROBABILITY = 0.85
_NEWTON_STEPS, _LONGEST_STEP, _DIFFERENCE = 4, 1.5, 0.1


class _Free(Struct):
    """This is one free indel parameter, with the genes that share it."""

    genes: list[GeneState]
    prior: Prior
    places: Ints
    """The parameter has this index among the values of each gene's indel process."""
    low: float
    high: float
    is_reflected: int
    start: float
    """The search for the mode starts at this y."""

    def __init__(self, state: HistoryState, variable: Variable) -> None:
        parameter = variable.parameter
        assert isinstance(parameter, Number)
        self.genes, self.prior = [state.genes[gene] for gene in variable.genes], variable.prior
        names = ([own.name for own in gene.model.indel.parameters] for gene in self.genes)
        self.places = np.array([own.index(parameter.name) for own in names])
        self.low, self.high = parameter.low, parameter.high
        self.is_reflected = parameter is RATE
        self.start = math.log(parameter.start(self.prior) - self.low)

    def value(self) -> float:
        return float(self.genes[0].indels.values[self.places[0]])


class _Plan(Struct):
    free: list[_Free]


class IndelMove(Move[HistoryState]):
    """Draw each indel parameter afresh."""

    name = "indel"
    weight = 2.5
    space = HistoryState

    def prepare(self, state: HistoryState) -> bool:
        variables = {name: state.posterior.variables[name] for name in state.posterior.free}
        self._free = {n: _Free(state, v) for n, v in variables.items() if v.role is Role.INDEL}
        self._plan = _Plan()
        self._plan.free = list(self._free.values())
        return bool(self._free)

    def run(self, state: HistoryState, random: Random) -> Tally:
        moved = _visit(self._plan, random)
        state.note_values({name: free.value() for name, free in self._free.items()})
        return len(self._free), moved


@routine
def _log_target(free: _Free, value: float) -> float:
    """Give the genes this value, and return its log density in y."""
    if value >= free.high:
        return -math.inf
    log = log_density(free.prior, value)
    for index in range(len(free.genes)):
        gene = free.genes[index]
        gene.indels.values[free.places[index]] = value
        take_values(gene.indels)
        log += gene.indels.power * log_history(gene)
    log_jacobian = math.log(value - free.low)
    return log + log_jacobian


@routine
def _slice(free: _Free, random: Random) -> bool:
    """Make one slice-sampling update by shrinkage (Neal 2003). Return whether the value moved."""
    old = free.genes[0].indels.values[free.places[0]]
    level = _log_target(free, old) + math.log(1.0 - uniform(random))
    left = -_WIDTH * uniform(random)
    right = left + _WIDTH
    for _ in range(_MOST_TRIALS):
        step = left + (right - left) * uniform(random)
        if _log_target(free, free.low + (old - free.low) * math.exp(step)) > level:
            return True
        left, right = (step, right) if step < 0.0 else (left, step)
    _log_target(free, old)
    return False


@routine
def _mode(free: _Free) -> float:
    """Return y near the conditional mode, by Newton's method on finite differences."""
    y = free.start
    for _ in range(_NEWTON_STEPS):
        below = _log_target(free, free.low + math.exp(y - _DIFFERENCE))
        above = _log_target(free, free.low + math.exp(y + _DIFFERENCE))
        bend = 2.0 * _log_target(free, free.low + math.exp(y)) - below - above
        if not 0.0 < bend < math.inf:
            break
        y += min(max(0.5 * _DIFFERENCE * (above - below) / bend, -_LONGEST_STEP), _LONGEST_STEP)
    return y


@routine
def _reflect(free: _Free, random: Random) -> bool:
    """Offer the value whose y is as far beyond the mode. Return whether it is accepted."""
    old = free.genes[0].indels.values[free.places[0]]
    new, before = free.low + math.exp(2.0 * _mode(free)) / (old - free.low), _log_target(free, old)
    if accept(random, _log_target(free, new) - before):
        return True
    _log_target(free, old)
    return False


@kernel
def _visit(plan: _Plan, random: Random) -> int:
    moved = 0
    for index in range(len(plan.free)):
        free = plan.free[index]
        reflects = free.is_reflected and uniform(random) < _REFLECTION_PROBABILITY
        moved += _reflect(free, random) if reflects else _slice(free, random)
    return moved
