"""This module infers each codon site's class of dN/dS, over the uncertainty in the tree and the
alignment.

In a draw, a column's classes have a posterior by pruning. Every codon in it takes that on, and a
site of the consensus has the mean over its codons and the draws.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..models.draws import StoredDraw, unpack_columns
from ..models.likelihood.float64 import PlainProcess, across, letter_codes
from ..models.parameters import rate_of
from ..models.posterior.posterior import Posterior
from ..models.substitution.codon import SITE_CLASSES
from ..models.trees.tree import Tree

Array = NDArray[np.float64]

_LIKELY = 0.5


class Selection(NamedTuple):
    classes: Array
    """`classes[site, class]` is the posterior probability of a class of dN/dS."""
    omega: Array
    """`omega[site]` is the posterior mean of dN/dS."""

    @property
    def names(self) -> tuple[str, ...]:
        return SITE_CLASSES[: self.classes.shape[1]]

    @property
    def positive(self) -> Array:
        """Return each site's probability of positive selection."""
        return self.classes[:, SITE_CLASSES.index("positive") :].sum(axis=1)

    def likely_sites(self) -> list[dict[str, float]]:
        """Return the sites that are likely to be under positive selection, counted from 1."""
        return [
            {"site": site + 1, "probability": probability, "omega": float(self.omega[site])}
            for site, probability in enumerate(self.positive.tolist())
            if probability > _LIKELY
        ]


def site_selection(
    posterior: Posterior, gene: int, consensus: NDArray[np.bool_], draws: Iterable[StoredDraw]
) -> Selection:
    """Return the selection at each site of the `consensus`, which is [site, taxon]."""
    sites = consensus.T.nonzero()[1]
    sums = np.zeros((len(consensus), posterior.genes[gene].substitution.name.site_classes + 1))
    for draw in draws:
        present = unpack_columns(draw.alignments[gene], consensus.shape[1]).T
        by_column = np.column_stack(column_selection(posterior, gene, draw, present))
        np.add.at(sums, sites, by_column[present.nonzero()[1]])
    classes, omega = sums[:, :-1], sums[:, -1]
    return Selection(classes / classes.sum(axis=1, keepdims=True), omega / classes.sum(axis=1))


def column_selection(
    posterior: Posterior, gene: int, draw: StoredDraw, present: NDArray[np.bool_]
) -> Selection:
    """Return the selection in one draw's own columns, where `present` is [taxon, column]."""
    model, tree = posterior.genes[gene], Tree.from_parents(draw.parents, draw.lengths)
    values = posterior.gene_values(gene, posterior.values_in(draw.scalars))
    substitution = PlainProcess(model.substitution, model.alphabet, values)
    codes = letter_codes(model.sequences, present)
    transitions = substitution.on_branches(tree, rate_of(gene, values))
    near, far = across(tree, 0, lambda leaf: substitution.letters[codes[leaf]], transitions, True)
    omegas, _ = model.substitution.selection(values)
    weights = (near * far * substitution.equilibrium[:, None]).sum(axis=2)
    weights = weights.reshape(-1, len(omegas), weights.shape[1]).sum(axis=0)
    classes = (weights / weights.sum(axis=0)).T
    return Selection(classes, classes @ omegas)
