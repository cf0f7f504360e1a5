"""One gene on the tree: its history, its models, and the probabilities that they give."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine
from ..compiled.simd import aligned_zeros
from ..compiled.struct import Bytes, Flags, Floats, Indices, Indices2, Singles, Singles2, Struct
from ..hmm.lattice import MOST_NODES, Emissions, Lattice, Path
from ..hmm.local_hmm import Neighbourhood, set_branch
from ..hmm.projection import project
from ..indel.base import UNSEEN, IndelProcess, log_length_probability
from ..indel.columns import path_between
from ..indel.history import History, is_cramped, write_path
from ..indel.paths import log_counts_probability, log_path_probability, whole
from ..likelihood.eigenbasis import Spectrum
from ..likelihood.messages import Messages, at_source, message, path_changed
from ..likelihood.partials import Run, log_odds, through
from ..likelihood.process import Process
from ..likelihood.transform import TILE
from ..parameters import GENE_RATES, Value, rate_of
from ..trees.tree import Tree, branch_of, reverse, target
from .gene_model import GeneModel

_SPARE_RUNS = 5
_SPARE_INDICES = 6


class Gene(Struct):
    tree: Tree
    history: History
    process: Process
    indels: IndelProcess
    messages: Messages
    key: int
    """Tells the genes apart in a move's attention."""
    is_held: int
    """Whether the alignment of its leaves is fixed."""
    is_unseen: Flags
    """[node]: whether it is a leaf that lacks the gene."""
    heat: float
    """The power to which the likelihood of the letters is raised."""
    lattice: Lattice
    other_lattice: Lattice
    """For moves that compare two places."""
    runs: Singles2
    """Room for a move's own runs of profiles."""
    indices: Indices2
    """Room for a move's own maps between rows and residues."""
    in_order: Indices
    missing: Indices
    """The maps that take each row to itself, and to no residue."""
    spectrum: Spectrum
    matrix: Singles
    """Room for a move's own transition matrix."""

    def __init__(self, model: GeneModel, tree: Tree, table: Floats, index: int) -> None:
        self.model, self.tree, self.heat = model, tree, 1.0
        self.key, self.is_held, self._index, self._rate = index << 32, model.is_held, index, 1.0
        self.is_unseen = np.isin(np.arange(len(tree.arcs)), model.absent)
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
        self.runs = aligned_zeros((_SPARE_RUNS, rows * self.process.width), np.float32)
        self.indices = np.zeros((_SPARE_INDICES, rows), np.int32)
        self.in_order, self.missing = np.arange(rows, dtype=np.int32), np.zeros(rows, np.int32)
        self.spectrum = Spectrum(self.process, capacity)

    def make_room(self) -> None:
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
        self.process.set_classes(*substitution.rate_classes(values))
        self.messages.forget()


@kernel
def set_path(gene: Gene, arc: int, path: Bytes, steps: int) -> None:
    if write_path(gene.history, arc, path, steps):
        path_changed(gene.messages, arc)


@routine
def arriving(gene: Gene, arc: int, slots: Indices) -> Run:
    """The arc's message, by the residues of its target."""
    residues = gene.history.residues[target(gene.tree, arc)]
    return through(message(gene.messages, arc), gene.history.partners[arc], residues, slots)


@kernel
def log_likelihood(gene: Gene) -> float:
    """The log probability of the letters, given the history. Always summed on the same arc."""
    return log_likelihood_on(gene, gene.tree.arcs[0, 0])


@routine
def log_likelihood_on(gene: Gene, arc: int) -> float:
    messages, residues = gene.messages, gene.history.residues[target(gene.tree, arc)]
    behind = arriving(gene, arc, gene.indices[0])
    ahead = at_source(messages, reverse(arc), gene.runs[0])
    log_scale = messages.log_scales[reverse(arc)] + messages.log_scales[arc]
    return log_scale + log_odds(gene.process.equilibrium, ahead, behind, residues)


@inline
def gap_time(gene: Gene, arc: int, length: float) -> float:
    """For the indels on the arc's branch, were it this long."""
    is_unseen = gene.is_unseen[gene.tree.source[arc]] or gene.is_unseen[target(gene.tree, arc)]
    return UNSEEN if is_unseen else gene.messages.rate * length


@routine
def gap_time_on(gene: Gene, arc: int) -> float:
    return gap_time(gene, arc, gene.tree.lengths[branch_of(arc)])


@routine
def log_branch_probability(gene: Gene, branch: int, length: float) -> float:
    """log Q of a branch's path, were the branch this long."""
    history, time = gene.history, gap_time(gene, 2 * branch, length)
    if gene.indels.gap_classes == 1 and time != UNSEEN:
        return log_counts_probability(gene.indels, time, history.counts[branch])
    path = whole(history.paths[branch], history.steps[branch])
    return log_path_probability(gene.indels, time, path)


@kernel
def log_history(gene: Gene) -> float:
    """log of Π over branches Q(path) / Π over inner nodes φ(length)²."""
    history, log = gene.history, 0.0
    for branch in range(len(history.steps)):
        log += log_branch_probability(gene, branch, gene.tree.lengths[branch])
    for node in range(gene.tree.leaves, len(history.residues)):
        log -= 2.0 * log_length_probability(gene.indels, history.residues[node])
    return log / gene.indels.power


@inline
def emissions(gene: Gene, rows: Singles, lanes: Run) -> Emissions:
    return Emissions(rows, lanes, gene.process.width, gene.heat)


@inline
def no_emissions(gene: Gene) -> Emissions:
    """For a lattice without lanes, which never reads them."""
    return emissions(gene, gene.matrix, Run(gene.matrix, gene.missing))


@routine
def load_branches(hood: Neighbourhood, gene: Gene) -> None:
    """Give the neighbourhood the gene's pair HMM on each of its arcs."""
    for branch in range(len(hood.arcs)):
        set_branch(hood, branch, gene.indels, gap_time_on(gene, hood.arcs[branch]))


@routine
def write_history(gene: Gene, hood: Neighbourhood, path: Path) -> None:
    """Put a composite path on the neighbourhood's arcs."""
    hmm, pairwise = hood.hmm, gene.lattice.branch_paths[0]
    for branch in range(len(hood.arcs)):
        steps = project(hmm, path, hmm.parent[branch], hmm.child[branch], pairwise)
        set_path(gene, hood.arcs[branch], pairwise, steps)
