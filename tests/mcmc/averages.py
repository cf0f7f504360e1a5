"""Comparing averages over a chain with what they should be."""

import numpy as np

BATCHES = 50
LIMIT = 6.5
"""In standard errors. Student's t on 49 degrees of freedom passes it once in 25 million."""


def mean_and_error(values):
    """Of each column of [draw, quantity], with the error from the means of long batches."""
    values = np.asarray(values, float)
    means = np.array([batch.mean(axis=0) for batch in np.array_split(values, BATCHES)])
    return values.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(BATCHES)


def z_of_frequencies(flags, probabilities):
    """A rare event's batches may understate its error, so that is at least the binomial one."""
    mean, error = mean_and_error(flags)
    binomial = np.sqrt(probabilities * (1 - probabilities) / len(flags))
    return (mean - probabilities) / np.maximum(error, binomial)


def assert_small(names, z):
    worst = np.argmax(np.abs(z))
    print(f"{len(z)} quantities, root mean square z {np.sqrt(np.mean(z**2)):.2f}")
    assert abs(z[worst]) < LIMIT, f"{names[worst]} is off by {z[worst]:.1f} standard errors"
