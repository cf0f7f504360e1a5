"""This module answers questions about groups of taxa: a clade's support, and the outgroup's."""

import math
from typing import Any

from ...analysis.phylogeny.rooting import root_side
from ...analysis.summary.groups import BayesFactor, support_of, support_of_root
from ...analysis.summary.summary import Summary
from ...models.errors import InputError
from ...models.posterior.posterior import Posterior
from ..inputs.taxa import named_taxa
from ..settings import NameList
from ..store.run_store import RunStore


def clade_named(names: NameList, store: RunStore) -> frozenset[int]:
    group = frozenset(named_taxa(names, store.manifest.problem.taxa, "the group"))
    if len(group) < 2:
        raise InputError("a group needs two or more different names, with commas between them.")
    return group


def describe_clade(
    group: frozenset[int], store: RunStore, span: range, summary: Summary
) -> dict[str, Any]:
    """Return what `coalign clade --json` prints. These keys are a file format."""
    problem = store.manifest.problem
    support = support_of(group, summary, store.records(span))
    prior = Posterior(problem).tree_prior.clade_prior(group)
    draws = len(span) * len(store.chains)
    factor = BayesFactor.of(support, prior, min(summary.diagnostics.min_ess, draws))
    return {
        "taxa": [problem.taxa[taxon] for taxon in sorted(group)],
        "rooted": problem.clock,
        "probability": support.probability,
        "standard_error": support.standard_error,
        "by_chain": support.by_chain,
        "prior": None if prior is None else math.exp(prior.log),
        "prior_error": None if prior is None else prior.standard_error,
        "log_bayes_factor": factor.log,
        "log_bayes_factor_error": factor.error,
        "bound": factor.bound,
        "draws": draws,
        "converged": summary.diagnostics.converged and not store.is_burn_in(span),
    }


def with_outgroup(
    outgroup: frozenset[int], store: RunStore, span: range, summary: Summary
) -> tuple[Summary, dict[str, Any]]:
    """Return the summary with rooted trees, and the `outgroup` of `summary.json`.

    A clock's own root stands, since the heights rest on it.
    """
    taxa, support = summary.taxa, support_of_root(outgroup, summary, store.records(span))
    side = None
    if not store.manifest.problem.clock:
        side = [taxa[taxon] for taxon in sorted(root_side(summary.majority, len(taxa), outgroup))]
        summary = summary.rooted(outgroup, support.probability)
    return summary, {
        "taxa": [taxa[taxon] for taxon in sorted(outgroup)],
        "probability": support.probability,
        "standard_error": support.standard_error,
        "rooted_on": side,
    }
