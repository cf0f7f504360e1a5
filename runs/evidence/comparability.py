"""This module decides which models' marginal likelihoods can be compared."""

from collections.abc import Sequence

from ...models.dating.parameters import PARAMETER_NAMES
from ...models.errors import InputError
from ...models.indel.base import SEQUENCE_LENGTH
from ...models.posterior.posterior import Posterior, Role
from .power_posterior import has_length_term


def is_proper(posterior: Posterior) -> bool:
    """Return whether every gene has a proper prior on a sequence's length.

    The other indel models give every length a like weight, which has no finite sum.
    """
    return all(SEQUENCE_LENGTH in gene.indel.parameters for gene in posterior.genes)


def same_indel_prior(one: Posterior, other: Posterior) -> bool:
    """Return whether the two are one model at heat 0, so that their mass there cancels."""
    return _indel_prior(one) == _indel_prior(other)


def check_comparable(names: Sequence[str], posteriors: Sequence[Posterior]) -> None:
    first = posteriors[0]
    for name, other in zip(names[1:], posteriors[1:], strict=True):
        both = f"{names[0]} and {name} cannot be compared"
        if _data(first) != _data(other):
            raise InputError(f"{both}: their sequences or their held alignments differ.")
        if same_indel_prior(first, other):
            continue
        if _improper_length_priors(first) != _improper_length_priors(other):
            models = (", ".join(gene.indel.name for gene in p.genes) for p in (first, other))
            raise InputError(
                f"{both}: their indel models are {' and '.join(models)}. Except under tkf91 and "
                "tkf92, the prior on a sequence's length is improper, so the evidence has an "
                "arbitrary factor. It cancels only under one indel model and one size of residue."
            )
        if not (has_length_term(first) and has_length_term(other)):
            if _constraint(first) != _constraint(other):
                raise InputError(
                    f"{both}: the probability of the gaps under each constraint is needed, and "
                    "cannot be estimated with a held alignment (unless with --indel none), with "
                    "partial sequences, or under some clock priors. `coalign clade` on a run "
                    "without a constraint gives a group's Bayes factor."
                )
            raise InputError(
                f"{both}: with a held alignment, a held topology under a clock, time trees or "
                "partial sequences (see --partial), the models may differ only in how letters "
                "change."
            )


def _data(posterior: Posterior) -> object:
    """Return the data in a form that does not depend on the order of genes or of taxa."""
    taxa, genes = posterior.problem.taxa, posterior.problem.genes
    return sorted(sorted(zip(taxa, gene.rows or gene.sequences, strict=True)) for gene in genes)


def _improper_length_priors(posterior: Posterior) -> object:
    return sorted(
        (sorted(spec.sequences), spec.branch_hmm or gene.indel.name, spec.width)
        for spec, gene in zip(posterior.problem.genes, posterior.genes, strict=True)
        if SEQUENCE_LENGTH not in gene.indel.parameters
    )


def _time_priors(posterior: Posterior) -> dict[str, str]:
    return {name: text for name, text in posterior.priors().items() if name in PARAMETER_NAMES}


def _indel_prior(posterior: Posterior) -> object:
    """Return all that the mass at heat 0 depends on. Without indels it is 1 under any prior."""
    if (problem := posterior.problem).ignores_gaps:
        return None
    tree_prior = posterior.tree_prior.distribution
    fixed_tree = (problem.taxa, problem.tree) if "topology" in problem.fixed else None
    priors = [
        (v.genes, v.parameter.name, v.prior.family, v.prior.a, v.prior.b)
        for v in posterior.variables.values()
        if v.role is not Role.SUBSTITUTION
    ]
    genes = [
        (gene.indel, sorted(zip(map(len, gene.sequences), gene.partial.tolist(), strict=True)))
        for gene in posterior.genes
    ]
    dating = problem.dating and (problem.taxa, problem.dating, _time_priors(posterior))
    trees = problem.clock, dating, _constraint(posterior), tree_prior.text, fixed_tree
    return trees, posterior.fixed, priors, genes


def _constraint(posterior: Posterior) -> object:
    """Return the constraint by names."""
    problem = posterior.problem
    return {frozenset(problem.taxa[taxon] for taxon in group) for group in problem.constraint}
