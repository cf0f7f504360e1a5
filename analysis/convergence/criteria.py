"""This module defines the conditions for convergence, whose reasons are in docs/diagnostics.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ..draws.quantities import Quantity

FEWEST_DRAWS_TO_CONVERGE = 20
LARGEST_R_HAT = 1.01
SLOWEST_ESS_FRACTION = 0.25
"""`SLOWEST_ESS_FRACTION` of the target ESS is needed by even the slowest split or column."""
FALSE_ALARM = 0.05
"""`FALSE_ALARM` is the probability that chains at the target ESS are found to disagree."""
ALWAYS_ALLOWED = 0.05
NEVER_ALLOWED = 0.5


@dataclass(frozen=True)
class Criterion:
    """`Criterion` is one condition, and how far a run is from meeting it."""

    progress: float
    """`progress` is the draws so far over those expected to be needed: 1 or more when it is met."""
    complaint: str
    """`complaint` is what to say while the condition is not met."""


def enough_draws(chains: int, draws: int, target_ess: float) -> Criterion:
    """Return the criterion on the number of draws.

    An ESS estimated from few draws can exceed their number, and must not end a run.
    """
    needed = max(FEWEST_DRAWS_TO_CONVERGE, math.ceil(target_ess / chains))
    return Criterion(draws / needed, f"too few draws: {draws} in each chain, of at least {needed}")


def enough_ess(subject: str, ess: float, needed: float, kind: str = "an ESS") -> Criterion:
    complaint = f"{subject} has {kind} of {math.floor(ess)}, and needs {needed:g}"
    return Criterion(ess / needed, complaint)


def bulk_and_tail(name: str, quantity: Quantity, target_ess: float) -> Iterator[Criterion]:
    if quantity.ess_bulk is not None:
        yield enough_ess(name, quantity.ess_bulk, target_ess)
    if quantity.ess_tail is not None:
        yield enough_ess(name, quantity.ess_tail, target_ess, "a tail ESS")


def small_r_hat(name: str, quantity: Quantity) -> Criterion:
    """Return the criterion on R-hat, for a scalar that is not constant.

    R-hat - 1 falls as 1 / draws.
    """
    if quantity.mean is None:
        return Criterion(0.0, f"{name} has values that are not finite")
    if quantity.r_hat is None:
        return Criterion(0.0, f"{name} is stuck at different values")
    excess = quantity.r_hat - 1
    return Criterion(
        (LARGEST_R_HAT - 1) / excess if excess > 0 else math.inf,
        f"{name} has an R-hat of {quantity.r_hat:.4g}, and needs {LARGEST_R_HAT} or less",
    )


def differences(frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the most that a part differs from the others' mean, for each of [part, feature]."""
    parts = len(frequencies)
    return np.abs(frequencies - frequencies.mean(axis=0)).max(axis=0) * parts / max(1, parts - 1)


def agreement(
    subject: str, frequencies: NDArray[np.float64], uncertain: int, target_ess: float
) -> Criterion:
    """Return the criterion that no frequency differs between parts by more than chance allows at
    the target ESS.

    With m parts, a difference has the variance p (1 - p) m² / ((m - 1) ESS). Bonferroni's
    correction shares `FALSE_ALARM` among the uncertain features. Differences fall as 1 / √draws.
    """
    parts = max(2, len(frequencies))
    comparisons = max(1, uncertain) * (parts if parts > 2 else 1)
    deviations = NormalDist().inv_cdf(1 - FALSE_ALARM / (2 * comparisons))
    pooled = frequencies.mean(axis=0)
    sd = parts * np.sqrt(pooled * (1 - pooled) / ((parts - 1) * target_ess))
    allowed = np.clip(deviations * sd, ALWAYS_ALLOWED, NEVER_ALLOWED)
    found = differences(frequencies)
    worst = np.argmax(found / allowed)
    return Criterion(
        float(allowed[worst] / found[worst]) ** 2 if found[worst] > 0 else math.inf,
        f"{subject} by {found[worst]:.2f}, where {allowed[worst]:.2f} is allowed",
    )
