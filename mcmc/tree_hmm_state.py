"""A tree-HMM state is a tree, and each leaf's path through one profile (Mitchison 1999).

Those paths are an alignment of the leaves. The order of its columns is part of the state.
"""

from ..models.treehmm.steps import Steps
from .leaf_state import LeafState


class TreeHMMState(LeafState):
    def steps(self, gene: int) -> Steps:
        return Steps(self.tree, self.gene_values(gene), self.genes[gene].messages.rate)

    def log_alignment_prior(self) -> float:
        return sum(self.steps(i).log_probability(columns) for i, columns in enumerate(self.columns))
