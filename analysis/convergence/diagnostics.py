"""This module judges whether chains have converged in their scalars, trees and alignments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..draws.counts import FeatureCounts, Tally, count_features
from ..draws.quantities import FEWEST_DRAWS, Quantity, describe, is_constant
from ..draws.streaming import Chain, FirstPass, in_memory_if_small
from . import criteria
from .criteria import Criterion

__all__ = ["Diagnostics", "Quantity", "diagnose", "judge"]

ESS_QUANTILE = 0.1
"""`ESS_QUANTILE` is the quantile of ESS that represents the uncertain splits, or columns."""


@dataclass(frozen=True)
class Diagnostics:
    """`Diagnostics` holds the verdict on a run, and its grounds."""

    quantities: dict[str, Quantity]
    """`quantities` holds the scalars, `topology_distance`, `uncertain_split`, `alignment_distance`
    and `uncertain_column`.

    With several genes, the last two end in `_1`, `_2` and so on.
    """
    split_disagreement: float
    """`split_disagreement` is the largest difference in a split's frequency between one chain and
    the others.
    """
    column_disagreement: float
    """`column_disagreement` is the largest such difference in a column's frequency."""
    converged: bool
    min_ess: float
    """`min_ess` is the smallest bulk or tail ESS among the quantities; 0 if there are too few draws
    to tell.
    """
    limiting: str
    """`limiting` is what holds the run back most, in plain words. It is empty at convergence."""
    progress: float
    """`progress` is an estimate of the proportion of the needed draws that is done."""

    def to_dict(self) -> dict[str, Any]:
        """Return the diagnostics as JSON values. These keys are a file format."""
        return {
            "quantities": {name: each.to_dict() for name, each in self.quantities.items()},
            "split_disagreement": self.split_disagreement,
            "column_disagreement": self.column_disagreement,
            "converged": self.converged,
            "min_ess": self.min_ess,
            "limiting": self.limiting,
            "progress": self.progress,
        }


def diagnose(chains: Sequence[Chain], target_ess: float = 200.0) -> Diagnostics:
    """Judge chains with equal numbers of draws. A long one is read twice."""
    return judge(count_features(in_memory_if_small(chains)), target_ess)


def judge(feature_counts: FeatureCounts, target_ess: float) -> Diagnostics:
    """Judge draws that are already counted."""
    if not target_ess > 0:
        raise ValueError(f"the target ESS must be positive, not {target_ess}")
    first_pass = feature_counts.first_pass
    quantities = {name: describe(series) for name, series in first_pass.trace.items()}
    conditions = list(_scalar_criteria(first_pass, quantities, target_ess))
    for kind in _kinds(feature_counts):
        more_quantities, more_conditions = _judge_features(kind, first_pass.chains, target_ess)
        quantities |= more_quantities
        conditions += more_conditions

    worst = criteria.enough_draws(first_pass.chains, first_pass.draws, target_ess)
    if first_pass.draws >= criteria.FEWEST_DRAWS_TO_CONVERGE:
        worst = min(worst, *conditions, key=lambda condition: condition.progress)
    converged = worst.progress >= 1
    return Diagnostics(
        quantities,
        split_disagreement=_disagreement(feature_counts.splits),
        column_disagreement=max(map(_disagreement, feature_counts.columns)),
        converged=converged,
        min_ess=_min_ess(first_pass, quantities),
        limiting="" if converged else worst.complaint,
        progress=min(1.0, worst.progress),
    )


def _scalar_criteria(
    first_pass: FirstPass, quantities: dict[str, Quantity], target_ess: float
) -> Iterator[Criterion]:
    for name, series in first_pass.trace.items():
        if not is_constant(series):
            yield from criteria.bulk_and_tail(name, quantities[name], target_ess)
            yield criteria.small_r_hat(name, quantities[name])


@dataclass(frozen=True)
class _Kind:
    """`_Kind` holds the splits, or one gene's columns, and what to call them."""

    tally: Tally
    distance_name: str
    uncertain_name: str
    whole: str
    feature: str


def _kinds(feature_counts: FeatureCounts) -> Iterator[_Kind]:
    feature = "clade" if feature_counts.first_pass.has_clock else "split"
    yield _Kind(
        feature_counts.splits, "topology_distance", "uncertain_split", "the topology", feature
    )
    for gene, tally in enumerate(feature_counts.columns, start=1):
        suffix, of_gene = (
            (f"_{gene}", f" of gene {gene}") if len(feature_counts.columns) > 1 else ("", "")
        )
        names = f"alignment_distance{suffix}", f"uncertain_column{suffix}"
        yield _Kind(tally, *names, f"the alignment{of_gene}", f"column{of_gene}")


def _judge_features(
    kind: _Kind, chains: int, target_ess: float
) -> tuple[dict[str, Quantity], list[Criterion]]:
    tally = kind.tally
    parts = "the chains" if chains > 1 else "the chain's halves"
    subject = f"{parts} differ in the frequency of a {kind.feature}"
    distance, uncertain = describe(tally.distances), Quantity()
    conditions = [
        criteria.agreement(subject, tally.compared_frequencies(), tally.uncertain, target_ess),
        *criteria.bulk_and_tail(kind.whole, distance, target_ess),
    ]
    if tally.uncertain and tally.draws >= FEWEST_DRAWS:
        sizes = tally.presence.effective_sizes()
        typical = np.flatnonzero(tally.is_typical)
        chosen = typical[np.argsort(sizes[typical])[int(ESS_QUANTILE * len(typical))]]
        frequency, ess = tally.presence.frequencies()[:, chosen].mean(), float(sizes[chosen])
        uncertain = Quantity(mean=float(frequency), ess_bulk=ess)
        floor = criteria.SLOWEST_ESS_FRACTION * target_ess
        conditions += [
            criteria.enough_ess(f"an uncertain {kind.feature}", ess, target_ess),
            criteria.enough_ess(f"the slowest {kind.feature}", float(sizes.min()), floor),
        ]
    return {kind.distance_name: distance, kind.uncertain_name: uncertain}, conditions


def _disagreement(tally: Tally) -> float:
    return float(criteria.differences(tally.compared_frequencies()).max())


def _min_ess(first_pass: FirstPass, quantities: dict[str, Quantity]) -> float:
    if first_pass.draws < FEWEST_DRAWS:
        return 0.0
    sizes = [size for q in quantities.values() for size in (q.ess_bulk, q.ess_tail) if size]
    return min(sizes, default=float(first_pass.chains * first_pass.draws))
