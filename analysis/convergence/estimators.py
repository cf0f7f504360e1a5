"""This module estimates ESS and R-hat as ArviZ does (Vehtari et al. 2021), for the checks of a run.

ArviZ takes seconds to import, and measures one series at a time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..libraries import library

Floats = NDArray[np.float64]


def variance_of_mean(series: Floats) -> Floats:
    """Return the squared Monte Carlo error of the mean of each of [series, chain, draw].

    The chains are halved. Their autocorrelations are pooled, so that any difference between them
    counts as correlation, and are summed by Geyer's (1992) initial monotone sequence.
    """
    halves = _halves(series)
    _, parts, draws = halves.shape
    means = halves.mean(axis=2)
    size = 1 << (2 * draws - 1).bit_length()
    spectrum = np.fft.rfft(halves - means[..., None], size)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, size)[:, : draws - draws % 2] / draws
    within = covariance[:, 0] * draws / (draws - 1)
    variance = covariance[:, 0] + means.var(axis=1, ddof=1)
    pooled = covariance + (variance - within)[:, None]
    pooled[:, 0] = variance
    sums = np.minimum.accumulate(pooled[:, ::2] + pooled[:, 1::2], axis=1).clip(0)
    total = parts * draws
    return np.maximum(2 * sums.sum(axis=1) - variance, variance / math.log10(total)) / total


def r_hat(series: Floats) -> float:
    """Return the rank-normalised split R-hat of a [chain, draw] series that is not constant.

    It is the larger of those of the values and of their distances from the median. A lone chain's
    halves stand for two chains.
    """
    halves = _halves(series if len(series) > 1 else _halves(series))
    folded = np.abs(halves - np.median(halves))
    return max(_scale_reduction(_normal_scores(values)) for values in (halves, folded))


def _halves(series: Floats) -> Floats:
    """Return each chain's halves as chains. The last two axes are the chain and the draw."""
    half = series.shape[-1] // 2
    return np.concatenate([series[..., :half], series[..., -half:]], axis=-2)


def _normal_scores(values: Floats) -> Floats:
    """Return Blom's (1958) normal scores. Ties share their mean rank."""
    _, places, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    scores = library("scipy.special").ndtri((ranks - 3 / 8) / (values.size + 1 / 4))
    return scores[places].reshape(values.shape)


def _scale_reduction(values: Floats) -> float:
    """Return the potential scale reduction of Gelman and Rubin (1992)."""
    draws = values.shape[1]
    between = values.mean(axis=1).var(ddof=1)
    if not np.ptp(values, axis=1).any():
        return math.inf if np.ptp(values) else 1.0
    return math.sqrt((draws - 1) / draws + between / values.var(axis=1, ddof=1).mean())
