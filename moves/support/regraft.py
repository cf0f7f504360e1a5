"""This module gives the two places of an SPR move, as the pruned subtree would see them.

Nothing here alters the state.
At the old place, the star's second branch leads towards the new place; at the new place, it leads
back. So the reverse move describes both in the same way.
"""

import numpy as np

from ...mcmc.adaptive_scan import entry_of, mix_hash
from ...mcmc.history_state import HistoryState
from ...models.compiled.jit import routine, view
from ...models.compiled.struct import Float32s, Floats, Ints, Struct
from ...models.embedding.columns import Column, join_columns
from ...models.hmm.compose import STAR
from ...models.hmm.lattice import (
    PAIRWISE_SCRATCH,
    Path,
    by_row,
    label_rows,
    note_matches,
    start_point,
)
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import project
from ...models.indel.base import DELETE, INSERT
from ...models.indel.history import read_path
from ...models.indel.paths import whole
from ...models.likelihood.message_cache import slot_count
from ...models.likelihood.messages import at_source, matrix_on, message
from ...models.likelihood.partials import SitePartials, join, join_weighed, log_matches, through
from ...models.likelihood.process import fill_transition_matrix
from ...models.likelihood.transform import transform
from ...models.posterior.gene import GeneState, arriving
from ...models.posterior.indel_prior import log_part_probability
from ...models.trees.rearrangement import SPR
from ...models.trees.tree import DEGREE, Tree, branch_of, reverse
from .star import FIRST, SECOND, STEM, side_by_row, sum_own_rows, sum_rows

# The rows of the gene's `scratch_partials`, and of its `scratch_maps` after those of the two sides.
OLD_ROWS, NEW_ROWS, _JOINED, _FAR, _NEAR = range(5)
_LINKS, _CARRIED = 2, 3


class Regraft(Struct):
    tree: Tree
    old: LocalHMM
    new: LocalHMM
    route: Ints
    """These arcs lead from the pruned node to the new branch, which is `route[steps]`."""
    asides: Ints
    """This has the arc that each step of the route passes by."""
    steps: int
    new_lengths: Floats
    old_lengths: Floats
    """If the SPR may be undone, these are of the closing, carried, place and stem branches."""
    is_gapless: int
    """This says that gaps are missing data in every gene, so that there is nothing to realign."""

    def __init__(self, state: HistoryState) -> None:
        self.tree = state.tree
        self.old, self.new = LocalHMM(STAR), LocalHMM(STAR)
        self.route, self.asides = np.zeros((2, len(state.tree.arcs)), np.int64)
        self.new_lengths, self.old_lengths = np.zeros(DEGREE), np.zeros(DEGREE + 1)
        self.is_gapless = all(gene.ignores_gaps for gene in state.posterior.genes)
        can_realign = not any(gene.has_fixed_alignment for gene in state.genes)
        self.is_possible = state.tree.leaves > 3 and bool(can_realign or self.is_gapless)


@routine
def _propagate(
    gene: GeneState, matrix: Float32s, partials: SitePartials, slots: int, out: Float32s
) -> SitePartials:
    transform(matrix, gene.process.states, partials.partials, slots, out)
    return SitePartials(out, partials.slots)


@routine
def _near_message(gene: GeneState, plan: Regraft) -> SitePartials:
    """Return the message from the new branch's near end, on the tree without the subtree."""
    tree, joined, near = (
        gene.tree,
        SitePartials(gene.scratch_partials[_JOINED], gene.in_order),
        gene.scratch_partials[_NEAR],
    )
    passed = arriving(gene, reverse(plan.old.arcs[FIRST]), gene.scratch_maps[FIRST])
    slots = slot_count(gene.messages, reverse(plan.old.arcs[FIRST]))
    passed = _propagate(gene, matrix_on(gene.messages, plan.route[0]), passed, slots, near)
    for step in range(1, plan.steps + 1):
        residues = gene.history.residues[tree.source[plan.route[step]]]
        partners = gene.history.partners[plan.route[step - 1]]
        behind = through(passed, partners, residues, gene.scratch_maps[_CARRIED])
        aside = arriving(gene, reverse(plan.asides[step]), gene.scratch_maps[SECOND])
        join(gene.process.equilibrium, behind, aside, residues, joined.partials)
        if step < plan.steps:
            matrix = matrix_on(gene.messages, plan.route[step])
        else:
            matrix = _new_matrix(gene, plan, SECOND)
        passed = _propagate(gene, matrix, joined, residues + 1, near)
    return passed


@view
def _new_matrix(gene: GeneState, plan: Regraft, side: int) -> Float32s:
    fill_transition_matrix(gene.process, gene.messages.rate * plan.new_lengths[side], gene.matrix)
    return gene.matrix


@routine
def _far_message(gene: GeneState, plan: Regraft) -> SitePartials:
    """Return the message from the new branch's far end to the new node."""
    inwards = reverse(plan.route[plan.steps])
    source = at_source(gene.messages, inwards, gene.scratch_partials[_JOINED])
    slots = slot_count(gene.messages, inwards)
    return _propagate(
        gene, _new_matrix(gene, plan, FIRST), source, slots, gene.scratch_partials[_FAR]
    )


@routine
def new_stem_message(gene: GeneState, plan: Regraft) -> SitePartials:
    """Return the subtree's message to its new place. On a time tree, its stem has a new length."""
    stem = plan.old.arcs[STEM]
    if plan.new_lengths[STEM] == plan.tree.lengths[branch_of(stem)]:
        return message(gene.messages, stem)
    source = at_source(gene.messages, stem, gene.scratch_partials[_JOINED])
    slots = slot_count(gene.messages, stem)
    return _propagate(
        gene, _new_matrix(gene, plan, STEM), source, slots, gene.scratch_partials[_FAR]
    )


@routine
def _read_new_rows(gene: GeneState, plan: Regraft) -> None:
    lattice, path, nodes = (
        gene.other_lattice,
        gene.other_lattice.branch_paths[PAIRWISE_SCRATCH],
        plan.new.hmm.child,
    )
    lattice.rows = read_path(gene.history, reverse(plan.route[plan.steps]), path)
    lattice.positions = gene.lattice.positions
    for step in range(lattice.rows):
        first = nodes[FIRST] if path[step] != INSERT else 0
        lattice.kinds[step + 1] = first + (nodes[SECOND] if path[step] != DELETE else 0)


@routine
def _link_rows(gene: GeneState, plan: Regraft) -> None:
    """Find, for each row of the new place, the homologous row of the old place, or 0."""
    links, row_of, second = (
        gene.scratch_maps[_LINKS],
        gene.scratch_maps[_CARRIED],
        plan.old.hmm.child[SECOND],
    )
    label_rows(gene.lattice, second, gene.in_order, links)
    for row in range(gene.lattice.rows + 1):
        row_of[links[row]] = row
    row_of[0] = 0
    label_rows(gene.other_lattice, second, gene.in_order, links)
    for row in range(gene.other_lattice.rows + 1):
        residue = links[row]
        for step in range(plan.steps - 1, 0, -1):
            residue = gene.history.partners[plan.route[step], residue]
        links[row] = row_of[residue]


@routine
def set_up_lattices(gene: GeneState, plan: Regraft) -> None:
    """Give both lattices their rows' partial likelihoods, and carry the matches to the new place.

    The old place's history is in the gene's lattice.
    """
    old, new, equilibrium = gene.lattice, gene.other_lattice, gene.process.equilibrium
    first, second = side_by_row(gene, plan.old, FIRST), side_by_row(gene, plan.old, SECOND)
    join_weighed(equilibrium, first, second, (0, old.rows + 1), gene.scratch_partials[OLD_ROWS])
    _read_new_rows(gene, plan)
    near, far, nodes = _near_message(gene, plan), _far_message(gene, plan), plan.new.hmm.child
    first = by_row(new, nodes[FIRST], far, gene.scratch_maps[FIRST])
    second = by_row(new, nodes[SECOND], near, gene.scratch_maps[SECOND])
    join_weighed(equilibrium, first, second, (0, new.rows + 1), gene.scratch_partials[NEW_ROWS])
    _link_rows(gene, plan)
    note_matches(old, plan.old.hmm, start_point(), old.current.states[: old.current.steps])
    for row in range(1, new.rows + 1):
        new.matches[row] = old.matches[gene.scratch_maps[_LINKS, row]]


@routine
def sum_both_places(gene: GeneState, plan: Regraft) -> None:
    """Give both lattices' rows the embedding's sums, on the tree without the subtree.

    A column that reaches the old place has its sums there. No other can include the subtree.
    """
    sums, links, place = gene.messages.sums, gene.scratch_maps[_LINKS], plan.route[plan.steps]
    old = sum_own_rows(gene, plan.old)
    sum_rows(gene, gene.other_lattice, plan.new, (reverse(place), place), sums.other_rows)
    for row in range(1, gene.other_lattice.rows + 1):
        if links[row]:
            join_columns(Column(old, links[row] + 0), Column(old, 0), Column(sums.other_rows, row))


@routine
def carry_matches_back(gene: GeneState) -> None:
    """Give the old place the matches that the reverse move would start from."""
    old, new, links = gene.lattice, gene.other_lattice, gene.scratch_maps[_LINKS]
    for row in range(old.rows + 1):
        old.matches[row] = 0
    for row in range(1, new.rows + 1):
        if links[row]:
            old.matches[links[row]] = new.matches[row]


@routine
def log_interrupted_path(
    gene: GeneState, plan: Regraft, path: Path, first: int, time: float
) -> float:
    """Return log Q of the branch that would join a star's two sides without its node.

    The arc `first` leads to the first side. The second is never a leaf.
    """
    pairwise, nodes = gene.lattice.branch_paths[PAIRWISE_SCRATCH], plan.old.hmm.child
    steps = project(plan.old.hmm, path, nodes[FIRST], nodes[SECOND], pairwise)
    return log_part_probability(gene, reverse(first), time, whole(pairwise, steps))


@routine
def as_spr(plan: Regraft) -> SPR:
    arcs, lengths = plan.old.arcs, plan.new_lengths
    return SPR(arcs[FIRST], arcs[SECOND], plan.route[plan.steps], lengths[SECOND], lengths[FIRST])


@routine
def places_key(plan: Regraft) -> int:
    """Return a key for the subtree and its two places, the same in both directions."""
    clades, old = plan.tree.clades, plan.old.arcs
    return entry_of(
        clades[old[STEM]] + mix_hash(clades[old[FIRST]]) + mix_hash(clades[plan.route[plan.steps]])
    )


@routine
def log_likelihood_ratio(gene: GeneState, plan: Regraft) -> float:
    """Return the log-likelihood ratio of the new place to the old, at the noted matches."""
    subtree, width = message(gene.messages, plan.old.arcs[STEM]), gene.process.width
    old, new, moved = gene.lattice, gene.other_lattice, new_stem_message(gene, plan)
    return gene.heat * (
        log_matches(gene.scratch_partials[NEW_ROWS], new.rows, moved, new.matches, width)
        - log_matches(gene.scratch_partials[OLD_ROWS], old.rows, subtree, old.matches, width)
    )
