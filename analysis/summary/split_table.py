"""This module lists the splits or clades by name, with their probabilities and errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..convergence.errors import Errors
from ..convergence.naming import Names, group_name
from ..draws.counts import FeatureCounts
from ..draws.indicators import error_between


@dataclass(frozen=True)
class Split:
    """`Split` is a split, given by its smaller side, or with a clock a clade."""

    taxa: list[str]
    probability: float
    error: float
    """`error` is the Monte Carlo error of `probability`, or NaN from too few draws."""
    by_chain: list[float]
    name: str

    def to_dict(self) -> dict[str, Any]:
        """Return the split as `summary.json` has it. These keys are a file format."""
        return {
            "name": self.name,
            "error": self.error,
            "probability": self.probability,
            "taxa": self.taxa,
        }


def split_table(
    counts: FeatureCounts,
    errors: Errors | None,
    sides: dict[int, frozenset[int]],
    names: Names,
) -> list[Split]:
    """Return the numbered splits that have the given sides, in the same order."""
    tally, is_clade = counts.splits, counts.first_pass.has_clock
    by_chain = tally.counts() / tally.draws
    probability, each = by_chain.mean(axis=0), np.full(by_chain.shape[1], np.nan)
    if errors:
        # A split that is almost always or never there has no measured autocorrelation.
        independent = np.sqrt(probability * (1 - probability) / (len(by_chain) * tally.draws))
        each = np.maximum(independent, error_between(tally.compared_frequencies()))
        each[tally.measured] = errors.splits.each
    groups = {k: names.group(side, is_clade) for k, side in sides.items()}
    return [
        Split(
            taxa,
            float(probability[k]),
            float(each[k]),
            by_chain[:, k].tolist(),
            group_name(taxa, is_clade),
        )
        for k, taxa in groups.items()
    ]
