"""This module asks whether the tips' dates carry a signal, without assuming a clock.

The tree is the neighbour-joining tree of the consensus alignment, since the sampled trees have the
clock built in. The dates are shuffled to see how often a line as good arises by chance, with the
root fitted anew each time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.aligners.distances import aligned_distances, neighbour_joining
from ...models.dating.root_to_tip import RootToTip
from ...models.posterior.gene_model import GeneModel
from ...models.problem import Problem

_SHUFFLES = 199
_FEWEST_TIPS = 4


def root_to_tip(problem: Problem, alignments: Sequence[NDArray[np.bool_]]) -> dict[str, Any] | None:
    """Return the regression as plain values, or None without an alignment or varied dates.

    `alignments` has each gene's consensus, by [column, taxon].
    """
    if problem.prior_only or not (problem.dating and problem.dating.latest):
        return None
    tips = np.delete(np.arange(len(problem.taxa)), list(problem.dating.undated))
    dates = np.add(problem.dating.earliest, problem.dating.latest)[tips] / 2
    if len(tips) < _FEWEST_TIPS or not np.ptp(dates):
        return None
    regression = RootToTip(neighbour_joining(_distances(problem, alignments), shortest=0.0), tips)
    fit, generator = regression.fit(dates), np.random.default_rng(0)
    shuffled = [regression.fit(generator.permutation(dates)).correlation for _ in range(_SHUFFLES)]
    as_good = sum(correlation >= fit.correlation - 1e-9 for correlation in shuffled)
    return {
        "slope": fit.slope,
        "r_squared": fit.correlation**2,
        "p_value": (1 + as_good) / (1 + _SHUFFLES),
        "tips": [
            {"name": problem.taxa[tip], "date": float(date), "distance": float(distance)}
            for tip, date, distance in zip(tips, dates, fit.distances, strict=True)
        ],
    }


def _distances(problem: Problem, alignments: Sequence[NDArray[np.bool_]]) -> NDArray[np.float64]:
    """Return each pair's distance over its aligned sites, or the mean of all if it has none."""
    sums, sites = np.zeros((2, len(problem.taxa), len(problem.taxa)))
    for gene, columns in zip(problem.genes, alignments, strict=True):
        shared = columns.T.astype(float) @ columns
        sums += shared * aligned_distances(
            GeneModel(gene, problem.fixes_alignment(gene)), columns.T
        )
        sites += shared
    return np.where(sites > 0, sums / sites.clip(1), sums.sum() / sites.sum())
