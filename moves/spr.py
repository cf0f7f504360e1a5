"""This subtree pruning and regrafting (SPR) realigns the pruned subtree.

The rest of the history is fixed: the two branches left behind become one, with the alignment of
their far ends. A short random walk picks the new branch. The point on it has a density q that
favours the near end, since a subtree seldom fits far along a neighbour's branch. At each of the two
places the subtree's alignment and the joining node are summed out, in a band around the homologies
that it has at the other place. With Z that sum and Q the path that the node interrupts,

    ratio = (Z(new) / Q(new)) / (Z(old) / Q(old)) · prior ratio · q(old) / q(new)

Acceptance is delayed (Christen and Fox 2005): a first stage, with the homologies as they are, turns
down hopeless places. The reverse move's probability of passing it is part of the Hastings ratio.

A subtree's *stem* is the branch above it. One on a long stem may fit in places far apart and
nowhere between, so it gets further proposals with longer walks.
"""

import math

from ..mcmc.adaptive_scan import (
    AdaptiveScanMove,
    ScanWeights,
    record_visit,
    visit_probability,
)
from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Tally
from ..models.compiled.jit import inline, kernel, routine
from ..models.compiled.random import Random, pareto_integer, uniform
from ..models.hmm.band import band_holds, set_band
from ..models.hmm.forward import forward
from ..models.hmm.lattice import Emissions, Lattice, Path, end_point, note_matches, start_point
from ..models.hmm.local_hmm import LocalHMM, set_branch
from ..models.hmm.projection import read_history
from ..models.hmm.terminal_gaps import favour_terminal_gaps, log_terminal_factors
from ..models.hmm.traceback import can_be_drawn, trace_back
from ..models.posterior.emissions import emissions, matchable
from ..models.posterior.gene import GeneState
from ..models.posterior.indel_prior import gap_time_on, load_branch, load_branches
from ..models.trees.tree import (
    begin_tour,
    branch_of,
    ends_in_leaf,
    next_on_tour,
    onward_shuffled,
)
from .support.gapless_spr import offer_gapless_spr
from .support.importance_weight import log_importance_weight
from .support.rearrange import apply_spr
from .support.regraft import (
    NEW_ROWS,
    OLD_ROWS,
    Regraft,
    as_spr,
    carry_matches_back,
    log_interrupted_path,
    log_likelihood_ratio,
    new_stem_message,
    places_key,
    set_up_lattices,
    sum_both_places,
)
from .support.regraft_point import draw_point, log_tree_ratio
from .support.star import FIRST, SECOND, STEM, place_star

_PLACES_PER_LEAF = 200
"""This sets the size of the scan's tables, which checkpoints store."""
_LEAST_VISIT_PROBABILITY = 0.02
_LEAST_HALF_WIDTH = 2
_POINT_POWER = 3.0
_NEAR_CONTINUATION, _FAR_CONTINUATION = 0.4, 0.85
"""A walk takes another step with these probabilities: as a rule, and in a far proposal."""
_LONG_STEM = 3.0
"""A stem is long beyond this many mean branch lengths."""
_PROPOSALS_PER_EXCESS = 3.0
"""A stem gets this many far proposals for each mean length beyond `_LONG_STEM`."""
_FIRST_STAGE_SLACK, _FIRST_STAGE_SCALE = 3.0, 3.0
"""A place passes with probability exp((its log-likelihood ratio + slack) / scale)."""


class SPRMove(AdaptiveScanMove[HistoryState]):
    """Move each subtree to another branch, most often a near one, and realign it there."""

    name = "spr"
    weight = 2.0
    space = HistoryState
    alters = ("topology", "lengths")

    def prepare(self, state: HistoryState) -> bool:
        self._plan = Regraft(state)
        self.scan = ScanWeights(_PLACES_PER_LEAF * state.tree.leaves, _LEAST_VISIT_PROBABILITY)
        return self._plan.is_possible

    def visit(self, state: HistoryState, random: Random) -> Tally:
        return _tour(state, self._plan, self.scan, random)


@routine
def draw_place(plan: Regraft, stem: int, continuation: float, random: Random) -> bool:
    """Walk away from the node without turning back. False if the walk runs into a leaf."""
    tree = plan.tree
    place_star(plan.old, tree, stem, random)
    plan.route[0], plan.steps = plan.old.arcs[SECOND], 0
    while plan.steps == 0 or uniform(random) < continuation:
        if ends_in_leaf(tree, plan.route[plan.steps]):
            return False
        onwards, aside = onward_shuffled(tree, plan.route[plan.steps], random)
        plan.steps += 1
        plan.route[plan.steps], plan.asides[plan.steps] = onwards, aside
    draw_point(plan, _POINT_POWER, random)
    return True


@inline
def _log_first_stage(log_ratio: float) -> float:
    return min(0.0, (log_ratio + _FIRST_STAGE_SLACK) / _FIRST_STAGE_SCALE)


@routine
def _log_true_over_proposed(gene: GeneState, lattice: Lattice, star: LocalHMM, path: Path) -> float:
    """Return the log of a whole path's true weight over its weight in the lattice."""
    terminal = log_terminal_factors(lattice, star, start_point(), path.states[: path.steps])
    return log_importance_weight(gene, star, path) - terminal


@routine
def _log_sum_at_new(gene: GeneState, plan: Regraft, half_width: int, random: Random) -> float:
    """Draw the subtree's alignment at the new place, and return log Z / Q there."""
    lattice, star, sums = gene.other_lattice, plan.new, gene.messages.sums
    if sums.power:
        sum_both_places(gene, plan)
    rows, subtree = gene.scratch_partials[NEW_ROWS], new_stem_message(gene, plan)
    embedded = matchable(gene, sums.other_rows, plan.old.arcs[STEM])
    emitted = Emissions(rows, subtree, gene.process.width, gene.heat, embedded)
    first, last, path = start_point(), end_point(lattice), lattice.sampled
    lengths, indels, place = plan.new_lengths, gene.indels, plan.route[plan.steps]
    load_branch(star, FIRST, gene, place, lengths[FIRST])
    set_branch(star, SECOND, indels, gene.messages.rate * lengths[SECOND])
    load_branch(star, STEM, gene, plan.old.arcs[STEM], lengths[STEM])
    favour_terminal_gaps(lattice, star, indels)
    set_band(lattice, first, last, half_width)
    log = forward(lattice, star, emitted, first, last)
    path.steps = 0
    if not (log > -math.inf and trace_back(lattice, star, (first, last), random, path)):
        return -math.inf
    note_matches(lattice, star.hmm, first, path.states[: path.steps])
    log += _log_true_over_proposed(gene, lattice, star, path)
    return log - log_interrupted_path(gene, plan, path, place, gap_time_on(gene, place))


@routine
def _log_sum_at_old(gene: GeneState, plan: Regraft, half_width: int) -> float:
    """Return log Z / Q as the reverse move would find it; +inf if that cannot draw the path."""
    lattice, star, sums = gene.lattice, plan.old, gene.messages.sums
    emitted = emissions(gene, gene.scratch_partials[OLD_ROWS], sums.rows, star.arcs[STEM])
    first, last, path = start_point(), end_point(lattice), lattice.current
    carry_matches_back(gene)
    set_band(lattice, first, last, half_width)
    if not band_holds(lattice, star.hmm, first, path.states[: path.steps]):
        return math.inf
    load_branches(star, gene)
    favour_terminal_gaps(lattice, star, gene.indels)
    log = forward(lattice, star, emitted, first, last)
    if not (log > -math.inf and can_be_drawn(lattice, star, first, path.states[: path.steps])):
        return math.inf
    log += _log_true_over_proposed(gene, lattice, star, path)
    time = gap_time_on(gene, star.arcs[FIRST]) + gap_time_on(gene, star.arcs[SECOND])
    return log - log_interrupted_path(gene, plan, path, star.arcs[FIRST], time)


@routine
def offer_regraft(
    state: HistoryState, plan: Regraft, scan: ScanWeights, log_ratio: float, random: Random
) -> bool:
    """Decide on the planned SPR, in two stages. `log_ratio` has the terms of the tree alone."""
    if plan.is_gapless:
        return offer_gapless_spr(state, plan, scan, log_ratio, random)
    genes, forward_ratio, reverse_ratio = state.genes, 0.0, 0.0
    for index in range(len(genes)):
        if not read_history(genes[index].lattice, plan.old, genes[index].history):
            return False
        set_up_lattices(genes[index], plan)
        forward_ratio += log_likelihood_ratio(genes[index], plan)
    record_visit(scan, places_key(plan), math.exp(_log_first_stage(forward_ratio)))
    if not accept(random, _log_first_stage(forward_ratio)):
        return False
    half_width, spr = pareto_integer(random, _LEAST_HALF_WIDTH), as_spr(plan)
    for index in range(len(genes)):
        log_ratio += _log_sum_at_new(genes[index], plan, half_width, random)
        if not log_ratio > -math.inf:
            return False
        log_ratio -= _log_sum_at_old(genes[index], plan, half_width)
        reverse_ratio -= log_likelihood_ratio(genes[index], plan)
    if not accept(
        random, log_ratio + _log_first_stage(reverse_ratio) - _log_first_stage(forward_ratio)
    ):
        return False
    apply_spr(state, spr, plan.old, plan.new)
    return True


@routine
def _far_proposals(stem_length: float, mean_length: float, random: Random) -> int:
    """Draw a stem's number of far proposals. No SPR alters its length, or the mean length."""
    excess = stem_length / mean_length - _LONG_STEM
    return int(_PROPOSALS_PER_EXCESS * excess + uniform(random)) if excess > 0 else 0


@kernel
def _tour(state: HistoryState, plan: Regraft, scan: ScanWeights, random: Random) -> Tally:
    tree, proposed, accepted = state.tree, 0, 0
    arc, mean_length = begin_tour(tree, random), tree.lengths.mean()
    for _ in range(len(tree.source)):
        length = tree.lengths[branch_of(arc)]
        tries = 0 if ends_in_leaf(tree, arc) else 1 + _far_proposals(length, mean_length, random)
        for attempt in range(tries):
            has_place = draw_place(
                plan, arc, _FAR_CONTINUATION if attempt else _NEAR_CONTINUATION, random
            )
            if has_place and uniform(random) < visit_probability(scan, places_key(plan)):
                proposed += 1
                log_ratio = log_tree_ratio(state, plan, _POINT_POWER)
                accepted += offer_regraft(state, plan, scan, log_ratio, random)
        arc = next_on_tour(tree, arc)
    return proposed, accepted
