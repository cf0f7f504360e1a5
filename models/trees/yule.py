"""This module has Yule's pure-birth process, the prior on trees with a clock but no dates."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel
from ..compiled.struct import Floats
from .clock import BIRTH_RATE
from .constraint import Clade
from .prior import TreePrior, log_topology_weight
from .topologies import CladePrior, YuleTopologies
from .tree import (
    Tree,
)


class YulePrior(TreePrior):
    """The prior on clock trees is Yule's pure-birth process, with a distribution for its rate.

    The moves of unrooted trees, which use the compiled ratios, are off under a clock.
    """

    parameter = BIRTH_RATE
    description = "a Yule process on trees with a strict clock"

    @property
    def fixed(self) -> Collection[str]:
        return ()

    def log_density(self, tree: Tree, birth_rate: float | None = None) -> float:
        """Return the log density of the rooted topology and the heights, given the birth rate."""
        assert birth_rate is not None
        return log_topology_weight(self, tree) + log_yule(birth_rate, tree.lengths)

    @property
    def can_draw(self) -> bool:
        """Say whether a tree can be drawn. Heights cannot be, for a given topology."""
        if "topology" in self._fixed:
            return "lengths" in self._fixed
        return YuleTopologies(self.constraint).can_draw

    def _free_clade_prior(self, group: Clade) -> CladePrior | None:
        return YuleTopologies(self.constraint).clade_prior(group)

    def _draw_evenly(self, generator: np.random.Generator) -> Tree:
        if tree := self._fixed_tree():
            return tree
        birth_rate = BIRTH_RATE.draw(self.distribution, generator)
        parents, heights = yule_process(self._taxa, generator)
        if self.constraint.clades:  # the heights are independent of the ranked topology
            parents = YuleTopologies(self.constraint).draw(generator)
        return Tree.from_parents(parents, (heights[parents] - heights) / birth_rate)


def tree_prior_class(clock: bool) -> type[TreePrior]:
    return YulePrior if clock else TreePrior


def yule_process(
    taxa: int, generator: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Draw each node's parent and height, at birth rate 1, up to just before the next split."""
    heights = np.append(np.zeros(taxa), generator.exponential(1 / np.arange(taxa, 1, -1)).cumsum())
    lineages, parents = list(range(taxa)), np.full(len(heights), -1)
    for node in range(taxa, len(heights)):
        for _ in range(2):
            parents[lineages.pop(generator.integers(len(lineages)))] = node
        lineages.append(node)
    return parents, heights


@kernel
def log_yule(birth_rate: float, lengths: Floats) -> float:
    """Return the log density of a labelled rooted tree and its n - 1 heights, of total length L:

        (2λ)^(n-1) exp(-λL) / (n-1)!

    The process is seen just before it would pass n lineages, which is the same as conditioning on
    n leaves with a flat prior on the time of origin.
    """
    births, total = (len(lengths) + 1) // 2, 0.0
    for length in lengths:
        if not 0.0 < length < math.inf:
            return -math.inf
        total += length
    return births * math.log(2.0 * birth_rate) - birth_rate * total - math.lgamma(births + 1.0)
