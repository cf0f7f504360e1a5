"""Burn-in and thinning are chosen from the chains' traces, and from nothing else."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...models.draws import DrawChunk
from ..settings import Sampling
from ..store.schedule import Schedule

LONGEST = 50_000
MAX_THIN = 50

_FALSE_ALARMS = 0.05
_FEWEST_VALUES = 8
_MOST_EXCESS = 4
_FEWEST_TO_TRIM = 100
_HALF = 5
"""Half of the draws are this many tenths."""

Series = NDArray[np.float64]


def next_schedule(sampling: Sampling, sweeps: int, later_half: Sequence[Series]) -> Schedule:
    """After `sweeps` of burn-in, extend it by half if its later half drifts, or else close it."""
    if sampling.burn_in is None and sweeps < LONGEST and drifts(later_half):
        return Schedule(min(sweeps + sweeps // 2, LONGEST), None)
    return Schedule(sweeps, sampling.thin or thinning(later_half))


def traces(chains: Iterable[Iterable[DrawChunk]]) -> list[Series]:
    """Return one series for each scalar of each chain."""
    series: list[Series] = []
    for chain in chains:
        tables = [np.array(list(chunk.scalars.values())) for chunk in chain]
        if tables:
            series.extend(np.concatenate(tables, axis=1))
    return series


def drifts(series: Sequence[Series]) -> bool:
    """Return whether any series has another mean in its first half than in its second.

    This is Geweke's (1992) test, with Bonferroni's correction for the number of series.
    """
    varying = [values for values in series if _varies(values)]
    if not varying:
        return False
    limit = _most_deviations(len(varying))
    for values in varying:
        early, late = np.array_split(values, 2)
        # A steep start must not hide behind the variance that it adds itself.
        first, second = _variance_of_mean(early), _variance_of_mean(late)
        error = math.sqrt(second + (min(first, _MOST_EXCESS * second) or first))
        if abs(early.mean() - late.mean()) > limit * error:
            return True
    return False


def unsettled_tenths(series: Sequence[Series]) -> int:
    """Return how many tenths of the draws, up to five, come before the chains settled.

    A chain can rest in a poor mode for far longer than burn-in. As Heidelberger and Welch (1983)
    do, this drops a tenth at a time, until one has the later half's mean in every series.
    """
    lates = [np.array_split(values, 2)[1] for values in series]
    known = [(values, late) for values, late in zip(series, lates, strict=True) if _varies(late)]
    if not known or min(len(values) for values, _ in known) < _FEWEST_TO_TRIM:
        return 0
    means = np.array([[part.mean() for part in np.array_split(x, 10)[:_HALF]] for x, _ in known])
    centres, variances = np.array([(x.mean(), _variance_of_mean(x)) for _, x in known]).T
    deviations = np.abs(means.T - centres) / np.sqrt((_HALF + 1) * variances)
    agrees = deviations.max(axis=1) <= _most_deviations(len(known))
    return int(agrees.argmax()) if agrees.any() else _HALF


def _most_deviations(comparisons: int) -> float:
    return NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * comparisons))


def thinning(series: Sequence[Series]) -> int:
    """Return the interval that gives the most effective samples for the work.

    Keeping one sweep in k adds up to k/2 to an autocorrelation time τ, a loss of k/2τ. Recording
    and summarising a draw costs about a fifth of a sweep, a loss of 1/5k. The sum is least at k =
    √(0.4 τ).
    """
    slowest = max((autocorrelation_time(values) for values in series if _varies(values)), default=1)
    return min(MAX_THIN, max(1, round(math.sqrt(0.4 * slowest))))


def autocorrelation_time(values: Series) -> float:
    """Return the autocorrelation time, by Geyer's (1992) initial monotone sequence.

    ArviZ has the same estimator, but the chains would wait seconds for its import.
    """
    count = len(values)
    spectrum = np.fft.rfft(values - values.mean(), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2]
    if covariance[0] <= 0:
        return 1.0
    pairs = np.minimum.accumulate(covariance.reshape(-1, 2).sum(axis=1)) / covariance[0]
    return max(1.0, 2 * float(pairs[pairs > 0].sum()) - 1)


def _variance_of_mean(values: Series) -> float:
    return float(values.var()) * autocorrelation_time(values) / len(values)


def _varies(values: Series) -> bool:
    return len(values) >= _FEWEST_VALUES and bool(np.isfinite(values).all() and np.ptp(values) > 0)
