"""A collapsed state is a tree and the homology of the leaves, under TKF91.

The ancestors' residues are summed out with their letters (Lunter et al. 2005), so a new tree needs
no new alignment. Structures beyond the limit of `models.collapsed.prefixes` have probability 0.
"""

import numpy as np
from numpy.typing import NDArray

from ..models.collapsed.columns import in_standard_order
from ..models.collapsed.homology import Homology, load_gene, log_columns
from ..models.collapsed.limits import check_collapsible, within_limit
from ..models.collapsed.prefixes import MOST_TERMS
from ..models.posterior.posterior import Posterior
from ..models.trees.tree import Tree
from .leaf_state import LeafState
from .state import LEAST_TABLE


class CollapsedState(LeafState):
    def __init__(self, posterior: Posterior, tree: Tree, most_terms: int = MOST_TERMS) -> None:
        check_collapsible(posterior)
        super().__init__(posterior, tree, LEAST_TABLE)
        self.homology, self._most_terms = Homology(tree, most_terms), most_terms

    def _allowed(self, columns: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return within_limit(columns, self._most_terms)

    def log_alignment_prior(self) -> float:
        return sum(
            load_gene(self.homology, gene) + log_columns(self.homology, columns)
            for gene, columns in zip(self.genes, self.columns, strict=True)
        )

    def set_columns(self, columns: NDArray[np.uint8], gene: int = 0) -> None:
        """Set a gene's alignment. All orders of one homology structure give one state."""
        super().set_columns(in_standard_order(columns), gene)
