"""This module holds one gene's state on the tree, and its substitution likelihood."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel, routine
from ..compiled.simd import aligned_zeros
from ..compiled.struct import (
    Bytes,
    Flags,
    Float32s,
    Float32s2,
    Floats,
    Indices,
    Indices2,
    Ints,
    Struct,
)
from ..embedding.prior import ArcSums
from ..hmm.lattice import MOST_NODES, Lattice
from ..indel.base import IndelProcess
from ..indel.columns import path_between
from ..indel.history import History, is_cramped, write_path
from ..likelihood.eigenbasis import Spectrum
from ..likelihood.message_cache import Messages, path_changed
from ..likelihood.messages import at_source, message, with_scales
from ..likelihood.partials import SitePartials, log_odds, through
from ..likelihood.process import Process
from ..likelihood.transform import TILE
from ..parameters import GENE_RATES, Value, rate_of
from ..trees.tree import Tree, reverse, target
from .gene_model import GeneModel

_KEYS_A_GENE = 2**32
_SCRATCH_PARTIALS = 5
_SCRATCH_MAPS = 6

WORK_PARTIALS = 0
"""This row of `scratch_partials` holds a lattice's rows, or the partials at one node.

`log_likelihood` and `log_likelihood_on` overwrite it, and so does any move.
"""
FIRST_MAP, SECOND_MAP = 0, 1
"""These rows of `scratch_maps` index the two messages that meet at a node.

`log_likelihood` and `log_likelihood_on` overwrite the first, and `side_by_row` that of its side.
"""


class GeneState(Struct):
    """A gene's state is its indel history, its two processes, its caches and scratch buffers."""

    tree: Tree
    history: History
    process: Process
    indels: IndelProcess
    messages: Messages
    key: int
    """This offset tells the genes apart in a move's adaptive scan."""
    has_fixed_alignment: int
    """This says whether the alignment of the leaves is fixed."""
    is_missing: Flags
    """is_missing[node] says whether the node is a missing taxon: a leaf that lacks the gene."""
    partial: Ints
    """partial[node] has the ends of a leaf that may be unsequenced, or 0."""
    has_partial: int
    heat: float
    """The substitution likelihood is raised to this inverse temperature."""
    lattice: Lattice
    other_lattice: Lattice
    """The second lattice serves moves that compare two places.

    `log_importance_ratio` overwrites its sampled path.
    """
    scratch_partials: Float32s2
    """Each row is a scratch buffer for partial likelihoods. None outlasts a move's proposal."""
    scratch_maps: Indices2
    """Each row is a scratch buffer for the `slots` of some partials, or another map of rows."""
    in_order: Indices
    no_residues: Indices
    """`in_order` maps each row to itself, and `no_residues` maps each to the missing residue."""
    spectrum: Spectrum
    matrix: Float32s
    """This is a scratch buffer for one transition matrix."""

    def __init__(self, model: GeneModel, tree: Tree, table: Floats, index: int) -> None:
        self.model, self.tree, self.heat = model, tree, 1.0
        self._index, self._rate = index, 1.0
        self.key, self.has_fixed_alignment = index * _KEYS_A_GENE, model.has_fixed_alignment
        self.is_missing = np.isin(np.arange(len(tree.arcs)), model.missing_taxa)
        self.is_missing &= not model.ignores_gaps
        self.process = Process(model.alphabet.meanings, model.substitution.classes)
        self._foreground = self.process
        if model.substitution.foreground:
            self._foreground = Process(model.alphabet.meanings, model.substitution.classes)
        self.indels = IndelProcess(model.indel)
        self.partial = np.pad(model.partial, (0, len(tree.arcs) - tree.leaves))
        self.has_partial = bool(self.partial.any())
        self.indels.longest_cut = max(map(len, model.sequences))
        self.matrix = aligned_zeros(len(self.process.identity), np.float32)
        self._table = table
        self.allocate(2 * max(map(len, model.leaves)) + 64)

    def allocate(self, capacity: int) -> None:
        """Allocate buffers for sequences of this length. The paths must then be set again."""
        self.history = History(self.tree, capacity)
        rows = MOST_NODES * capacity + 1 + TILE
        sums = ArcSums(self.history, self.model.embedding, rows)
        self.messages = Messages(
            self.history, self.process, self.model.leaves, self._rate, sums, self._foreground
        )
        self.cool(self.indels.power)
        self.lattice, self.other_lattice = (Lattice(capacity, self._table) for _ in range(2))
        self.scratch_partials = aligned_zeros(
            (_SCRATCH_PARTIALS, rows * self.process.width), np.float32
        )
        self.scratch_maps = np.zeros((_SCRATCH_MAPS, rows), np.int32)
        self.in_order, self.no_residues = np.arange(rows, dtype=np.int32), np.zeros(rows, np.int32)
        self.spectrum = Spectrum(self.process, capacity, self._foreground)

    def cool(self, power: float) -> None:
        """Raise the prior on alignments to a power: the indel prior, and any embedding's factor."""
        if power != self.indels.power:
            self.indels.set_power(power)
        if self.model.embedding:
            self.messages.sums.power = power * self.model.embedding.power

    def grow_buffers(self) -> None:
        """Double the capacity once an ancestor comes near it, so that it never binds for long."""
        history = self.history
        if is_cramped(history):
            is_by_class = self.messages.scales.is_on
            self.allocate(2 * history.capacity)
            self.messages.scale_by_class(bool(is_by_class))
            self.set_paths(history.paths, history.steps)

    def set_paths(self, paths: NDArray[np.uint8], steps: NDArray[np.int64]) -> None:
        """Set the whole history from each branch's forward path."""
        self.history.steps.fill(-1)
        for branch, count in enumerate(steps.tolist()):
            set_path(self, 2 * branch, paths[branch], count)
        self._take_tree()

    def set_rows(self, rows: NDArray[np.bool_]) -> None:
        """Set the whole history from an alignment, [node, column], that includes the ancestors.

        The rows spell the paths along the arcs that point away from the first leaf.
        """
        if self.model.ignores_gaps:
            rows = np.ones((len(rows), len(self.model.leaves[0])), bool)
        if (longest := int(rows.sum(axis=1).max())) > self.history.capacity:
            self.allocate(2 * longest)
        self.history.steps.fill(-1)
        for arc in self.tree.preorder().tolist():
            path = path_between(*rows[self.tree.source[[arc, arc ^ 1]]])
            set_path(self, arc, path, len(path))
        self._take_tree()

    def _take_tree(self) -> None:
        """Forget what depends on the tree, which may be a new one."""
        self.messages.is_foreground[:] = self.model.substitution.is_foreground(self.tree)
        self.messages.forget()

    def set_values(self, values: Mapping[str, Value], changed: set[str]) -> None:
        """Take on new values of the parameters named in `changed`."""
        substitution = self.model.substitution
        self.indels.set_values(values)
        if GENE_RATES in changed:
            self._rate = self.messages.rate = rate_of(self._index, values)
            self.messages.forget()
        is_new = self.process.is_blank or changed & substitution.matrix_parameters
        if not is_new and changed.isdisjoint(each.name for each in substitution.parameters):
            return
        for process, model in (
            (self.process, substitution),
            (self._foreground, substitution.foreground),
        ):
            if model:
                if is_new:
                    process.set_matrices(model.mixture(values))
                process.set_categories(*model.rate_categories(values))
        self.messages.forget()


@kernel
def set_path(gene: GeneState, arc: int, path: Bytes, steps: int) -> None:
    """Put a pairwise path on an arc. If it differs, make stale the messages that depend on it."""
    if write_path(gene.history, arc, path, steps):
        path_changed(gene.messages, arc)


@routine
def arriving(gene: GeneState, arc: int, slots: Indices) -> SitePartials:
    """Return the arc's message, indexed by the residues of its target. The result uses `slots`."""
    residues = gene.history.residues[target(gene.tree, arc)]
    return through(message(gene.messages, arc), gene.history.partners[arc], residues, slots)


@kernel
def log_likelihood(gene: GeneState) -> float:
    """Return the log substitution likelihood, given the history.

    It is always summed on the same arc, so that its rounding is the same. This overwrites
    WORK_PARTIALS and FIRST_MAP.
    """
    return log_likelihood_on(gene, gene.tree.arcs[0, 0])


@routine
def log_likelihood_on(gene: GeneState, arc: int) -> float:
    """Return the log substitution likelihood from the two messages that meet at an arc's target.

    This overwrites WORK_PARTIALS and FIRST_MAP.
    """
    messages, residues = gene.messages, gene.history.residues[target(gene.tree, arc)]
    behind = arriving(gene, arc, gene.scratch_maps[FIRST_MAP])
    ahead = at_source(messages, reverse(arc), gene.scratch_partials[WORK_PARTIALS])
    log_scale = messages.log_scales[reverse(arc)] + messages.log_scales[arc]
    if messages.scales.is_on:
        ahead = with_scales(messages, reverse(arc), ahead, behind)
        log_scale += messages.scales.log_omitted
    return log_scale + log_odds(gene.process.equilibrium, ahead, behind, residues)
