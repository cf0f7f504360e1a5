"""This module computes the rate categories that model rate variation among sites."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv

# Below this shape the quantiles underflow. By then one category has all the rate, to rounding.
_SMALLEST_SHAPE = 1e-3


def gamma_means(shape: float, categories: int) -> NDArray[np.float64]:
    """Return the mean rates of equally likely slices of a gamma distribution of mean 1 (Yang
    1994).
    """
    shape = max(shape, _SMALLEST_SHAPE)
    shares = gammainc(shape + 1.0, gammaincinv(shape, np.arange(categories + 1) / categories))
    return (shares[1:] - shares[:-1]) * categories


def gamma_medians(shape: float, categories: int) -> NDArray[np.float64]:
    """Return the medians of equally likely slices of a gamma distribution, rescaled to mean 1."""
    medians = gammaincinv(max(shape, _SMALLEST_SHAPE), (np.arange(categories) + 0.5) / categories)
    return medians * (categories / medians.sum())


def free_rates(steps: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return rates of mean 1 that rise by these steps, so that none can swap (Yang 1995)."""
    rates = np.cumsum(steps)
    return rates / (rates @ weights)
