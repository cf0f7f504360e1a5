"""This module decides when a gene needs a scale for each rate category, which is slower.

One scale for a site is exact while, on every branch, the likelihood ratio that the site's two sides
are homologous is far above the least float32. A sampled alignment splits a column long before that.
A fixed one cannot, so it is watched.
"""

import math

from ..compiled.jit import kernel
from .gene import GeneState, log_likelihood_on

_LOG_LEAST_SAFE = math.log(1e-20)
"""This leaves the ratio 16 orders of magnitude to fall between two checks."""
_FEWEST_LEAVES, _LEAST_DECAY = 12, 60.0
"""The fastest category trails another by at most its decay over the tree, and about 5 a leaf."""
_SWEEPS_BETWEEN_CHECKS = 64


def is_check_due(sweeps: int) -> bool:
    """Return whether to check before this sweep. A chain changes fastest in its first ones."""
    return sweeps % _SWEEPS_BETWEEN_CHECKS == 0 or sweeps.bit_count() == 1


def may_underflow(gene: GeneState) -> bool:
    """Return False if no data could make the gene's fixed alignment underflow."""
    fastest = min(gene.process.eigenvalues.min(), gene.messages.foreground.eigenvalues.min())
    decay = -fastest * gene.messages.rate * gene.tree.lengths.sum()
    is_large = gene.tree.leaves >= _FEWEST_LEAVES and decay > _LEAST_DECAY
    return bool(gene.has_fixed_alignment and gene.model.substitution.classes > 1 and is_large)


def nears_underflow(gene: GeneState) -> bool:
    """Return whether any site's ratio is unsafe on any branch. This turns the scales on."""
    gene.messages.scale_by_class(True)
    return _log_least_ratio(gene) < _LOG_LEAST_SAFE


@kernel
def _log_least_ratio(gene: GeneState) -> float:
    gene.messages.scales.log_least = 0.0
    for branch in range(len(gene.tree.lengths)):
        log_likelihood_on(gene, 2 * branch)
    return gene.messages.scales.log_least
