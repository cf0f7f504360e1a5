"""This module cuts a section through a history: at each node, a block of residues or a place.

A place lies between two residues, and all blocks have one width. On a branch, two blocks are
matched, and one alone is an insertion or a deletion. The nodes with a block need not be connected:
each connected set has columns of its own. Any other choice of the inner nodes with a block is
another history, and this a section through it.
"""

import numpy as np

from ...models.compiled.jit import inline, routine
from ...models.compiled.random import Random, random_index, uniform
from ...models.compiled.simd import aligned_zeros
from ...models.compiled.struct import Flags, Float32s2, Floats3, Indices, Ints, Struct
from ...models.embedding.columns import Column, ColumnSums, join_columns
from ...models.hmm.lattice import PAIRWISE_SCRATCH
from ...models.indel.base import DELETE, INSERT, MATCH, SYMBOLS, transition_matrix
from ...models.likelihood.messages import matrix_on
from ...models.likelihood.partials import SitePartials, gather, join
from ...models.likelihood.transform import TILE, transform
from ...models.posterior.gene import WORK_PARTIALS, GeneState
from ...models.posterior.indel_prior import cuts_on, gap_time_on, log_excess
from ...models.trees.tree import list_arcs_from, onward, target
from .path_buffer import (
    Cursor,
    advance,
    ahead,
    behind,
    close_path,
    insertions_ahead,
    insertions_behind,
    open_path,
    part_with,
    replace_ahead,
    run_ahead,
    seek,
)

WIDEST = 16
_INTO_INSERTION = 0.8
"""A section takes a block from an insertion that it meets with this probability."""


class Section(Struct):
    """A section holds one gene's paths open for editing, and the cut through them."""

    gene: GeneState
    root: int
    """The section spreads from this leaf."""
    order: Ints
    """These arcs point away from the root, and parents come first."""
    cursors: list[Cursor]
    matrices: Floats3
    """cursors[node] and matrices[node] are the path and the pair HMM of the branch above it."""
    residues: Ints
    """residues[node] is the node's length, with the edits so far."""
    width: int
    before: Ints
    """before[node] counts the node's residues before the section."""
    present: Flags
    """present[node] says whether the node has a block."""
    partials: Float32s2
    slots: Indices
    sums: ColumnSums
    """Each inner node has a slot here, for the embedding's sums below it."""

    def __init__(self, gene: GeneState) -> None:
        nodes = len(gene.tree.arcs)
        self.gene, self.order = gene, np.zeros(nodes - 1, np.int64)
        self.matrices = np.zeros((nodes, SYMBOLS, SYMBOLS))
        self.residues, self.before = np.zeros((2, nodes), np.int64)
        self.present, self.slots = np.zeros(nodes, bool), np.zeros(WIDEST + 1, np.int32)
        self.partials = aligned_zeros((nodes, (WIDEST + TILE) * gene.process.width), np.float32)
        self.sums = ColumnSums(nodes, gene.messages.sums.rows.dimensions)
        self._capacity = 0

    def grow_buffers(self) -> None:
        if self._capacity != self.gene.history.capacity:
            self._capacity = self.gene.history.capacity
            self.cursors = [Cursor(self._capacity) for _ in self.present]


@routine
def open_history(section: Section, root: int) -> None:
    """Open every branch's path and pair HMM, pointing away from the leaf `root`."""
    gene, section.root = section.gene, root
    list_arcs_from(gene.tree, gene.tree.arcs[root, 0], section.order)
    for arc in section.order:
        node = target(gene.tree, arc)
        open_path(section.cursors[node], gene, arc)
        section.residues[node] = gene.history.residues[node]
        matrix = transition_matrix(gene.indels, gap_time_on(gene, arc))
        for row in range(SYMBOLS):
            for column in range(SYMBOLS):
                section.matrices[node, row, column] = matrix[row, column]


@routine
def close_history(section: Section) -> None:
    for arc in section.order:
        close_path(section.cursors[target(section.gene.tree, arc)], section.gene, arc)


@inline
def _enter_insertion(cursor: Cursor, inserted: int, width: int, random: Random) -> bool:
    """Go to a block of the insertion ahead, and return True, or to a place in or beside it."""
    takes_block = inserted >= width and uniform(random) < _INTO_INSERTION
    advance(cursor, random_index(random, inserted + 1 - (width if takes_block else 0)))
    return takes_block


@routine
def cut(section: Section, place: int, has_block: bool, random: Random) -> bool:
    """Spread from a place in the root. Return False if a gap begins or ends inside a block."""
    tree, width, present = section.gene.tree, section.width, section.present
    section.before[section.root], present[section.root] = place, has_block
    for arc in section.order:
        parent, node = tree.source[arc], target(tree, arc)
        cursor = section.cursors[node]
        seek(cursor, section.before[parent])
        inserted = insertions_ahead(cursor, 0)
        if present[parent]:
            if inserted:
                advance(cursor, inserted)
            if width > 1 and run_ahead(cursor, width) < width:
                return False
            present[node] = ahead(cursor) == MATCH
        else:
            present[node] = inserted > 0 and _enter_insertion(cursor, inserted, width, random)
        section.before[node] = cursor.children
    return True


@inline
def _through_block(section: Section, node: int, ends: tuple[int, int], symbol: int) -> float:
    """Return a(before, s) · a(s, s)^(width - 1) · a(s, after), for a block of the symbol s."""
    matrix, (first, last) = section.matrices[node], ends
    weight = matrix[first, symbol] * matrix[symbol, last]
    for _ in range(section.width - 1):
        weight *= matrix[symbol, symbol]
    return weight


@inline
def branch_weights(section: Section, parent: int, node: int) -> tuple[float, float, float, float]:
    """Return Q times the probability that `cut` comes this way, in each of four cases.

    The cases are a block at both ends, at the parent alone, at the node alone, and at neither.
    """
    cursor, width = section.cursors[node], section.width
    taken = width if section.present[parent] or section.present[node] else 0
    ends = behind(cursor), ahead(cursor, taken)
    inserted = insertions_behind(cursor) + insertions_ahead(cursor, taken)
    to_place = 1.0 - _INTO_INSERTION if inserted >= width else 1.0
    return (
        _through_block(section, node, ends, MATCH),
        _through_block(section, node, ends, DELETE),
        _through_block(section, node, ends, INSERT) * _INTO_INSERTION / (inserted + 1),
        section.matrices[node][ends] * to_place / (inserted + 1),
    )


@routine
def _leaf_partials(section: Section, leaf: int) -> SitePartials:
    codes = section.gene.messages.codes[leaf]
    for site in range(1, section.width + 1):
        section.slots[site] = codes[section.before[leaf] + site]
    return SitePartials(section.gene.process.letters, section.slots)


@routine
def _passed_up(section: Section, present: Flags, arc: int) -> SitePartials:
    gene, node = section.gene, target(section.gene.tree, arc)
    if present[node]:
        return SitePartials(section.partials[node], gene.in_order)
    return SitePartials(gene.process.letters, gene.no_residues)


@routine
def log_block_likelihood_ratio(section: Section, present: Flags) -> float:
    """Return by pruning the log likelihood ratio of the leaves' blocks, given the nodes with one.

    The ratio is to that of unrelated residues. This overwrites WORK_PARTIALS.
    """
    gene, width, log = section.gene, section.width, 0.0
    tree, process, joined = gene.tree, gene.process, gene.scratch_partials[WORK_PARTIALS]
    for index in range(len(section.order) - 1, -1, -1):
        arc = section.order[index]
        node = target(tree, arc)
        if present[node] and node >= tree.leaves:
            first, second = onward(tree, arc)
            left, right = _passed_up(section, present, first), _passed_up(section, present, second)
            log += join(process.equilibrium, left, right, width, joined)
        elif present[node]:
            gather(
                process.letters, process.width, _leaf_partials(section, node).slots, width, joined
            )
        if present[node] and present[tree.source[arc]]:
            matrix, sites = matrix_on(gene.messages, arc), joined[process.width :]
            transform(matrix, process.states, sites, width, section.partials[node, process.width :])
    if present[section.root]:
        below_root = _passed_up(section, present, section.order[0])
        own = _leaf_partials(section, section.root)
        log += join(process.equilibrium, own, below_root, width, joined)
    return log


@inline
def _column_below(section: Section, present: Flags, node: int, site: int) -> Column:
    if present[node] and node < section.gene.tree.leaves:
        return Column(section.gene.messages.sums.leaves[node], section.before[node] + site)
    return Column(section.sums, node if present[node] else 0)


@routine
def log_block_embedding_factor(section: Section, present: Flags) -> float:
    """Return the log of the embedding's factor for the leaves' blocks, given the nodes with one."""
    tree, log = section.gene.tree, 0.0
    for site in range(1, section.width + 1):
        for index in range(len(section.order) - 1, -1, -1):
            node = target(tree, section.order[index])
            if present[node] and node >= tree.leaves:
                first, second = onward(tree, section.order[index])
                left = _column_below(section, present, target(tree, first), site)
                right = _column_below(section, present, target(tree, second), site)
                log += join_columns(left, right, Column(section.sums, node))
        top = target(tree, section.order[0])
        own = _column_below(section, present, section.root, site)
        below = _column_below(section, present, top, site)
        log += join_columns(own, below, Column(section.sums, top))
    return section.gene.messages.sums.power * log


@inline
def _edit(section: Section, wanted: Flags, arc: int) -> tuple[int, int, int]:
    """Return how many steps an arc's path loses, which symbol it gains, and how many times."""
    parent, node = section.gene.tree.source[arc], target(section.gene.tree, arc)
    removed = section.width if section.present[parent] or section.present[node] else 0
    symbol = INSERT if not wanted[parent] else MATCH if wanted[node] else DELETE
    return removed, symbol, section.width if wanted[parent] or wanted[node] else 0


@routine
def log_gap_importance_ratio(section: Section, wanted: Flags) -> float:
    """Return the change in the log importance weight, were these the nodes with a block.

    It is the part of the indel prior that `branch_weights` leaves out. This overwrites
    PAIRWISE_SCRATCH.
    """
    gene, log = section.gene, 0.0
    is_exact = gene.indels.gap_classes == 1 and not gene.has_partial
    for arc in section.order[:0] if is_exact else section.order:
        old, new = _edit(section, section.present, arc), _edit(section, wanted, arc)
        if old != new:
            cursor, time = section.cursors[target(gene.tree, arc)], gap_time_on(gene, arc)
            scratch, cuts = gene.lattice.branch_paths[PAIRWISE_SCRATCH], cuts_on(gene, arc)
            log += log_excess(gene, time, part_with(cursor, new, scratch), cuts)
            log -= log_excess(gene, time, part_with(cursor, old, scratch), cuts)
    return log


@routine
def set_blocks(section: Section, wanted: Flags) -> None:
    """Edit the paths, so that these are the nodes with a block."""
    present = section.present
    for arc in section.order:
        node, edit = target(section.gene.tree, arc), _edit(section, wanted, arc)
        if edit != _edit(section, present, arc):
            replace_ahead(section.cursors[node], *edit)
            section.residues[node] += section.width * (int(wanted[node]) - int(present[node]))
