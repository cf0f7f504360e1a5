"""This module defines the precision rule, whose formulas are in docs/diagnostics.md."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..draws.counts import FeatureCounts, count_features
from ..draws.quantities import is_constant
from ..draws.streaming import Chain, FirstPass, in_memory_if_small
from . import criteria
from .criteria import Criterion, Decision
from .errors import Errors, FeatureErrors, measure_errors
from .estimators import r_hat
from .naming import Names

FEWEST_DRAWS = 200
"""Each chain needs `FEWEST_DRAWS`, which give a mode that is rarely entered a chance to show."""
ONE_SPLIT = 5 / 3
"""The error of a single split may reach `ONE_SPLIT` times the precision."""
PARAMETER_R_HAT = 1.05
FIT_R_HAT = 1.1
_R_HAT_LIMITS = {
    "log_posterior": FIT_R_HAT,
    "log_likelihood": FIT_R_HAT,
    "alignment_length": math.inf,
    "indel_count": math.inf,
}
_MOST_RANKED = 5_000
"""R-hat comes from at most `_MOST_RANKED` evenly spaced draws of each chain."""


def r_hat_limit(scalar: str) -> float:
    """Return the largest R-hat that a scalar may have, which is infinite if none is waited for."""
    return _R_HAT_LIMITS.get(scalar.rpartition(".")[2], PARAMETER_R_HAT)


def check(chains: Sequence[Chain], target: float, names: Names) -> Decision:
    """Judge chains with equal numbers of draws, and compute nothing else. This needs no ArviZ."""
    counts = count_features(in_memory_if_small(chains))
    return decide(counts, measure_errors(counts), target, names)


def decide(counts: FeatureCounts, errors: Errors | None, target: float, names: Names) -> Decision:
    """Judge draws that are already counted."""
    first_pass = counts.first_pass
    conditions = [criteria.at_least(first_pass.draws, FEWEST_DRAWS)]
    if errors:
        conditions += [
            *_alignment_criteria(counts, errors, target, names),
            *_split_criteria(counts, errors.splits, target, names),
            *_scalar_criteria(first_pass),
        ]
    return Decision.of(conditions, first_pass.chains, first_pass.draws)


def _small_error(subject: str, error: float, most: float, ess: float, where: str = "") -> Criterion:
    """Return the criterion on an error, which falls as 1 / √draws."""
    complaint = f"{subject} an error of {error:.3g}, where {most:.3g} is allowed"
    progress = (most / error) ** 2 if error else math.inf
    return Criterion(progress, complaint + criteria.slowest(where), ess)


def _small_rms(subject: str, errors: FeatureErrors, target: float, where: str) -> Criterion:
    ess = errors.ess(errors.is_uncertain)
    return _small_error(f"{subject} have", errors.rms, target, ess, where)


def _alignment_criteria(
    counts: FeatureCounts, errors: Errors, target: float, names: Names
) -> Iterator[Criterion]:
    for gene, (pairs, columns) in enumerate(zip(errors.pairs, errors.columns, strict=True)):
        where = names.slowest_stretch(counts, gene, pairs)
        yield _small_rms(f"the residue pairs{names.of_gene(gene)}", pairs, target, where)
        yield _small_rms(f"the columns{names.of_gene(gene)}", columns, target, where)


def _split_criteria(
    counts: FeatureCounts, errors: FeatureErrors, target: float, names: Names
) -> Iterator[Criterion]:
    if len(errors.each):
        worst = int(errors.each.argmax())
        name = names.split(counts, counts.splits.measured[worst])
        kind = "the clades" if counts.first_pass.has_clock else "the splits"
        yield _small_rms(kind, errors, target, name)
        error = float(errors.each[worst])
        yield _small_error(f"{name} has", error, ONE_SPLIT * target, errors.ess([worst]))


def _scalar_criteria(first_pass: FirstPass) -> Iterator[Criterion]:
    step = math.ceil(first_pass.draws / _MOST_RANKED)
    for name, series in first_pass.trace.items():
        if not np.isfinite(series).all():
            yield criteria.not_finite(name)
        elif math.isfinite(limit := r_hat_limit(name)) and not is_constant(series):
            yield criteria.r_hat_within(name, r_hat(series[:, ::step]), limit, first_pass.chains)
