"""Subtree pruning and regrafting that realigns the pruned subtree.

The rest of the history is held fixed: the two branches left behind become one, with the alignment
of their far ends. A short random walk picks the new branch, and the point on it is uniform. At
each of the two places the subtree's alignment and the joining node are summed out, in a band
around the homologies that it has at the other place. With Q the path that the node interrupts,

    ratio = (Z(new) / Q(new)) / (Z(old) / Q(old)) · prior ratio · length(new) / length(old)

A first look, with the homologies as they are, screens out hopeless places. The reverse move's
chance of passing that screen is part of the Hastings ratio.

A subtree on a long stem may fit in places far apart and nowhere between, so it gets further tries
with longer walks.
"""

import math

from ..mcmc.adaptive_scan import (
    AdaptiveScanMove,
    ScanWeights,
    entry_of,
    mix_hash,
    record_visit,
    visit_probability,
)
from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Tally
from ..models.compiled.jit import inline, kernel, routine
from ..models.compiled.random import Random, uniform
from ..models.hmm.band import band_holds, draw_half_width, set_band
from ..models.hmm.forward import forward
from ..models.hmm.lattice import end_point, note_matches, start_point
from ..models.hmm.local_hmm import set_branch
from ..models.hmm.projection import project, read_history
from ..models.hmm.traceback import can_be_drawn, trace_back
from ..models.indel.history import forget_path
from ..models.likelihood.messages import branch_moved, message
from ..models.likelihood.partials import log_matches
from ..models.posterior.gene import (
    GeneState,
    emissions,
    gap_time,
    gap_time_on,
    load_branches,
    set_path,
    write_history,
)
from ..models.priors import log_density
from ..models.trees.tree import (
    begin_tour,
    branch_of,
    ends_in_leaf,
    exchange_sources,
    hash_clades,
    next_on_tour,
    onward_shuffled,
    reverse,
)
from .support.importance_weight import log_importance_weight
from .support.regraft import (
    NEW_ROWS,
    OLD_ROWS,
    Regraft,
    carry_matches_back,
    log_interrupted_path,
    survey,
)
from .support.star import FIRST, SECOND, STEM, place_star

_PLACES_PER_LEAF = 200
_LEAST_VISIT_PROBABILITY = 0.02
_LEAST_HALF_WIDTH = 2
_GO_ON, _GO_FAR = 0.4, 0.85
"""The chance that a walk takes another step: as a rule, and in a long stem's extra tries."""
_LONG_STEM = 3.0
"""In mean branch lengths."""
_TRIES_PER_EXCESS = 8.0
"""Long walks for each mean branch length by which a stem passes `_LONG_STEM`."""
_SCREEN_SLACK, _SCREEN_SOFTNESS = 3.0, 3.0
"""A place passes with probability exp((its gain in log-likelihood + slack) / softness)."""


class SPRMove(AdaptiveScanMove[HistoryState]):
    """Move each subtree to another branch, most often a near one, and realign it there."""

    name = "spr"
    weight = 1.5
    space = HistoryState
    alters = ("topology", "lengths", "alignment")

    def prepare(self, state: HistoryState) -> bool:
        self._plan = Regraft(state)
        self.scan = ScanWeights(_PLACES_PER_LEAF * state.tree.leaves, _LEAST_VISIT_PROBABILITY)
        return state.tree.leaves > 3 and not any(gene.has_fixed_alignment for gene in state.genes)

    def visit(self, state: HistoryState, random: Random) -> Tally:
        return _tour(state, self._plan, self.scan, random)


@routine
def _draw_place(plan: Regraft, stem: int, go_on: float, random: Random) -> bool:
    """Walk away from the node without turning back. False if the walk runs into a leaf."""
    tree = plan.tree
    place_star(plan.old, tree, stem, random)
    plan.route[0], plan.steps = plan.old.arcs[SECOND], 0
    while plan.steps == 0 or uniform(random) < go_on:
        if ends_in_leaf(tree, plan.route[plan.steps]):
            return False
        onwards, aside = onward_shuffled(tree, plan.route[plan.steps], random)
        plan.steps += 1
        plan.route[plan.steps], plan.asides[plan.steps] = onwards, aside
    length = tree.lengths[branch_of(plan.route[plan.steps])]
    plan.new_lengths[FIRST] = uniform(random) * length
    plan.new_lengths[SECOND] = length - plan.new_lengths[FIRST]
    plan.new_lengths[STEM] = tree.lengths[branch_of(stem)]
    return True


@routine
def _log_lengths_ratio(state: HistoryState, plan: Regraft) -> float:
    prior, lengths = state.branch_prior, state.tree.lengths
    log, joined = 0.0, 0.0
    for side in (FIRST, SECOND):
        old = lengths[branch_of(plan.old.arcs[side])]
        log += log_density(prior, plan.new_lengths[side]) - log_density(prior, old)
        joined += old
    split = lengths[branch_of(plan.route[plan.steps])]
    return log + log_density(prior, joined) - log_density(prior, split) + math.log(split / joined)


@routine
def _log_gain(gene: GeneState, plan: Regraft) -> float:
    """The new place's advantage in log-likelihood, with the matches noted in the two lattices."""
    subtree, width = message(gene.messages, plan.old.arcs[STEM]), gene.process.width
    old, new = gene.lattice, gene.other_lattice
    return gene.heat * (
        log_matches(gene.scratch_partials[NEW_ROWS], new.rows, subtree, new.matches, width)
        - log_matches(gene.scratch_partials[OLD_ROWS], old.rows, subtree, old.matches, width)
    )


@inline
def _log_pass(log_gain: float) -> float:
    return min(0.0, (log_gain + _SCREEN_SLACK) / _SCREEN_SOFTNESS)


@routine
def _log_sum_at_new(gene: GeneState, plan: Regraft, half_width: int, random: Random) -> float:
    """Draw the subtree's alignment at the new place, and return log Z / Q there."""
    lattice, star, subtree = (
        gene.other_lattice,
        plan.new,
        message(gene.messages, plan.old.arcs[STEM]),
    )
    first, last, path = start_point(), end_point(lattice), lattice.sampled
    lengths, indels = plan.new_lengths, gene.indels
    set_branch(star, FIRST, indels, gap_time(gene, plan.route[plan.steps], lengths[FIRST]))
    set_branch(star, SECOND, indels, gene.messages.rate * lengths[SECOND])
    set_branch(star, STEM, indels, gap_time(gene, plan.old.arcs[STEM], lengths[STEM]))
    set_band(lattice, first, last, half_width)
    log = forward(
        lattice, star, emissions(gene, gene.scratch_partials[NEW_ROWS], subtree), first, last
    )
    path.steps = 0
    if not (log > -math.inf and trace_back(lattice, star, (first, last), random, path)):
        return -math.inf
    note_matches(lattice, star.hmm, first, path.states[: path.steps])
    log += log_importance_weight(gene, star, path)
    return log - log_interrupted_path(gene, plan, path, gap_time_on(gene, plan.route[plan.steps]))


@routine
def _log_sum_at_old(gene: GeneState, plan: Regraft, half_width: int) -> float:
    """log Z / Q as the reverse move would find it; +inf if that could not draw the old path."""
    lattice, star, subtree = gene.lattice, plan.old, message(gene.messages, plan.old.arcs[STEM])
    first, last, path = start_point(), end_point(lattice), lattice.current
    carry_matches_back(gene)
    set_band(lattice, first, last, half_width)
    if not band_holds(lattice, star.hmm, first, path.states[: path.steps]):
        return math.inf
    load_branches(star, gene)
    log = forward(
        lattice, star, emissions(gene, gene.scratch_partials[OLD_ROWS], subtree), first, last
    )
    if not (log > -math.inf and can_be_drawn(lattice, star, first, path.states[: path.steps])):
        return math.inf
    log += log_importance_weight(gene, star, path)
    time = gap_time_on(gene, star.arcs[FIRST]) + gap_time_on(gene, star.arcs[SECOND])
    return log - log_interrupted_path(gene, plan, path, time)


@routine
def _move_subtree(state: HistoryState, plan: Regraft) -> None:
    """The node takes its second branch along. Its first branch closes the gap that it leaves."""
    tree, old, new = state.tree, plan.old, plan.new
    closing, carried, place = old.arcs[FIRST], old.arcs[SECOND], plan.route[plan.steps]
    exchange_sources(tree, closing, reverse(carried))
    exchange_sources(tree, reverse(carried), place)
    new.arcs[FIRST], new.arcs[SECOND], new.arcs[STEM] = place, carried, old.arcs[STEM]
    tree.lengths[branch_of(closing)] += tree.lengths[branch_of(carried)]
    for side in (FIRST, SECOND):
        tree.lengths[branch_of(new.arcs[side])] = plan.new_lengths[side]
    for index in range(len(state.genes)):
        gene = state.genes[index]
        for arc in (closing, carried, place):
            forget_path(gene.history, branch_of(arc))
            branch_moved(gene.messages, arc)
        path, nodes = gene.lattice.branch_paths[0], old.hmm.child
        steps = project(old.hmm, gene.lattice.current, nodes[FIRST], nodes[SECOND], path)
        set_path(gene, reverse(closing), path, steps)
        write_history(gene, new, gene.other_lattice.sampled)


@routine
def _places_key(plan: Regraft) -> int:
    """A name for the subtree and its two places, the same in both directions."""
    clades, old = plan.tree.clades, plan.old.arcs
    return entry_of(
        clades[old[STEM]] + mix_hash(clades[old[FIRST]]) + mix_hash(clades[plan.route[plan.steps]])
    )


@routine
def _regraft(state: HistoryState, plan: Regraft, scan: ScanWeights, random: Random) -> bool:
    genes, gain, reverse_gain = state.genes, 0.0, 0.0
    for index in range(len(genes)):
        if not read_history(genes[index].lattice, plan.old, genes[index].history):
            return False
        survey(genes[index], plan)
        gain += _log_gain(genes[index], plan)
    record_visit(scan, _places_key(plan), math.exp(_log_pass(gain)))
    if not accept(random, _log_pass(gain)):
        return False
    half_width, log_ratio = (
        draw_half_width(random, _LEAST_HALF_WIDTH),
        _log_lengths_ratio(state, plan),
    )
    for index in range(len(genes)):
        log_ratio += _log_sum_at_new(genes[index], plan, half_width, random)
        if not log_ratio > -math.inf:
            return False
        log_ratio -= _log_sum_at_old(genes[index], plan, half_width)
        reverse_gain -= _log_gain(genes[index], plan)
    if not accept(random, log_ratio + _log_pass(reverse_gain) - _log_pass(gain)):
        return False
    _move_subtree(state, plan)
    hash_clades(state.tree)
    return True


@routine
def _far_tries(stem_length: float, mean_length: float, random: Random) -> int:
    """How many long walks a stem gets. No regraft alters its length, or the mean length."""
    excess = stem_length / mean_length - _LONG_STEM
    return int(_TRIES_PER_EXCESS * excess + uniform(random)) if excess > 0 else 0


@kernel
def _tour(state: HistoryState, plan: Regraft, scan: ScanWeights, random: Random) -> Tally:
    tree, proposed, accepted = state.tree, 0, 0
    arc, mean_length = begin_tour(tree, random), tree.lengths.mean()
    for _ in range(len(tree.source)):
        length = tree.lengths[branch_of(arc)]
        tries = 0 if ends_in_leaf(tree, arc) else 1 + _far_tries(length, mean_length, random)
        for attempt in range(tries):
            has_place = _draw_place(plan, arc, _GO_FAR if attempt else _GO_ON, random)
            if has_place and uniform(random) < visit_probability(scan, _places_key(plan)):
                proposed += 1
                accepted += _regraft(state, plan, scan, random)
        arc = next_on_tour(tree, arc)
    return proposed, accepted
