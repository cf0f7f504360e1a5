"""Adaptation of proposals in burn-in. It counts passes, never seconds, so a run resumes exactly."""

import math

import numpy as np
from numpy.typing import NDArray

from .move import Tally
from .state import Saved

_FIRST_SPREAD = 0.15
_PASSES_BETWEEN_SHAPES = 20


class StepSize:
    """A step size that seeks an acceptance rate (Robbins and Monro 1951)."""

    def __init__(self, size: float, target: float = 0.44) -> None:
        self._size, self._passes, self._target = np.array(size), np.array(0), target

    @property
    def size(self) -> float:
        return float(self._size)

    def tune(self, tally: Tally) -> None:
        proposed, accepted = tally
        if proposed:
            self._passes += 1
            gain = 1.0 / math.sqrt(4.0 + self._passes)
            self._size *= math.exp(gain * (accepted / proposed - self._target))

    def memory(self) -> Saved:
        return {"step": self._size, "passes": self._passes}


class RandomWalk:
    """Normal steps shaped like the points seen so far (Haario, Saksman and Tamminen 2001).

    Later points weigh more, so that the descent from the start is soon forgotten.
    """

    def __init__(self, dimensions: int) -> None:
        self._step = StepSize(2.4 / math.sqrt(dimensions), target=0.23 + 0.21 / dimensions)
        self._seen = np.array(0)
        self._mean = np.zeros(dimensions)
        self._covariance = np.zeros((dimensions, dimensions))
        self._shape = _FIRST_SPREAD * np.eye(dimensions)

    def step(self, generator: np.random.Generator) -> NDArray[np.float64]:
        return self._step.size * (self._shape @ generator.standard_normal(len(self._mean)))

    def tune(self, point: NDArray[np.float64], tally: Tally) -> None:
        self._step.tune(tally)
        self._seen += 1
        seen, dimensions = int(self._seen), len(point)
        gain, deviation = 4.0 / (seen + 3.0), point - self._mean
        self._mean += gain * deviation
        self._covariance[:] = (1 - gain) * (
            self._covariance + gain * np.outer(deviation, deviation)
        )
        if seen % _PASSES_BETWEEN_SHAPES == 0:
            # Few points give a poor shape in many dimensions: lean on the first one until then.
            trust = seen / (seen + 20.0 * dimensions)
            guess = (1 - trust) ** 2 * _FIRST_SPREAD**2 * np.eye(dimensions)
            self._shape[:] = np.linalg.cholesky(trust * self._covariance + guess)

    def memory(self) -> Saved:
        own = {"mean": self._mean, "covariance": self._covariance, "shape": self._shape}
        return self._step.memory() | own | {"seen": self._seen}
