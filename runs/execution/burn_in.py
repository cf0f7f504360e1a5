"""Burn-in and thinning are chosen from the chains' traces, and from nothing else.

Only the log posterior marks draws as burn-in. Any other scalar also shifts when a chain moves
between real modes, and to drop such draws would hide a mode.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...models.draws import DrawChunk
from ..settings import Sampling
from ..store.schedule import Schedule

LONGEST = 50_000
MAX_THIN = 50
LOG_POSTERIOR = "log_posterior"

_FEWEST_VALUES = 8
_FEWEST_TO_TRIM = 100
_CLEAR_RISE, _CLEARLY_LOWER = 1.0, 2.0
"""These are in standard deviations of the log posterior within a chain."""
_BEYOND_CHANCE = 4.5
"""This is in standard deviations of the means of a chain's tenths."""
_HALF = 5
"""Half of the draws are this many tenths."""

Series = NDArray[np.float64]
Traces = dict[str, Series]
"""Traces hold each scalar by [chain, draw]."""


def next_schedule(sampling: Sampling, sweeps: int, later_half: Traces) -> Schedule:
    """After `sweeps` of burn-in, extend it by half if its later half still rises, or close it."""
    if sampling.burn_in is None and sweeps < LONGEST and is_rising(later_half):
        return Schedule(min(sweeps + sweeps // 2, LONGEST), None)
    return Schedule(sweeps, sampling.thin or thinning(later_half))


def traces(chains: Iterable[Iterable[DrawChunk]]) -> Traces:
    """Return the scalars of chains of equal length."""
    scalars = [[chunk.scalars for chunk in chain] for chain in chains]
    return {
        name: np.array([np.concatenate([part[name] for part in chain]) for chain in scalars])
        for name in next(iter(scalars[0]), {})
    }


def is_rising(trace: Traces) -> bool:
    """Return whether the chains' mean log posterior is clearly higher in the second half.

    The rise is set against the spread of the draws, and not against the error of their mean, which
    slow chains understate. Differences between chains play no part.
    """
    values = trace.get(LOG_POSTERIOR, np.empty((0, 0)))
    if values.shape[1] < _FEWEST_VALUES or not np.isfinite(values).all():
        return False
    early, late = np.array_split(values, 2, axis=1)
    return bool(late.mean() - early.mean() > _CLEAR_RISE * _spread(late))


def unsettled_tenths(trace: Traces) -> int:
    """Return how many tenths of the draws, up to five, come before the chains settled.

    A chain can rest in a poor mode for far longer than burn-in. A tenth is unsettled if its mean
    log posterior in some chain is clearly below that of the later half, and also below that of
    every later tenth of every chain. So a level to which any chain returns is kept.
    """
    values = trace.get(LOG_POSTERIOR, np.empty((0, 0)))
    if values.shape[1] < _FEWEST_TO_TRIM or not np.isfinite(values).all():
        return 0
    tenths = np.array_split(values, 2 * _HALF, axis=1)
    means = np.column_stack([tenth.mean(axis=1) for tenth in tenths])
    late = np.concatenate(tenths[_HALF:], axis=1)
    margin = max(_CLEARLY_LOWER * _spread(late), _BEYOND_CHANCE * _spread(means[:, _HALF:]))
    floor = min(means[:, _HALF:].min(), late.mean() - margin)
    return int(np.flatnonzero(means.min(axis=0) < floor).max(initial=-1)) + 1


def _spread(values: Series) -> float:
    """Return the standard deviation within the chains of a [chain, draw] series."""
    return math.sqrt(values.var(axis=1).mean())


def thinning(trace: Traces) -> int:
    """Return the interval that gives the most effective samples of a typical scalar for the work.

    Keeping one sweep in k adds up to k/2 to an autocorrelation time τ, a loss of k/2τ. Recording
    and summarising a draw costs about a fifth of a sweep, a loss of 1/5k. The sum is least at k =
    √(0.4 τ).
    """
    times = [autocorrelation_time(x) for chains in trace.values() for x in chains if _varies(x)]
    return min(MAX_THIN, max(1, round(math.sqrt(0.4 * np.median(times or [1])))))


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


def _varies(values: Series) -> bool:
    return len(values) >= _FEWEST_VALUES and bool(np.isfinite(values).all() and np.ptp(values) > 0)
