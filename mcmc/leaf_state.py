"""The state spaces without ancestral sequences share an alignment of the leaves alone."""

import numpy as np
from numpy.typing import NDArray

from ..models.collapsed.columns import as_columns, set_simplest_history
from ..models.compiled.simd import aligned_zeros
from ..models.draws import pack_columns
from ..models.posterior.gene import GeneState, log_likelihood
from ..models.posterior.posterior import Posterior
from ..models.trees.tree import Tree
from .history_state import HistoryState
from .state import Saved, State


class LeafState(State):
    """A leaf state has alignments of the leaves alone.

    The substitution likelihood is the same for every history of one alignment. So each `GeneState`
    is given the simplest, when it is next asked, and serves as a cache of messages.
    """

    def __init__(self, posterior: Posterior, tree: Tree, table_size: int = 1) -> None:
        """Make a state that awaits its alignments. The table is for the genes' lattices."""
        super().__init__(posterior, tree)
        table = aligned_zeros(table_size, float)
        self.genes = [GeneState(model, tree, table, i) for i, model in enumerate(posterior.genes)]
        self.columns = [np.zeros((0, tree.leaves), np.uint8) for _ in self.genes]
        """Each gene has a table [column, leaf], which is replaced and never changed in place."""
        self._outdated = set(range(len(self.genes)))
        self.set_values(posterior.starting_values())
        self.commit()

    def take_over(self, history: HistoryState) -> None:
        """Take the values and the leaves' alignments of a history on our tree."""
        self.set_values(history.values)
        if history.clock:
            self.set_clock(history.clock)
        for gene in range(len(self.genes)):
            self.set_columns(
                self._allowed(as_columns(history.rows(gene)[: self.tree.leaves])), gene
            )
        self.commit()

    def _allowed(self, columns: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return an alignment near this one that the state can hold."""
        return columns

    def log_substitution_likelihood(self, gene: int) -> float:
        if gene in self._outdated:
            self._outdated.remove(gene)
            set_simplest_history(self.genes[gene], self.columns[gene])
        return log_likelihood(self.genes[gene])

    def alignments(self) -> tuple[NDArray[np.uint8], ...]:
        return tuple(pack_columns(columns.view(np.bool_)) for columns in self.columns)

    def rows(self, gene: int = 0) -> NDArray[np.bool_]:
        """Return where each leaf has a residue, by [leaf, column]."""
        return self.columns[gene].T.astype(bool)

    def set_rows(self, rows: NDArray[np.bool_], gene: int = 0) -> None:
        """Set a gene's alignment of the leaves."""
        self.set_columns(as_columns(rows), gene)

    def set_columns(self, columns: NDArray[np.uint8], gene: int = 0) -> None:
        """Set a gene's alignment from a table [column, leaf] without empty columns."""
        old = self.columns[gene]
        self._undo.append(lambda: self._assign_columns(old, gene))
        self._assign_columns(columns, gene)

    def _assign_columns(self, columns: NDArray[np.uint8], gene: int) -> None:
        self.columns[gene] = columns
        self._outdated.add(gene)

    def set_tree(self, tree: Tree) -> None:
        """Take on another tree's topology and lengths."""
        old = self.tree.arrays()
        self._undo.append(lambda: self._assign_tree(old))
        self._assign_tree(tree.arrays())

    def _assign_tree(self, arrays: Saved) -> None:
        self.tree.assign(arrays)
        self._forget_histories()

    def _topology_changed(self) -> None:
        self._forget_histories()

    def _forget_histories(self) -> None:
        self._outdated.update(range(len(self.genes)))
        for gene in self.genes:
            gene.history.steps.fill(-1)
            gene.messages.forget()

    def save(self) -> Saved:
        own = {f"genes/{index}/columns": a.copy() for index, a in enumerate(self.columns)}
        return super().save() | own

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        self.columns = [np.array(saved[f"genes/{i}/columns"]) for i in range(len(self.genes))]
        self._forget_histories()
