"""This module infers each codon site's class of dN/dS, over the uncertainty in the tree and the
alignment.

In a draw, a column's classes have a posterior by pruning. Every codon in it takes that on, and a
site of the consensus has the mean over its codons and the draws. Under a branch-site model, a
site's dN/dS is that on the foreground.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..models.draws import StoredDraw, unpack_columns
from ..models.likelihood.float64 import PlainProcess, across, letter_codes
from ..models.parameters import rate_of
from ..models.posterior.posterior import Posterior
from ..models.substitution.site_models import POSITIVE
from ..models.trees.tree import Tree

Array = NDArray[np.float64]

_TAILS = (0.025, 0.975)


class Selection(NamedTuple):
    names: tuple[str, ...]
    classes: Array
    """`classes[site, kind]` is the posterior probability of each kind of selection in `names`."""
    omega: Array
    """`omega[site]` is the posterior mean of dN/dS."""
    interval: Array
    """`interval[site]` holds the ends of its central 95% interval."""

    @property
    def positive(self) -> Array:
        """Return each site's probability of positive selection."""
        return self.classes @ (np.array(self.names) == POSITIVE)


class ColumnSelection(NamedTuple):
    classes: Array
    """`classes[column, class]` is the posterior probability of a class of dN/dS."""
    omegas: Array
    """`omegas[class]` is that dN/dS."""


def site_selection(
    posterior: Posterior, gene: int, consensus: NDArray[np.bool_], draws: Iterable[StoredDraw]
) -> Selection:
    """Return the selection at each site of the `consensus`, which is [site, taxon]."""
    sites, model = consensus.T.nonzero()[1], posterior.genes[gene].substitution.name.site_model
    assert model is not None
    sums, omegas = [], []
    for draw in draws:
        present = unpack_columns(draw.alignments[gene], consensus.shape[1]).T
        found = column_selection(posterior, gene, draw, present)
        sums.append(np.zeros((len(consensus), len(model.kinds))))
        np.add.at(sums[-1], sites, found.classes[present.nonzero()[1]])
        omegas.append(found.omegas)
    weights, values = np.hstack(sums), np.concatenate(omegas)
    weights /= weights.sum(axis=1, keepdims=True)
    names = tuple(dict.fromkeys(model.kinds))
    is_kind = np.tile(model.kinds, len(sums))[:, None] == np.array(names)
    return Selection(names, weights @ is_kind, weights @ values, _interval(values, weights))


def _interval(values: Array, weights: Array) -> Array:
    """Return two quantiles of the values under each row of weights."""
    order = values.argsort()
    passed = weights[:, order].cumsum(axis=1)
    return np.column_stack([values[order][(passed >= tail).argmax(axis=1)] for tail in _TAILS])


def column_selection(
    posterior: Posterior, gene: int, draw: StoredDraw, present: NDArray[np.bool_]
) -> ColumnSelection:
    """Return the selection in one draw's own columns, where `present` is [taxon, column]."""
    model, tree = posterior.genes[gene], Tree.from_parents(draw.parents, draw.lengths)
    values = posterior.gene_values(gene, posterior.values_in(draw.scalars))
    substitution = PlainProcess(model.substitution, model.alphabet, values)
    codes = letter_codes(model.sequences, present)
    transitions = substitution.on_branches(tree, rate_of(gene, values))
    near, far = across(tree, 0, lambda leaf: substitution.letters[codes[leaf]], transitions, True)
    omegas, _ = (model.substitution.foreground or model.substitution).selection(values)
    weights = (near * far * substitution.equilibrium[:, None]).sum(axis=2)
    weights = weights.reshape(-1, len(omegas), weights.shape[1]).sum(axis=0)
    return ColumnSelection((weights / weights.sum(axis=0)).T, omegas)
