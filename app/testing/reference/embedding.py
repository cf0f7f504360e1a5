"""Made-up vectors of residues, and their density given an alignment, as one multivariate normal."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.stats import multivariate_normal, norm

from .histories import Rows

Vectors = tuple[NDArray[np.float64], ...]
"""This has each leaf's vectors, by [residue, dimension]."""

DIMENSIONS = 3


def precisions(leaves: int) -> NDArray[np.float64]:
    """Return the precision of each leaf's noise."""
    return np.linspace(3.0, 1.0, leaves)


def log_odds(rows: Rows, vectors: Vectors) -> float:
    """Return the log density of the vectors in these leaves' columns, over that in no alignment."""
    variances, residues, log = 1 / precisions(len(vectors)), rows.cumsum(axis=1) - 1, 0.0
    for column in np.flatnonzero(rows.sum(axis=0) > 1):
        leaves = np.flatnonzero(rows[:, column])
        seen = np.array([vectors[leaf][residues[leaf, column]] for leaf in leaves]).T
        log += multivariate_normal.logpdf(seen, cov=1 + np.diag(variances[leaves])).sum()
        log -= norm.logpdf(seen, scale=np.sqrt(1 + variances[leaves])).sum()
    return float(log)


def try_vectors(rows: Rows, power: float, generator: np.random.Generator) -> Vectors | None:
    """Draw vectors in proportion to their odds r to a power γ, times their density unaligned.

    They are proposed with the columns' hidden vectors with probability γ, and otherwise each with
    its own. They are accepted with r^γ / (γ r + 1 - γ), which is at most 1.
    """
    is_aligned = generator.random() < power
    hidden = generator.normal(size=(1 if is_aligned else len(rows), rows.shape[1], DIMENSIONS))
    noise = generator.normal(size=(*rows.shape, DIMENSIONS))
    table = hidden + noise / np.sqrt(precisions(len(rows)))[:, None, None]
    vectors = tuple(own[present] for own, present in zip(table, rows, strict=True))
    if power == 1.0:
        return vectors
    log = log_odds(rows, vectors)
    log_chance = power * log - np.logaddexp(math.log(power) + log, math.log(1 - power))
    return vectors if generator.random() < math.exp(log_chance) else None
