"""This module estimates marginal likelihoods, as ratios of normalising constants, from draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit, logsumexp

from . import libraries

Array = NDArray[np.float64]

_HEAT_SHAPE = 0.3
_LEAST_OVERLAP = 10.0
"""`_LEAST_OVERLAP` is the overlap of two samples, in draws, below which a bridge is doubtful."""


class Estimate(NamedTuple):
    log: float
    error: float

    def times(self, other: "Estimate") -> "Estimate":
        return Estimate(self.log + other.log, math.hypot(self.error, other.error))

    def over(self, other: "Estimate") -> "Estimate":
        return self.times(Estimate(-other.log, other.error))


def heats(stones: int) -> Array:
    """Return the inverse temperatures of the power posteriors.

    They run from 1 down to 0, and lie close together near 0 (Xie, Lewis, Fan, Kuo and Chen 2011).
    """
    return np.linspace(1.0, 0.0, stones + 1) ** (1 / _HEAT_SHAPE)


def stepping_stones(logs: Array) -> Estimate:
    """Return the stepping-stone estimate of Z(1) / Z(0).

    `logs[stone, chain, draw]` holds the log-likelihoods under each power posterior below heat 1.

    The error is the larger of two: by each stone's effective draws, and by the chains' spread.
    """
    exponents = -np.diff(heats(len(logs)))[:, None, None] * logs
    by_chain = logsumexp(exponents, axis=2, b=1 / logs.shape[2])
    by_stone = logsumexp(by_chain, axis=1, b=1 / logs.shape[1])
    within = sum(map(_relative_variance, np.exp(exponents - by_stone[:, None, None])))
    totals = by_chain.sum(axis=0)
    between = totals.var(ddof=1) / len(totals) if len(totals) > 1 else 0.0
    return Estimate(float(by_stone.sum()), math.sqrt(max(within, between)))


def bridge(from_prior: Array, from_posterior: Array) -> Estimate:
    """Return the bridge-sampling estimate of a likelihood's prior mean (Meng and Wong 1996).

    The arguments are its logs [chain, draw], at equally many draws of the prior and the posterior.

    Where these hardly overlap, the error spans the estimates from either side alone.
    """
    both = np.concatenate([from_prior, from_posterior], axis=None)
    low, high = both[np.isfinite(both)].min() - 50.0, both.max() + 50.0
    log = brentq(lambda x: expit(both - x).sum() - from_posterior.size, low, high)
    weights = expit(from_prior - log), expit(log - from_posterior)
    error = math.sqrt(sum(map(_relative_variance, weights)))
    if weights[0].sum() < min(_LEAST_OVERLAP, from_prior.size / 4):
        lower = logsumexp(from_prior.clip(low), b=1 / from_prior.size)
        upper = -logsumexp(-from_posterior.clip(low), b=1 / from_posterior.size)
        error = max(error, abs(upper - lower) / 2)
    return Estimate(float(log), float(error))


def _relative_variance(series: Array) -> float:
    """Return the squared relative Monte Carlo error of the mean of a [chain, draw] series."""
    if not series.var() > 0:
        return 0.0
    scaled = series / series.mean()
    return float(scaled.var() / libraries.ess(scaled, "mean"))
