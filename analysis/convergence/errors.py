"""This module measures the Monte Carlo errors of the probabilities of pairs, columns and splits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..draws.counts import UNCERTAIN, FeatureCounts
from ..draws.indicators import Presence, error_between
from .criteria import FEWEST_DRAWS_TO_CONVERGE
from .estimators import Floats, variance_of_mean

IMPRECISE = 0.1
"""A probability whose error exceeds `IMPRECISE` is marked in the results."""
_AT_ONCE = 256
"""`_AT_ONCE` features are transformed together, which keeps the arrays in the processor's cache."""


@dataclass(frozen=True)
class FeatureErrors:
    """`FeatureErrors` holds two estimates of the error of each measured feature's probability."""

    probability: Floats
    by_autocorrelation: Floats
    between_chains: Floats

    @classmethod
    def of(cls, blocks: Presence) -> "FeatureErrors":
        means = blocks.block_means()
        parts = [variance_of_mean(means[k : k + _AT_ONCE]) for k in range(0, len(means), _AT_ONCE)]
        by_chain = compared = blocks.frequencies()
        if len(by_chain) == 1:
            compared = np.array([half.mean(axis=1) for half in np.array_split(means[:, 0], 2, 1)])
        variances = np.concatenate([np.empty(0), *parts])
        return cls(by_chain.mean(axis=0), np.sqrt(variances), error_between(compared))

    @cached_property
    def each(self) -> Floats:
        """Return the larger of each feature's two errors."""
        return np.maximum(self.by_autocorrelation, self.between_chains)

    @cached_property
    def is_uncertain(self) -> NDArray[np.bool_]:
        return (self.probability >= UNCERTAIN) & (self.probability <= 1 - UNCERTAIN)

    @cached_property
    def rms(self) -> float:
        """Return the larger of the two root mean squares over the uncertain features, or else 0.

        The root mean square of `each` would be too large, by the noise in the two estimates.
        """
        if not self.is_uncertain.any():
            return 0.0
        both = np.array([self.by_autocorrelation, self.between_chains])[:, self.is_uncertain]
        return math.sqrt((both**2).mean(axis=1).max())

    def ess(self, features: NDArray[np.bool_] | list[int]) -> float:
        """Return the features' harmonic mean ESS, in which each weighs as its squared error."""
        probability, squares = self.probability[features], self.each[features] ** 2
        if not squares.any():
            return math.inf
        return float(squares.sum() / np.sum(squares**2 / (probability * (1 - probability))))


@dataclass(frozen=True)
class Errors:
    """`Errors` holds the errors of the splits, and of each gene's residue pairs and columns."""

    splits: FeatureErrors
    pairs: tuple[FeatureErrors, ...]
    columns: tuple[FeatureErrors, ...]

    def reached(self) -> dict[str, float]:
        """Return the root mean squares under their keys in `summary.json`: the worst gene's."""
        return {
            "pairs": max(gene.rms for gene in self.pairs),
            "columns": max(gene.rms for gene in self.columns),
            "splits": self.splits.rms,
        }


def measure_errors(counts: FeatureCounts) -> Errors | None:
    """Return the errors, or None if there are too few draws to tell."""
    if counts.first_pass.draws < FEWEST_DRAWS_TO_CONVERGE:
        return None
    return Errors(
        FeatureErrors.of(counts.splits.blocks),
        tuple(FeatureErrors.of(gene.blocks) for gene in counts.pairs),
        tuple(FeatureErrors.of(gene.blocks) for gene in counts.columns),
    )
