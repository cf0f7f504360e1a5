"""This module adapts proposals in burn-in.

It counts passes, never seconds, so that a run resumes exactly.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .move import Tally
from .state import Saved, State

_FIRST_SPREAD = 0.3
_PASSES_BETWEEN_FITS = 10
_FREEDOM = 5.0
_EARLY_PASSES, _FIRST_AXIS_PROBABILITY, _LAST_AXIS_PROBABILITY = 100, 0.8, 0.3
"""Over these early passes, the probability that a pass ignores the fit falls between these."""
_LOG_AXIS_STEP_SIZES = np.log([0.7, 6.0])
"""A step along an axis has a size in this range, in fitted standard deviations."""
_WIDENING = 1.2
"""A fit is widened by this factor, since a short burn-in understates the spread."""


class StepSize:
    """A step size adapts towards an acceptance rate (Robbins and Monro 1951)."""

    def __init__(self, size: float, target: float = 0.44, most: float = math.inf) -> None:
        self._most = most
        self._size, self._passes, self._target = np.array(size), np.array(0), target

    @property
    def size(self) -> float:
        return float(self._size)

    def tune(self, tally: Tally) -> None:
        proposed, accepted = tally
        if proposed:
            self._passes += 1
            learning_rate = 1.0 / math.sqrt(4.0 + self._passes)
            size = self.size * math.exp(learning_rate * (accepted / proposed - self._target))
            self._size[...] = min(size, self._most)

    def memory(self) -> Saved:
        return {"step": self._size, "passes": self._passes}


class HasStepSize:
    """A move with one `StepSize` inherits its tuning and its memory from this, before `Move`."""

    _step: StepSize

    def tune(self, state: State, tally: Tally) -> None:
        self._step.tune(tally)

    def memory(self) -> Saved:
        return self._step.memory()


class FittedWalk:
    """This proposal is reversible for a Student distribution fitted to the points seen so far.

    A step pulls the point towards the centre and adds noise (Cotter et al. 2013; Kamatani 2017).
    Where the fit is good, the steps grow until each one is an independent draw. Where it is poor,
    they shrink to a random walk (Haario, Saksman and Tamminen 2001). Later points weigh more in the
    fit, so that the descent from the start is soon forgotten. A fit knows only where the chain
    has been: it would hold the chain there, and reject nearly every step from far outside. So some
    passes ignore it, and step along single axes.
    """

    def __init__(self, start: NDArray[np.float64]) -> None:
        dimensions = len(start)
        self._step = StepSize(1.0 / math.sqrt(dimensions), 0.23 + 0.21 / dimensions, most=1.0)
        self._seen = np.array(0)
        self._mean, self._centre = start.copy(), start.copy()
        self._covariance = np.zeros((dimensions, dimensions))
        self._shape = _FIRST_SPREAD * np.eye(dimensions)
        self._inverse = np.linalg.inv(self._shape)
        self._is_along_axes = False

    def begin_pass(self, generator: np.random.Generator) -> None:
        """Choose the kind of the next steps."""
        fall = (_FIRST_AXIS_PROBABILITY - _LAST_AXIS_PROBABILITY) * min(
            1, self._seen / _EARLY_PASSES
        )
        self._is_along_axes = bool(generator.random() < _FIRST_AXIS_PROBABILITY - fall)

    def step(
        self, point: NDArray[np.float64], generator: np.random.Generator
    ) -> tuple[NDArray[np.float64], float]:
        """Return the proposed point, and the log of the Hastings ratio."""
        if self._is_along_axes:
            return _axis_step(point, self._shape, generator), 0.0
        size, freedom = self._step.size, _FREEDOM + len(point)
        old = self._inverse.dot(point - self._centre)
        distance = _FREEDOM + old.dot(old)
        spread = size * math.sqrt(distance / generator.chisquare(freedom))
        new = generator.normal(math.sqrt(1.0 - size * size) * old, spread)
        log_hastings = 0.5 * freedom * math.log((_FREEDOM + new.dot(new)) / distance)
        return self._centre + self._shape.dot(new), log_hastings

    def tune(self, point: NDArray[np.float64], tally: Tally) -> None:
        """Update the running mean and covariance, and from time to time refit the proposal."""
        if not self._is_along_axes:
            self._step.tune(tally)
        self._seen += 1
        seen, dimensions = int(self._seen), len(point)
        learning_rate, deviation = 4.0 / (seen + 3.0), point - self._mean
        self._mean += learning_rate * deviation
        self._covariance[:] = (1 - learning_rate) * (
            self._covariance + learning_rate * np.outer(deviation, deviation)
        )
        if seen % _PASSES_BETWEEN_FITS == 0:
            # Few points give a poor shape in many dimensions: rely on its diagonal until then.
            trust = seen / (seen + 10.0 * dimensions)
            own = self._covariance.diagonal() + (3.0 * _FIRST_SPREAD / seen) ** 2
            self._shape[:] = _WIDENING * np.linalg.cholesky(
                trust * self._covariance + (1 - trust) * np.diag(own)
            )
            self._inverse[:], self._centre[:] = np.linalg.inv(self._shape), self._mean

    def memory(self) -> Saved:
        """Return what the walk has learnt, by its keys in a checkpoint."""
        fit = {"seen": self._seen, "mean": self._mean, "covariance": self._covariance}
        steps = {"centre": self._centre, "shape": self._shape, "inverse": self._inverse}
        return self._step.memory() | fit | steps


def _axis_step(
    point: NDArray[np.float64], shape: NDArray[np.float64], generator: np.random.Generator
) -> NDArray[np.float64]:
    """Return the point after a symmetric step along one random axis."""
    moved, size = point.copy(), math.exp(generator.uniform(*_LOG_AXIS_STEP_SIZES))
    axis = generator.integers(len(point))
    moved[axis] += size * math.hypot(*shape[axis]) * generator.standard_normal()
    return moved


def rejuvenate(memory: Saved) -> None:
    """Let a move's step sizes and fits follow a target that has changed."""
    for name, count in memory.items():
        if name.startswith(("passes", "seen")):
            count[...] = min(int(count), _EARLY_PASSES // 2)
