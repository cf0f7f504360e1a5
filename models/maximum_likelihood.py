"""This module maximises a likelihood over named parameters, in unbounded coordinates."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from .parameters import Number, Parameter, Value
from .priors import Prior

LogLikelihood = Callable[[dict[str, Value]], float]
Point = NDArray[np.float64]

SHORTEST_TIME, LONGEST_TIME = 1e-6, 10.0
TIME = Number("time", "time", typical=0.5, high=LONGEST_TIME)

_ANYWHERE = Prior("exponential(1)")
_COORDINATE_BOUNDS = (-14.0, 9.0)
_IMPOSSIBLE = 1e4
"""`_IMPOSSIBLE` says how far below the start a point without a likelihood counts, since a search
needs numbers.
"""
_GRADIENT_STEP, _HESSIAN_STEP = 1e-3, 0.03
"""These finite differences are wide, since the likelihood ratios of matches are float32."""
_LEAST_CURVATURE = 0.05
_FIRST_STEP, _LAST_STEP, _TIME_TOLERANCE, _MOST_TRIALS = 0.25, 0.03, 5e-3, 30


class Objective:
    """`Objective` is a log-likelihood as a function of its free parameters."""

    def __init__(
        self, log_likelihood: LogLikelihood, free: Sequence[Parameter], start: Mapping[str, Value]
    ) -> None:
        self._log_likelihood, self._free, self._start = log_likelihood, free, dict(start)

    def _point(self, values: Mapping[str, Value]) -> Point:
        return np.array([x for p in self._free for x in p.coordinates(_ANYWHERE, values[p.name])])

    def _values(self, point: Point) -> dict[str, Value]:
        values, rest = dict(self._start), point.tolist()
        for parameter in self._free:
            values[parameter.name] = parameter.value_at(_ANYWHERE, rest[: parameter.dimensions])
            del rest[: parameter.dimensions]
        return values

    def _height(self, point: Point) -> float:
        return self._log_likelihood(self._values(point))

    def peak(self, tolerance: float = 1e-6) -> dict[str, Value]:
        """Return the values at a local maximum.

        The search ends once a step gains under `tolerance`.
        """
        start = np.clip(self._point(self._start), *_COORDINATE_BOUNDS)
        level = self._height(start)
        if not (len(start) and math.isfinite(level)):
            return self._start

        def loss(point: Point) -> float:
            height = self._height(point)
            return level - height if math.isfinite(height) else _IMPOSSIBLE

        def gradient(point: Point) -> Point:
            steps = _GRADIENT_STEP * np.eye(len(point))
            return np.array([loss(point + h) - loss(point - h) for h in steps]) / _GRADIENT_STEP / 2

        bounds, options = (
            [_COORDINATE_BOUNDS] * len(start),
            {"ftol": tolerance / 100, "gtol": tolerance**0.5},
        )
        found = minimize(loss, start, jac=gradient, bounds=bounds, options=options)
        return self._values(found.x)

    def standard_errors(self, values: Mapping[str, Value]) -> dict[str, float | None]:
        """Return standard errors from the observed information at a maximum.

        An error is None at a bound, or where the data say next to nothing.
        """
        point = self._point(values)
        steps, information = _HESSIAN_STEP * np.eye(len(point)), np.zeros((len(point),) * 2)
        for i, j in zip(*np.triu_indices(len(point)), strict=True):
            corners = product((1, -1), repeat=2)
            bend = sum(
                a * b * self._height(point + a * steps[i] + b * steps[j]) for a, b in corners
            )
            information[i, j] = information[j, i] = -bend / (2 * _HESSIAN_STEP) ** 2
        informed = np.flatnonzero(information.diagonal() > _LEAST_CURVATURE)
        variances, inner = np.full(len(point), np.nan), information[np.ix_(informed, informed)]
        if len(informed) and np.isfinite(inner).all() and np.linalg.eigvalsh(inner).min() > 0:
            variances[informed] = np.linalg.inv(inner).diagonal()
        errors, at = {}, 0
        for parameter in self._free:
            if isinstance(parameter, Number):
                error = math.sqrt(variances[at]) * _slope(parameter, values[parameter.name])
                errors[parameter.name] = error if math.isfinite(error) else None
            at += parameter.dimensions
        return errors


def _slope(parameter: Number, value: float) -> float:
    """Return d value / d coordinate."""
    above = value - parameter.low
    return above * (1.0 - above / (parameter.high - parameter.low))


def best_time(log_likelihood: Callable[[float], float], guess: float) -> float:
    """Return the maximum-likelihood time, by parabolic interpolation in log time.

    From a fair guess that takes fewer trials than Brent's method.
    """
    low, high = math.log(SHORTEST_TIME), math.log(LONGEST_TIME)
    middle = min(max(math.log(max(guess, SHORTEST_TIME)), low + _FIRST_STEP), high - _FIRST_STEP)
    heights = {x: log_likelihood(math.exp(x)) for x in (middle - _FIRST_STEP, middle)}
    trial = middle + _FIRST_STEP
    for _ in range(_MOST_TRIALS):
        heights[trial] = log_likelihood(math.exp(trial))
        trial = min(max(_next_trial(heights), low), high)
        nearest, second = sorted(abs(trial - x) for x in heights)[:2]
        if nearest < _TIME_TOLERANCE:
            if second < 2 * _LAST_STEP:
                break
            trial += _LAST_STEP if trial < middle else -_LAST_STEP  # a wide parabola may mislead
    return math.exp(trial)


def _next_trial(heights: dict[float, float]) -> float:
    """Return the vertex through the three highest points, if it lies between the best one's
    neighbours.
    """
    best, *others = sorted(sorted(heights), key=lambda x: -heights[x])[:3]
    span = 2 * (max(heights) - min(heights))
    left = max((x for x in heights if x < best), default=None)
    right = min((x for x in heights if x > best), default=None)
    bounds = best - span if left is None else left, best + span if right is None else right
    (one, other), top = others, heights[best]
    first, second = ((heights[x] - top) / (x - best) for x in others)
    bend = (first - second) / (one - other)
    if -math.inf < bend < 0 and bounds[0] < (vertex := (best + one - first / bend) / 2) < bounds[1]:
        return vertex
    if left is None or right is None:
        return bounds[0] if left is None else bounds[1]
    return (best + max(bounds, key=lambda x: abs(x - best))) / 2
