"""This module resamples which ancestors have a column, over the whole tree at once.

Moves at one node can lengthen the ancestors of a clade only one by one, and each step between costs
an extra indel. This one cuts a section through the history, and draws all the inner nodes with a
block together, by pruning, from the history's probability times that of the cut. Columns split and
merge with that, so the ratio of substitution likelihoods decides whether the draw is accepted.
"""

import math

import numpy as np

from ..mcmc.adaptive_scan import (
    AdaptiveScanMove,
    ScanWeights,
    entry_of,
    record_visit,
    visit_probability,
)
from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Tally
from ..models.compiled.jit import inline, kernel, routine
from ..models.compiled.random import Random, uniform
from ..models.compiled.struct import Flags, Floats, Struct
from ..models.indel.base import log_length_probability
from ..models.trees.tree import target
from .support.section import (
    WIDEST,
    Section,
    branch_weights,
    close_history,
    cut,
    log_block_embedding_factor,
    log_block_likelihood_ratio,
    log_gap_importance_ratio,
    open_history,
    set_blocks,
)

_ROOTS = 4
"""A pass cuts along this many leaves, always the same, so that its adaptive scan can learn."""
_SPOTS_PER_PLACE = 4
_LEAST_VISIT_PROBABILITY = 0.01


class _Plan(Struct):
    sections: list[Section]
    scan: ScanWeights
    with_block: Floats
    without: Floats
    """These weigh all that lies below each node, if it has a block and if not, up to a factor."""
    under_block: Floats
    under_place: Floats
    """These are each node's probabilities of a block, if its parent has one and if not."""
    drawn: Flags

    def __init__(self, state: HistoryState, scan: ScanWeights) -> None:
        nodes = len(state.tree.arcs)
        self.sections = [Section(gene) for gene in state.genes if not gene.has_fixed_alignment]
        self.scan = scan
        self.with_block, self.without, self.under_block, self.under_place = np.zeros((4, nodes))
        self.drawn = np.zeros(nodes, bool)


class ColumnMove(AdaptiveScanMove[HistoryState]):
    """Redraw which ancestors have a column, over the whole tree."""

    name = "column"
    weight = 4.0
    space = HistoryState
    alters = ("alignment",)

    def prepare(self, state: HistoryState) -> bool:
        longest = sum(max(map(len, gene.model.sequences)) for gene in state.genes)
        self.scan = ScanWeights(_ROOTS * longest // _SPOTS_PER_PLACE, _LEAST_VISIT_PROBABILITY)
        self._plan = _Plan(state, self.scan)
        return state.tree.leaves > 3

    def visit(self, state: HistoryState, random: Random) -> Tally:
        for section in self._plan.sections:
            section.grow_buffers()
        return _visit(self._plan, random)


@inline
def _length_ratio(section: Section, node: int) -> float:
    """Return an inner node's 1 / φ² with a block, over that without.

    For each neighbour that is a missing taxon, it includes what the three-state HMM leaves out of
    φ.
    """
    gene, width = section.gene, section.width
    rest = section.residues[node] - (width if section.present[node] else 0)
    if rest + width > gene.history.capacity:
        gene.history.overflowed = 1
        return 0.0
    log = log_length_probability(gene.indels, rest + width)
    log -= log_length_probability(gene.indels, rest)
    missing = 0
    for arc in gene.tree.arcs[node]:
        missing += gene.is_missing[target(gene.tree, arc)]
    log = missing * (log - width * gene.indels.log_ratio) - 2.0 * log
    return math.exp(log) if log else 1.0


@routine
def _prune(plan: _Plan, section: Section) -> bool:
    """Sum over the inner nodes' blocks by pruning, from the leaves to the section's root.

    Return False if the weights underflow, which does not depend on the blocks of inner nodes.
    """
    tree, with_block, without = section.gene.tree, plan.with_block, plan.without
    for node in range(tree.leaves):
        with_block[node], without[node] = section.present[node], not section.present[node]
    for node in range(tree.leaves, len(without)):
        with_block[node], without[node] = _length_ratio(section, node), 1.0
    for index in range(len(section.order) - 1, -1, -1):
        parent, node = tree.source[section.order[index]], target(tree, section.order[index])
        both, deleted, inserted, neither = branch_weights(section, parent, node)
        under_block = both * with_block[node] + deleted * without[node]
        under_place = inserted * with_block[node] + neither * without[node]
        if not (under_block > 0.0 and under_place > 0.0):
            return False
        plan.under_block[node] = both * with_block[node] / under_block
        plan.under_place[node] = inserted * with_block[node] / under_place
        scale = 1.0 / (under_block + under_place)
        with_block[parent] *= under_block * scale
        without[parent] *= under_place * scale
    return True


@routine
def _draw_blocks(plan: _Plan, section: Section, random: Random) -> bool:
    """Draw each inner node's block given its parent's. Return True if that changes the section."""
    tree, drawn, differs = section.gene.tree, plan.drawn, False
    for leaf in range(tree.leaves):
        drawn[leaf] = section.present[leaf]
    for arc in section.order:
        node = target(tree, arc)
        if node >= tree.leaves:
            probabilities = plan.under_block if drawn[tree.source[arc]] else plan.under_place
            drawn[node] = uniform(random) < probabilities[node]
            differs |= drawn[node] != section.present[node]
    return differs


@routine
def _redraw(plan: _Plan, section: Section, random: Random) -> bool:
    """Propose new blocks, and accept by the heated likelihood ratio times the importance ratio."""
    if not (_prune(plan, section) and _draw_blocks(plan, section, random)):
        return False
    log_ratio = log_block_likelihood_ratio(section, plan.drawn) - log_block_likelihood_ratio(
        section, section.present
    )
    log_ratio = section.gene.heat * log_ratio + log_gap_importance_ratio(section, plan.drawn)
    if section.gene.messages.sums.power:
        log_ratio += log_block_embedding_factor(section, plan.drawn)
        log_ratio -= log_block_embedding_factor(section, section.present)
    if not accept(random, log_ratio):
        return False
    set_blocks(section, plan.drawn)
    return True


@routine
def _try_spot(plan: _Plan, section: Section, spot: int, random: Random) -> bool:
    """Cut a section of random width at a spot, and redraw it.

    Odd spots are the root's residues, and even ones the places between them.
    """
    place, has_block = spot // 2, spot % 2 == 1
    section.width = int(min(1.0 / (1.0 - uniform(random)), WIDEST))
    if has_block and place + section.width > section.gene.history.residues[section.root]:
        return False
    return cut(section, place, has_block, random) and _redraw(plan, section, random)


@routine
def _along_root(plan: _Plan, section: Section, root: int, random: Random) -> Tally:
    """Try the spots along one leaf, each with its probability in the adaptive scan."""
    gene, proposed, accepted = section.gene, 0, 0
    first_entry = entry_of(gene.key + gene.tree.leaf_hashes[root])
    open_history(section, root)
    for spot in range(2 * gene.history.residues[root] + 1):
        entry = first_entry + spot // _SPOTS_PER_PLACE
        if uniform(random) < visit_probability(plan.scan, entry):
            moved = _try_spot(plan, section, spot, random)
            record_visit(plan.scan, entry, 1.0 if moved else 0.0)
            proposed, accepted = proposed + 1, accepted + moved
    close_history(section)
    return proposed, accepted


@kernel
def _visit(plan: _Plan, random: Random) -> Tally:
    proposed = accepted = 0
    for index in range(len(plan.sections)):
        section = plan.sections[index]
        for turn in range(_ROOTS):
            root = turn * section.gene.tree.leaves // _ROOTS
            tried, taken = _along_root(plan, section, root, random)
            proposed, accepted = proposed + tried, accepted + taken
    return proposed, accepted
