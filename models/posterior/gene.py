"""One gene on the tree: its history, its models, and the probabilities that they give."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.simd import aligned_zeros
from ..compiled.struct import Bytes, Flags, Float32s, Float32s2, Floats, Indices, Indices2, Struct
from ..hmm.lattice import MOST_NODES, Emissions, Lattice, Path
from ..hmm.local_hmm import LocalHMM, set_branch
from ..hmm.projection import project
from ..indel.base import MISSING_TAXON, IndelProcess, log_length_probability
from ..indel.columns import path_between
from ..indel.history import History, is_cramped, write_path
from ..indel.paths import log_counts_probability, log_path_probability, whole
from ..likelihood.eigenbasis import Spectrum
from ..likelihood.messages import Messages, at_source, message, path_changed
from ..likelihood.partials import SitePartials, log_odds, through
from ..likelihood.process import Process
from ..likelihood.transform import TILE
from ..parameters import GENE_RATES, Value, rate_of
from ..trees.tree import Tree, branch_of, reverse, target
from .gene_model import GeneModel

_SPARE_RUNS = 5
_SPARE_INDICES = 6


class GeneState(Struct):
    tree: Tree
    history: History
    process: Process
    indels: IndelProcess
    messages: Messages
    key: int
    """Tells the genes apart in a move's attention."""
    has_fixed_alignment: int
    """Whether the alignment of its leaves is fixed."""
    is_missing: Flags
    """[node]: whether it is a leaf that lacks the gene."""
    heat: float
    """The power to which the likelihood of the letters is raised."""
    lattice: Lattice
    other_lattice: Lattice
    """For moves that compare two places."""
    scratch_partials: Float32s2
    """Room for a move's own runs of profiles."""
    scratch_maps: Indices2
    """Room for a move's own maps between rows and residues."""
    in_order: Indices
    no_residues: Indices
    """The maps that take each row to itself, and to no residue."""
    spectrum: Spectrum
    matrix: Float32s
    """Room for a move's own transition matrix."""

    def __init__(self, model: GeneModel, tree: Tree, table: Floats, index: int) -> None:
        self.model, self.tree, self.heat = model, tree, 1.0
        self.key, self.has_fixed_alignment, self._index, self._rate = (
            index << 32,
            model.has_fixed_alignment,
            index,
            1.0,
        )
        self.is_missing = np.isin(np.arange(len(tree.arcs)), model.missing_taxa)
        self.process = Process(model.alphabet.meanings, model.substitution.classes)
        self.indels = IndelProcess(model.indel)
        self.matrix = aligned_zeros(len(self.process.identity), np.float32)
        self._table = table
        self.allocate(2 * max(map(len, model.sequences)) + 64)

    def allocate(self, capacity: int) -> None:
        """Make room for sequences of this length. The paths must then be set again."""
        self.history = History(self.tree, capacity)
        self.messages = Messages(self.history, self.process, self.model.sequences, self._rate)
        self.lattice, self.other_lattice = (Lattice(capacity, self._table) for _ in range(2))
        rows = MOST_NODES * capacity + 1 + TILE
        self.scratch_partials = aligned_zeros((_SPARE_RUNS, rows * self.process.width), np.float32)
        self.scratch_maps = np.zeros((_SPARE_INDICES, rows), np.int32)
        self.in_order, self.no_residues = np.arange(rows, dtype=np.int32), np.zeros(rows, np.int32)
        self.spectrum = Spectrum(self.process, capacity)

    def grow_buffers(self) -> None:
        """Double the capacity once an ancestor comes near it, so that it never binds for long."""
        history = self.history
        if is_cramped(history):
            self.allocate(2 * history.capacity)
            self.set_paths(history.paths, history.steps)

    def set_paths(self, paths: NDArray[np.uint8], steps: NDArray[np.int64]) -> None:
        """Set the whole history from each branch's forward path."""
        self.history.steps.fill(-1)
        for branch, count in enumerate(steps.tolist()):
            set_path(self, 2 * branch, paths[branch], count)
        self.messages.forget()

    def set_rows(self, rows: NDArray[np.bool_]) -> None:
        """Set the whole history from an alignment, [node, column], that includes the ancestors.

        The rows spell the paths along the arcs that point away from the first leaf.
        """
        if (longest := int(rows.sum(axis=1).max())) > self.history.capacity:
            self.allocate(2 * longest)
        self.history.steps.fill(-1)
        for arc in self.tree.preorder().tolist():
            path = path_between(*rows[self.tree.source[[arc, arc ^ 1]]])
            set_path(self, arc, path, len(path))
        self.messages.forget()

    def set_values(self, values: Mapping[str, Value], changed: set[str]) -> None:
        """Take on new values of the parameters named in `changed`."""
        substitution = self.model.substitution
        self.indels.set_values(values)
        if GENE_RATES in changed:
            self._rate = self.messages.rate = rate_of(self._index, values)
            self.messages.forget()
        if self.process.is_blank or changed & substitution.matrix_parameters:
            self.process.set_matrices(substitution.mixture(values))
        elif changed.isdisjoint(parameter.name for parameter in substitution.parameters):
            return
        self.process.set_classes(*substitution.rate_categories(values))
        self.messages.forget()


@kernel
def set_path(gene: GeneState, arc: int, path: Bytes, steps: int) -> None:
    if write_path(gene.history, arc, path, steps):
        path_changed(gene.messages, arc)


@routine
def arriving(gene: GeneState, arc: int, slots: Indices) -> SitePartials:
    """The arc's message, by the residues of its target."""
    residues = gene.history.residues[target(gene.tree, arc)]
    return through(message(gene.messages, arc), gene.history.partners[arc], residues, slots)


@kernel
def log_likelihood(gene: GeneState) -> float:
    """The log probability of the letters, given the history. Always summed on the same arc."""
    return log_likelihood_on(gene, gene.tree.arcs[0, 0])


@routine
def log_likelihood_on(gene: GeneState, arc: int) -> float:
    messages, residues = gene.messages, gene.history.residues[target(gene.tree, arc)]
    behind = arriving(gene, arc, gene.scratch_maps[0])
    ahead = at_source(messages, reverse(arc), gene.scratch_partials[0])
    log_scale = messages.log_scales[reverse(arc)] + messages.log_scales[arc]
    return log_scale + log_odds(gene.process.equilibrium, ahead, behind, residues)


@inline
def gap_time(gene: GeneState, arc: int, length: float) -> float:
    """For the indels on the arc's branch, were it this long."""
    is_missing = gene.is_missing[gene.tree.source[arc]] or gene.is_missing[target(gene.tree, arc)]
    return MISSING_TAXON if is_missing else gene.messages.rate * length


@routine
def gap_time_on(gene: GeneState, arc: int) -> float:
    return gap_time(gene, arc, gene.tree.lengths[branch_of(arc)])


@routine
def log_branch_probability(gene: GeneState, branch: int, length: float) -> float:
    """log Q of a branch's path, were the branch this long."""
    history, time = gene.history, gap_time(gene, 2 * branch, length)
    if gene.indels.gap_classes == 1 and time != MISSING_TAXON:
        return log_counts_probability(gene.indels, time, history.counts[branch])
    path = whole(history.paths[branch], history.steps[branch])
    return log_path_probability(gene.indels, time, path)


@kernel
def log_history(gene: GeneState) -> float:
    """log of Π over branches Q(path) / Π over inner nodes φ(length)²."""
    history, log = gene.history, 0.0
    for branch in range(len(history.steps)):
        log += log_branch_probability(gene, branch, gene.tree.lengths[branch])
    for node in range(gene.tree.leaves, len(history.residues)):
        log -= 2.0 * log_length_probability(gene.indels, history.residues[node])
    return log / gene.indels.power


@inline
def emissions(gene: GeneState, rows: Float32s, positions: SitePartials) -> Emissions:
    return Emissions(rows, positions, gene.process.width, gene.heat)


@inline
def no_emissions(gene: GeneState) -> Emissions:
    """For a lattice without lanes, which never reads them."""
    return emissions(gene, gene.matrix, SitePartials(gene.matrix, gene.no_residues))


@routine
def load_branches(local: LocalHMM, gene: GeneState) -> None:
    """Give the neighbourhood the gene's pair HMM on each of its arcs."""
    for branch in range(len(local.arcs)):
        set_branch(local, branch, gene.indels, gap_time_on(gene, local.arcs[branch]))


@routine
def write_history(gene: GeneState, local: LocalHMM, path: Path) -> None:
    """Put a composite path on the neighbourhood's arcs."""
    hmm, pairwise = local.hmm, gene.lattice.branch_paths[0]
    for branch in range(len(local.arcs)):
        steps = project(hmm, path, hmm.parent[branch], hmm.child[branch], pairwise)
        set_path(gene, local.arcs[branch], pairwise, steps)
