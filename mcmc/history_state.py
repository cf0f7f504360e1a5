"""The default state space: an indel history for each gene, with ancestral letters summed out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..models.compiled.jit import kernel
from ..models.compiled.simd import aligned_zeros
from ..models.compiled.struct import Ints, Struct
from ..models.draws import unpack_columns
from ..models.hmm.compose import NODE, NONSILENT_STAR, PAIR, QUARTETS, STAR
from ..models.hmm.local_hmm import LocalHMM
from ..models.indel.columns import packed_columns
from ..models.indel.history import indel_count
from ..models.likelihood.messages import length_changed
from ..models.parameters import Value
from ..models.posterior.gene import GeneState, log_history, log_likelihood
from ..models.posterior.posterior import Posterior
from ..models.priors import Prior
from ..models.trees.tree import Tree
from .state import Saved, State, as_section, section

# The Forward table holds this many doubles, or more for long sequences. A band that does not fit
# is not proposed, in either direction.
_LEAST_TABLE = 1 << 23
_TABLE_PER_RESIDUE = 1000


class HistoryState(State, Struct):
    tree: Tree
    genes: list[GeneState]
    branch_prior: Prior
    pair: LocalHMM
    node: LocalHMM
    star: LocalHMM
    nonsilent_star: LocalHMM
    quartets: list[LocalHMM]

    def __init__(self, posterior: Posterior, tree: Tree) -> None:
        """A state that awaits its histories."""
        super().__init__(posterior, tree)
        longest = max(len(sequence) for gene in posterior.genes for sequence in gene.sequences)
        table = aligned_zeros(max(_LEAST_TABLE, _TABLE_PER_RESIDUE * longest), float)
        self.genes = [GeneState(model, tree, table, i) for i, model in enumerate(posterior.genes)]
        self.branch_prior = posterior.branch_prior
        self.pair, self.node = LocalHMM(PAIR), LocalHMM(NODE)
        self.star, self.nonsilent_star = LocalHMM(STAR), LocalHMM(NONSILENT_STAR)
        self.quartets = [LocalHMM(shape) for shape in QUARTETS]
        self.set_values(posterior.starting_values())
        self.commit()

    def log_substitution_likelihood(self, gene: int) -> float:
        return log_likelihood(self.genes[gene])

    def log_alignment_prior(self) -> float:
        return sum(map(log_history, self.genes))

    def alignments(self) -> tuple[NDArray[np.uint8], ...]:
        return tuple(packed_columns(gene.history, self.tree.leaves) for gene in self.genes)

    def own_scalars(self) -> dict[str, float]:
        return {"indel_count": float(sum(map(_indel_count, self.genes)))}

    def grow_buffers(self) -> None:
        for gene in self.genes:
            gene.grow_buffers()

    def rows(self, gene: int = 0) -> NDArray[np.bool_]:
        """[node, column]: where each node, ancestors included, has a residue."""
        nodes = len(self.tree.arcs)
        return unpack_columns(packed_columns(self.genes[gene].history, nodes), nodes).T

    def set_rows(self, rows: NDArray[np.bool_], gene: int = 0) -> None:
        """Set a gene's history. In each column, the nodes with a residue must be connected."""
        self._note_history(gene)
        self.genes[gene].set_rows(rows)

    def set_tree(self, tree: Tree, rows: Sequence[NDArray[np.bool_]]) -> None:
        """Take on another tree, with each gene's history on it."""
        for gene in range(len(self.genes)):
            self._note_history(gene)
        old = self.tree.arrays()
        self._undo.append(lambda: self.tree.assign(old))
        self.tree.assign(tree.arrays())
        for own_gene, own in zip(self.genes, rows, strict=True):
            own_gene.set_rows(own)

    def _note_history(self, gene: int) -> None:
        history = self.genes[gene].history
        paths, steps = history.paths[:, : history.steps.max() + 1].copy(), history.steps.copy()
        self._undo.append(lambda: self.genes[gene].set_paths(paths, steps))

    def set_heat(self, heat: float) -> None:
        super().set_heat(heat)
        for gene in self.genes:
            gene.heat = heat

    def cool(self, power: float) -> None:
        super().cool(power)
        for gene in self.genes:
            gene.indels.set_power(power)

    def _values_changed(self, gene: int, values: dict[str, Value], changed: set[str]) -> None:
        self.genes[gene].set_values(values, changed)

    def _lengths_changed(self, branches: NDArray[np.intp]) -> None:
        _forget_branches(self, branches)

    def save(self) -> Saved:
        saved = super().save()
        for index, gene in enumerate(self.genes):
            history = gene.history
            paths = history.paths[:, : history.steps.max()]
            used = np.arange(paths.shape[1]) < history.steps[:, None]
            room = np.array(history.capacity)
            own: Saved = {"paths": paths * used, "steps": history.steps, "capacity": room}
            saved |= as_section(f"genes/{index}", own)
        return saved

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        for index, gene in enumerate(self.genes):
            own = section(saved, f"genes/{index}")
            if gene.history.capacity != own["capacity"]:
                gene.allocate(int(own["capacity"]))
            gene.set_paths(np.ascontiguousarray(own["paths"]), own["steps"])


def _indel_count(gene: GeneState) -> int:
    """The gaps that hold an unseen leaf empty are no event."""
    unseen = (gene.history.steps[gene.tree.arcs[leaf, 0] >> 1] for leaf in gene.model.missing_taxa)
    return indel_count(gene.history) - sum(map(bool, unseen))


@kernel
def _forget_branches(state: HistoryState, branches: Ints) -> None:
    for index in range(len(state.genes)):
        for branch in branches:
            length_changed(state.genes[index].messages, 2 * branch)
