"""This module measures the support for a group of taxa that the user names."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.trees.topologies import CladePrior
from ..convergence.criteria import FEWEST_DRAWS_TO_CONVERGE
from ..convergence.estimators import variance_of_mean
from ..draws.hashing import branch_keys, group_keys
from ..draws.indicators import error_between
from ..draws.streaming import Chain
from .summary import Summary

_RISK = 0.05
"""A bound on a Bayes factor fails with this probability."""


class Support(NamedTuple):
    probability: float
    standard_error: float | None
    """There is no error from too few draws."""
    by_chain: list[float]


def support_of(group: frozenset[int], summary: Summary, chains: Sequence[Chain]) -> Support:
    """Return the support for a split, or with a clock a clade, as the table of splits has it."""
    names, is_clade = {summary.taxa[taxon] for taxon in group}, summary.majority.heights is not None
    sides = [names] if is_clade else [names, set(summary.taxa) - names]
    for row in summary.splits:
        if set(row.taxa) in sides:
            return Support(
                row.probability, None if np.isnan(row.error) else row.error, row.by_chain
            )
    return _measured(_presence(chains, [group], len(summary.taxa), is_clade))


def support_of_root(outgroup: frozenset[int], summary: Summary, chains: Sequence[Chain]) -> Support:
    """Return the support for a branch, or with a clock the root, that parts off the outgroup."""
    if summary.majority.heights is None:
        return support_of(outgroup, summary, chains)
    taxa = len(summary.taxa)
    return _measured(_presence(chains, [outgroup, frozenset(range(taxa)) - outgroup], taxa, True))


def _presence(
    chains: Sequence[Chain], groups: Sequence[frozenset[int]], taxa: int, is_clade: bool
) -> NDArray[np.bool_]:
    """Return whether each [chain, draw] has all the groups."""
    keys = group_keys(groups, taxa, is_clade)

    def has_all(parents: NDArray[np.int32]) -> NDArray[np.bool_]:
        return (branch_keys(parents, taxa, is_clade)[..., None] == keys).any(axis=1).all(axis=1)

    return np.array([np.concatenate([has_all(part.parents) for part in own]) for own in chains])


def _measured(presence: NDArray[np.bool_]) -> Support:
    by_chain, error = presence.mean(axis=1), None
    if presence.shape[1] >= FEWEST_DRAWS_TO_CONVERGE:
        between = error_between(by_chain) if len(by_chain) > 1 else 0.0
        error = float(max(np.sqrt(variance_of_mean(presence[None].astype(float))[0]), between))
    return Support(float(presence.mean()), error, by_chain.tolist())


class BayesFactor(NamedTuple):
    """This is the posterior odds of a group over its prior odds."""

    log: float | None = None
    error: float | None = None
    bound: str | None = None
    """If every draw has the group, `log` is a "lower" bound. If none has, it is an "upper" one."""

    @classmethod
    def of(cls, support: Support, prior: CladePrior | None, ess: float) -> "BayesFactor":
        """Return the factor, which is undefined if the prior is unknown, or is 0 or 1.

        A bound is the binomial one for no success in `ess` independent draws.
        """
        if prior is None or not -math.inf < prior.log < 0.0:
            return cls()
        log_prior_odds, share = prior.log - math.log(-math.expm1(prior.log)), support.probability
        if share in (0.0, 1.0):
            log_odds = math.log(math.expm1(-math.log(_RISK) / max(ess, 1.0)))
            if share:
                return cls(-log_odds - log_prior_odds, bound="lower")
            return cls(log_odds - log_prior_odds, bound="upper")
        log = math.log(share / (1 - share)) - log_prior_odds
        if support.standard_error is None:
            return cls(log)
        variance = math.exp(prior.log) * -math.expm1(prior.log)
        of_prior = prior.standard_error and prior.standard_error / variance
        return cls(log, math.hypot(support.standard_error / (share * (1 - share)), of_prior))
