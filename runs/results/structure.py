"""This module says for which genes the consensus draws on predicted base pairs."""

from dataclasses import replace

from ...analysis.alignment.decoding import Decoding
from ...mcmc.dated_state import history_state
from ...mcmc.start import blank_tree
from ...models.aligners.base_pairs import LONGEST
from ...models.aligners.sparse_progressive import Consistency
from ...models.aligners.structural_consistency import structural_consistency
from ...models.alphabet import RNA
from ...models.posterior.posterior import Posterior
from ...models.problem import GeneSpec, Problem


def structural_evidence(
    problem: Problem, decoding: Decoding
) -> tuple[Decoding, list[Consistency | None]]:
    """Return the decoding in effect, and each gene's structural consistency or None.

    If no gene has one, the method "structure" becomes "pairs".
    """
    found: list[Consistency | None] = [None] * len(problem.genes)
    if decoding.method != "structure":
        return decoding, found
    if not problem.prior_only and any(map(_is_folded, problem.genes)):
        state = history_state(Posterior(problem), blank_tree(len(problem.taxa)))
        genes = zip(problem.genes, state.genes, strict=True)
        found = [structural_consistency(own) if _is_folded(spec) else None for spec, own in genes]
    return decoding if any(found) else replace(decoding, method="pairs"), found


def _is_folded(gene: GeneSpec) -> bool:
    return gene.alphabet == RNA.name and gene.rows is None and max(gene.residues) <= LONGEST
