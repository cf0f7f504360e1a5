"""This module defines the conditions for convergence, whose reasons are in docs/diagnostics.md."""

import math
from collections.abc import Callable, Iterator, Sequence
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
FEWEST_DRAWS_TO_PREDICT = 50
_STUCK_ESS, _STUCK_ESS_PER_CHAIN = 10.0, 2.5
"""Chains that never cross are worth about one draw each, however long they run. So an ESS below
either of these sets no upper limit on the draws that are needed."""
_LEAST_MARGIN = 1.2


@dataclass(frozen=True)
class Criterion:
    """`Criterion` is one condition, and how far a run is from meeting it."""

    progress: float
    """`progress` is the draws so far over those expected to be needed: 1 or more when it is met."""
    complaint: str
    """`complaint` is what to say while the condition is not met."""
    ess: float = math.inf
    """`ess` is the number of effective draws that `progress` rests on."""


@dataclass(frozen=True)
class Decision:
    """`Decision` says whether a run meets all the conditions of its rule."""

    converged: bool
    limiting: str
    """`limiting` is what holds the run back most, in plain words. It is empty at convergence."""
    progress: float
    """`progress` is an estimate of the proportion of the needed draws that is done."""
    draws_needed: tuple[int, int | None] | None
    """`draws_needed` is the range of the draws that a chain is expected to need in all.

    It has no upper end while the chains have not crossed. It is None at convergence, and when it is
    too early to tell.
    """

    @classmethod
    def of(cls, conditions: Sequence[Criterion], chains: int, draws: int) -> "Decision":
        worst = min(conditions, key=lambda condition: condition.progress)
        if worst.progress >= 1:
            return cls(True, "", 1.0, None)
        unmet = [condition for condition in conditions if condition.progress < 1]
        return cls(False, worst.complaint, worst.progress, _draws_needed(unmet, chains, draws))


def _draws_needed(
    unmet: Sequence[Criterion], chains: int, draws: int
) -> tuple[int, int | None] | None:
    """Return a range around draws / progress, which is the wider the fewer draws are effective.

    It reaches further up than down, since short chains understate their autocorrelation.
    """
    if draws < FEWEST_DRAWS_TO_PREDICT or not all(each.progress and each.ess for each in unmet):
        return None
    needs = np.array([draws / each.progress for each in unmet])
    sizes = np.array([each.ess for each in unmet])
    factors = 1 + np.sqrt(2 * _STUCK_ESS / sizes)
    least = max(draws + 1, round(np.max(needs / factors)))
    if sizes.min() < max(_STUCK_ESS, _STUCK_ESS_PER_CHAIN * chains):
        return least, None
    return least, math.ceil(np.max(needs * np.maximum(factors**2, _LEAST_MARGIN)))


def slowest(place: str) -> str:
    """Return the end of a complaint that names the slowest place, if one is known."""
    return f"; slowest: {place}" if place else ""


def enough_draws(chains: int, draws: int, target_ess: float) -> Criterion:
    """Return the criterion on the number of draws.

    An ESS estimated from few draws can exceed their number, and must not end a run.
    """
    return at_least(draws, max(FEWEST_DRAWS_TO_CONVERGE, math.ceil(target_ess / chains)))


def at_least(draws: int, needed: int) -> Criterion:
    return Criterion(draws / needed, f"too few draws: {draws} in each chain, of at least {needed}")


def enough_ess(subject: str, ess: float, needed: float, kind: str = "an ESS") -> Criterion:
    complaint = f"{subject} has {kind} of {math.floor(ess)}, and needs {needed:g}"
    return Criterion(ess / needed, complaint, ess)


def bulk_and_tail(name: str, quantity: Quantity, target_ess: float) -> Iterator[Criterion]:
    if quantity.ess_bulk is not None:
        yield enough_ess(name, quantity.ess_bulk, target_ess)
    if quantity.ess_tail is not None:
        yield enough_ess(name, quantity.ess_tail, target_ess, "a tail ESS")


def small_r_hat(name: str, quantity: Quantity, chains: int) -> Criterion:
    """Return the strict rule's criterion on R-hat, for a scalar that is not constant."""
    if quantity.mean is None:
        return not_finite(name)
    return r_hat_within(name, quantity.r_hat or math.inf, LARGEST_R_HAT, chains)


def not_finite(name: str) -> Criterion:
    return Criterion(0.0, f"{name} has values that are not finite")


def r_hat_within(name: str, r_hat: float, limit: float, chains: int) -> Criterion:
    """Return the criterion that R-hat is at most `limit`.

    R-hat - 1 falls as 1 / draws, and R-hat² - 1 is about the number of half chains over the ESS.
    """
    if math.isinf(r_hat):
        return Criterion(0.0, f"{name} is stuck at different values")
    complaint = f"{name} has an R-hat of {r_hat:.4g}, and needs {limit} or less"
    if r_hat <= 1:
        return Criterion(math.inf, complaint)
    return Criterion((limit - 1) / (r_hat - 1), complaint, 2 * chains / (r_hat**2 - 1))


def differences(frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the most that a part differs from the others' mean, for each of [part, feature]."""
    parts = len(frequencies)
    return np.abs(frequencies - frequencies.mean(axis=0)).max(axis=0) * parts / max(1, parts - 1)


def agreement(
    subject: str,
    frequencies: NDArray[np.float64],
    uncertain: int,
    target_ess: float,
    place: Callable[[int], str] = lambda _: "",
) -> Criterion:
    """Return the criterion that no frequency differs between parts by more than chance allows at
    the target ESS.

    With m parts, a difference has the variance p (1 - p) m² / ((m - 1) ESS). Bonferroni's
    correction shares `FALSE_ALARM` among the uncertain features. Differences fall as 1 / √draws.
    `place` names a feature, given its number.
    """
    parts = max(2, len(frequencies))
    comparisons = max(1, uncertain) * (parts if parts > 2 else 1)
    deviations = NormalDist().inv_cdf(1 - FALSE_ALARM / (2 * comparisons))
    pooled = frequencies.mean(axis=0)
    sd = parts * np.sqrt(pooled * (1 - pooled) / ((parts - 1) * target_ess))
    allowed = np.clip(deviations * sd, ALWAYS_ALLOWED, NEVER_ALLOWED)
    found = differences(frequencies)
    worst = np.argmax(found / allowed)
    variance = frequencies[:, worst].var(ddof=1) if found[worst] > 0 else 0.0
    return Criterion(
        float(allowed[worst] / found[worst]) ** 2 if found[worst] > 0 else math.inf,
        f"{subject} by {found[worst]:.2f}, where {allowed[worst]:.2f} is allowed"
        + slowest(place(int(worst))),
        float(parts * pooled[worst] * (1 - pooled[worst]) / variance) if variance else math.inf,
    )
