"""The default state has an indel history for each gene, with ancestral states summed out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..models.compiled.simd import aligned_zeros
from ..models.compiled.struct import Struct
from ..models.draws import pack_columns, unpack_columns
from ..models.hmm.compose import NODE, PAIR, QUARTETS, STAR
from ..models.hmm.local_hmm import LocalHMM
from ..models.indel.base import DELETE, INSERT
from ..models.indel.columns import packed_columns, path_between
from ..models.indel.history import indel_count
from ..models.posterior.emissions import log_embedding_factor
from ..models.posterior.gene import GeneState, log_likelihood, set_path
from ..models.posterior.indel_prior import log_history
from ..models.posterior.posterior import Posterior
from ..models.problem import LEFT_END, RIGHT_END
from ..models.trees.prior import TreePrior
from ..models.trees.tree import Tree
from .state import LEAST_TABLE, Saved, State, as_section, section

# The Forward table holds this many doubles, or more for long sequences. A band that does not fit
# is not proposed, in either direction.
_TABLE_PER_RESIDUE = 1000


class HistoryState(State, Struct):
    tree: Tree
    genes: list[GeneState]
    tree_prior: TreePrior
    pair: LocalHMM
    node: LocalHMM
    star: LocalHMM
    quartets: list[LocalHMM]

    has_ancestors = True

    def __init__(self, posterior: Posterior, tree: Tree) -> None:
        """Make a state that awaits its histories."""
        super().__init__(posterior, tree)
        longest = max(len(sequence) for gene in posterior.genes for sequence in gene.leaves)
        table = aligned_zeros(max(LEAST_TABLE, _TABLE_PER_RESIDUE * longest), float)
        self.genes = [GeneState(model, tree, table, i) for i, model in enumerate(posterior.genes)]
        self.tree_prior = posterior.tree_prior
        self.pair, self.node, self.star = LocalHMM(PAIR), LocalHMM(NODE), LocalHMM(STAR)
        self.quartets = [LocalHMM(shape) for shape in QUARTETS]
        for gene, names in zip(self.genes, posterior.names, strict=True):
            if not names:  # no parameter's value will set up its models
                gene.set_values({}, set())
        self.set_values(posterior.starting_values())
        self.commit()

    def log_substitution_likelihood(self, gene: int) -> float:
        return log_likelihood(self.genes[gene])

    def log_alignment_prior(self) -> float:
        embedded = (gene for gene in self.genes if gene.model.embedding)
        return sum(map(log_history, self.genes)) + sum(map(log_embedding_factor, embedded))

    def alignments(self) -> tuple[NDArray[np.uint8], ...]:
        return tuple(map(_alignment, self.genes))

    def own_scalars(self) -> dict[str, float]:
        counts = [_indel_count(gene) for gene in self.genes if not gene.model.ignores_gaps]
        return {"indel_count": float(sum(counts))} if counts else {}

    def grow_buffers(self) -> None:
        for gene in self.genes:
            gene.grow_buffers()

    def rows(self, gene: int = 0) -> NDArray[np.bool_]:
        """Return where each node, ancestors included, has a residue, by [node, column]."""
        nodes, model = len(self.tree.arcs), self.genes[gene].model
        rows = unpack_columns(packed_columns(self.genes[gene].history, nodes), nodes).T
        if model.ignores_gaps:
            rows[: self.tree.leaves] = model.rows
        return rows

    def set_rows(self, rows: NDArray[np.bool_], gene: int = 0) -> None:
        """Set a gene's history. In each column, the nodes with a residue must be connected."""
        self._record_undo(gene)
        self.genes[gene].set_rows(rows)

    def set_history(self, tree: Tree, rows: Sequence[NDArray[np.bool_]]) -> None:
        """Take on another tree, with each gene's history on it."""
        for gene in range(len(self.genes)):
            self._record_undo(gene)
        old = self.tree.arrays()
        self._undo.append(lambda: self.tree.assign(old))
        self.tree.assign(tree.arrays())
        for own_gene, own in zip(self.genes, rows, strict=True):
            own_gene.set_rows(own)

    def pairwise(self, branch: int, gene: int = 0) -> NDArray[np.bool_]:
        """Return where a branch's two nodes have a residue, by [end, column]."""
        if branch not in range(len(self.tree.lengths)):
            raise ValueError(f"there is no branch {branch}")
        path = self.genes[gene].history.path(2 * int(branch))
        return np.array([path != INSERT, path != DELETE])

    def set_pairwise(self, branch: int, rows: NDArray[np.bool_], gene: int = 0) -> bool:
        """Align a branch's two nodes anew. If the gene's alignment is fixed, return False."""
        old, rows = self.pairwise(branch, gene), np.asarray(rows, bool)
        if rows.ndim != 2 or rows.sum(axis=1).tolist() != old.sum(axis=1).tolist():
            raise ValueError("a branch's alignment needs two rows, which keep their residues")
        if self.genes[gene].has_fixed_alignment:
            return False

        def assign(own: NDArray[np.bool_]) -> None:
            path = path_between(*own)
            set_path(self.genes[gene], 2 * int(branch), path, len(path))

        self._undo.append(lambda: assign(old))
        assign(rows)
        return True

    def _has_indel(self, branch: int) -> bool:
        return not all(self.pairwise(branch, gene).all() for gene in range(len(self.genes)))

    def _topology_changed(self) -> None:
        for gene in self.genes:
            gene.set_paths(gene.history.paths.copy(), gene.history.steps.copy())

    def _record_undo(self, gene: int) -> None:
        history = self.genes[gene].history
        paths, steps = history.paths[:, : history.steps.max() + 1].copy(), history.steps.copy()
        self._undo.append(lambda: self.genes[gene].set_paths(paths, steps))

    def cool(self, power: float) -> None:
        super().cool(power)
        for gene in self.genes:
            gene.cool(power)

    def save(self) -> Saved:
        saved = super().save()
        for index, gene in enumerate(self.genes):
            history = gene.history
            paths = history.paths[:, : history.steps.max()]
            used = np.arange(paths.shape[1]) < history.steps[:, None]
            capacity = np.array(history.capacity)
            own: Saved = {"paths": paths * used, "steps": history.steps, "capacity": capacity}
            saved |= as_section(f"genes/{index}", own)
        return saved

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        for index, gene in enumerate(self.genes):
            own = section(saved, f"genes/{index}")
            if gene.history.capacity != own["capacity"]:
                gene.allocate(int(own["capacity"]))
            gene.set_paths(np.ascontiguousarray(own["paths"]), own["steps"])
        self._restore_scaling(saved)


def _alignment(gene: GeneState) -> NDArray[np.uint8]:
    if gene.model.ignores_gaps and gene.model.rows is not None:
        return pack_columns(gene.model.rows.T)
    return packed_columns(gene.history, gene.tree.leaves)


def _indel_count(gene: GeneState) -> int:
    """Count a gene's indels. A missing taxon's gap is none, and nor is an unsequenced end."""
    missing = (gene.history.steps[gene.tree.arcs[leaf, 0] >> 1] for leaf in gene.model.missing_taxa)
    cuts = 0
    for leaf in np.flatnonzero(gene.model.partial):
        ends, path = gene.partial[leaf], gene.history.path(gene.tree.arcs[leaf, 0] ^ 1)
        cuts += bool(ends & LEFT_END and path[0] == DELETE)
        cuts += bool(ends & RIGHT_END and path[-1] == DELETE)
    return indel_count(gene.history) - sum(map(bool, missing)) - cuts
